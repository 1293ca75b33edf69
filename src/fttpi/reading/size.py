"""This module refuses a problem that is too large, with a message that says how to make it smaller."""

from __future__ import annotations

from fttpi.model.errors import InputError

MOST_ROUTES = 25_000_000

# Each route has a coefficient for its source, for its destination, for each kind of impurity limit, and for as many
# totals as any one route is in. This bounds their number over all the routes.
MOST_COEFFICIENTS = 200_000_000


def fits(routes: int, limits: int) -> bool:
    """Return whether a problem is within the size limits, given its numbers of routes and of kinds of limit."""
    coefficients = routes * (2 + limits)  # The 2 are for the rows of a route's source and destination.
    return routes <= MOST_ROUTES and coefficients <= MOST_COEFFICIENTS


def require_rows(rows: int, where: str) -> None:
    """Refuse a long table that has more rows than a problem may have routes."""
    if rows > MOST_ROUTES:
        raise InputError(
            f"{where} has {rows:,} rows. The size limit is {MOST_ROUTES:,} routes. "
            "Leave out the slowest routes, merge nearby sites, or split the problem."
        )


def require_size(routes: int, limits: int, where: str, totals: int = 0) -> None:
    """Refuse a problem that is too large, given its numbers of `routes` and of kinds of impurity limit, `limits`.

    `totals` is the most totals that any one route is in. The engines keep that many coefficients for every route.
    """
    if fits(routes, limits + totals):
        return
    with_limits = f", with {limits} kinds of impurity limit" if limits else ""
    with_totals = f", and one of them is in {totals:,} totals or more" if totals else ""
    per_route = "2 + kinds of limit"
    if totals:
        per_route += " + the most totals that one route is in"
    raise InputError(
        f"{where} has {routes:,} routes{with_limits}{with_totals}. The size limit is {MOST_ROUTES:,} routes, and "
        f"{MOST_COEFFICIENTS:,} for routes x ({per_route}). List only the open routes, with "
        "Problem.from_routes; merge nearby sites; or split the problem."
    )

"""How large a problem may be."""

from __future__ import annotations

from fttpi.model.errors import InputError

MOST_ROUTES = 25_000_000
MOST_COEFFICIENTS = 200_000_000  # routes x (2 + kinds of limit + the most totals that one route is in)


def fits(routes: int, limits: int) -> bool:
    return routes <= MOST_ROUTES and routes * (2 + limits) <= MOST_COEFFICIENTS


def require_rows(rows: int, where: str) -> None:
    if rows > MOST_ROUTES:
        raise InputError(
            f"{where} has {rows:,} rows. The size limit is {MOST_ROUTES:,} routes. "
            "Leave out the slowest routes, merge nearby sites, or split the problem."
        )


def require_size(routes: int, limits: int, where: str, totals: int = 0) -> None:
    """The engines keep a slot on every route for each of `totals`, the most that any one route is in."""
    if not fits(routes, limits + totals):
        kinds = f", with {limits} kinds of impurity limit" if limits else ""
        overlap = f", and one of them is in {totals:,} totals or more" if totals else ""
        slots = "2 + kinds of limit" + (" + the most totals that one route is in" if totals else "")
        raise InputError(
            f"{where} has {routes:,} routes{kinds}{overlap}. The size limit is {MOST_ROUTES:,} routes, and "
            f"{MOST_COEFFICIENTS:,} for routes x ({slots}). List only the open routes, with "
            "Problem.from_routes; merge nearby sites; or split the problem."
        )

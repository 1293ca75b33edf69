"""How large a problem may be."""

from __future__ import annotations

from fttpi.model.errors import InputError

MOST_ROUTES = 25_000_000
MOST_COEFFICIENTS = 200_000_000  # routes x (2 + kinds of limit)


def fits(routes: int, limits: int) -> bool:
    return routes <= MOST_ROUTES and routes * (2 + limits) <= MOST_COEFFICIENTS


def require_rows(rows: int, where: str) -> None:
    if rows > MOST_ROUTES:
        raise InputError(
            f"{where} has {rows:,} rows. The size limit is {MOST_ROUTES:,} routes. "
            "Leave out the slowest routes, merge nearby sites, or split the problem."
        )


def require_size(routes: int, limits: int, where: str) -> None:
    if not fits(routes, limits):
        kinds = f", with {limits} kinds of impurity limit" if limits else ""
        raise InputError(
            f"{where} has {routes:,} routes{kinds}. The size limit is {MOST_ROUTES:,} routes, and "
            f"{MOST_COEFFICIENTS:,} for routes x (2 + kinds of limit). List only the open routes, with "
            "Problem.from_routes; merge nearby sites; or split the problem."
        )

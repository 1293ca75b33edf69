"""A planner's run: two CSV files in, a shipments file out.

    python examples/plan_from_csv.py examples/dairy shipments.csv

The folder holds
    routes.csv   source, destination, actual_time, and if wanted standard_time, capacity, cost,
                 min_amount, load_size, min_if_used, mode. A time is a number, or a duration such as 1:30.
    sites.csv    site, supply, demand, and for each impurity its content and limits, such as
                 fat, max_fat, min_fat; if wanted, min_supply, min_demand and max_sources.
                 A source has a supply and a destination has a demand.
Units may stand in headers, in a row below them, or in cells. They must agree, and are never converted.
The dairy's figures are made up.
"""

import argparse
import re
import sys
import warnings
from pathlib import Path

import tidying
from spreadsheets import NUMBER, read_sheet, write_rows

from fttpi import FttpiError, Impurity, InputError, Problem, solve

TIMES = ("actual_time", "standard_time")
ROUTE_AMOUNTS = ("capacity", "min_amount", "load_size", "min_if_used")
SITE_AMOUNTS = ("supply", "demand", "min_supply", "min_demand")
SITE_NUMBERS = (*SITE_AMOUNTS, "max_sources")
LIMITS = {"max_": "max_concentration", "min_": "min_concentration"}

# fttpi's messages speak of its Python arguments. These are the same things in this script's terms.
OWN_TERMS = {
    r"pass columns=.*": "rename it; or else list it after --ignore.",
    r"give our name and its header.*": "rename it. To pass over them, list them after --ignore.",
    r"or drop this one": "or list this one after --ignore",
    r"\ballow_(unbalanced|shortfall)(=True)?": r"--allow-\1",
    r"\blevels=1": "--levels 1",
    r"\bacceptable_ratio": "--acceptable-ratio",
    r"(?:(m..)_concentration|content) of impurity '(.*?)'": lambda found: "_".join(filter(None, found.groups())),
    r"\binf or None": "inf",
    r"\bor None": "or a blank",
    r"^routes has": "routes.csv has",
}


def read_problem(folder, encoding=None, decimal=None, ignored=(), **flags):
    route_columns = ("source", "destination", *TIMES, *ROUTE_AMOUNTS, "cost")
    routes = read_sheet(folder / "routes.csv", route_columns[:3], route_columns[3:], encoding, ignored)
    sites = read_sheet(folder / "sites.csv", ("site", *SITE_AMOUNTS[:2]), SITE_NUMBERS[2:], encoding, ignored)
    limits = limit_columns(sites)
    tidy(routes, sites, limits, decimal)
    sources = side_of(sites, "supply", ["min_supply", *limits])
    limit_names = [name for names in limits.values() for name in names]
    destinations = side_of(sites, "demand", ["min_demand", "max_sources", *limit_names])
    impurities = []
    for content, names in limits.items():
        bounds = {LIMITS[name[:4]]: column(destinations, name, None) for name in names}
        impurities.append(Impurity(content, column(sources, content), **bounds))
    try:
        return Problem.from_routes(
            routes.rows,
            column(sources, "supply"),
            column(destinations, "demand"),
            min_supply=column(sources, "min_supply", None),
            min_demand=column(destinations, "min_demand", None),
            max_sources=column(destinations, "max_sources", None),
            impurities=impurities,
            decimal=decimal,
            **flags,
        )
    except InputError as error:
        raise InputError(with_lines(str(error), routes, sources, destinations)) from None


def limit_columns(sites):
    """For each column of contents, the columns that limit it."""
    limits = {}
    for name in sites.header:
        if name[:4] in LIMITS and name not in SITE_NUMBERS:
            if name[4:] not in sites.header or name[4:] in SITE_NUMBERS:
                raise InputError(f"sites.csv has the limit {name!r}, but no column {name[4:]!r} of contents.")
            limits.setdefault(name[4:], []).append(name)
    read = {"site", *SITE_NUMBERS, *limits}.union(*limits.values())
    unread = [name for name in sites.header if name not in read and any(NUMBER.match(row[name]) for row in sites.rows)]
    if unread:  # any of them could be a limit under another name
        raise InputError(
            f"sites.csv has numbers in columns that are not read: {', '.join(map(repr, unread))}. Name a limit like "
            "'max_fat' or 'min_fat', beside a column 'fat'; or list the column after --ignore."
        )
    return limits


def tidy(routes, sites, limits, decimal):
    """Leave plain numbers, one spelling of each name, and no rows of totals."""
    groups = [  # the columns in each group are compared with one another, so they share a unit
        (tidying.TIME, routes.columns(TIMES)),
        (tidying.AMOUNT, sites.columns(SITE_AMOUNTS) + routes.columns(ROUTE_AMOUNTS)),
        (tidying.MONEY, routes.columns(["cost"])),
        *((tidying.CONTENT, sites.columns([content, *names])) for content, names in limits.items()),
    ]
    tidying.drop_route_totals(routes)
    for units, columns in groups:
        tidying.remove_units(columns, units, amount_units=sites.units["supply"])
    tidying.settle_marks([each for _, columns in groups for each in columns], decimal)
    tidying.drop_site_totals(sites, routes)
    tidying.match_names(routes, "source", [row["site"] for row in sites.rows if row["supply"]])
    tidying.match_names(routes, "destination", [row["site"] for row in sites.rows if row["demand"]])


def side_of(sites, amount, own_columns):
    """The rows that have this amount, by name. No other row may fill the columns that belong to this side."""
    side = {}
    for row in sites.rows:
        site = row["site"]
        if not site:
            raise InputError(f"{row.place} has no site. Name it, or delete the line.")
        if not (row["supply"] or row["demand"]):
            raise InputError(f"{row.place} has neither a supply nor a demand for {site!r}. Write one, even if it is 0.")
        if row[amount] and side.setdefault(site, row) is not row:
            raise InputError(f"{row.place} lists {site!r} twice: see line {side[site].line}. Keep one row.")
        stray = [name for name in own_columns if not row[amount] and row.get(name, "") not in ("", "-", "0")]
        if stray:
            raise InputError(
                f"{row.place}: {site!r} has {stray[0]} but no {amount}. Only a site with a {amount} can have "
                f"{stray[0]}: move the value, or delete it."
            )
    return side


def column(side, name, blank=""):
    """One column by site, as text: `from_routes` reads the numbers."""
    return {site: row.get(name) or blank for site, row in side.items()}


def with_lines(message, routes, sources, destinations):
    """fttpi's message, with the line of the file in place of the row of routes, or else before the site."""
    row_outside_quotes = r"""'[^']*'|"[^"]*"|(?:routes, )?\brow (\d+)(?: of routes)?"""
    located = re.sub(row_outside_quotes, lambda row: routes.rows[int(row[1]) - 1].place if row[1] else row[0], message)
    side = sources if re.match("supply|min_supply|content", message) else destinations
    for site, row in side.items():
        if located == message and f" {site!r} is " in message:
            return f"{row.place}: {message}"
    return located


def in_own_terms(text):
    for theirs, ours in OWN_TERMS.items():
        text = re.sub(theirs, ours, text)
    return text


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--encoding", help="for files that are not UTF-8 or UTF-16, such as cp1252")
    parser.add_argument("--decimal", choices=[".", ","], help="the decimal mark, for numbers such as 1,234")
    parser.add_argument("--ignore", nargs="+", default=(), metavar="COLUMN", help="columns to pass over")
    parser.add_argument("--allow-unbalanced", action="store_true", help="ship the smaller of supply and demand")
    parser.add_argument("--allow-shortfall", action="store_true", help="ship as much as the routes and limits allow")
    parser.add_argument("--levels", type=int, help="1 for the cheapest plan that has the best bottleneck")
    parser.add_argument("--acceptable-ratio", type=float, help="such as 1.3, for the cheapest plan at most 30%% late")
    options = parser.parse_args(arguments)
    flags = {"allow_unbalanced": options.allow_unbalanced, "allow_shortfall": options.allow_shortfall}
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            problem = read_problem(options.folder, options.encoding, options.decimal, options.ignore, **flags)
        for warning in caught:
            print(in_own_terms(str(warning.message)), file=sys.stderr)
        solution = solve(problem, levels=options.levels, acceptable_ratio=options.acceptable_ratio)
        write_rows(options.output, solution.shipments(modes=True))
    except (FttpiError, OSError) as error:
        sys.exit(in_own_terms(str(error)))
    encoding = sys.stdout.encoding or "utf-8"
    print(in_own_terms(str(solution)).encode(encoding, "replace").decode(encoding))


if __name__ == "__main__":
    main()

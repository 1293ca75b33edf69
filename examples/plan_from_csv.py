"""A planner's run: two CSV files in, a shipments file out.

    python examples/plan_from_csv.py examples/dairy shipments.csv

The folder holds
    routes.csv   source, destination, actual_time, and if wanted standard_time, capacity, cost,
                 min_amount, load_size, mode
    sites.csv    site, supply, demand, and for each impurity its content and limits, such as
                 fat, max_fat, min_fat; if wanted, min_supply and min_demand.
                 A source has a supply and a destination has a demand.
The dairy's figures are made up.
"""

import argparse
import re
import sys
from pathlib import Path

from spreadsheets import plain_header, read_rows, write_rows

from fttpi import FttpiError, Impurity, InputError, Problem, solve

LIMITS = {"max_": "max_concentration", "min_": "min_concentration"}
MINIMUMS = ("min_supply", "min_demand")
NUMBER = re.compile(r"\W*\d")


def read_problem(folder, encoding=None, decimal=None, notes=()):
    routes = read_rows(folder / "routes.csv", ("source", "destination", "actual_time"), encoding)
    sites = read_rows(folder / "sites.csv", ("site", "supply", "demand"), encoding)
    if idle := [row["site"] for row in sites if not (row["supply"] or row["demand"])]:
        raise InputError(f"sites.csv has neither a supply nor a demand for {idle[0]!r}. Write one, even if it is 0.")
    if unnamed := [row for row in sites if not row["site"]]:
        raise InputError(f"sites.csv has a row with no site: {', '.join(filter(None, unnamed[0].values()))}.")
    sources, destinations = ([row for row in sites if row[side]] for side in ("supply", "demand"))
    limits, minimums = {}, {}
    for header in (header for header in sites[0] if header not in ("site", "supply", "demand")):
        if header in MINIMUMS:
            minimums[header] = column(sources if header == "min_supply" else destinations, header, None)
        elif header[:4] in LIMITS:
            if header[4:] not in sites[0] or header[4:] in ("supply", "demand"):
                raise InputError(f"sites.csv has the limit {header!r}, but no column {header[4:]!r} of contents.")
            limits.setdefault(header[4:], {})[LIMITS[header[:4]]] = column(destinations, header, None)
    refuse_unread_numbers(sites, limits, notes)
    return Problem.from_routes(
        routes,
        column(sources, "supply"),
        column(destinations, "demand"),
        impurities=[Impurity(name, column(sources, name), **kinds) for name, kinds in limits.items()],
        decimal=decimal,
        **minimums,
    )


def refuse_unread_numbers(sites, limits, notes):
    """Any column of numbers that is not read could be a limit under another name."""
    read = {"site", "supply", "demand", *MINIMUMS, *limits, *(prefix + name for prefix in LIMITS for name in limits)}
    ignored = set(map(plain_header, notes))
    unread = [name for name in sites[0] if name not in read | ignored and any(NUMBER.match(row[name]) for row in sites)]
    if unread:
        raise InputError(
            f"sites.csv has numbers in columns that are not read: {', '.join(map(repr, unread))}. Name a limit like "
            "'max_fat' or 'min_fat', beside a column 'fat'; or list the column after --ignore."
        )


def column(rows, header, blank=""):
    """One column by name, as text: `from_routes` reads the numbers."""
    cells = {}
    for row in rows:
        if row["site"] in cells:
            raise InputError(f"sites.csv lists {row['site']!r} twice. Keep one row.")
        cells[row["site"]] = row[header] or blank
    return cells


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--encoding", help="for files that are not UTF-8 or UTF-16, such as cp1252")
    parser.add_argument("--decimal", choices=[".", ","], help="the decimal mark, for numbers such as 1,234")
    parser.add_argument("--ignore", nargs="+", default=(), metavar="COLUMN", help="columns of sites.csv to pass over")
    options = parser.parse_args(arguments)
    try:
        solution = solve(read_problem(options.folder, options.encoding, options.decimal, options.ignore))
        write_rows(options.output, solution.shipments())
    except (FttpiError, OSError) as error:
        sys.exit(str(error))
    encoding = sys.stdout.encoding or "utf-8"
    print(str(solution).encode(encoding, "replace").decode(encoding))


if __name__ == "__main__":
    main()

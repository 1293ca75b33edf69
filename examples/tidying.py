"""What people type around their numbers and names: units, decimal marks, letter case and rows of totals."""

import math
import re
import unicodedata

from fttpi import InputError, Problem

# The units that may stand beside a number, each with its spellings. Add your own.
TIME = {"h": r"h|hrs?|hours?|h?h:mm(:ss)?", "min": r"mins?|minutes?", "s": r"s|secs?|seconds?", "day": r"d|days?"}
AMOUNT = {"t": r"t|tonnes?", "ton": r"tons?", "kg": r"kgs?", "lb": r"lbs?", "l": r"l|lit(re|er)s?", "m3": r"m[3³]"}
AMOUNT |= {"gal": r"gal|gallons?", "pallet": r"pallets?", "unit": r"units?|pcs"}
MONEY = {"$": r"(us)?\$|usd", "€": r"€|eur|euros?", "£": r"£|gbp", "¥": r"¥|jpy|cny", "₹": r"₹|inr|rs", "chf": r"chf"}
CONTENT = {"%": r"%|percent|pct", "ppm": r"ppm", "g": r"g", "mg": r"mg", "mj": r"mj", "kcal": r"kcal"}

PLAIN_CHARACTERS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # for full-width digits and signs
PLAIN_CHARACTERS |= str.maketrans("\u00a0\u202f\u2009\u2212", "   -")  # for typeset spaces and minus signs
WITH_UNIT = re.compile(r"([+-]?)([^\d\s.,+-]*) ?([+-]?[.,]?\d(?:[\d .,'\u2019]*\d)?) ?(.*)")  # sign, $, digits, unit
DURATION = re.compile(r"\d ?[:h] ?\d", re.I)
EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,500 and 1.500
NO_AMOUNT = re.compile(r"\b(trip|load|truck|lorry|vehicle|train|shipment|delivery|fixed|t?km|mile|h|min|day)s?\b")
TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt|totale|totaal)( supply| demand)?:?", re.I)


def remove_units(columns, units, amount_units):
    """Take the units out of the cells of columns that must share one.

    `units` are those that suit the columns, and `amount_units` are those that the header of the supply states.
    """
    for sheet, name in columns:
        for row in sheet.rows:
            row[name] = row[name].translate(PLAIN_CHARACTERS)
    stated, bare = {}, []  # where each unit is first stated; and the cells that have none, in the cell or above it
    has_durations = units is TIME and any(DURATION.search(row[name]) for sheet, name in columns for row in sheet.rows)
    if has_durations:
        stated["h"] = "the durations such as 1:30"
    for sheet, name in columns:
        for unit in sheet.units[name]:
            stated.setdefault(unit_named(unit, units), f"{name} in {sheet.name}")
        rows = [row for row in sheet.rows if row[name] and not has_durations]
        marked = {row.line: unit for row in rows if (unit := take_unit(row, name, units))}
        for line, unit in marked.items():
            stated.setdefault(unit, f"{name} in {sheet.name}, line {line}")
        if not sheet.units[name]:
            bare += [(row, name, bool(marked)) for row in rows if row.line not in marked]
    require_one_unit(stated, columns, units)
    if units is MONEY:
        require_cost_per_unit(stated, amount_units)
    for row, name, is_beside_a_unit in bare:
        may_be_a_share = "%" in stated and re.fullmatch(r"0?[.,]0*[1-9]\d*", row[name])
        may_differ = is_beside_a_unit and units is not MONEY and "%" not in stated and re.search("[1-9]", row[name])
        if may_be_a_share or may_differ:
            unit, where = next(iter(stated.items()))
            raise InputError(
                f"{row.place}: {name} is {row[name]!r}, which is ambiguous: it has no unit, but {where} is in {unit}. "
                f"Write its unit, or put the unit in the header: {name} ({unit})."
            )


def take_unit(row, name, units):
    """Leave the number in the cell, and return its unit. Any other cell stays as it is, for fttpi to refuse."""
    parts = WITH_UNIT.fullmatch(row[name])
    unit = unit_named(parts[2] + parts[4], units) if parts else ""
    if unit.split("/")[0] not in units:
        return None
    row[name] = parts[1] + parts[3]
    return unit


def unit_named(text, units):
    """One spelling for each unit: "USD per tonne" is "$/t"."""
    spellings = (units | AMOUNT | TIME).items()
    parts = re.split(r" ?/ ?| ?\bper ", text.casefold().removeprefix("in "))
    return "/".join(next((unit for unit, spelt in spellings if re.fullmatch(spelt, part)), part) for part in parts)


def require_one_unit(stated, columns, units):
    """Tonnes agree with tonnes per day. A unit that is not listed must be that of the first column, such as supply."""
    fullest = max(stated, key=len, default="")
    for unit, where in stated.items():
        sheet, first = columns[0]
        if not f"{fullest}/".startswith(f"{unit}/"):
            raise InputError(
                f"The units are ambiguous: {where} is in {unit}, but {stated[fullest]} is in {fullest}. Use one unit."
            )
        if unit.split("/")[0] not in units and not sheet.units[first]:
            raise InputError(
                f"The units are ambiguous: {where} is in {unit}, but {first} has no unit. "
                f"If it is the same, write the header {first} ({unit})."
            )


def require_cost_per_unit(stated, amount_units):
    """Refuse a cost for each trip, kilometre or hour, unless the supply is counted in the same thing."""
    counted_in = {unit_named(unit, AMOUNT).split("/")[0].removesuffix("s") for unit in amount_units}
    for unit, where in stated.items():
        if set(NO_AMOUNT.findall(unit)) - counted_in:
            raise InputError(
                f"{where} is in {unit}, but it must be the cost of each unit shipped. "
                "Work that out, or list the column after --ignore."
            )


def settle_marks(columns, decimal):
    """Rewrite each number such as 1,500 so that it has one reading, that of the other numbers in files like its own."""
    shown = {sheet.separator: set() for sheet, _ in columns}
    for sheet, name in columns:
        shown[sheet.separator] |= {decimal_mark(row[name]) for row in sheet.rows} - {None}
    has_commas = any("," in marks for marks in shown.values())
    for sheet, name in columns:
        for row in (row for row in sheet.rows if EITHER_MARK.fullmatch(row[name])):
            cell, marks = row[name], {decimal} if decimal else shown[sheet.separator]
            if not marks and "." in cell and sheet.separator != ";" and not has_commas:
                marks = {"."}
            grouped = re.sub("[.,]", "", cell)
            if len(marks) != 1:
                raise InputError(
                    f"{row.place}: {name} is {cell!r}, which is ambiguous: it could be {grouped} or "
                    f"{cell.replace(',', '.')}. Name the decimal mark, with --decimal . or --decimal ,"
                )
            row[name] = f"{cell}0" if cell[-4] in marks else grouped


def decimal_mark(cell):
    """The mark that a number shows to be the decimal one, if it does."""
    marks = re.findall("[.,]", cell)
    if not marks or EITHER_MARK.fullmatch(cell) or not re.fullmatch(r"[\d.,+\- '\u2019eE]+\d", cell):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def match_names(routes, end, sites):
    """Spell each name in the routes as sites.csv does, where it can mean only one site."""
    namesakes = {}
    for site in sites:
        namesakes.setdefault(folded(site), []).append(site)
    for row in routes.rows:
        if len(found := namesakes.get(folded(row[end]), [])) == 1:
            row[end] = found[0]


def drop_route_totals(routes):
    """A row of totals has a word such as "Total" for one end of its route, and no name for the other."""

    def is_total(row):
        unnamed, word = sorted((row["source"], row["destination"]), key=len)
        return unnamed in ("", "-") and TOTAL.fullmatch(word)

    routes.rows = [row for row in routes.rows if not is_total(row)]


def drop_site_totals(sites, routes):
    """A row such as "Total" that no route names is no site. It must add up, or else a row may be missing."""
    routed = {folded(row[end]) for row in routes.rows for end in ("source", "destination")}
    totals = [row for row in sites.rows if TOTAL.fullmatch(row["site"]) and folded(row["site"]) not in routed]
    sites.rows = [row for row in sites.rows if row not in totals]
    for total, name in ((total, name) for total in totals for name in ("supply", "demand") if total[name]):
        found = sum(number(row[name]) for row in sites.rows if row[name])
        if abs(number(total[name]) - found) > 1e-3 * found:  # a total may be rounded
            raise InputError(
                f"{total.place}: {total['site']!r} looks like a row of totals, but its {name} is {total[name]} "
                f"and the others add up to {found:.12g}. Correct it, or delete the line."
            )


def number(cell):
    """An amount as fttpi reads it, or NaN for one that `from_routes` is going to refuse."""
    try:
        return Problem([cell], [cell], [[1]]).supply[0]
    except InputError:
        return math.nan


def folded(name):
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")

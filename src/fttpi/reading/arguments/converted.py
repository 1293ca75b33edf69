"""All the arguments of `Problem` through the door, and the checks that need several of them at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import length_hint
from typing import Any

from fttpi.model.rules.impurities import CONCENTRATION_KINDS, LIMIT_KINDS, LOAD_KINDS, Impurity
from fttpi.reading.arguments.blanks import with_blanks_as_none
from fttpi.reading.arguments.impurities import listed_impurities, place
from fttpi.reading.arguments.totals import NO_BOUND, TOTAL_FIELDS, listed_totals, total_place, with_numbers
from fttpi.reading.tables.conversion import Converted, convert
from fttpi.reading.tables.excel_times import require_clear_days
from fttpi.reading.tables.forms import Grid, Vector
from fttpi.reading.tables.headers import ROUTE_AMOUNTS
from fttpi.reading.tables.orientation import require_one_order, row_labellings
from fttpi.reading.tables.typed_text import NO_SHAPE, NumberReader, Shape, texts_of, with_durations, with_texts_replaced
from fttpi.reading.tables.units import Measured, load_unit, quotient_unit, require_comparable_times, require_same_unit
from fttpi.reading.tables.wide_tables import PairReader

TIMES = ("actual_time", "standard_time")
AMOUNTS = ("supply", "demand", "min_supply", "min_demand", *ROUTE_AMOUNTS)
TABLES = (*TIMES, *AMOUNTS, "cost", "max_sources", "priority")
FLAGS = ("allow_unbalanced", "allow_shortfall", "fair_share")
KEYWORDS = (*TABLES, "impurities", "totals", *FLAGS, "sources", "destinations")  # all those of `Problem`
IMPURITY_FIELDS = ("content", *LIMIT_KINDS)


def converted_arguments(arguments: dict[str, Any]) -> dict[str, Any]:
    """Each table as an `Converted`, in the impurities too, with its numbers and durations read from any text."""
    arguments, texts = convert_tables(arguments)
    changes, shape = NumberReader(texts, None).changes(), shape_of(arguments)
    return with_values(arguments, lambda value, _: with_texts_replaced(value, changes, shape))


def convert_with_text(raw: Any, where: str, may_be_time: bool = False, shape: Shape = NO_SHAPE) -> Converted:
    """One table by itself, read as `converted` reads each of them."""
    given = convert(raw, where, may_be_time)
    texts = texts_of(given.value, shape)
    if may_be_time:
        given = with_durations(given, texts, where, shape)
        require_clear_days(given.days, where)
    return replace(given, value=with_texts_replaced(given.value, NumberReader(texts, None).changes(), shape))


def convert_tables(arguments: dict[str, Any]) -> tuple[dict[str, Any], set[str]]:
    """Each table as an `Converted`, with its durations read; and all the text, whose numbers are still to be read."""
    stated = {key: with_blanks_as_none(arguments.get(key), key) for key in TABLES}
    tables = {key: convert(stated[key], key, may_be_time=key in TIMES) for key in TABLES}
    impurities = list(map(_admitted_impurity, listed_impurities(arguments.get("impurities"))))
    totals = with_numbers(listed_totals(arguments.get("totals")), convert)
    arguments = arguments | tables | {"impurities": impurities, "totals": totals}
    shape = shape_of(arguments)
    texts = {key: texts_of(tables[key].value, shape) for key in TABLES}
    of_impurities = [texts_of(getattr(each, key).value, shape) for each in impurities for key in _number_fields(each)]
    of_totals: list[set[str]] = []
    with_numbers(totals, lambda given, _: of_totals.append(texts_of(given.value, shape)))
    arguments |= {key: with_durations(tables[key], texts[key], key, shape) for key in TIMES}
    dated = [key for key in TIMES if arguments[key].days]
    if dated:
        require_clear_days({day for key in dated for day in arguments[key].days}, dated[0])
    return arguments, set().union(*texts.values(), *of_impurities, *of_totals)


def _admitted_impurity(impurity: Impurity) -> Impurity:
    tables = {key: convert(getattr(impurity, key), place(key, impurity)) for key in IMPURITY_FIELDS}
    return Impurity(impurity.name, per=impurity.per, **tables)


def shape_of(arguments: dict[str, Any]) -> Shape:
    """The numbers of sources and destinations in admitted arguments, or 0 where they cannot be counted."""
    sources = length_hint(arguments["supply"].value) or length_hint(arguments.get("sources"))
    destinations = length_hint(arguments["demand"].value) or length_hint(arguments.get("destinations"))
    return sources, destinations


def with_values(arguments: dict[str, Any], change: Callable[[Any, str], Any]) -> dict[str, Any]:
    """Admitted arguments, with the value of each table replaced by `change(value, its name in messages)`."""

    def changed(given: Converted, where: str) -> Converted:
        return replace(given, value=change(given.value, where))

    impurities = [
        replace(each, **{key: changed(getattr(each, key), place(key, each)) for key in _number_fields(each)})
        for each in arguments["impurities"]
    ]
    rules = {"impurities": impurities, "totals": with_numbers(arguments["totals"], changed)}
    return arguments | {key: changed(arguments[key], key) for key in TABLES} | rules


def _number_fields(impurity: Impurity) -> tuple[str, ...]:
    """A content that is text names a column, and is no number."""
    return LIMIT_KINDS if isinstance(impurity.content.value, str) else IMPURITY_FIELDS


def units_of(arguments: dict[str, Any]) -> dict[str, str]:
    """Of admitted arguments. One that is compared with another has that one's unit, even if it is plain or absent."""
    groups = [{key: arguments[key] for key in keys} for keys in (TIMES, AMOUNTS, ("cost",))]
    units: dict[str, str] = {}
    for each in arguments["impurities"]:
        alike = [("content", *CONCENTRATION_KINDS)] if each.per is None else [("content",), CONCENTRATION_KINDS]
        groups += [{place(key, each): getattr(each, key) for key in keys} for keys in (*alike, LOAD_KINDS)]
        if each.per is not None and (unit := _concentration_unit(each, arguments["impurities"])[1]) is not None:
            units |= {place(key, each): str(unit) for key in CONCENTRATION_KINDS}
    for total in arguments["totals"]:
        groups.append({total_place(key, total.name): getattr(total, key) for key in NO_BOUND})
    for group in groups:
        if stated := [each.unit for each in group.values() if each.unit is not None]:
            units |= dict.fromkeys(group, str(stated[0]))
    return units


def bare(arguments: dict[str, Any]) -> dict[str, Any]:
    """Admitted arguments without their units, which are first checked against each other."""
    _require_matching_units(arguments)
    impurities = [
        replace(each, **{key: getattr(each, key).value for key in IMPURITY_FIELDS}) for each in arguments["impurities"]
    ]
    totals = [replace(each, **{key: getattr(each, key).value for key in TOTAL_FIELDS}) for each in arguments["totals"]]
    return arguments | {key: arguments[key].value for key in TABLES} | {"impurities": impurities, "totals": totals}


def require_agreeing_labels(arguments: dict[str, Any], reader: PairReader) -> None:
    if not (reader.sources.named and reader.destinations.named):
        labellings = list(_labellings(arguments, reader))
        for side, sites in enumerate((reader.sources, reader.destinations)):
            require_one_order(sites, [(where, labels) for at, where, labels in labellings if at == side])


def _labellings(arguments: dict[str, Any], reader: PairReader) -> Iterator[tuple[int, str, list[Any] | None]]:
    values = [(key, key, arguments[key]) for key in TABLES]
    values += [
        (key, place(key, each), getattr(each, key)) for each in arguments["impurities"] for key in IMPURITY_FIELDS
    ]
    weights = {id(each.weight): each for each in arguments["totals"]}.values()
    values += [("weight", total_place("weight", each.name), each.weight) for each in weights]
    for key, where, value in values:
        if isinstance(value, Vector):
            yield int(key in ("min_demand", "max_sources", "priority", *LIMIT_KINDS)), where, value.labels
        elif isinstance(value, Grid) and not value.strict:
            grid = reader.orientation.upright(value, where)
            yield from ((0, where, grid.rows), (1, where, grid.columns))
        yield from ((1, where, labels) for labels in row_labellings(value))


def _units(impurity: Impurity, fields: tuple[str, ...]) -> list[Measured]:
    return [(place(field, impurity), getattr(impurity, field).unit) for field in fields]


def _concentration_unit(impurity: Impurity, impurities: list[Impurity]) -> Measured:
    """As the contents give it."""
    where, unit = place("content", impurity), impurity.content.unit
    if impurity.per is None:
        return where, unit
    other = next(each for each in impurities if each.name == impurity.per)
    return f"{where} over that of {other.name!r}", quotient_unit(unit, other.content.unit)


def _require_matching_units(arguments: dict[str, Any]) -> None:
    if arguments["standard_time"].value is not None:
        require_comparable_times(arguments["actual_time"].unit, arguments["standard_time"].unit)
    amount = require_same_unit((key, arguments[key].unit) for key in AMOUNTS)
    for each in arguments["impurities"]:
        concentration = require_same_unit(
            [_concentration_unit(each, arguments["impurities"]), *_units(each, CONCENTRATION_KINDS)]
        )
        content = concentration if each.per is None else each.content.unit
        require_same_unit([*_units(each, LOAD_KINDS), ("content times amount", load_unit(content, amount))])
    for total in arguments["totals"]:
        is_cost = isinstance(total.weight.value, str)
        weight = arguments["cost"] if is_cost else total.weight
        unit = amount if weight.value is None else load_unit(weight.unit, amount)
        bounds = [(total_place(key, total.name), getattr(total, key).unit) for key in NO_BOUND]
        require_same_unit([*bounds, ("its sum", unit)])

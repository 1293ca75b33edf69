"""This module converts all the arguments of `Problem` to plain forms, and reads the numbers in their text.

The *converted arguments* are a dict by name. It has a `Converted` for every numeric argument, whose value is None if
that argument was not given. Its impurities and totals have a `Converted` for each of their own numbers.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from operator import length_hint
from typing import Any

from fttpi.model.fields import NUMERIC_FIELDS, Field
from fttpi.model.rules.impurities import LIMIT_KINDS, Impurity
from fttpi.reading.arguments.blanks import with_blanks_as_none
from fttpi.reading.arguments.impurities import impurity_where, listed_impurities
from fttpi.reading.arguments.totals import TOTAL_FIELDS, listed_totals, map_total_numbers
from fttpi.reading.tables.conversion import Converted, convert, convert_field
from fttpi.reading.tables.excel_times import refuse_ambiguous_dates
from fttpi.reading.tables.typed_text import NO_SHAPE, NumberReader, Shape, texts_of, with_durations, with_texts_replaced

TIMES = tuple(field.name for field in NUMERIC_FIELDS if field.unit == "time")
IMPURITY_NUMBERS = ("content", *LIMIT_KINDS)  # the arguments of `Impurity` that hold numbers


def converted_arguments(raw_arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of `Problem` with each table as a `Converted`, and any numbers and durations in text read.

    All the text is read together, since one cell may show what a comma means in another.
    """
    arguments, texts = convert_tables(raw_arguments)
    replacements = NumberReader(texts, decimal=None).changes()
    shape = shape_of(arguments)
    return map_table_values(arguments, lambda value, _: with_texts_replaced(value, replacements, shape))


def convert_with_text(raw: Any, where: str, may_be_time: bool = False, shape: Shape = NO_SHAPE) -> Converted:
    """Convert one table by itself, and read the numbers and durations in its text. `where` names it in messages.

    `may_be_time` allows durations, and `shape` is the numbers of sources and destinations, if they are known.
    """
    converted = convert(raw, where, may_be_time)
    texts = texts_of(converted.value, shape)
    if may_be_time:
        converted = with_durations(converted, texts, where, shape)
        refuse_ambiguous_dates(converted.days, where)
    replacements = NumberReader(texts, decimal=None).changes()
    return replace(converted, value=with_texts_replaced(converted.value, replacements, shape))


def convert_field_with_text(raw: Any, field: Field, shape: Shape = NO_SHAPE) -> Converted:
    """Convert one argument of `Problem` by itself, and read the numbers and durations in its text."""
    return convert_with_text(convert_field(raw, field), field.name, may_be_time=field.unit == "time", shape=shape)


def convert_tables(raw_arguments: dict[str, Any]) -> tuple[dict[str, Any], set[str]]:
    """Return the arguments of `Problem` with each table as a `Converted`, and all the distinct text in their cells.

    Durations in that text have been read. Its numbers have not, so that the caller can add more text first.
    """
    arguments = dict(raw_arguments)
    for field in NUMERIC_FIELDS:
        raw = with_blanks_as_none(raw_arguments.get(field.name), field)
        arguments[field.name] = convert_field(raw, field)
    arguments["impurities"] = list(map(_converted_impurity, listed_impurities(raw_arguments.get("impurities"))))
    arguments["totals"] = map_total_numbers(listed_totals(raw_arguments.get("totals")), convert)

    shape = shape_of(arguments)
    texts_by_name = {field.name: texts_of(arguments[field.name].value, shape) for field in NUMERIC_FIELDS}
    texts = _texts_of_rules(arguments, shape).union(*texts_by_name.values())

    for name in TIMES:
        arguments[name] = with_durations(arguments[name], texts_by_name[name], name, shape)
    with_dates = [name for name in TIMES if arguments[name].days]
    if with_dates:  # A spreadsheet may hold durations as dates. Those of all the times are judged together.
        refuse_ambiguous_dates({day for name in with_dates for day in arguments[name].days}, with_dates[0])
    return arguments, texts


def _converted_impurity(impurity: Impurity) -> Impurity:
    """Return an impurity whose content and limits are each a `Converted`."""
    tables = {name: convert(getattr(impurity, name), impurity_where(name, impurity)) for name in IMPURITY_NUMBERS}
    return Impurity(impurity.name, per=impurity.per, **tables)


def _texts_of_rules(arguments: dict[str, Any], shape: Shape) -> set[str]:
    """Return the distinct text in the cells of the impurities and the totals, among the converted arguments."""
    texts: set[str] = set()
    for impurity in arguments["impurities"]:
        for name in _tables_of(impurity):
            texts |= texts_of(getattr(impurity, name).value, shape)
    # `map_total_numbers` serves only to visit each table of the totals, so its result is dropped.
    map_total_numbers(arguments["totals"], lambda table, _: texts.update(texts_of(table.value, shape)))
    return texts


def _tables_of(impurity: Impurity) -> tuple[str, ...]:
    """Return the names of a converted impurity's tables. A content that is text names a column, and is no table."""
    return LIMIT_KINDS if isinstance(impurity.content.value, str) else IMPURITY_NUMBERS


def shape_of(arguments: dict[str, Any]) -> Shape:
    """Return the numbers of sources and destinations in the converted arguments, or 0 where that is not known."""
    source_count = length_hint(arguments["supply"].value) or length_hint(arguments.get("sources"))
    destination_count = length_hint(arguments["demand"].value) or length_hint(arguments.get("destinations"))
    return source_count, destination_count


def map_table_values(arguments: dict[str, Any], change: Callable[[Any, str], Any]) -> dict[str, Any]:
    """Return the converted arguments, with each table's value replaced by `change(value, its name in messages)`."""

    def changed(table: Converted, where: str) -> Converted:
        return replace(table, value=change(table.value, where))

    def changed_impurity(impurity: Impurity) -> Impurity:
        names = _tables_of(impurity)
        tables = {name: changed(getattr(impurity, name), impurity_where(name, impurity)) for name in names}
        return replace(impurity, **tables)  # type: ignore[arg-type]

    impurities = list(map(changed_impurity, arguments["impurities"]))
    totals = map_total_numbers(arguments["totals"], changed)
    tables = {field.name: changed(arguments[field.name], field.name) for field in NUMERIC_FIELDS}
    return arguments | tables | {"impurities": impurities, "totals": totals}


def without_units(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the converted arguments with each `Converted` replaced by its bare value."""
    tables = {field.name: arguments[field.name].value for field in NUMERIC_FIELDS}
    impurities = [_with_bare_values(impurity, IMPURITY_NUMBERS) for impurity in arguments["impurities"]]
    totals = [_with_bare_values(total, TOTAL_FIELDS) for total in arguments["totals"]]
    return arguments | tables | {"impurities": impurities, "totals": totals}


def _with_bare_values(rule: Any, names: tuple[str, ...]) -> Any:
    """Return an `Impurity` or a `Total` in which each of the named attributes is the value of its `Converted`."""
    return replace(rule, **{name: getattr(rule, name).value for name in names})

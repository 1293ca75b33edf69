"""This module checks that tables which are paired by position do not list the same labels in different orders."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from fttpi.model.fields import NUMERIC_FIELDS
from fttpi.model.rules.impurities import LIMIT_KINDS
from fttpi.reading.arguments.converted import IMPURITY_NUMBERS
from fttpi.reading.arguments.impurities import impurity_where
from fttpi.reading.arguments.totals import total_where
from fttpi.reading.tables.forms import Grid, Vector
from fttpi.reading.tables.orientation import require_one_order, row_labellings
from fttpi.reading.tables.wide_tables import PairReader


class _NamedTable(NamedTuple):
    """A named table is one table among the arguments, with what is needed to speak of its labels."""

    where: str  # its name in messages
    value: Any
    vector_side: str  # the side that its labels are taken to name if it has one axis: "source" or "destination"


class _Labelling(NamedTuple):
    """A labelling is the labels along one axis of one table."""

    side: str  # "source" or "destination"
    where: str
    labels: list[Any] | None


def require_agreeing_labels(arguments: dict[str, Any], reader: PairReader) -> None:
    """Refuse tables whose labels are in different orders, on a side whose sites have no names to match them by.

    `arguments` are the converted arguments without their units.
    """
    if reader.sources.named and reader.destinations.named:
        return
    labellings = [labelling for table in _tables(arguments) for labelling in _labellings(table, reader)]
    for sites in (reader.sources, reader.destinations):
        require_one_order(sites, [(where, labels) for side, where, labels in labellings if side == sites.noun])


def _tables(arguments: dict[str, Any]) -> Iterator[_NamedTable]:
    """Yield every table among the arguments. A weight that several totals share is yielded once."""
    for field in NUMERIC_FIELDS:
        side = "destination" if field.on == "destination" else "source"
        yield _NamedTable(field.name, arguments[field.name], side)
    for impurity in arguments["impurities"]:
        for name in IMPURITY_NUMBERS:
            side = "destination" if name in LIMIT_KINDS else "source"
            yield _NamedTable(impurity_where(name, impurity), getattr(impurity, name), side)
    total_by_weight = {id(total.weight): total for total in arguments["totals"]}
    for total in total_by_weight.values():
        yield _NamedTable(total_where("weight", total.name), total.weight, "source")


def _labellings(table: _NamedTable, reader: PairReader) -> Iterator[_Labelling]:
    """Yield the labels along each axis of a table, and those of its rows if each row has its own.

    A grid with strict labels is passed over, since those are checked against the sites when it is read.
    """
    where, value, vector_side = table
    if isinstance(value, Vector):
        yield _Labelling(vector_side, where, value.labels)
    elif isinstance(value, Grid) and not value.strict:
        grid = reader.orientation.with_sources_as_rows(value, where)
        yield _Labelling("source", where, grid.rows)
        yield _Labelling("destination", where, grid.columns)
    for labels in row_labellings(value):
        yield _Labelling("destination", where, labels)

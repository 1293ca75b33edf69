"""The margins of a tableau: their usual labels, their corner, and the signs that a table of times still has them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fttpi.model.amounts import Side
from fttpi.model.errors import InputError
from fttpi.reading.tables.cells import from_cells
from fttpi.reading.tables.conversion import convert
from fttpi.reading.tables.forms import Grid, Vector, is_scalar
from fttpi.reading.tables.listed import Listed

_SUPPLY = re.compile(r"\b(suppl(y|ies)|avail(able|ability|abilities)?|capacity|stock|a_?i)\b", re.I)
_DEMAND = re.compile(r"\b(demands?|req('?d|uired|uirements?)?|needs?|b_?j)\b", re.I)
_TOTAL = re.compile(r"\b(totals?|sum)\b", re.I)
_FIGURE = re.compile(r"\d(?:[\d.,'\u2019]|\s(?=\d{3}))*(?:[eE][+-]?\d+)?")

_SAME_SUM = 1e-6  # relative; a sheet's total may have been rounded
_LONGEST_ODDS = 10**5  # against a coincidence, from which margins without telling labels are unmistakable
_FEWEST_CELLS = 4  # in such margins
_GLANCE = 8  # cells that are compared first, so that a true table of times is let through at once


def is_supply_label(label: Any) -> bool:
    return isinstance(label, str) and bool(_SUPPLY.search(label) or _TOTAL.search(label))


def is_demand_label(label: Any) -> bool:
    return isinstance(label, str) and bool(_DEMAND.search(label) or _TOTAL.search(label))


def is_turned(last_row: Any, last_column: Any) -> bool:
    """Whether the labels put the supply in the last row, and the demand in the last column."""
    row, column = str(last_row), str(last_column)
    says_turned = _SUPPLY.search(row) or _DEMAND.search(column)
    return bool(says_turned) and not (_DEMAND.search(row) or _SUPPLY.search(column))


def turned_by_band(label: str, position: str) -> InputError:
    return InputError(
        f"table has the band {label!r} {position}. Each row must be a source, and each column a destination. "
        "Transpose it."
    )


def require_total(corner: Any, supply: float, demand: float) -> None:
    """The corner may be blank, or state either total, or both as in "10/12"."""
    for readings in _figures(corner):
        if not any(_is_sum(reading, total) for reading in readings for total in (supply, demand)):
            shown = repr(corner) if isinstance(corner, str) else str(corner)
            raise InputError(
                f"table has {shown:.60} in its corner, but the last column adds up to {supply:.15g} and the last "
                f"row to {demand:.15g}. Those must be the supply and the demand, and the corner blank or a total."
            )


def refuse_margins(raw: Mapping[str, Any], converted: Mapping[str, Any]) -> None:
    """Refuse a table of times whose last column is the supply, and whose last row is the demand.

    A true problem can look so, where every number is 1 for example. So it is refused only if it could not be
    solved anyway, if its labels say what it is, or if the corner is the total and chance is all but ruled out.
    """
    edges = _edges(converted["actual_time"].value)
    supply, demand = (_cells(converted[key].value) for key in ("supply", "demand"))
    if edges is None or not supply or not demand:
        return
    last_column, last_row, row_label, column_label = edges
    is_corner_left_out = len(supply) == len(last_column) - 1
    if is_corner_left_out:
        last_column, last_row = last_column[:-1], last_row[:-1]
    last_row = last_row[-len(demand) :]  # a frame without an index starts with a column of names
    if not (_are_same(supply, last_column) and _are_same(demand, last_row)):
        return
    are_labelled = is_supply_label(column_label) and is_demand_label(row_label)
    are_cut_from_it = _is_named(raw["supply"], column_label) and _is_named(raw["demand"], row_label)
    if is_corner_left_out or _is_a_corner(supply, demand, are_labelled or are_cut_from_it):
        raise _passed_whole("its last column", "its last row")


def refuse_labelled_margins(supply: Side, demand: Side, actual: Listed) -> None:
    """Refuse margins that their labels give away, wherever sorting has put them, and in any form of table."""
    rows = [row for row, name in enumerate(supply.sites.names if supply.sites.named else ()) if is_demand_label(name)]
    if not rows or not actual.routes.is_every_pair or min(actual.routes.shape) < 2:
        return
    columns = [column for column, name in enumerate(demand.sites.names) if is_supply_label(name)]
    times, supplies, demands = actual.numbers.values.reshape(actual.routes.shape), supply.amount, demand.amount
    row = next((each for each in rows if np.array_equal(times[each], demands.values)), None)
    column = next((each for each in columns if np.array_equal(times[:, each], supplies.values)), None)
    if row is not None and column is not None and times[row, column] > 0:
        raise _passed_whole(f"its column {demand.sites.names[column]!r}", f"its row {supply.sites.names[row]!r}")


def _passed_whole(column: str, row: str) -> InputError:
    return InputError(
        f"actual_time has the supply as {column} and the demand as {row}, like a textbook's table. "
        "Pass the whole table to Problem.from_tableau. If these really are times, use Problem.from_routes."
    )


def _is_a_corner(supply: list[Any], demand: list[Any], is_labelled: bool) -> bool:
    """Whether the last of the amounts is no site's. A corner of 0 ships nothing, and does no harm."""
    supplies, demands = _values(supply), _values(demand)
    corner = float(supplies[-1])
    if len(supply) < 2 or len(demand) < 2 or corner == 0:
        return False
    if is_labelled or math.isnan(corner):
        return True
    is_total = _is_sum(corner, supplies[:-1].sum()) or _is_sum(corner, demands[:-1].sum())
    cells = len(supply) + len(demand) - 1
    # Each cell of the margins could have had about as many values as the total has units.
    choices = corner if (np.append(supplies, demands) % 1 == 0).all() else 10 * max(corner, 1)
    is_varied = len({*supplies.tolist(), *demands.tolist()}) > 2 or corner >= 10
    return is_total and is_varied and cells >= _FEWEST_CELLS and cells * math.log(choices) >= math.log(_LONGEST_ODDS)


def _edges(table: Any) -> tuple[list[Any], list[Any], Any, Any] | None:
    """The last column and the last row of an admitted table, and then the labels of that row and column."""
    rows = table.cells if isinstance(table, Grid) else table
    if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.size:
        labels = (table.rows, table.columns) if isinstance(table, Grid) else (None, None)
        return list(rows[:, -1]), list(rows[-1]), _last(labels[0]), _last(labels[1])
    rows = _cells(table)
    if not rows or not all(isinstance(row, list | dict | Vector | np.ndarray) and _length(row) for row in rows):
        return None
    return [_last(_cells_view(row)) for row in rows], _cells(rows[-1]), _last(_labels(table)), _last(_labels(rows[-1]))


def _cells_view(value: Any) -> Any:
    return value.values() if isinstance(value, dict) else value.cells if isinstance(value, Vector) else value


def _cells(value: Any) -> list[Any]:
    is_flat = isinstance(value, list | dict | Vector) or (isinstance(value, np.ndarray) and value.ndim == 1)
    return list(_cells_view(value)) if is_flat else []


def _labels(value: Any) -> Any:
    return value if isinstance(value, dict) else value.labels if isinstance(value, Vector) else None


def _length(row: Any) -> int:
    return 0 if is_scalar(row) else len(row)


def _last(cells: Any) -> Any:
    return None if cells is None else next(reversed(cells), None)


def _is_named(amounts: Any, label: Any) -> bool:
    """A Series that was cut from a frame has its row's or its column's label as its name."""
    name = getattr(amounts, "name", None)
    return isinstance(name, str) and isinstance(label, str) and name == label


def _values(cells: list[Any]) -> Any:
    return from_cells(cells, (len(cells),), none=math.nan).values


def _are_same(amounts: list[Any], margin: list[Any]) -> bool:
    if len(amounts) != len(margin) or not all(map(is_scalar, amounts)):
        return False
    if len(amounts) > _GLANCE and not _are_same(amounts[:_GLANCE], margin[:_GLANCE]):
        return False
    ours, theirs = _values(amounts), _values(margin)
    is_same_text = [
        isinstance(one, str) and isinstance(other, str) and one == other for one, other in zip(amounts, margin)
    ]
    is_same = (ours == theirs) | np.array(is_same_text)
    is_same[-1] |= np.isnan(ours[-1]) and np.isnan(theirs[-1])
    return bool(is_same.all())


def _figures(corner: Any) -> list[list[float]]:
    """For each number in the corner, what it could mean: text may have either decimal mark."""
    if corner is None:
        return []
    value = float(_values(convert([corner], "The corner of table").value)[0])
    if not isinstance(corner, str):
        return [[value]]
    sign = -1 if re.match(r"[-\u2212]\d", corner) else 1
    figures = []
    for text in _FIGURE.findall(corner):
        texts = [re.sub(rf"[{group}'\u2019\s]", "", text).replace(",", ".") for group in ",."]
        figures.append([value, *(sign * _values(texts)).tolist()])
    return figures


def _is_sum(stated: float, total: float) -> bool:
    return math.isclose(stated, total, rel_tol=_SAME_SUM)

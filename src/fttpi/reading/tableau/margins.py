"""This module recognises the margins of a tableau: the supply in its last column, and the demand in its last row.

The two margins meet in the corner, which is blank or holds a total. `Problem.from_tableau` needs their usual labels,
and checks the corner. `Problem` itself must refuse a tableau that was passed whole as `actual_time`, since it would
otherwise solve it with "Demand" as one more source and "Supply" as one more destination.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats
from fttpi.model.errors import InputError
from fttpi.reading.tables.cells import from_cells
from fttpi.reading.tables.conversion import convert
from fttpi.reading.tables.forms import Grid, Vector, is_scalar
from fttpi.reading.tables.listed import Listed

_SUPPLY = re.compile(r"\b(suppl(y|ies)|avail(able|ability|abilities)?|capacity|stock|a_?i)\b", re.I)
_DEMAND = re.compile(r"\b(demands?|req('?d|uired|uirements?)?|needs?|b_?j)\b", re.I)
_TOTAL = re.compile(r"\b(totals?|sum)\b", re.I)
_NUMBER_IN_TEXT = re.compile(r"\d(?:[\d.,'\u2019]|\s(?=\d{3}))*(?:[eE][+-]?\d+)?")  # such as "1 250,5"

# A corner this close to a sum, relative to its size, states that sum. A sheet's total may have been rounded.
_SAME_SUM = 1e-6

# Margins without the usual labels are refused only if the odds against a coincidence are at least this long, and if
# they have at least so many cells.
_LEAST_ODDS = 10**5
_FEWEST_MARGIN_CELLS = 4

# For those odds, an amount with decimals is taken to have so many possible values for each unit of the total.
_VALUES_IN_A_UNIT = 10

# Margins that hold only one or two distinct values are common in true problems, unless their total is this or more.
_LEAST_UNUSUAL_TOTAL = 10

# So many cells of a margin are compared first, so that a true table of times is let through at once.
_FIRST_COMPARED = 8


class _Margins(NamedTuple):
    """The margins of a table of times are its last column and its last row, which may be the supply and the demand."""

    last_column: list[Any]
    last_row: list[Any]
    row_label: Any  # the label of the last row, or None
    column_label: Any  # the label of the last column, or None


def is_supply_label(label: Any) -> bool:
    """Return whether a label is a usual one for a column of supplies, such as "Supply", "Available" or "Total"."""
    return isinstance(label, str) and bool(_SUPPLY.search(label) or _TOTAL.search(label))


def is_demand_label(label: Any) -> bool:
    """Return whether a label is a usual one for a row of demands, such as "Demand", "Required" or "Total"."""
    return isinstance(label, str) and bool(_DEMAND.search(label) or _TOTAL.search(label))


def is_transposed(last_row: Any, last_column: Any) -> bool:
    """Return whether the labels of a tableau's last row and last column show that it is transposed.

    They do if the row is called "Supply" or the column "Demand", and neither label says the opposite.
    """
    row_label, column_label = str(last_row), str(last_column)
    says_transposed = _SUPPLY.search(row_label) or _DEMAND.search(column_label)
    says_not_transposed = _DEMAND.search(row_label) or _SUPPLY.search(column_label)
    return bool(says_transposed) and not says_not_transposed


def transposed_band_error(label: str, position: str) -> InputError:
    """Return the error for a band on the wrong side of a tableau, such as "Destination" "beside its rows"."""
    return InputError(
        f"table has the band {label!r} {position}. Each row must be a source, and each column a destination. "
        "Transpose it."
    )


def require_total(corner: Any, supply: float, demand: float) -> None:
    """Refuse a tableau whose `corner` cell has a number that is neither the total `supply` nor the total `demand`.

    Such a table most likely has no margins. The corner may be blank, or state either total, or both as in "10/12".
    """
    for candidates in _numbers_in_corner(corner):
        if not any(_is_close_to_total(candidate, total) for candidate in candidates for total in (supply, demand)):
            shown = repr(corner) if isinstance(corner, str) else str(corner)
            raise InputError(
                f"table has {shown:.60} in its corner, but the last column adds up to {supply:.15g} and the last "
                f"row to {demand:.15g}. Those must be the supply and the demand, and the corner blank or a total."
            )


def refuse_margins(raw: Mapping[str, Any], converted: Mapping[str, Any]) -> None:
    """Refuse a table of times whose last column is the supply, and whose last row is the demand.

    `raw` and `converted` hold the arguments of `Problem`, as they were passed and in their plain forms. A true problem
    can look like that, where every number is 1 for example. So the table is refused only if its shape does not fit the
    amounts anyway, if its labels say what it is, or if its corner is the total and chance is all but ruled out.
    """
    margins = _margins_of(converted["actual_time"].value)
    supply = _cell_list(converted["supply"].value)
    demand = _cell_list(converted["demand"].value)
    if margins is None or not supply or not demand:
        return
    last_column, last_row = margins.last_column, margins.last_row
    is_corner_left_out = len(supply) == len(last_column) - 1
    if is_corner_left_out:
        last_column, last_row = last_column[:-1], last_row[:-1]
    last_row = last_row[-len(demand) :]  # A frame without an index starts with a column of names.
    if not (_equals_margin(supply, last_column) and _equals_margin(demand, last_row)):
        return
    have_usual_labels = is_supply_label(margins.column_label) and is_demand_label(margins.row_label)
    were_cut_from_table = _is_series_named(raw["supply"], margins.column_label) and _is_series_named(
        raw["demand"], margins.row_label
    )
    if is_corner_left_out or _ends_in_a_corner(supply, demand, is_labelled=have_usual_labels or were_cut_from_table):
        raise _whole_tableau_error("its last column", "its last row")


def refuse_labelled_margins(supply: Side, demand: Side, actual: Listed) -> None:
    """Refuse times that have a source such as "Demand" and a destination such as "Supply", which repeat the amounts.

    This check runs on the `actual` times after they are matched to the sites. So it finds margins in any form of
    table, and wherever sorting has put them. A corner of 0 ships nothing, and does no harm.
    """
    source_names = supply.sites.names if supply.sites.named else ()
    demand_rows = [row for row, name in enumerate(source_names) if is_demand_label(name)]
    if not demand_rows or not actual.routes.is_every_pair or min(actual.routes.shape) < 2:
        return
    destination_names = demand.sites.names
    supply_columns = [column for column, name in enumerate(destination_names) if is_supply_label(name)]
    times = actual.numbers.values.reshape(actual.routes.shape)
    # A label alone proves nothing. The row must also repeat the demands, and the column the supplies.
    row = next((row for row in demand_rows if np.array_equal(times[row], demand.amount.values)), None)
    column = next((column for column in supply_columns if np.array_equal(times[:, column], supply.amount.values)), None)
    if row is not None and column is not None and times[row, column] > 0:
        raise _whole_tableau_error(f"its column {destination_names[column]!r}", f"its row {source_names[row]!r}")


def _whole_tableau_error(column: str, row: str) -> InputError:
    """Return the error for a tableau that was passed as `actual_time`. `column` and `row` say where its margins are."""
    return InputError(
        f"actual_time has the supply as {column} and the demand as {row}, like a textbook's table. "
        "Pass the whole table to Problem.from_tableau. If these really are times, use Problem.from_routes."
    )


def _ends_in_a_corner(supply: list[Any], demand: list[Any], is_labelled: bool) -> bool:
    """Return whether the last supply, which is also the last demand, is a tableau's corner and not a site's amount.

    The amounts are known to equal the table's last column and last row. The cell is a corner if `is_labelled` says that
    those are labelled as margins, if it is no number, or if it is the total of the other cells and so long a match is
    most unlikely to be chance. A corner of 0 ships nothing and does no harm, so it does not count.
    """
    supplies, demands = _as_floats(supply), _as_floats(demand)
    corner = float(supplies[-1])
    if len(supply) < 2 or len(demand) < 2 or corner == 0:
        return False
    if is_labelled or math.isnan(corner):
        return True
    if corner < 0:  # This is refused later, as a negative supply.
        return False
    is_total = _is_close_to_total(corner, supplies[:-1].sum()) or _is_close_to_total(corner, demands[:-1].sum())
    amounts = np.append(supplies, demands)
    # True problems often have small margins of one or two distinct values, so those prove nothing.
    is_varied = len(set(amounts.tolist())) > 2 or corner >= _LEAST_UNUSUAL_TOTAL
    cell_count = len(supply) + len(demand) - 1  # The corner is in both margins.
    if not is_total or not is_varied or cell_count < _FEWEST_MARGIN_CELLS:
        return False
    # Each cell of the margins could have had about as many values as the total has units.
    are_whole = (amounts % 1 == 0).all()
    values_per_cell = corner if are_whole else _VALUES_IN_A_UNIT * max(corner, 1)
    log_odds_against_chance = cell_count * math.log(values_per_cell)
    return log_odds_against_chance >= math.log(_LEAST_ODDS)


def _margins_of(table: Any) -> _Margins | None:
    """Return the last column and the last row of a converted table, with their labels, or None if it has no rows.

    The table may be a `Grid`, a two-dimensional array, or a list or dict of rows.
    """
    array = table.cells if isinstance(table, Grid) else table
    if isinstance(array, np.ndarray) and array.ndim == 2 and array.size:
        row_label = _last(table.rows) if isinstance(table, Grid) else None
        column_label = _last(table.columns) if isinstance(table, Grid) else None
        return _Margins(list(array[:, -1]), list(array[-1]), row_label, column_label)
    rows = _cell_list(table)
    if not rows or not all(map(_is_filled_row, rows)):
        return None
    return _Margins(
        last_column=[_last(_cells_of(row)) for row in rows],
        last_row=_cell_list(rows[-1]),
        row_label=_last(_labels_of(table)),
        column_label=_last(_labels_of(rows[-1])),
    )


def _is_filled_row(row: Any) -> bool:
    """Return whether an item of a converted table is a row with at least one cell."""
    return isinstance(row, list | dict | Vector | np.ndarray) and not is_scalar(row) and len(row) > 0


def _cells_of(row: Any) -> Any:
    """Return the cells of a list, an array, a dict or a `Vector`, without its labels and without making a copy."""
    if isinstance(row, dict):
        return row.values()
    return row.cells if isinstance(row, Vector) else row


def _cell_list(value: Any) -> list[Any]:
    """Return the items of a list, a dict, a `Vector` or a one-dimensional array. Anything else gives an empty list."""
    is_flat = isinstance(value, list | dict | Vector) or (isinstance(value, np.ndarray) and value.ndim == 1)
    return list(_cells_of(value)) if is_flat else []


def _labels_of(value: Any) -> Any:
    """Return the keys of a dict or the labels of a `Vector`, or None for a form that has no labels."""
    if isinstance(value, dict):
        return value.keys()
    return value.labels if isinstance(value, Vector) else None


def _last(items: Any) -> Any:
    """Return the last of some items, or None if `items` is empty or None."""
    return None if items is None else next(reversed(items), None)


def _is_series_named(amounts: Any, label: Any) -> bool:
    """Return whether `amounts` is a Series whose name is `label`, as it is when cut from a frame by `frame[label]`."""
    name = getattr(amounts, "name", None)
    return isinstance(name, str) and isinstance(label, str) and name == label


def _as_floats(cells: list[Any]) -> Floats:
    """Return cells as floats, with NaN for a blank or for any other cell that is not a number."""
    return from_cells(cells, (len(cells),), none=math.nan).values


def _equals_margin(amounts: list[Any], margin: list[Any]) -> bool:
    """Return whether the supplies or the demands equal the cells of a `margin`, each as a number or as text.

    The last cells may both be blank, as a tableau's corner often is.
    """
    if len(amounts) != len(margin) or not all(map(is_scalar, amounts)):
        return False
    # The first few cells are compared first, so that a true table of times is let through at once.
    if len(amounts) > _FIRST_COMPARED and not _equals_margin(amounts[:_FIRST_COMPARED], margin[:_FIRST_COMPARED]):
        return False
    amount_values, margin_values = _as_floats(amounts), _as_floats(margin)
    is_same_text = [
        isinstance(amount, str) and isinstance(cell, str) and amount == cell for amount, cell in zip(amounts, margin)
    ]
    is_same = (amount_values == margin_values) | np.array(is_same_text)
    is_same[-1] |= np.isnan(amount_values[-1]) and np.isnan(margin_values[-1])
    return bool(is_same.all())


def _numbers_in_corner(corner: Any) -> list[list[float]]:
    """Return a list of candidate values for each number in a tableau's corner cell.

    "Total 1,250" has one number, which could be 1250 or 1.25. "10/12" has two, and either could also be part of the
    one fraction 10/12, so the value of the whole cell is always among the candidates.
    """
    if corner is None:
        return []
    converted = convert([corner], where="The corner of table")
    whole_cell = float(_as_floats(converted.value)[0])
    if not isinstance(corner, str):
        return [[whole_cell]]
    sign = -1 if re.match(r"[-\u2212]\d", corner) else 1
    numbers = []
    for text in _NUMBER_IN_TEXT.findall(corner):
        with_decimal_point = re.sub(r"[,'\u2019\s]", "", text)
        with_decimal_comma = re.sub(r"[.'\u2019\s]", "", text).replace(",", ".")
        candidates = sign * _as_floats([with_decimal_point, with_decimal_comma])
        numbers.append([whole_cell, *candidates.tolist()])
    return numbers


def _is_close_to_total(stated: float, total: float) -> bool:
    """Return whether a number that a sheet states is this `total`, perhaps after rounding."""
    return math.isclose(stated, total, rel_tol=_SAME_SUM)

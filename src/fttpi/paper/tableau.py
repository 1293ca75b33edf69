"""This module lays out an iterate as text or as a notebook view, in the manner of the paper's Tables 2 and 3.

The paper calls its unit vectors e1, e2 and so on. The classes of actual time come first, and the classes of standard
time go on from there: with four actual classes, the first standard class is e5.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from fttpi.core import lexicographic
from fttpi.model.arrays import Integers
from fttpi.model.numbers import nearest_float
from fttpi.model.words import number
from fttpi.paper.criteria import Criteria
from fttpi.paper.setting import Cell, Setting
from fttpi.report.layout import printable, table
from fttpi.report.markup import caption, headings, html_table, page

# At most so many components of one criterion are printed.
_MOST_COMPONENTS = 36

# At most so many criteria are printed, and fewer if their components would together be more than the second figure.
_MOST_CRITERIA = 300
_MOST_COMPONENTS_IN_ALL = 300_000

# A fraction whose numerator or denominator reaches this is printed as a decimal.
_LONG_FRACTION = 10**9

_CELL_NAME = re.compile(r"x(?:(\d)(\d)|(\d{1,9}), ?(\d{1,9}))", re.IGNORECASE)  # such as "x42" or "x10,2"
_AMOUNTS_KEY = "with each route's classes alpha/beta ('.' is nonbasic, '^' at capacity)"
_CRITERIA_KEY = "('<' improves; the paper's names count from 1, and our cells from 0)"


class _CriterionRow(NamedTuple):
    """A criterion row holds the words for one nonbasic cell in the list of criteria."""

    name: str  # such as "x42"
    mark: str  # "<" if the cell improves the plan, and otherwise empty
    cell: str  # such as "(3, 1)"
    vector: str


def as_text(headline: str, criteria: Criteria, entering: Cell | None) -> str:
    """Return an iterate's tableau as text: V1 and V2, the amounts, the multipliers, the criteria, and the next step.

    `entering` is the cell that enters next, or None on the last iterate.
    """
    criterion_rows = _criterion_rows(criteria, entering)
    lines = [headline, *_class_flow_lines(criteria)]
    lines += ["", f"Amounts {_AMOUNTS_KEY}", *table(_amount_rows(criteria))]
    lines += ["", "Multipliers", *table(_multiplier_rows(criteria), left=3)]
    lines += ["", f"Criteria {_CRITERIA_KEY}"]
    lines += [f"  {row.name} {row.mark or ' '} {row.cell}: {row.vector}" for row in criterion_rows]
    lines += [f"  {line}" for line in _left_out_lines(criteria, shown=len(criterion_rows))]
    for line in _next_step_lines(criteria, entering):
        lines += ["", printable(line)]
    return "\n".join(lines)


def as_html(headline: str, criteria: Criteria, entering: Cell | None) -> str:
    """Return an iterate's tableau as HTML, with the same parts as `as_text`. The `entering` cell's row is marked."""
    criterion_rows = _criterion_rows(criteria, entering)
    entering_rows = [place for place, row in enumerate(criterion_rows, start=1) if row.cell == str(entering)]
    parts = [
        *headings([headline, *_class_flow_lines(criteria), *_next_step_lines(criteria, entering)]),
        caption("Amounts", _AMOUNTS_KEY),
        html_table(_amount_rows(criteria)),
        caption("Multipliers"),
        html_table(_multiplier_rows(criteria), left=3),
        caption("Criteria", _CRITERIA_KEY),
        html_table([["Name", "", "Cell", "Criterion"], *criterion_rows], left=4, marked=entering_rows),
        *headings(_left_out_lines(criteria, shown=len(criterion_rows)), bold=0),
    ]
    return page(parts)


def cell_name(cell: Cell) -> str:
    """Return the paper's name for a cell, which counts from 1: "x42" for (3, 1), and "x10,2" for (9, 1)."""
    row, column = cell[0] + 1, cell[1] + 1
    return f"x{row}{column}" if max(row, column) < 10 else f"x{row},{column}"


def cell_named(name: str) -> Cell | None:
    """Return the cell that has this name in the paper, such as (3, 1) for "x42", or None if it is no such name.

    An index of two digits needs the comma, since "x112" could be "x1,12" or "x11,2".
    """
    match = _CELL_NAME.fullmatch(name.strip())
    if match is None:
        return None
    row, column = (int(index) - 1 for index in match.groups() if index is not None)
    return row, column


def _class_flow_lines(criteria: Criteria) -> list[str]:
    """Return the two lines that give V1 and V2, the flows in the actual and in the standard classes."""
    denominator = criteria.basis.determinant * criteria.setting.program.denominator
    v1 = _sum_of_unit_vectors(criteria.alpha.flows, denominator, classes_before=0)
    v2 = _sum_of_unit_vectors(criteria.beta.flows, denominator, classes_before=criteria.alpha.class_count)
    return [f"V1 = {v1}", f"V2 = {v2}"]


def _next_step_lines(criteria: Criteria, entering: Cell | None) -> list[str]:
    """Return a line that names the `entering` cell or says that the method stops, or no line if neither is so.

    Neither is so where a run was cut short, or has not yet taken its next step.
    """
    if entering is not None:
        return [f"Next is {cell_name(entering)}. Entering: {entering}, {_cell_title(criteria.setting, entering)}"]
    if criteria.least_criterion_variable() is None:
        return ["No criterion improves: Step 7 stops here."]
    return []


def _row_title(setting: Setting, row: int) -> str:
    """Return the title of a tableau's row, which holds a source's routes, a limit's slacks, or the unmet demands."""
    network = setting.network
    source_count, _ = network.shape
    if row < source_count:
        return network.sources.title(row)
    if row not in setting.limit_rows:
        return "unmet"
    limit = network.limits[setting.limit_rows.index(row)]
    if limit.kind == "max_concentration":  # This is the paper's only kind of limit, so it goes without saying.
        return f"{limit.substance.name} slack"
    return f"{limit.substance.name} {limit.kind} slack"


def _column_title(setting: Setting, column: int) -> str:
    """Return the title of a tableau's column, which is a destination's, or else holds the unshipped supplies."""
    _, destination_count = setting.network.shape
    return setting.network.destinations.title(column) if column < destination_count else "unshipped"


def _cell_title(setting: Setting, cell: Cell) -> str:
    """Return what a cell stands for, such as "Pit -> Leeds" for a route, or "ash slack at Leeds" for a slack."""
    row, column = cell
    source_count, _ = setting.network.shape
    link = "->" if row < source_count else "at"
    return f"{_row_title(setting, row)} {link} {_column_title(setting, column)}"


def _amount_rows(criteria: Criteria) -> list[list[str]]:
    """Return the table of amounts, with a header: a row for each source and each kind of slack."""
    setting = criteria.setting
    source_count, destination_count = setting.network.shape
    entries = _amount_entries(criteria)
    rows = sorted({*range(source_count), *(row for row, _ in entries)})
    columns = sorted({*range(destination_count), *(column for _, column in entries)})

    def entry_at(row: int, column: int) -> str:
        is_route = row < source_count and column < destination_count
        return entries.get((row, column), "closed" if is_route else "")

    header = ["", *(f"{column} {_column_title(setting, column)}" for column in columns)]
    body = [[f"{row} {_row_title(setting, row)}", *(entry_at(row, column) for column in columns)] for row in rows]
    return [header, *body]


def _amount_entries(criteria: Criteria) -> dict[Cell, str]:
    """Return the entry of each cell that has a variable, such as "x42: 5/2 [e2/e6]" for a basic route.

    The brackets show the unit vectors of a route's actual class and its standard class. A nonbasic cell shows "." if it
    is at zero, and "^" before its amount if it is at capacity.
    """
    setting, basis = criteria.setting, criteria.basis
    basic = set(basis.variables)
    entries = {}
    for variable, cell in setting.cells.items():
        numerator = basis.flows.get(variable, 0) * setting.unit_denominator
        denominator = basis.determinant * setting.program.denominator * setting.unit[variable]
        if variable in basic:
            amount = _fraction(numerator, denominator)
        elif variable in basis.full:
            amount = f"^{_fraction(numerator, denominator)}"
        else:
            amount = "."
        entries[cell] = f"{cell_name(cell)}: {amount}"
        actual_class = setting.actual.of_variable[variable]
        standard_class = setting.standard.of_variable[variable]
        if actual_class >= 0:  # A slack has no classes.
            entries[cell] += f" [e{actual_class + 1}/e{criteria.alpha.class_count + standard_class + 1}]"
    return entries


def _multiplier_rows(criteria: Criteria) -> list[list[str]]:
    """Return the table of multipliers, with a header: a row for each u, v and w, with its alpha and beta vectors."""
    alpha = criteria.published_multipliers(criteria.alpha)
    beta = criteria.published_multipliers(criteria.beta)
    source_count, destination_count = criteria.setting.network.shape

    def row_of(name: str, for_alpha: Integers, for_beta: Integers) -> list[str]:
        return [
            name,
            _sum_of_unit_vectors(for_alpha.tolist(), alpha.denominator, classes_before=0),
            _sum_of_unit_vectors(for_beta.tolist(), beta.denominator, classes_before=criteria.alpha.class_count),
        ]

    rows = [["", "alpha (1)", "beta (2)"]]
    rows += [row_of(f"u[{i}]", alpha.u[i], beta.u[i]) for i in range(source_count)]
    rows += [row_of(f"v[{j}]", alpha.v[j], beta.v[j]) for j in range(destination_count)]
    for limit, limit_row in enumerate(criteria.setting.limit_rows):
        rows += [row_of(f"w[{limit_row}, {j}]", alpha.w[limit, j], beta.w[limit, j]) for j in range(destination_count)]
    return rows


def _criterion_rows(criteria: Criteria, entering: Cell | None) -> list[_CriterionRow]:
    """Return a row for each nonbasic cell. If they are too many, return the first ones and the `entering` cell's."""
    cells = criteria.setting.cells
    variables = criteria.nonbasic.tolist()
    component_count = criteria.alpha.class_count * criteria.beta.class_count
    most_rows = min(_MOST_CRITERIA, _MOST_COMPONENTS_IN_ALL // max(component_count, 1))
    entering_first = sorted(variables, key=lambda variable: cells[variable] != entering)
    shown = set(entering_first[:most_rows])
    return [_criterion_row(criteria, variable) for variable in variables if variable in shown]


def _criterion_row(criteria: Criteria, variable: int) -> _CriterionRow:
    """Return the words for one nonbasic variable's criterion."""
    cell = criteria.setting.cells[variable]
    vector = criteria.vector(variable)
    # A variable at capacity can only fall, so it improves the plan if its criterion is positive.
    improving_sign = 1 if variable in criteria.basis.full else -1
    mark = "<" if lexicographic.sign(vector) == improving_sign else ""
    return _CriterionRow(cell_name(cell), mark, str(cell), _vector_text(vector, criteria.denominator))


def _vector_text(numerators: Sequence[int], denominator: int) -> str:
    """Return a criterion as "(0, -15/2, 3)". A long one is cut short, as in "(40 zeros, -15/2, 3, ...)"."""
    start = 0
    if len(numerators) > _MOST_COMPONENTS:
        start = next((place for place, numerator in enumerate(numerators) if numerator), len(numerators))
    end = start + _MOST_COMPONENTS
    parts = [f"{start} zeros"] if start else []
    parts += [_fraction(numerator, denominator) for numerator in numerators[start:end]]
    if end < len(numerators):
        parts.append("...")
    return f"({', '.join(parts)})"


def _left_out_lines(criteria: Criteria, shown: int) -> list[str]:
    """Return a line that counts the criteria beyond the number `shown`, or no line if all are shown."""
    left_out = len(criteria.nonbasic) - shown
    return [f"and {left_out:,} more: see .deltas"] if left_out else []


def _sum_of_unit_vectors(numerators: Sequence[int], denominator: int, classes_before: int) -> str:
    """Return a vector as the paper writes it, such as "-e1 + 15/2 e2".

    Component k is `numerators[k] / denominator`. The subscripts begin at `classes_before + 1`, since the paper numbers
    the standard classes after the actual ones.
    """
    text = ""
    for subscript, numerator in enumerate(numerators, start=classes_before + 1):
        if not numerator:
            continue
        if text:
            text += " - " if numerator < 0 else " + "
        elif numerator < 0:
            text = "-"
        if abs(numerator) != denominator:  # A coefficient of 1 is not written.
            text += f"{_fraction(abs(numerator), denominator)} "
        text += f"e{subscript}"
    return text or "0"


def _fraction(numerator: int, denominator: int) -> str:
    """Return a fraction in lowest terms, such as "15/2" or "3", or as a decimal if those terms are too long to read."""
    common_factor = math.gcd(numerator, denominator)
    numerator //= common_factor
    denominator //= common_factor
    if max(abs(numerator), denominator) >= _LONG_FRACTION:
        # Commas separate the components of a vector, so they cannot also group thousands.
        return number(nearest_float(numerator, denominator)).replace(",", "")
    return str(numerator) if denominator == 1 else f"{numerator}/{denominator}"

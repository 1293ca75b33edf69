"""An iterate as text or as a notebook view, in the manner of the paper's Tables 2 and 3."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from fttpi.core import lexicographic
from fttpi.model.arrays import Integers
from fttpi.model.numbers import nearest_float
from fttpi.model.words import number
from fttpi.paper.criteria import Criteria
from fttpi.paper.setting import Cell, Setting
from fttpi.report.layout import printable, table
from fttpi.report.markup import caption, headings, html_table, page

_MOST_COMPONENTS = 36
_MOST_WORK = 300_000  # criterion components to lay out
_CELL_NAME = re.compile(r"x(?:(\d)(\d)|(\d{1,9}), ?(\d{1,9}))", re.IGNORECASE)
_AMOUNTS = "Amounts with each route's classes alpha/beta ('.' is nonbasic, '^' at capacity)"
_CRITERIA = "Criteria ('<' improves; the paper's names count from 1, and our cells from 0)"


def as_text(headline: str, criteria: Criteria, entering: Cell | None) -> str:
    criterion_rows, left_out = _criterion_rows(criteria, entering)
    lines = [headline, *_totals(criteria), "", _AMOUNTS, *table(_grid(criteria))]
    lines += ["", "Multipliers", *table(_multiplier_rows(criteria), left=3), "", _CRITERIA]
    lines += [f"  {name} {sign or ' '} {cell}: {vector}" for name, sign, cell, vector in criterion_rows]
    lines += [f"  {line}" for line in left_out]
    return "\n".join(lines + [f"\n{printable(line)}" for line in _verdict(criteria, entering)])


def as_html(headline: str, criteria: Criteria, entering: Cell | None) -> str:
    criterion_rows, left_out = _criterion_rows(criteria, entering)
    enters = [number for number, row in enumerate(criterion_rows, 1) if row[2] == str(entering)]
    parts = headings([headline, *_totals(criteria), *_verdict(criteria, entering)])
    parts += [caption(*_AMOUNTS.split(" ", 1)), html_table(_grid(criteria))]
    parts += [caption("Multipliers"), html_table(_multiplier_rows(criteria), left=3), caption(*_CRITERIA.split(" ", 1))]
    parts.append(html_table([["Name", "", "Cell", "Criterion"], *criterion_rows], left=4, marked=enters))
    return page(parts + headings(left_out, bold=0))


def _totals(criteria: Criteria) -> list[str]:
    offset, over = len(criteria.alpha.totals), criteria.basis.determinant * criteria.setting.program.denominator
    return [
        f"V1 = {_combination(criteria.alpha.totals, over, 0)}",
        f"V2 = {_combination(criteria.beta.totals, over, offset)}",
    ]


def _verdict(criteria: Criteria, entering: Cell | None) -> list[str]:
    if entering is not None:
        return [f"Next is {cell_name(entering)}. Entering: {entering}, {_cell_title(criteria.setting, entering)}"]
    return ["No criterion improves: Step 7 stops here."] if criteria.least() is None else []


def cell_name(cell: Cell) -> str:
    """As the paper writes it, counting from 1."""
    row, column = cell[0] + 1, cell[1] + 1
    return f"x{row}{column}" if max(row, column) < 10 else f"x{row},{column}"


def cell_named(name: str) -> Cell | None:
    """The cell that `cell_name` calls so, or None. An index of two digits needs the comma: x112 could be either."""
    match = _CELL_NAME.fullmatch(name.strip())
    if match is None:
        return None
    row, column = (int(index) - 1 for index in match.groups() if index is not None)
    return row, column


def _row_title(setting: Setting, row: int) -> str:
    network = setting.network
    if row < network.shape[0]:
        return network.sources.title(row)
    if row not in setting.limit_rows:
        return "unmet"
    limit = network.limits[setting.limit_rows.index(row)]
    return f"{limit.substance.name}{'' if limit.kind == 'max_concentration' else ' ' + limit.kind} slack"


def _column_title(setting: Setting, column: int) -> str:
    return setting.network.destinations.title(column) if column < setting.network.shape[1] else "unshipped"


def _cell_title(setting: Setting, cell: Cell) -> str:
    joint = " -> " if cell[0] < setting.network.shape[0] else " at "
    return f"{_row_title(setting, cell[0])}{joint}{_column_title(setting, cell[1])}"


def _grid(criteria: Criteria) -> list[list[str]]:
    setting, basis, offset = criteria.setting, criteria.basis, len(criteria.alpha.totals)
    flows, basic, shown = basis.flows, set(basis.variables), {}
    for variable, cell in setting.cells.items():
        over = basis.determinant * setting.program.denominator * setting.unit[variable]
        amount = _fraction(flows.get(variable, 0) * setting.unit_denominator, over)
        amount = amount if variable in basic else f"^{amount}" if variable in basis.full else "."
        c, d = setting.actual.of_variable[variable], setting.standard.of_variable[variable]
        shown[cell] = f"{cell_name(cell)}: {amount}" + (f" [e{c + 1}/e{offset + d + 1}]" if c >= 0 else "")
    m, n = setting.network.shape
    rows, columns = sorted({*range(m), *(i for i, _ in shown)}), sorted({*range(n), *(j for _, j in shown)})
    body = [
        [f"{i} {_row_title(setting, i)}", *(shown.get((i, j), "closed" * (i < m and j < n)) for j in columns)]
        for i in rows
    ]
    return [["", *(f"{j} {_column_title(setting, j)}" for j in columns)], *body]


def _multiplier_rows(criteria: Criteria) -> list[list[str]]:
    setting, offset = criteria.setting, len(criteria.alpha.totals)
    (first, over), (second, under) = criteria.published(criteria.alpha), criteria.published(criteria.beta)
    rows = [["", "alpha (1)", "beta (2)"]]

    def add(name: str, alpha: Integers, beta: Integers) -> None:
        rows.append([name, _combination(alpha.tolist(), over, 0), _combination(beta.tolist(), under, offset)])

    for letter, alphas, betas in zip("uv", first, second):
        for index, vectors in enumerate(zip(alphas, betas)):
            add(f"{letter}[{index}]", *vectors)
    for row, alphas, betas in zip(setting.limit_rows, first[2], second[2]):
        for j, vectors in enumerate(zip(alphas, betas)):
            add(f"w[{row}, {j}]", *vectors)
    return rows


def _criterion_rows(criteria: Criteria, entering: Cell | None) -> tuple[list[list[str]], list[str]]:
    """The name, sign, cell and vector of each; and a line on any that are left out."""
    setting, variables = criteria.setting, criteria.nonbasic.tolist()
    length = len(criteria.alpha.totals) * len(criteria.beta.totals)
    most, rows = _MOST_WORK // max(length, 1000), []
    chosen = set(sorted(variables, key=lambda variable: setting.cells[variable] != entering)[:most])
    for variable in (each for each in variables if each in chosen):
        vector = criteria.vector(variable)
        improves = lexicographic.sign(vector) == (1 if variable in criteria.basis.full else -1)
        skipped = 0 if length <= _MOST_COMPONENTS else next((k for k, each in enumerate(vector) if each), length)
        parts = [f"{skipped} zeros"] * (skipped > 0)
        parts += [_fraction(each, criteria.denominator) for each in vector[skipped : skipped + _MOST_COMPONENTS]]
        parts += ["..."] * (skipped + _MOST_COMPONENTS < length)
        cell = setting.cells[variable]
        rows.append([cell_name(cell), "<" * improves, str(cell), f"({', '.join(parts)})"])
    return rows, [f"and {len(variables) - most:,} more: see .deltas"] * (len(variables) > most)


def _combination(components: Sequence[int], denominator: int, offset: int) -> str:
    """A vector as a sum of the paper's unit vectors."""
    terms = []
    for index, component in enumerate(components):
        if component:
            size = "" if abs(component) == denominator else f"{_fraction(abs(component), denominator)} "
            terms.append(f"{'-' if component < 0 else '+'} {size}e{offset + index + 1}")
    joined = " ".join(terms)
    return (joined[2:] if joined.startswith("+") else joined.replace("- ", "-", 1)) or "0"


def _fraction(top: int, bottom: int) -> str:
    shared = math.gcd(top, bottom)
    top, bottom = top // shared, bottom // shared
    if max(abs(top), bottom) >= 10**9:
        return number(nearest_float(top, bottom)).replace(",", "")  # Commas part the components of a vector.
    return str(top) if bottom == 1 else f"{top}/{bottom}"

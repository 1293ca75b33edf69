"""Steps 1-4: the bounds, the first plan and the time classes, and the paper's names for the variables."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fttpi.checking.violations import amount_slack, violations
from fttpi.core.classes import TimeClasses, partition, row_bound
from fttpi.core.columns import Columns, Vertex
from fttpi.core.exact.basis import Basis
from fttpi.core.exact.engine import ExactEngine
from fttpi.core.exact.program import Program
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, Integers
from fttpi.model.errors import InputError
from fttpi.model.integers import Whole
from fttpi.model.network import Data, Limit
from fttpi.model.numbers import Quotient, Table, nearest_float

MOST_ROUTES = 1600
MOST_ROWS = 400

Cell = tuple[int, int]


@dataclass(frozen=True)
class Times:
    """The actual or the standard times, as classes."""

    classes: TimeClasses  # of whole numbers over `denominator`
    denominator: int
    bounds: tuple[float, float]
    of_variable: Indices  # each variable's class; -1 for a slack

    def largest(self, index: int) -> Quotient:
        return self.classes.largest[index], self.denominator


@dataclass(frozen=True)
class Setting:
    """What stays the same from iterate to iterate."""

    data: Data
    whole: Whole
    program: Program
    actual: Times
    standard: Times
    cells: dict[int, Cell]  # of each variable that can move, in row order
    limit_rows: list[int]  # the tableau's row for each limit
    unit: Integers  # a variable's criterion in the paper's units is ours times unit / unit_denominator
    unit_denominator: int


def require_small(data: Data) -> None:
    routes, rows = int(data.open.sum()), data.constraints
    if routes > MOST_ROUTES or rows > MOST_ROWS:
        raise InputError(
            f"The problem is too large for method='paper': {routes:,} open routes and {rows:,} constraints, where the "
            f"limits are {MOST_ROUTES:,} and {MOST_ROWS:,}. Use the default method='optimal'."
        )


def first_engine(data: Data, whole: Whole, start: Floats | None, monitor: Monitor) -> ExactEngine:
    """An engine over all open routes in row order, placed at `start` as nearly as a basis can be."""
    routes = np.flatnonzero(data.open)
    columns = Columns(data.constraints, routes, np.zeros(len(routes), np.intp))
    if start is None:
        return ExactEngine(data, whole, monitor, columns=columns)
    if broken := violations(data, start):
        raise InputError(
            f"start must be feasible for method='paper', but {'; '.join(broken[:3])}. Mend it, or leave it out."
        )
    engine = ExactEngine(data, whole, monitor, _vertex_of(data, start), columns=columns)
    # A plan that is not a vertex is replaced by one on the same routes.
    unused = columns.first + np.flatnonzero(start.ravel()[routes] <= 0)
    engine.simplex.movable[unused] = False
    engine.find_plan()
    engine.simplex.movable[unused] = True
    return engine


def completed(basis: Basis) -> Basis:
    """Swap the equations' logicals for variables at zero, the paper's epsilons, wherever one fits."""
    program = basis.program
    order = np.concatenate((np.arange(program.size, program.columns.count), np.arange(program.size)))
    order = order[program.capacity[order] != 0]
    for logical in sorted((each for each in basis.variables if program.capacity[each] == 0), reverse=True):
        row = basis.multipliers([int(each == logical) for each in basis.variables])
        fits = order[program.weights(row, order) != 0]
        if len(fits):
            variables = [int(fits[0]) if each == logical else each for each in basis.variables]
            basis = Basis(program, variables, basis.full, basis.tick)
    return basis


def setting_at(engine: ExactEngine) -> Setting:
    data, whole, program = engine.data, engine.whole, engine.program
    (m, n), first = data.shape, program.size
    limit_rows = _limit_rows(data)
    cells = {first + k: divmod(route, n) for k, route in enumerate(program.columns.routes.tolist())}
    units: dict[int, Quotient] = {}
    for k, (limit, row) in enumerate(zip(data.limits, limit_rows)):
        top, bottom = whole_number_scale(limit)
        for j in np.flatnonzero(np.isfinite(limit.bound)).tolist():
            cells[m + n + k * n + j], units[m + n + k * n + j] = (row, j), (whole.limits[k].scale * bottom, top)
    if not whole.sources_full:
        cells.update({i: (i, n) for i in range(m)})
    if not whole.destinations_full:
        row = max([m + len(data.substances) - 1, *limit_rows]) + 1
        cells.update({m + j: (row, j) for j in range(n)})
    denominator = math.lcm(*(bottom for _, bottom in units.values()))
    unit = np.full(program.columns.count, denominator, object)
    for variable, (top, bottom) in units.items():
        unit[variable] = top * (denominator // bottom)
    actual, standard = (_times(engine, table) for table in (data.actual, data.standard))
    in_row_order = dict(sorted(cells.items(), key=lambda item: item[1]))
    return Setting(data, whole, program, actual, standard, in_row_order, limit_rows, unit, denominator)


def whole_number_scale(limit: Limit) -> Quotient:
    """The least power of ten that makes the contents whole; for thirds and the like, their denominator."""
    numerators, denominator = limit.substance.content.integers()
    shared = math.gcd(*numerators.ravel().tolist())
    if denominator == 1:
        return 1, 10 ** (len(str(shared)) - len(str(shared).rstrip("0"))) if shared else 1
    powers = (10**digits for digits in range(denominator.bit_length() + 1))
    return next((power for power in powers if power % denominator == 0), denominator), 1


def _limit_rows(data: Data) -> list[int]:
    """Impurity k's first limit is row M + k. Any further limits follow the last impurity."""
    rows: list[int] = []
    spare = data.shape[0] + len(data.substances)
    for limit in data.limits:
        row = data.shape[0] + data.substances.index(limit.substance)
        rows.append(max(spare - 1, *rows) + 1 if row in rows else row)
    return rows


def _times(engine: ExactEngine, table: Table) -> Times:
    data, whole, columns = engine.data, engine.whole, engine.columns
    times, denominator = table.integers()
    times = np.broadcast_to(times, data.shape)
    room = np.minimum.outer(whole.supply, whole.demand)
    room = np.where(whole.bounded, np.minimum(room, whole.capacity), room) * data.open
    used = [times.flat[columns.route(each)] for each in engine.simplex.basis.flows() if each >= columns.first]
    upper = max(used, default=0)  # Step 3
    lower = max(  # Step 1
        row_bound(times, whole.supply * whole.sources_full, room),
        row_bound(times.T, whole.demand * whole.destinations_full, room.T),
    )
    lower = min(lower, upper)  # they cross only where rounding residue was forgiven
    classes = partition(times, lower, upper, data.open)  # Step 4
    of_variable = np.concatenate((np.full(columns.first, -1), classes.index.ravel()[columns.routes]))
    return Times(
        classes, denominator, (nearest_float(lower, denominator), nearest_float(upper, denominator)), of_variable
    )


def _vertex_of(data: Data, plan: Floats) -> Vertex:
    amounts, slack = data.amounts, amount_slack(data)
    loose = [amounts.supply - plan.sum(axis=1) > slack, amounts.demand - plan.sum(axis=0) > slack]
    for limit in data.limits:
        terms = limit.coefficients() * plan
        loose.append(limit.allowed - terms.sum(axis=0) > 1e-9 * np.abs(terms).sum(axis=0))
    full = (plan > 0) & (plan >= data.capacities * (1 - 1e-12))
    return Vertex(np.flatnonzero(np.concatenate(loose)), np.flatnonzero((plan > 0) & ~full), np.flatnonzero(full))

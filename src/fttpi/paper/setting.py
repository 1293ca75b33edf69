"""Steps 1-4: the bounds, the first plan and the time classes, and the paper's names for the variables."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fttpi.checking.feasibility import violations
from fttpi.checking.tolerance import FeasibilityTolerance
from fttpi.core.classes import TimeClasses, partition, row_bound
from fttpi.core.exact.basis import Basis
from fttpi.core.exact.engine import ExactEngine
from fttpi.core.exact.program import ExactProgram
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import Columns, SavedBasis, Variables
from fttpi.model.arrays import Indices, Integers, sum_by
from fttpi.model.errors import InputError
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, Quotient, nearest_float
from fttpi.model.plan import Plan
from fttpi.model.rules.impurities import Limit, later_arguments
from fttpi.model.tolerances import LIMIT_SLACK

MOST_ROUTES = 1600
MOST_ROWS = 400

_FULL = 1 - 1e-12  # of a capacity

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

    network: Network
    model: ExactLinearProgram
    program: ExactProgram
    actual: Times
    standard: Times
    cells: dict[int, Cell]  # of each variable that can move, in row order
    limit_rows: list[int]  # the tableau's row for each limit
    unit: Integers  # a variable's criterion in the paper's units is ours times unit / unit_denominator
    unit_denominator: int


def require_published_form(network: Network) -> None:
    """The paper has one route to a pair, whole amounts to move, and small tables."""
    beyond = {
        "min_supply": network.supply.minimum is not None,
        "min_demand": network.demand.minimum is not None,
        "a supply or demand of inf": not (network.supply.has_ceiling.all() and network.demand.has_ceiling.all()),
        "min_amount": network.min_amount is not None,
        **dict.fromkeys(network.discrete_arguments, True),
        **dict.fromkeys(later_arguments(network.substances), True),
        "totals": bool(network.totals),
        "allow_shortfall": network.allow_shortfall,
        **dict.fromkeys(network.sharing.arguments, True),
        "several modes for one pair": network.routes.mode is not None,
        "a standard time of 0": (network.standard_time.values == 0).any(),
    }
    if rules := [rule for rule, present in beyond.items() if present]:
        raise InputError(f"method='paper' has no place for {' or '.join(rules)}. Use the default method='optimal'.")
    routes, rows = int(network.open.sum()), network.model.rows
    if routes > MOST_ROUTES or rows > MOST_ROWS:
        raise InputError(
            f"The problem is too large for method='paper': {routes:,} open routes and {rows:,} constraints, where the "
            f"limits are {MOST_ROUTES:,} and {MOST_ROWS:,}. Use the default method='optimal'."
        )


def first_engine(network: Network, integers: ExactLinearProgram, start: Plan | None, monitor: Monitor) -> ExactEngine:
    """An engine over all open routes in row order, placed at `start` as nearly as a basis can be."""
    routes = np.flatnonzero(network.open)
    columns = Columns(integers.rows, routes, np.zeros(len(routes), np.intp), integers.levels, integers.forced)
    if start is None:
        return ExactEngine(network, integers, monitor, None, integers.forgives_rounding, columns)
    if broken := violations(network, start):
        raise InputError(
            f"start must be feasible for method='paper', but {'; '.join(broken[:3])}. Mend it, or leave it out."
        )
    start = start.without_negatives()
    engine = ExactEngine(network, integers, monitor, _basis_at(network, start), integers.forgives_rounding, columns)
    # A plan that is not a vertex is replaced by one on the same routes.
    unused = columns.first + np.flatnonzero(~np.isin(routes, start.route))
    engine.simplex.set_movable(unused, False)
    engine.find_plan()
    engine.simplex.set_movable(unused, True)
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
    network, model, program = engine.network, engine.model, engine.program
    (m, n), first = network.shape, program.size
    limit_rows = _limit_rows(network)
    cells = dict(enumerate(zip(*(ends.tolist() for ends in network.routes.ends(program.columns.routes))), first))
    units: dict[int, Quotient] = {}
    for k, (limit, row) in enumerate(zip(network.limits, limit_rows)):
        top, bottom = whole_number_scale(limit)
        for j in np.flatnonzero(np.isfinite(limit.bound)).tolist():
            cells[m + n + k * n + j], units[m + n + k * n + j] = (row, j), (model.side_rows[k].scale * bottom, top)
    if not model.supply.all_fixed:
        cells.update({i: (i, n) for i in range(m)})
    if not model.demand.all_fixed:
        row = max([m + len(network.substances) - 1, *limit_rows]) + 1
        cells.update({m + j: (row, j) for j in range(n)})
    denominator = math.lcm(*(bottom for _, bottom in units.values()))
    unit = np.full(program.columns.count, denominator, object)
    for variable, (top, bottom) in units.items():
        unit[variable] = top * (denominator // bottom)
    actual, standard = (_times(engine, table) for table in (network.actual_time, network.standard_time))
    in_row_order = dict(sorted(cells.items(), key=lambda item: item[1]))
    return Setting(network, model, program, actual, standard, in_row_order, limit_rows, unit, denominator)


def whole_number_scale(limit: Limit) -> Quotient:
    """The least power of ten that makes the contents whole; for thirds and the like, their denominator."""
    numerators, denominator = limit.substance.content.integers()
    shared = math.gcd(*numerators.ravel().tolist())
    if denominator == 1:
        return 1, 10 ** (len(str(shared)) - len(str(shared).rstrip("0"))) if shared else 1
    powers = (10**digits for digits in range(denominator.bit_length() + 1))
    return next((power for power in powers if power % denominator == 0), denominator), 1


def _limit_rows(network: Network) -> list[int]:
    """Impurity k's first limit is row M + k. Any further limits follow the last impurity."""
    rows: list[int] = []
    spare = network.shape[0] + len(network.substances)
    for limit in network.limits:
        row = network.shape[0] + network.substances.index(limit.substance)
        rows.append(max(spare - 1, *rows) + 1 if row in rows else row)
    return rows


def _times(engine: ExactEngine, stated: Numbers) -> Times:
    model, columns, routes = engine.model, engine.columns, engine.network.routes
    by_route, denominator = stated.integers()
    times, is_open = routes.table(by_route, 0), routes.table(model.open, False)
    ends = routes.ends(columns.routes)
    room = np.zeros(routes.shape, object)
    room[ends] = model.room(routes.select(columns.routes))
    in_use = [each - columns.first for each in engine.simplex.basis.flows if each >= columns.first]
    upper = max(times[ends][in_use], default=0)  # Step 3
    lower = max(  # Step 1
        row_bound(times, model.supply.least, room),
        row_bound(times.T, model.demand.least, room.T),
    )
    lower = min(lower, upper)  # they cross only where rounding residue was forgiven
    classes = partition(times, lower, upper, is_open)  # Step 4
    of_variable = np.concatenate((np.full(columns.first, -1), classes.index[ends]))
    bounds = nearest_float(lower, denominator), nearest_float(upper, denominator)
    return Times(classes, denominator, bounds, of_variable)


def _basis_at(network: Network, plan: Plan) -> SavedBasis:
    model, slack, count = network.model, FeasibilityTolerance(network, plan).amount, plan.shape[1]
    loose = [model.supply.most - plan.shipped > slack, model.demand.most - plan.received > slack]
    for rows in model.blends:
        terms = rows.entries(plan.selection).value * plan.amount
        left = rows.range.most - sum_by(plan.destination, terms, count)
        loose.append(left > LIMIT_SLACK * sum_by(plan.destination, np.abs(terms), count))
    capacity = np.inf if network.capacity is None else network.capacity.at(plan.route)
    full, basic_rows = plan.amount >= capacity * _FULL, np.flatnonzero(np.concatenate(loose))
    return SavedBasis(Variables(basic_rows, plan.route[~full]), Variables(basic_rows[:0], plan.route[full]))

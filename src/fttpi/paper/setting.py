"""This module sets up the paper's method, by its Steps 1 to 4.

Those find a lower bound on the bottleneck time, a first plan, an upper bound from that plan, and the classes of times
between the bounds. The module also gives each of the engine's variables its cell in the paper's tableau.

The engine's rows are the M sources, the N destinations, and then N for each impurity limit. Its variables are the
logical of each row, in the same order, and then the open routes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fttpi.checking.feasibility import violations
from fttpi.checking.tolerance import FeasibilityTolerance
from fttpi.core.classes import TimeClasses, partition, row_bound
from fttpi.core.exact.basis import ExactBasis
from fttpi.core.exact.engine import ExactEngine
from fttpi.core.exact.program import ExactProgram
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import Columns, SavedBasis, Variables
from fttpi.model.arrays import Indices, Integers, sum_by
from fttpi.model.errors import InputError
from fttpi.model.fields import FIELDS
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, Quotient, nearest_float
from fttpi.model.plan import Plan
from fttpi.model.rules.impurities import Limit, min_load_and_per_arguments
from fttpi.model.tolerances import LIMIT_SLACK

# The method works in exact integers and keeps every iterate, so it refuses a problem beyond these sizes.
MOST_ROUTES = 1600
MOST_ROWS = 400

_NEARLY_FULL = 1 - 1e-12  # A route of a starting plan that carries this share of its capacity counts as full.
_MOST_VIOLATIONS_SHOWN = 3

Cell = tuple[int, int]  # a row and a column of the tableau


@dataclass(frozen=True)
class Times:
    """A `Times` holds the actual times, or the standard times, divided into the paper's classes."""

    classes: TimeClasses  # of whole numbers over `denominator`
    denominator: int
    bounds: tuple[float, float]  # the lower and the upper bound on the bottleneck time
    of_variable: Indices  # each variable's class; -1 for a slack

    def largest_time(self, index: int) -> Quotient:
        """Return the largest time in the class with this index."""
        return self.classes.largest[index], self.denominator


@dataclass(frozen=True)
class Setting:
    """A setting holds all that stays the same from one iterate to the next."""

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
    """Refuse a problem that has anything which the paper's method lacks, or that is too large for it."""
    refused = [field.name for field in FIELDS if not field.in_paper and network.states(field)]
    refused += min_load_and_per_arguments(network.substances)
    is_present = {
        "totals": bool(network.totals),
        "a supply or demand of inf": not (network.supply.has_ceiling.all() and network.demand.has_ceiling.all()),
        "several modes for one pair": network.routes.mode is not None,
        "a standard time of 0": (network.standard_time.values == 0).any(),
    }
    refused += [words for words in is_present if is_present[words]]
    if refused:
        raise InputError(f"method='paper' has no place for {' or '.join(refused)}. Use the default method='optimal'.")
    route_count = int(network.open.sum())
    row_count = network.model.row_count
    if route_count > MOST_ROUTES or row_count > MOST_ROWS:
        raise InputError(
            f"The problem is too large for method='paper': {route_count:,} open routes and {row_count:,} constraints, "
            f"where the limits are {MOST_ROUTES:,} and {MOST_ROWS:,}. Use the default method='optimal'."
        )


def first_engine(network: Network, integers: ExactLinearProgram, start: Plan | None, monitor: Monitor) -> ExactEngine:
    """Return an engine that has a variable for every open route, in the order of the tableau's cells.

    Given a `start`, the engine stands at that plan if it is a vertex, and otherwise at a vertex on the same routes.
    """
    routes = np.flatnonzero(network.open)
    one_level = np.zeros(len(routes), np.intp)  # The paper's method has classes, and makes no use of levels.
    columns = Columns(integers.row_count, routes, one_level, integers.levels, integers.routes_with_minimum)
    if start is None:
        return ExactEngine(
            network, integers, monitor, start=None, forgiving=integers.forgives_rounding, columns=columns
        )
    if broken := violations(network, start):
        shown = "; ".join(broken[:_MOST_VIOLATIONS_SHOWN])
        raise InputError(f"start must be feasible for method='paper', but {shown}. Mend it, or leave it out.")
    start = start.without_negatives()
    engine = ExactEngine(network, integers, monitor, _basis_at(network, start), integers.forgives_rounding, columns)
    # The routes that the start does not use stay at zero while the engine finds a vertex.
    unused = columns.first + np.flatnonzero(~np.isin(routes, start.route))
    engine.simplex.set_movable(unused, movable=False)
    engine.find_plan()
    engine.simplex.set_movable(unused, movable=True)
    return engine


def without_fixed_logicals(basis: ExactBasis) -> ExactBasis:
    """Return a basis for the same plan in which, wherever possible, no equation's logical is basic.

    Such a logical is fixed at zero, and has no cell in the tableau. It is exchanged for a variable at zero that can
    move, a route if one fits. The paper marks those cells with an epsilon.
    """
    program = basis.program
    routes_then_logicals = np.concatenate(
        (np.arange(program.row_count, program.columns.count), np.arange(program.row_count))
    )
    candidates = routes_then_logicals[program.capacity[routes_then_logicals] != 0]
    fixed_logicals = [variable for variable in basis.variables if program.capacity[variable] == 0]
    for logical in sorted(fixed_logicals, reverse=True):
        # A candidate can take the logical's place if it has a nonzero entry in that row of the inverse basis.
        inverse_row = basis.multipliers([int(variable == logical) for variable in basis.variables])
        fitting = candidates[program.weights(inverse_row, candidates) != 0]
        if len(fitting):
            variables = [int(fitting[0]) if variable == logical else variable for variable in basis.variables]
            basis = ExactBasis(program, variables, basis.full, basis.tick)
    return basis


def setting_at(engine: ExactEngine) -> Setting:
    """Return the setting for an engine that stands at the first plan, from which the upper bounds are taken."""
    network = engine.network
    limit_rows = _limit_rows(network)
    cells = _cells_of_variables(engine, limit_rows)
    unit, unit_denominator = _unit_factors(engine)
    actual = _classify_times(engine, network.actual_time)
    standard = _classify_times(engine, network.standard_time)
    return Setting(network, engine.model, engine.program, actual, standard, cells, limit_rows, unit, unit_denominator)


def _cells_of_variables(engine: ExactEngine, limit_rows: list[int]) -> dict[int, Cell]:
    """Return the cell of each variable that can move, ordered by row and then by column.

    A route's cell is its source and destination. The slack of a limit is in that limit's row. The slacks of the
    sources form an extra column, and those of the destinations an extra row below all the others.
    """
    network, program = engine.network, engine.program
    source_count, destination_count = network.shape
    sources, destinations = network.routes.ends(program.columns.routes)
    route_cells = zip(sources.tolist(), destinations.tolist())
    cells = dict(enumerate(route_cells, start=program.row_count))  # The routes' variables follow the logicals.
    for limit_index, row in enumerate(limit_rows):
        for destination, variable in _limit_slacks(network, limit_index).items():
            cells[variable] = row, destination
    if not engine.model.supply.all_fixed:
        for source in range(source_count):
            cells[source] = source, destination_count
    if not engine.model.demand.all_fixed:
        last_impurity_row = source_count + len(network.substances) - 1
        extra_row = max([last_impurity_row, *limit_rows]) + 1
        for destination in range(destination_count):
            cells[source_count + destination] = extra_row, destination
    return dict(sorted(cells.items(), key=lambda item: item[1]))


def _limit_slacks(network: Network, limit_index: int) -> dict[int, int]:
    """Return the slack variable of one of the network's limits, by destination, wherever that limit is finite.

    A slack has the number of its row. The rows are the sources, the destinations, and then each limit's in turn.
    """
    source_count, destination_count = network.shape
    first_variable = source_count + destination_count + limit_index * destination_count
    limited = np.flatnonzero(np.isfinite(network.limits[limit_index].bound))
    return {destination: first_variable + destination for destination in limited.tolist()}


def _unit_factors(engine: ExactEngine) -> tuple[Integers, int]:
    """Return the factor that turns each variable's criterion into the paper's units, as numerators and a denominator.

    The factor is 1 except for the slack of a limit, whose row the engine and the paper scale differently.
    """
    network = engine.network
    factors: dict[int, Quotient] = {}
    for limit_index, limit in enumerate(network.limits):
        scale_numerator, scale_denominator = _whole_number_scale(limit)
        engine_scale = engine.model.side_rows[limit_index].scale
        for variable in _limit_slacks(network, limit_index).values():
            factors[variable] = engine_scale * scale_denominator, scale_numerator
    common_denominator = math.lcm(*(denominator for _, denominator in factors.values()))
    numerators = np.full(engine.program.columns.count, common_denominator, object)
    for variable, (numerator, denominator) in factors.items():
        numerators[variable] = numerator * (common_denominator // denominator)
    return numerators, common_denominator


def _whole_number_scale(limit: Limit) -> Quotient:
    """Return the factor by which the paper scales a limit's row: the least power of ten that makes the contents whole.

    It is below 1 if all the contents end in zeros. Where no power of ten will do, as for thirds, it is the contents'
    common denominator.
    """
    numerators, denominator = limit.substance.content.integers()
    if denominator == 1:
        common_factor = math.gcd(*numerators.ravel().tolist())
        digits = str(common_factor)
        trailing_zeros = len(digits) - len(digits.rstrip("0")) if common_factor else 0
        return 1, 10**trailing_zeros
    # If the denominator divides any power of ten, it divides one whose exponent is at most its number of bits.
    for exponent in range(denominator.bit_length() + 1):
        if 10**exponent % denominator == 0:
            return 10**exponent, 1
    return denominator, 1


def _limit_rows(network: Network) -> list[int]:
    """Return the tableau's row for each limit.

    With M sources, the first limit of impurity k is row M + k. Any further limits follow the last impurity's row.
    """
    source_count = len(network.sources)
    last_impurity_row = source_count + len(network.substances) - 1
    rows: list[int] = []
    for limit in network.limits:
        row = source_count + network.substances.index(limit.substance)
        if row in rows:
            row = max(last_impurity_row, *rows) + 1
        rows.append(row)
    return rows


def _classify_times(engine: ExactEngine, stated: Numbers) -> Times:
    """Return the actual or the standard times, given as `stated`, divided into classes by Steps 1, 3 and 4."""
    model, columns = engine.model, engine.columns
    routes = engine.network.routes
    by_route, denominator = stated.integers()
    times = routes.table(by_route, absent=0)
    is_open = routes.table(model.open, absent=False)
    ends = routes.ends(columns.routes)
    room = np.zeros(routes.shape, object)
    room[ends] = model.room(routes.select(columns.routes))

    # Step 1: each site must use routes up to some time to move its amount.
    lower = max(row_bound(times, model.supply.least, room), row_bound(times.T, model.demand.least, room.T))
    # Step 3: the first plan's longest time is an upper bound.
    in_use = [variable - columns.first for variable in engine.simplex.basis.flows if variable >= columns.first]
    upper = max(times[ends][in_use], default=0)
    lower = min(lower, upper)  # The two cross only where a residue of rounding was forgiven.
    # Step 4: the two bounds set the classes.
    classes = partition(times, lower, upper, is_open)

    of_slacks = np.full(columns.first, -1)  # A slack has no class.
    of_variable = np.concatenate((of_slacks, classes.index[ends]))
    bounds = nearest_float(lower, denominator), nearest_float(upper, denominator)
    return Times(classes, denominator, bounds, of_variable)


def _basis_at(network: Network, plan: Plan) -> SavedBasis:
    """Return a guess at the basis of a feasible plan.

    The basic variables are the logicals of the rows that have room left, and the routes in use that are not full.
    The full routes are at their upper bounds.
    """
    model = network.model
    destination_count = plan.shape[1]
    tolerance = FeasibilityTolerance(network, plan).amount
    has_room = [model.supply.most - plan.shipped > tolerance, model.demand.most - plan.received > tolerance]
    for rows in model.blend_rows:
        terms = rows.entries(plan.selection).value * plan.amount
        room = rows.range.most - sum_by(plan.destination, terms, destination_count)
        has_room.append(room > LIMIT_SLACK * sum_by(plan.destination, np.abs(terms), destination_count))
    capacity = np.inf if network.capacity is None else network.capacity.at(plan.route)
    is_full = plan.amount >= capacity * _NEARLY_FULL
    basic = Variables(np.flatnonzero(np.concatenate(has_room)), plan.route[~is_full])
    no_logicals = np.zeros(0, np.intp)
    at_upper_bound = Variables(no_logicals, plan.route[is_full])
    return SavedBasis(basic, at_upper_bound)

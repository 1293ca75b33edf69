"""This module formulates a network as a mixed-integer program: its linear program, a cost, and the integer rules.

columns   ship          the amount on each open route
          loads         an integer, for each route that takes whole loads
          uses          a binary, for each route with a min_if_used
          serves        a binary, for each pair whose destination has a max_sources

rows      supply, demand, and the rows of each rule, as in the linear program
          whole         amount = size * loads
          min_if_used   amount >= min_if_used * uses
          if_uses       amount <= the route's room * uses
          if_serves     the amounts of the pair's modes <= the pair's room * serves
          max_sources   the sum of a destination's serves <= max_sources

Where a room is far above what is likely to be used, `big_m.py` writes its row as a chain of several.

The amounts are the first columns, so a route's place in `open_routes` is also the number of its column.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Mask, sum_by
from fttpi.model.loads import Loads
from fttpi.model.mixed_integer.big_m import add_big_m_rows, likely_amounts
from fttpi.model.mixed_integer.program import MixedIntegerProgram, ProgramBuilder, RuleSegment, Segment
from fttpi.model.mixed_integer.row_scaling import scaled_bounds, scaling_powers
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Selection
from fttpi.model.rows import Range

_OUT_OF_REACH = 1e3  # A min_if_used that is more than this many times its route's room is replaced by a smaller one.


def mixed_integer_program(network: Network, max_ratio: Numbers | None = None) -> MixedIntegerProgram:
    """Return the program whose solutions are the network's plans that use no route slower than `max_ratio`.

    The objective is the cost, or zero if there are no costs. Under `allow_shortfall` it is the total shipped, negated.
    """
    builder = ProgramBuilder()
    open_routes = network.routes.select(np.flatnonzero(network.open))
    objective, unit_costs = _objective(network, open_routes)
    _add_amounts(builder, network, open_routes, unit_costs, max_ratio)
    _add_sites(builder, network, open_routes)
    _add_rules(builder, network, open_routes)
    if network.load_size is not None:
        _add_whole_loads(builder, network, open_routes)
    if network.switches.arguments:
        likely = likely_amounts(network, open_routes)
        if network.min_if_used is not None:
            _add_min_if_used(builder, network, open_routes, likely)
        if network.max_sources is not None:
            _add_max_sources(builder, network, open_routes, likely)
    if not len(open_routes.route):
        # Given no column at all, a solver reports an empty model, and does not say whether the rows can be met.
        builder.add_columns(Segment.single("nothing"), upper=0.0)
    return builder.program(open_routes.route, objective)


def _objective(network: Network, open_routes: Selection) -> tuple[str, Floats | float]:
    """Return a word for the objective, and what one unit on each open route adds to the objective."""
    if network.allow_shortfall:
        return "minus_shipped", -1.0
    return "cost", 0.0 if network.cost is None else network.cost.at(open_routes.route)


def _add_amounts(
    builder: ProgramBuilder,
    network: Network,
    open_routes: Selection,
    unit_costs: Floats | float,
    max_ratio: Numbers | None,
) -> None:
    """Add a column for the amount on each open route, and fix the routes slower than `max_ratio` at zero."""
    model = network.model
    is_too_slow = _is_slower_than(network, open_routes, max_ratio)
    lower = model.minimum_on(open_routes.route)
    capacity = np.inf if model.capacity is None else model.capacity.take(open_routes.route)
    upper = np.maximum(np.where(is_too_slow, 0.0, capacity), lower)
    builder.add_columns(Segment("ship", "route", open_routes.route), lower=lower, upper=upper, cost=unit_costs)

    # A slow route with a minimum leaves no plan. A row says so, since some solvers refuse bounds that cross.
    slow_with_minimum = np.flatnonzero(is_too_slow & (lower > 0))
    if len(slow_with_minimum):
        row = builder.add_rows(Segment.single("max_ratio"), upper=0.0)
        builder.add_entries(row, slow_with_minimum, 1.0)


def _is_slower_than(network: Network, open_routes: Selection, ratio: Numbers | None) -> Mask:
    """Return which open routes are slower than the ratio, if one is given.

    Whole levels are compared, so that routes whose ratios differ only by rounding get the same answer.
    """
    if ratio is None:
        return np.zeros(len(open_routes.route), bool)
    levels = network.levels

    def is_too_slow(level: int) -> bool:
        return network.is_slower(levels.first_route(level), ratio)

    first_slow_level = bisect_left(range(levels.count), True, key=is_too_slow)
    return levels.of(open_routes.route) >= first_slow_level


def _add_sites(builder: ProgramBuilder, network: Network, open_routes: Selection) -> None:
    """Add a row for what each source ships, and then one for what each destination receives."""
    sources = Segment("supply", "source", np.arange(len(network.sources)))
    destinations = Segment("demand", "destination", np.arange(len(network.destinations)))
    amount_columns = np.arange(len(open_routes.route))
    sides = network.supply, network.demand
    for segment, side, family in zip((sources, destinations), sides, network.model.site_rows):
        lower, upper = _site_bounds(side, family.range, most_shipped=network.amounts.total)
        rows = builder.add_rows(segment, lower=lower, upper=upper)
        entries = family.entries(open_routes)
        builder.add_entries(rows[entries.row], amount_columns[entries.column], entries.value)


def _site_bounds(side: Side, bounds: Range, most_shipped: float) -> tuple[Floats, Floats]:
    """Return the lower and the upper bound of each site's row, given its `bounds` in the linear program.

    The linear program lowers a ceiling that cannot bind to twice the most that could ship. The stated ceiling is put
    back here, since the lowered one could bind once a user has changed the program.
    """
    stated = side.amount.values
    upper = np.where(stated > 2 * most_shipped, stated, bounds.most)
    # A floor of 0 adds nothing. But a site with no ceiling keeps it, since solvers drop a row that has no bound.
    needs_floor = (bounds.least > 0) | ~side.has_ceiling
    floor = np.where(needs_floor, bounds.least, -np.inf)
    return np.where(bounds.fixed, upper, floor), upper


def _add_rules(builder: ProgramBuilder, network: Network, open_routes: Selection) -> None:
    """Add each rule's rows, scaled. A row that cannot be broken, such as one with no bound, is left out."""
    amount_columns = np.arange(len(open_routes.route))
    for rule, family in zip(network.rules, network.model.side_rows):
        bounds = family.range
        row, value, column = family.entries(open_routes)
        has_entries = np.bincount(row[value != 0], minlength=len(family)) > 0
        can_be_broken = (bounds.has_least | bounds.has_most) & (has_entries | bounds.excludes_zero)
        kept = np.flatnonzero(can_be_broken)

        powers = scaling_powers(row, value, len(family))
        lower = np.where(bounds.has_least, scaled_bounds(bounds.least, powers), -np.inf)
        upper = np.where(bounds.has_most, scaled_bounds(bounds.most, powers), np.inf)
        program_row = np.zeros(len(family), np.intp)
        program_row[kept] = builder.add_rows(RuleSegment(rule, kept), lower=lower[kept], upper=upper[kept])

        # The entries of a row that is left out become zeros, which the builder drops.
        scaled_values = np.where(can_be_broken[row], np.ldexp(value, powers[row]), 0.0)
        builder.add_entries(program_row[row], amount_columns[column], scaled_values)


def _add_whole_loads(builder: ProgramBuilder, network: Network, open_routes: Selection) -> None:
    """Add an integer `loads` and the row `amount = size * loads`, for each route that has a `load_size`."""
    # With switches, `Loads` would also give a size to a continuous route that must bring a whole demand or nothing.
    without_switches = replace(network, min_if_used=None, max_sources=None)
    sizes = Loads(without_switches).size.take(open_routes.route)
    amount_columns = np.flatnonzero(sizes)
    routes = open_routes.route[amount_columns]
    loads = builder.add_columns(Segment("loads", "route", routes), is_integer=True)
    rows = builder.add_rows(Segment("whole", "route", routes), lower=0.0, upper=0.0)
    builder.add_entries(rows, amount_columns, 1.0)
    builder.add_entries(rows, loads, -sizes[amount_columns])


def _add_min_if_used(builder: ProgramBuilder, network: Network, open_routes: Selection, likely: Floats) -> None:
    """Add a binary `uses` and the rows `min_if_used * uses <= amount <= room * uses`, for each route with that rule.

    `likely` has each open route's likely amount, which sets the scale of the big M.
    """
    stated = network.switches.least_on(open_routes.route)
    room = network.model.room(open_routes)
    # Twice the room rules out a route just as a huge minimum does, and is a coefficient that every solver accepts.
    least = np.where(stated > _OUT_OF_REACH * room, 2 * room, stated)
    amount_columns = np.flatnonzero(stated)
    routes = open_routes.route[amount_columns]
    uses = builder.add_columns(Segment("uses", "route", routes), upper=1.0, is_integer=True)

    least_rows = builder.add_rows(Segment("min_if_used", "route", routes), upper=0.0)
    builder.add_entries(least_rows, amount_columns, -1.0)
    builder.add_entries(least_rows, uses, least[amount_columns])

    room_segment = Segment("if_uses", "route", routes)
    room_rows = add_big_m_rows(builder, room_segment, uses, room[amount_columns], likely[amount_columns])
    builder.add_entries(room_rows, amount_columns, 1.0)


def _add_max_sources(builder: ProgramBuilder, network: Network, open_routes: Selection, likely: Floats) -> None:
    """Add a binary `serves` for each pair whose destination has a `max_sources`, and rows that bound their sums.

    The modes of a pair count as one source, so they share a binary. `likely` has each open route's likely amount,
    which sets the scale of the big M.
    """
    model = network.model
    destination_count = len(network.destinations)
    max_sources = network.switches.most_sources(destination_count)
    amount_columns = np.flatnonzero(np.isfinite(max_sources).take(open_routes.destination))
    pair_numbers = open_routes.source * destination_count + open_routes.destination
    pairs, pair_of_column = np.unique(pair_numbers[amount_columns], return_inverse=True)
    source, destination = np.divmod(pairs, destination_count)
    serves = builder.add_columns(Segment("serves", "pair", pairs), upper=1.0, is_integer=True)

    room_at_ends = np.minimum(model.supply.most.take(source), model.demand.most.take(destination))
    room_on_modes = sum_by(pair_of_column, model.room(open_routes)[amount_columns], len(pairs))
    pair_room = np.minimum(room_at_ends, room_on_modes)
    pair_likely = sum_by(pair_of_column, likely[amount_columns], len(pairs))
    room_rows = add_big_m_rows(builder, Segment("if_serves", "pair", pairs), serves, pair_room, pair_likely)
    builder.add_entries(room_rows[pair_of_column], amount_columns, 1.0)

    limited, place_of_pair = np.unique(destination, return_inverse=True)
    count_rows = builder.add_rows(Segment("max_sources", "destination", limited), upper=max_sources[limited])
    builder.add_entries(count_rows[place_of_pair], serves, 1.0)

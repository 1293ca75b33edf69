"""This module finds the constraints that a plan breaks, and writes a clause for each.

A plan has an *entry* for each route that it uses. An entry's route is -1 if the problem does not list that route.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fttpi.checking.tolerance import FeasibilityTolerance, InputRounding
from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Indices, Mask, Values, sum_by
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.linear import LinearProgram
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan
from fttpi.model.rows import Range
from fttpi.model.rules.switches import sources_in_use
from fttpi.model.tolerances import INPUT_ROUNDINGS, LIMIT_SLACK

_MOST_LISTED = 20  # So many violations of one kind get a clause each, and the rest are only counted.


@dataclass(frozen=True)
class Breaches:
    """This record marks the bounds of the linear program that a plan breaks."""

    negative: Mask  # the entries below zero
    closed: Mask  # the entries on a route that is not open
    overfull: Mask  # the entries above their capacity
    underfull: Indices  # the routes below their minimum
    rows: Mask  # the rows outside their bounds


def violations(network: Network, plan: Plan, rounded_by: InputRounding | None = None) -> list[str]:
    """Return a clause for each constraint that the plan breaks by more than rounding error.

    Any flow at all on a closed route is a violation. If the plan's amounts were rounded, `rounded_by` says how far.
    A constraint then counts as broken only if no amounts within that rounding would meet it.
    """
    is_finite = np.isfinite(plan.amount)
    if not is_finite.all():
        return list(_clauses_on_entries(network, plan, ~is_finite, "which is not an amount"))
    with np.errstate(all="ignore"):
        clauses = _breach_clauses(network, plan, _breaches(network, plan, rounded_by))
        part_loads = np.flatnonzero(_is_part_load(network, plan, rounded_by))
        clauses += _first_clauses(part_loads, partial(_part_load_clause, network, plan))
        clauses += _switch_clauses(network, plan, rounded_by)
    return clauses


def exact_violations(network: Network, model: ExactLinearProgram, exact: ExactPlan) -> list[str]:
    """Return a clause for each constraint of a continuous problem that the plan breaks by any amount at all."""
    return _breach_clauses(network, exact.rounded, _exact_breaches(model, exact))


def _breaches(network: Network, plan: Plan, rounded_by: InputRounding | None) -> Breaches:
    """Return the bounds that a plan in floats misses by more than the tolerance.

    If its amounts were rounded before they were passed in, `rounded_by` says how far. A bound then counts only if all
    amounts within that rounding would miss it.
    """
    model = network.model
    tolerance = FeasibilityTolerance(network, plan)

    # Each upper bound is compared with the lowest value that the rounding allows, and each lower with the highest.
    lowest_amount = highest_amount = plan.amount
    highest_on_contracts = _amounts_on_contracts(model, plan, plan.amount)
    lowest_activity = highest_activity = model.activity(plan.selection, plan.amount)
    if rounded_by is not None:
        # Only a route in use can truly carry less, but any open route can carry more. So `up` is a plan of its own.
        lowest_amount = plan.amount - rounded_by.down
        highest_amount = plan.amount + rounded_by.up.amounts_on(plan.route)
        highest_on_contracts = highest_on_contracts + rounded_by.up.amounts_on(model.routes_with_minimum)
        row_fall, row_rise = rounded_by.on_rows(model, plan)
        lowest_activity = lowest_activity - row_fall
        highest_activity = highest_activity + row_rise

    capped_entries, capacity = _capacities(model, plan)
    is_overfull = np.zeros(len(plan), bool)
    is_overfull[capped_entries] = lowest_amount[capped_entries] > capacity + tolerance.amount
    minimums = model.minimum_on(model.routes_with_minimum)
    is_underfull = highest_on_contracts < minimums - tolerance.under_minimums(minimums)
    tolerance_below, tolerance_above = tolerance.on_rows()
    is_low = highest_activity < model.range.least - tolerance_below
    is_high = lowest_activity > model.range.most + tolerance_above
    return Breaches(
        negative=highest_amount < -tolerance.below_zero,
        closed=(plan.amount > 0) & ~_is_open(model, plan),
        overfull=is_overfull,
        underfull=model.routes_with_minimum[is_underfull],
        rows=_broken_rows(model.range, is_low, is_high),
    )


def _exact_breaches(model: ExactLinearProgram, exact: ExactPlan) -> Breaches:
    """Return the bounds that a plan in integers misses by any amount."""
    plan = exact.rounded
    # The plan and the bounds have different denominators, so each is multiplied by the other's.
    flows = exact.tops * model.denominator
    bound_scale = exact.denominator

    capped_entries, capacity = _capacities(model, plan)
    is_overfull = np.zeros(len(plan), bool)
    is_overfull[capped_entries] = flows[capped_entries] > capacity * bound_scale
    minimums = model.minimum_on(model.routes_with_minimum) * bound_scale
    is_underfull = _amounts_on_contracts(model, plan, flows) < minimums
    activity = model.activity(plan.selection, flows)
    is_low = activity < model.range.least * bound_scale
    is_high = activity > model.range.most * bound_scale
    return Breaches(
        negative=flows < 0,
        closed=(flows > 0) & ~_is_open(model, plan),
        overfull=is_overfull,
        underfull=model.routes_with_minimum[is_underfull],
        rows=_broken_rows(model.range, is_low, is_high),
    )


def _broken_rows(bounds: Range, is_low: Mask, is_high: Mask) -> Mask:
    """Return the rows that are low and have a lower bound, or that are high and have an upper bound."""
    return (is_low & bounds.has_least) | (is_high & bounds.has_most)


def _is_part_load(network: Network, plan: Plan, rounded_by: InputRounding | None) -> Mask:
    """Return which entries of the plan are not a whole number of their route's loads, to within a tolerance.

    If the amounts were rounded before they were passed in, that rounding, `rounded_by`, is forgiven too.
    """
    is_part_load = np.zeros(len(plan), bool)
    if network.load_size is None:
        return is_part_load
    open_entries = np.flatnonzero(_is_open(network.model, plan))
    entries_in_loads = open_entries[np.isfinite(network.load_size.at(plan.route[open_entries]))]
    routes = plan.route[entries_in_loads]
    amounts = plan.amount[entries_in_loads]
    sizes = network.load_size.at(routes)
    load_counts = np.rint(amounts / sizes)
    tolerance = max(LIMIT_SLACK, INPUT_ROUNDINGS * network.load_rounding) * load_counts * sizes
    if rounded_by is not None:
        tolerance = tolerance + rounded_by.up.amounts_on(routes)
    is_part_load[entries_in_loads] = np.abs(amounts - load_counts * sizes) > tolerance
    return is_part_load


def _switch_clauses(network: Network, plan: Plan, rounded_by: InputRounding | None) -> Iterator[str]:
    """Yield a clause for each route below its `min_if_used`, and for each destination above its `max_sources`.

    Any amount above zero puts a route in use, as it does for the bottleneck, unless it may have been rounded up from 0.
    """
    if not network.switches.arguments:
        return
    could_be_zero_up_to = 0.0 if rounded_by is None else rounded_by.down
    is_used = (plan.amount > could_be_zero_up_to) & _is_open(network.model, plan)

    minimums = np.zeros(len(plan))
    minimums[is_used] = network.switches.least_on(plan.route[is_used])
    highest_amount = plan.amount if rounded_by is None else plan.amount + rounded_by.up.amounts_on(plan.route)
    least_accepted = minimums - FeasibilityTolerance(network, plan).under_minimums(minimums)

    def below_minimum_clause(entry: int) -> str:
        return f"{_route_carries(network, plan, entry)}, below its min_if_used of {minimums[entry]:,.12g}"

    yield from _first_clauses(np.flatnonzero(is_used & (highest_amount < least_accepted)), below_minimum_clause)

    source_counts = sources_in_use(plan, is_used)
    most_sources = network.switches.most_sources(len(network.destinations))

    def too_many_sources_clause(destination: int) -> str:
        noun = "sources" if source_counts[destination] > 1 else "source"
        return (
            f"{network.destinations.title(destination)} has {source_counts[destination]:,} {noun}, "
            f"above its max_sources of {most_sources[destination]:,.0f}"
        )

    yield from _first_clauses(np.flatnonzero(source_counts > most_sources), too_many_sources_clause)


def _is_open(model: LinearProgram, plan: Plan) -> Mask:
    """Return which entries of the plan are on a route that the problem lists and has open."""
    is_open: Mask = plan.route >= 0  # An unlisted route is -1.
    is_open[is_open] = model.open[plan.route[is_open]]
    return is_open


def _capacities(model: LinearProgram, plan: Plan) -> tuple[Indices, Values]:
    """Return the entries of the plan that are on an open route with a capacity, and those capacities."""
    entries = np.flatnonzero(_is_open(model, plan))
    if model.capacity is None:
        return entries[:0], np.zeros(0, model.supply.most.dtype)
    capacity = model.capacity[plan.route[entries]]
    is_capped = capacity < np.inf
    return entries[is_capped], capacity[is_capped]


def _amounts_on_contracts(model: LinearProgram, plan: Plan, amounts: Values) -> Values:
    """Return what each route that has a minimum carries, given the `amounts` of the plan's entries."""
    if not len(model.routes_with_minimum):
        return amounts[:0]
    has_minimum = np.isin(plan.route, model.routes_with_minimum)
    places = model.routes_with_minimum.searchsorted(plan.route[has_minimum])
    return sum_by(places, amounts[has_minimum], len(model.routes_with_minimum))


def _breach_clauses(network: Network, plan: Plan, breaches: Breaches) -> list[str]:
    """Return the breaches in words: first those on routes, then those at sites, and then those of each rule."""
    clauses = [
        *_clauses_on_entries(network, plan, breaches.negative, "which is negative"),
        *_clauses_on_entries(network, plan, breaches.closed, "but is closed"),
        *_first_clauses(np.flatnonzero(breaches.overfull), partial(_overfull_clause, network, plan)),
        *_first_clauses(breaches.underfull, partial(_underfull_clause, network, plan)),
    ]
    if breaches.rows.any():
        writer_of_family: list[Callable[[int], str]] = [
            partial(_site_clause, network.supply, network.amounts.supply, plan.shipped, "ships", "supply"),
            partial(_site_clause, network.demand, network.amounts.demand, plan.received, "receives", "demand"),
            *(partial(rule.breach, plan=plan) for rule in network.rules),
        ]
        for span, write_clause in zip(network.model.spans, writer_of_family):
            clauses += _first_clauses(np.flatnonzero(breaches.rows[span]), write_clause)
    return clauses


def _site_clause(side: Side, allowed: Range, moved: Floats, verb: str, argument: str, site: int) -> str:
    """Return a clause such as "B ships 1.5, but its supply is 1". For a site below its minimum, it names the minimum.

    `allowed` has the bounds of all the sites on the `side`, and `moved` has what each of them ships or receives.
    """
    bound = side.amount.values[site]
    breaks_its_minimum = moved[site] < bound and not allowed.fixed[site] and side.has_minimum[site]
    if breaks_its_minimum:
        argument = f"min_{argument}"
        bound = allowed.least[site]
    return f"{side.sites.title(site)} {verb} {moved[site]:,.12g}, but its {argument} is {bound:,.12g}"


def _overfull_clause(network: Network, plan: Plan, entry: int) -> str:
    assert network.model.capacity is not None
    capacity = network.model.capacity[plan.route[entry]]
    return f"{_route_carries(network, plan, entry)}, above its capacity of {capacity:,.12g}"


def _part_load_clause(network: Network, plan: Plan, entry: int) -> str:
    assert network.load_size is not None
    size = network.load_size.at(plan.route[[entry]]).item()
    return f"{_route_carries(network, plan, entry)}, which is not a whole number of loads of {size:,.12g}"


def _underfull_clause(network: Network, plan: Plan, route: int) -> str:
    assert network.model.minimum is not None
    amount = plan.amount[plan.route == route].sum()
    minimum = network.model.minimum[route]
    return f"{network.route_title(route)} carries {amount:,.12g}, below its min_amount of {minimum:,.12g}"


def _route_carries(network: Network, plan: Plan, entry: int) -> str:
    """Return words such as "A -> X carries 5" for an entry, even if the problem does not list its route."""
    route = int(plan.route[entry])
    if route >= 0:
        title = network.route_title(route)
    else:
        title = network.pair_title(int(plan.source[entry]), int(plan.destination[entry]))
    return f"{title} carries {plan.amount[entry]:,.12g}"


def _clauses_on_entries(network: Network, plan: Plan, is_faulty: Mask, reason: str) -> Iterator[str]:
    """Return clauses that say what the faulty entries of the plan carry, each followed by the same `reason`."""
    return _first_clauses(np.flatnonzero(is_faulty), lambda entry: f"{_route_carries(network, plan, entry)}, {reason}")


def _first_clauses(faults: Indices, write_clause: Callable[[int], str]) -> Iterator[str]:
    """Yield a clause for each of the first few faults of one kind, and then one that counts the rest."""
    yield from map(write_clause, faults[:_MOST_LISTED].tolist())
    if len(faults) > _MOST_LISTED:
        yield f"{len(faults) - _MOST_LISTED:,} more of the same kind"

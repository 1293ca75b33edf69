"""What a plan breaks, in words."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from fttpi.checking.breaches import Breaches, breaches, exact_breaches, part_loads
from fttpi.checking.leeway import InputRounding
from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.constraints import Range
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.limits import Limit
from fttpi.model.network import Network
from fttpi.model.plan import ExactPlan, Plan

_LISTED = 20  # of each kind


def violations(network: Network, plan: Plan, rounded_by: InputRounding | None = None) -> list[str]:
    """Everything broken by more than rounding."""
    if not np.isfinite(plan.amount).all():
        return list(_on_entries(network, plan, ~np.isfinite(plan.amount), "which is not an amount"))
    with np.errstate(all="ignore"):
        broken = _in_words(network, plan, breaches(network, plan, rounded_by))
        return broken + list(
            _some(np.flatnonzero(part_loads(network, plan, rounded_by)), partial(_part_load, network, plan))
        )


def exact_violations(network: Network, model: ExactLinearProgram, exact: ExactPlan) -> list[str]:
    """Everything broken at all."""
    return _in_words(network, exact.rounded, exact_breaches(model, exact))


def _in_words(network: Network, plan: Plan, broken: Breaches) -> list[str]:
    source = partial(_site, network.supply, network.amounts.supply, plan.shipped, "ships", "supply")
    destination = partial(_site, network.demand, network.amounts.demand, plan.received, "receives", "demand")
    found = [
        *_on_entries(network, plan, broken.negative, "which is negative"),
        *_on_entries(network, plan, broken.closed, "but is closed"),
        *_some(np.flatnonzero(broken.overfull), partial(_overfull, network, plan)),
        *_some(broken.underfull, partial(_underfull, network, plan)),
        *_some(np.flatnonzero(broken.sources), source),
        *_some(np.flatnonzero(broken.destinations), destination),
    ]
    for limit, beyond in zip(network.limits, broken.limits):
        found.extend(_some(np.flatnonzero(beyond), partial(_blend, network, plan, limit)))
    return found


def _site(side: Side, allowed: Range, moved: Floats, verb: str, argument: str, site: int) -> str:
    stated = side.amount.values[site]
    if moved[site] < stated and not allowed.fixed[site] and side.has_minimum[site]:
        argument, stated = f"min_{argument}", allowed.least[site]
    return f"{side.sites.title(site)} {verb} {moved[site]:,.12g}, but its {argument} is {stated:,.12g}"


def _overfull(network: Network, plan: Plan, entry: int) -> str:
    assert network.model.capacity is not None
    capacity = network.model.capacity[plan.route[entry]]
    return f"{_carries(network, plan, entry)}, above its capacity of {capacity:,.12g}"


def _part_load(network: Network, plan: Plan, entry: int) -> str:
    assert network.load is not None
    (size,) = network.load.at(plan.route[entry : entry + 1])
    return f"{_carries(network, plan, entry)}, which is not a whole number of loads of {size:,.12g}"


def _underfull(network: Network, plan: Plan, route: int) -> str:
    assert network.model.minimum is not None
    amount, minimum = plan.amount[plan.route == route].sum(), network.model.minimum[route]
    return f"{network.route_title(route)} carries {amount:,.12g}, below its min_amount of {minimum:,.12g}"


def _blend(network: Network, plan: Plan, limit: Limit, destination: int) -> str:
    arriving = plan.destination == destination
    amounts = plan.amount[arriving]
    load, received = amounts @ limit.substance.content_on(plan.route[arriving], plan.source[arriving]), amounts.sum()
    figure = f"a load of {load:,.12g}" if limit.is_mass or not received else f"{load / received:,.12g}"
    return (
        f"{network.destinations.title(destination)} receives {limit.substance.name} at {figure}, "
        f"{'above' if limit.sign > 0 else 'below'} its {limit.kind} of {limit.bound[destination]:,.12g}"
    )


def _carries(network: Network, plan: Plan, entry: int) -> str:
    route, ends = int(plan.route[entry]), (int(plan.source[entry]), int(plan.destination[entry]))
    title = network.route_title(route) if route >= 0 else network.pair_title(*ends)
    return f"{title} carries {plan.amount[entry]:,.12g}"


def _on_entries(network: Network, plan: Plan, faults: Mask, reason: str) -> Iterator[str]:
    return _some(np.flatnonzero(faults), lambda entry: f"{_carries(network, plan, entry)}, {reason}")


def _some(faults: Indices, sentence: Callable[[int], str]) -> Iterator[str]:
    yield from map(sentence, faults[:_LISTED].tolist())
    if len(faults) > _LISTED:
        yield f"{len(faults) - _LISTED:,} more of the same kind"

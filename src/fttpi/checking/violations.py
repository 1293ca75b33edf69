"""Which constraints a plan breaks, in words."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fttpi.checking.profile import loads
from fttpi.model.arrays import Floats, Mask
from fttpi.model.certificate import ExactPlan
from fttpi.model.integers import Whole
from fttpi.model.network import Data, Limit
from fttpi.model.tolerances import AMOUNT_SLACK, DOUBLE, LIMIT_SLACK, MOST_RESIDUE, ROUNDINGS

_LISTED = 20  # of each kind


def amount_slack(data: Data) -> float:
    return data.most_residue * (AMOUNT_SLACK / MOST_RESIDUE)


@np.errstate(all="ignore")
def violations(data: Data, plan: Floats) -> list[str]:
    """Everything broken by more than rounding. Any flow at all on a closed route counts."""
    if not np.isfinite(plan).all():
        return list(_on_routes(data, plan, ~np.isfinite(plan), "which is not an amount"))
    amounts, slack = data.amounts, amount_slack(data)
    shipped, received = plan.sum(axis=1), plan.sum(axis=0)

    def slack_of(sites: Floats) -> Floats:
        """The rounding of many float32 sites may gather at one, but must stay small beside it."""
        share = max(1e-3, 4 * ROUNDINGS * data.coarsest_rounding)
        return np.minimum(slack, share * sites + AMOUNT_SLACK * amounts.largest)

    return _in_words(
        data,
        plan,
        negative=plan < -ROUNDINGS * 1e3 * DOUBLE * amounts.largest,
        closed=(plan > 0) & ~data.open,
        overfull=plan > data.capacities + slack,
        sources=_misses(shipped - amounts.supply, slack_of(amounts.supply), amounts.sources_full),
        destinations=_misses(received - amounts.demand, slack_of(amounts.demand), amounts.destinations_full),
        limits=[_beyond(data, limit, plan, received) for limit in data.limits],
    )


def exact_violations(data: Data, whole: Whole, plan: Floats, exact: ExactPlan) -> list[str]:
    """Everything broken at all."""
    flows, unit = exact.numerators * whole.denominator, exact.denominator
    return _in_words(
        data,
        plan,
        negative=flows < 0,
        closed=(flows > 0) & ~data.open,
        overfull=whole.bounded & (flows > whole.capacity * unit),
        sources=_misses(flows.sum(axis=1) - whole.supply * unit, 0, whole.sources_full),
        destinations=_misses(flows.sum(axis=0) - whole.demand * unit, 0, whole.destinations_full),
        limits=[(limit.coefficients * flows).sum(axis=0) > limit.allowed * unit for limit in whole.limits],
    )


def _misses(excess: Any, slack: Floats | int, full: bool) -> Mask:
    return np.asarray((abs(excess) if full else excess) > slack)


def _beyond(data: Data, limit: Limit, plan: Floats, received: Floats) -> Mask:
    coefficients = limit.coefficients()
    spread = np.abs(coefficients * (plan > 0)).max(axis=0)
    at_stake = loads(limit.substance.by_route, plan)
    if limit.kind == "min_concentration":
        at_stake = np.where(np.isfinite(limit.bound), limit.bound, 0.0) * received
    narrow = data.most_residue > MOST_RESIDUE * data.amounts.largest
    residue = amount_slack(data) if narrow else 64 * DOUBLE * data.amounts.largest
    slack = max(LIMIT_SLACK, 4 * ROUNDINGS * limit.rounding) * at_stake + spread * np.minimum(residue, 1e-4 * received)
    beyond: Mask = loads(coefficients, plan) - limit.allowed > slack
    return beyond


def _in_words(
    data: Data,
    plan: Floats,
    negative: Mask,
    closed: Mask,
    overfull: Mask,
    sources: Mask,
    destinations: Mask,
    limits: list[Mask],
) -> list[str]:
    def overloaded(route: int) -> str:
        return f"{_carries(data, plan, route)}, above its capacity of {data.capacities.flat[route]:.12g}"

    def ships(i: int) -> str:
        return f"{data.sources.title(i)} ships {plan[i].sum():.12g}, but its supply is {data.supply.values[i]:.12g}"

    def receives(j: int) -> str:
        title, demand = data.destinations.title(j), data.demand.values[j]
        return f"{title} receives {plan[:, j].sum():.12g}, but its demand is {demand:.12g}"

    found = [
        *_on_routes(data, plan, negative, "which is negative"),
        *_on_routes(data, plan, closed, "but is closed"),
        *_some(overfull & ~closed, overloaded),
        *_some(sources, ships),
        *_some(destinations, receives),
    ]
    for limit, beyond in zip(data.limits, limits):
        found.extend(_broken_limit(data, plan, limit, beyond))
    return found


def _broken_limit(data: Data, plan: Floats, limit: Limit, beyond: Mask) -> Iterator[str]:
    def sentence(j: int) -> str:
        load, received = plan[:, j] @ np.broadcast_to(limit.substance.by_route, plan.shape)[:, j], plan[:, j].sum()
        figure = f"a load of {load:.12g}" if limit.kind == "max_load" or not received else f"{load / received:.12g}"
        side = "below" if limit.kind == "min_concentration" else "above"
        return (
            f"{data.destinations.title(j)} receives {limit.substance.name} at {figure}, "
            f"{side} its {limit.kind} of {limit.bound[j]:.12g}"
        )

    return _some(beyond, sentence)


def _carries(data: Data, plan: Floats, route: int) -> str:
    return f"{data.route_title(*divmod(route, data.shape[1]))} carries {plan.flat[route]:.12g}"


def _on_routes(data: Data, plan: Floats, faults: Mask, reason: str) -> Iterator[str]:
    return _some(faults, lambda route: f"{_carries(data, plan, route)}, {reason}")


def _some(faults: Mask, sentence: Callable[[int], str]) -> Iterator[str]:
    if faults.any():
        found = np.flatnonzero(faults)
        yield from map(sentence, found[:_LISTED].tolist())
        if len(found) > _LISTED:
            yield f"{len(found) - _LISTED:,} more of the same kind"

"""How many levels a certificate's chain proves, and whether it proves the cost."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fttpi.checking.chain import Chain
from fttpi.checking.standing import ActiveSet, exact_standing, standing
from fttpi.model.certificate import Certificate
from fttpi.model.constraints import LinearProgram
from fttpi.model.errors import InputError
from fttpi.model.integers import ExactLinearProgram, exactly, within_rounding
from fttpi.model.levels import Levels
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.plan import ExactPlan, Plan


class Depth(NamedTuple):
    levels: int = 0
    cost: bool = False
    cost_within: float | None = None  # it holds among the plans that otherwise keep to this ratio; None for all of them


def depth(network: Network, plan: Plan, certificate: Certificate | None) -> Depth:
    """Of a feasible plan in floats. Where floats are too coarse and the chain has integers, those are tried too."""
    if not _has_chain(certificate):
        return Depth()
    assert certificate is not None
    plan, best = plan.without_negatives(), Depth()
    bounds = standing(network, plan)
    for model in _readings(network, certificate):
        found = _followed(network, model, network.levels, plan, bounds, certificate)
        best = found if found[:2] > best[:2] else best
        if best[:2] == (len(certificate.levels), certificate.cost is not None):
            break
    return best


def exact_depth(
    network: Network, model: ExactLinearProgram, exact: ExactPlan, certificate: Certificate | None
) -> Depth:
    if not _has_chain(certificate):
        return Depth()
    assert certificate is not None
    bounds = exact_standing(model, exact)
    return _followed(network, model, model.levels, exact.rounded, bounds, certificate)


def _has_chain(certificate: Certificate | None) -> bool:
    return isinstance(certificate, Certificate) and bool(certificate.levels or certificate.cost)


def _readings(network: Network, certificate: Certificate) -> Iterator[LinearProgram]:
    yield network.model
    if any(getattr(each, "denominator", None) for each in (*certificate.levels, certificate.cost)):
        yield from integer_readings(network)


def integer_readings(network: Network) -> Iterator[ExactLinearProgram]:
    """Each way in which the solver may have read the problem, to give multipliers in integers."""
    yield within_rounding(network)
    yield within_rounding(network, eased=True)
    with suppress(InputError):  # the totals balance only to rounding
        yield exactly(network)


def _followed(
    network: Network, model: LinearProgram, levels: Levels, plan: Plan, bounds: ActiveSet, certificate: Certificate
) -> Depth:
    in_use, below = np.unique(levels.of(plan.route))[::-1].tolist(), levels.count
    with np.errstate(all="ignore"):
        chain = Chain(model, levels, bounds)
        if network.allow_shortfall and not (certificate.total and chain.proves_total(certificate.total)):
            return Depth()
        proven = 0
        for level, multipliers in zip(in_use, certificate.levels):
            chain.hold_levels(level + 1, below)
            if not chain.proves_level(multipliers, level):
                return Depth(proven)
            proven, below = proven + 1, level
        uses_a_held_level = any(level >= certificate.free_levels for level in in_use[proven:])
        if network.cost is None or certificate.cost is None or uses_a_held_level:
            return Depth(proven)
        chain.hold_levels(certificate.free_levels, below)
        cost = network.cost.integers() if isinstance(model, ExactLinearProgram) else (network.cost.values, 1)
        if not chain.proves_cost(certificate.cost, cost, _typical_cost(network.cost, plan)):
            return Depth(proven)
    is_narrower = proven < len(in_use) and certificate.free_levels < below
    return Depth(proven, True, network.level_ratio(levels, certificate.free_levels - 1) if is_narrower else None)


def _typical_cost(cost: Numbers, plan: Plan) -> float:
    """Of a unit in this plan; if that is 0, the least in the problem that is not."""
    sizes = np.abs(cost.values)
    average = float(sizes.take(plan.route) @ (plan.amount / plan.amount.sum()))
    return average or float(sizes.min(initial=1.0, where=sizes > 0))

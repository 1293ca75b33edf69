"""What the multipliers of `certify=True` prove, one objective after another, by complementary slackness.

With the weights of `proof.py`, an objective `charge . x` can be written as

    sum of (charge - weight) * x  +  u . (amounts shipped)  +  v . (amounts received)  +  w . (the limits' sums).

Call each of these quantities a *term*, and its factor its *margin*. A plan is optimal if each term with a positive
margin is at its least, and each with a negative margin at its most. The plans that tie with it are just those that
keep the same terms there. So those terms are *held*, and their margins no longer matter for later objectives.

Margins in floats carry noise. One on the wrong side is forgiven only if it is tiny, and then a margin holds its
term only if it is far above all that was forgiven. Margins in integers are taken as they are.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fttpi.checking.duality import exact_route_weights, route_weights
from fttpi.checking.feasibility import exact_limit_excesses, limit_excess
from fttpi.checking.tolerance import FeasibilityTolerance
from fttpi.model.arrays import Indices, Mask, Values, max_by, sum_by
from fttpi.model.certificate import Certificate, Multipliers
from fttpi.model.errors import InputError
from fttpi.model.integers import ExactLinearProgram, exactly, within_rounding
from fttpi.model.levels import Levels
from fttpi.model.linear import LinearProgram
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, Scaled
from fttpi.model.plan import ExactPlan, Plan
from fttpi.model.tolerances import DOUBLE, HOLDING_MARGIN, MOST_STRAY_MARGIN, ROUNDINGS, STRAY_MARGIN

_ABOVE_STRAYS = 30  # a margin that holds its term, over the largest that was forgiven


@dataclass(frozen=True)
class AtBounds:
    at_least: Mask
    at_most: Mask


@dataclass(frozen=True)
class ActiveSet:
    routes: AtBounds
    rows: AtBounds  # the sources, the destinations, and then each limit at each destination
    idle: Mask  # the sources and destinations that move nothing


def standing(network: Network, plan: Plan) -> ActiveSet:
    """To within rounding. But a route with no minimum is at its least only if it carries nothing at all."""
    slack = FeasibilityTolerance(network, plan)
    excesses = (limit_excess(network, index, plan, slack) for index in range(len(network.limits)))
    tight = [excess >= -forgiven for excess, forgiven in excesses]
    return _standing(network.model, plan, plan.amount, 1, slack.amount, tight)


def exact_standing(model: ExactLinearProgram, exact: ExactPlan) -> ActiveSet:
    plan, flows, unit = exact.rounded, exact.tops * model.denominator, exact.denominator
    tight = [excess == 0 for excess in exact_limit_excesses(model, exact)]
    return _standing(model, plan, flows, unit, 0, tight)


def _standing(model: LinearProgram, plan: Plan, flows: Values, unit: int, slack: float, tight: list[Mask]) -> ActiveSet:
    """`flows` count in `1 / unit` of the constraints' own unit."""
    count, minimum = len(model.routes), model.minimum_on(plan.route)
    routes = AtBounds(np.ones(count, bool), np.zeros(count, bool))
    routes.at_least[plan.route] = (minimum > 0) & (flows <= minimum * unit + slack)
    if model.capacity is not None:
        capacity = model.capacity[plan.route]
        bounded = np.asarray(capacity < np.inf, bool)
        routes.at_most[plan.route[bounded]] = flows[bounded] >= capacity[bounded] * unit - slack
    m, n = plan.shape
    moved = np.concatenate((sum_by(plan.source, flows, m), sum_by(plan.destination, flows, n)))
    least, most, fixed = (
        np.concatenate((getattr(model.supply, part), getattr(model.demand, part)))
        for part in ("least", "most", "fixed")
    )
    at_least = np.concatenate([fixed | (moved <= least * unit + slack), np.zeros(n * len(tight), bool)])
    at_most = np.concatenate([fixed | (moved >= most * unit - slack), *tight])
    return ActiveSet(routes, AtBounds(at_least.astype(bool), at_most.astype(bool)), np.asarray(moved == 0, bool))


class Chain:
    """The plans that tie with one plan so far. `model` are in the arithmetic of the multipliers."""

    def __init__(self, model: LinearProgram, levels: Levels, standing: ActiveSet) -> None:
        self._model, self._standing = model, standing
        self._in_integers = model.supply.most.dtype == object
        self._routes, self._level = levels.routes, levels.level
        self._source, self._destination = model.routes.ends(self._routes)
        self._free_routes = ~(standing.routes.at_least & standing.routes.at_most)[self._routes]
        self._free_rows = ~(standing.rows.at_least & standing.rows.at_most)
        self._row_sizes = np.concatenate(list(self._sizes_of_rows()))
        self._hold_idle_sites()

    def hold_levels(self, first: int, end: int) -> None:
        """The plan does not use these levels, so one that does is worse."""
        self._free_routes[slice(*self._level.searchsorted((first, end)))] = False
        if 2 * np.count_nonzero(self._free_routes) < len(self._routes):
            kept = self._free_routes.nonzero()[0]
            self._routes = self._routes[kept]
            self._level = self._level[kept]
            self._free_routes = self._free_routes[kept]
            self._source, self._destination = self._source[kept], self._destination[kept]

    def proves_total(self, multipliers: Certificate) -> bool:
        charges = np.full(len(self._routes), -1, object if self._in_integers else float)
        return self._proves(multipliers, np.ones(len(charges), bool), (charges, 1))

    def proves_level(self, multipliers: Multipliers, level: int) -> bool:
        is_charged = self._level == level
        return self._proves(self._dense(multipliers), is_charged, (is_charged, 1))

    def proves_cost(self, multipliers: Multipliers, cost: Scaled, typical: float) -> bool:
        """Noise is judged beside a `typical` cost, so that one huge cost excuses nothing."""
        is_charged = np.ones(len(self._routes), bool)
        return self._proves(self._dense(multipliers), is_charged, (cost[0].take(self._routes), cost[1]), typical)

    def _proves(self, multipliers: Certificate | None, is_charged: Mask, charges: Scaled, unit: float = 1.0) -> bool:
        if multipliers is None or (self._in_integers and multipliers.exact is None):
            return False
        parts = multipliers.exact if self._in_integers and multipliers.exact else multipliers
        of_rows = np.concatenate((parts.u, parts.v, parts.w.ravel())) * self._row_sizes
        is_priced = (parts.v != 0) | (parts.w != 0).any(axis=0)
        counts = is_charged | (parts.u != 0).take(self._source) | is_priced.take(self._destination)
        places, rows = (counts & self._free_routes).nonzero()[0], ((of_rows != 0) & self._free_rows).nonzero()[0]
        routes, charged = self._routes[places], charges[0][places]
        margins = np.concatenate((self._route_margins(multipliers, routes, charged, charges[1]), of_rows[rows]))
        at_least = np.concatenate((self._standing.routes.at_least[routes], self._standing.rows.at_least[rows]))
        at_most = np.concatenate((self._standing.routes.at_most[routes], self._standing.rows.at_most[rows]))
        is_stray = ~np.where(margins > 0, at_least, at_most)
        least_that_holds = self._least_that_holds(np.abs(margins[is_stray]).max(initial=0), of_rows, unit)
        if least_that_holds is None:
            return False
        holds = np.asarray(np.abs(margins) > least_that_holds, bool)
        self._free_routes[places[holds[: len(places)]]] = False
        self._free_rows[rows[holds[len(places) :]]] = False
        if holds[len(places) :].any():
            self._hold_idle_sites()
        return True

    def _route_margins(self, multipliers: Certificate, routes: Indices, charges: Values, denominator: int) -> Values:
        if not (self._in_integers and multipliers.exact):
            return np.asarray(charges - route_weights(self._model, multipliers, routes))
        weights, finer = exact_route_weights(self._model, multipliers.exact, routes)
        return np.asarray(charges.astype(object) * (multipliers.exact.denominator * finer) - weights * denominator)

    def _least_that_holds(self, stray: float, of_rows: Values, unit: float) -> float | None:
        """None if the largest margin on the wrong side is more than noise. NaN fails every test here."""
        if self._in_integers:
            return None if stray else 0
        scale = float(np.maximum(np.abs(of_rows).max(), unit))
        is_noise = stray <= STRAY_MARGIN * scale and stray + ROUNDINGS * DOUBLE * scale <= MOST_STRAY_MARGIN * unit
        return max(HOLDING_MARGIN * scale, _ABOVE_STRAYS * stray) if is_noise else None

    def _dense(self, multipliers: Multipliers) -> Certificate | None:
        if not isinstance(multipliers, Multipliers):
            return None
        return multipliers.dense(self._model.routes.shape, len(self._model.limits))

    def _hold_idle_sites(self) -> None:
        """A site that is held at nothing holds its routes too."""
        m, n = self._model.routes.shape
        is_idle = self._standing.idle & ~self._free_rows[: m + n]
        if is_idle.any():
            self._free_routes &= ~(is_idle[:m].take(self._source) | is_idle[m:].take(self._destination))

    def _sizes_of_rows(self) -> Iterator[Values]:
        """How much of each row's term one unit of goods can make. In integers only the signs count."""
        m, n = self._model.routes.shape
        yield np.ones(m + n, object if self._in_integers else float)
        for rows in self._model.limits:
            coefficients = rows.coefficients(self._routes, self._source, self._destination)
            yield max_by(self._destination, np.abs(coefficients), n)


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

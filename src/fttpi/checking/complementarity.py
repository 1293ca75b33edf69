"""What the duals of `certify=True` prove, one objective after another, by complementary slackness.

As in `duality.py`, an objective is a sum of *terms*: each row times its dual, and each route's amount times its reduced
cost. A plan is optimal if each term with a positive factor is at its least, and each with a negative factor at its
most. The plans that tie with it are just those that keep the same terms there. So those terms are *held*, and their
factors no longer matter for later objectives.

Factors in floats carry noise. One with the wrong sign is forgiven only if it is tiny, and then a factor holds its
term only if it is far above all that was forgiven. Factors in integers are taken as they are.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fttpi.checking.tolerance import FeasibilityTolerance
from fttpi.model.arrays import Floats, Indices, Mask, Values
from fttpi.model.certificate import Certificate, Multipliers, duals_of
from fttpi.model.errors import InputError
from fttpi.model.integers import ExactLinearProgram, exactly, within_rounding
from fttpi.model.levels import Levels
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, Scaled
from fttpi.model.plan import ExactPlan, Plan
from fttpi.model.tolerances import DOUBLE, HOLDING_DUAL, MOST_STRAY_DUAL, ROUNDINGS, STRAY_DUAL

_ABOVE_STRAYS = 30  # a factor that holds its term, over the largest that was forgiven


@dataclass(frozen=True)
class AtBounds:
    at_least: Mask
    at_most: Mask


@dataclass(frozen=True)
class ActiveSet:
    """The bounds that a feasible plan stands on."""

    routes: AtBounds
    rows: AtBounds
    idle: Mask  # the rows of the sites that move nothing
    received: Values  # by each destination, in any one unit
    tolerance: float  # on those


def active_set(network: Network, plan: Plan) -> ActiveSet:
    """To within rounding. But a route with no minimum is at its least only if it carries nothing at all."""
    tolerance = FeasibilityTolerance(network, plan)
    on_rows = tolerance.on_rows()[1]
    on_rows[: network.model.sites] = tolerance.amount
    return _active_set(network.model, plan, plan.amount, 1, tolerance.amount, on_rows)


def _active_set(
    model: LinearProgram, plan: Plan, flows: Values, unit: int, on_routes: float, on_rows: Floats | int
) -> ActiveSet:
    """`flows` count in `1 / unit` of the model's own unit. The last two arguments are tolerances."""
    count, minimum = len(model.routes), model.minimum_on(plan.route)
    routes = AtBounds(np.ones(count, bool), np.zeros(count, bool))
    routes.at_least[plan.route] = (minimum > 0) & (flows <= minimum * unit + on_routes)
    if model.capacity is not None:
        capacity = model.capacity[plan.route]
        bounded = np.asarray(capacity < np.inf, bool)
        routes.at_most[plan.route[bounded]] = flows[bounded] >= capacity[bounded] * unit - on_routes
    activity, bounds = model.activity(plan.selection, flows), model.range
    at_least = bounds.fixed | (bounds.has_least & (activity <= bounds.least * unit + on_rows))
    at_most = bounds.fixed | (bounds.has_most & (activity >= bounds.most * unit - on_rows))
    is_idle = (activity == 0) & (np.arange(model.rows) < model.sites)
    return ActiveSet(routes, AtBounds(at_least, at_most), is_idle, activity[model.spans[1]], on_routes)


class Chain:
    """The plans that tie with one plan so far. `model` is in the arithmetic of the duals."""

    def __init__(self, model: LinearProgram, levels: Levels, active: ActiveSet) -> None:
        self._model, self._active = (
            model,
            replace(active, rows=AtBounds(active.rows.at_least.copy(), active.rows.at_most)),
        )
        self._in_integers = isinstance(model, ExactLinearProgram)
        self._at, self._level = model.routes.select(levels.routes), levels.level
        self._free_routes = ~(active.routes.at_least & active.routes.at_most)[levels.routes]
        self._free_rows = ~(active.rows.at_least & active.rows.at_most)
        self._row_sizes = model.largest_entries(self._at)  # how much of each row one unit of goods can make
        self._hold_idle_sites()

    def hold_levels(self, first: int, end: int) -> None:
        """The plan does not use these levels, so one that does is worse."""
        self._free_routes[slice(*self._level.searchsorted((first, end)))] = False
        if 2 * np.count_nonzero(self._free_routes) < len(self._level):
            kept = self._free_routes.nonzero()[0]
            self._at, self._level, self._free_routes = self._at.part(kept), self._level[kept], self._free_routes[kept]

    def hold_destinations(self, destinations: Indices) -> None:
        """The plan gives them all that they ask for, so one that gives them less is worse."""
        self._free_rows[self._model.spans[1].start + destinations] = False

    def proves_total(self, duals: Duals | None) -> bool:
        every_route = np.ones(len(self._level), bool)
        return self._proves(duals, every_route, (np.full(len(self._level), -1), 1))

    def proves_rank(self, link: Multipliers, destinations: Indices) -> bool:
        """That some destinations get the greatest total."""
        arrives = np.isin(self._at.destination, destinations)
        return self._proves(self._duals(link), arrives, (-1 * arrives, 1))

    def waiting(self, destinations: Indices) -> Indices:
        """Those whose amounts are not yet the same in all the plans that tie."""
        return destinations.compress(self._free_rows[self._model.spans[1].start + destinations])

    def proves_share(self, link: Multipliers, lowest: Indices) -> bool:
        """That some of the waiting destinations with the lowest share can get no more, unless one gets less.

        A plan that is as fair gives each of them at least what this one does, so that amount counts as a bound.
        """
        rows, duals = self._model.spans[1].start + lowest, self._duals(link)
        self._active.rows.at_least[rows] = True
        no_route = np.zeros(len(self._level), bool)
        unit = 0.0 if duals is None else float(duals.values[rows].max())  # the objective is their weighted total
        return self._proves(duals, no_route, (no_route, 1), unit)

    def proves_level(self, link: Multipliers, level: int) -> bool:
        is_on_level = self._level == level
        return self._proves(self._duals(link), is_on_level, (is_on_level, 1))

    def proves_cost(self, link: Multipliers, cost: Scaled, typical: float) -> bool:
        """Noise is judged beside a `typical` cost, so that one huge cost excuses nothing."""
        every_route = np.ones(len(self._level), bool)
        return self._proves(self._duals(link), every_route, (cost[0].take(self._at.route), cost[1]), typical)

    def _proves(self, duals: Duals | None, has_cost: Mask, costs: Scaled, unit: float = 1.0) -> bool:
        if not (found := duals and self._model.multipliers(duals)):
            return False
        (y, one), active = found, self._active
        of_rows = y * self._row_sizes
        places = ((has_cost | self._touching(y != 0)) & self._free_routes).nonzero()[0]
        rows, at = ((of_rows != 0) & self._free_rows).nonzero()[0], self._at.part(places)
        reduced_costs = costs[0][places].astype(y.dtype) * one - self._model.weights(y, at) * costs[1]
        factors = np.concatenate((reduced_costs, of_rows[rows]))
        at_least = np.concatenate((active.routes.at_least[at.route], active.rows.at_least[rows]))
        at_most = np.concatenate((active.routes.at_most[at.route], active.rows.at_most[rows]))
        is_stray = ~np.where(factors > 0, at_least, at_most)
        least_that_holds = self._least_that_holds(np.abs(factors[is_stray]).max(initial=0), of_rows, unit)
        if least_that_holds is None:
            return False
        holds = np.asarray(np.abs(factors) > least_that_holds, bool)
        self._free_routes[places[holds[: len(places)]]] = False
        self._free_rows[rows[holds[len(places) :]]] = False
        if holds[len(places) :].any():
            self._hold_idle_sites()
        return True

    def _least_that_holds(self, stray: float, of_rows: Values, unit: float) -> float | None:
        """None if the largest factor with the wrong sign is more than noise. NaN fails every test here."""
        if self._in_integers:
            return None if stray else 0
        scale = float(np.maximum(np.abs(of_rows).max(), unit))
        is_noise = stray <= STRAY_DUAL * scale and stray + ROUNDINGS * DOUBLE * scale <= MOST_STRAY_DUAL * unit
        return max(HOLDING_DUAL * scale, _ABOVE_STRAYS * stray) if is_noise else None

    def _duals(self, link: Multipliers) -> Duals | None:
        return link.duals(self._model.rows) if isinstance(link, Multipliers) else None

    def _touching(self, rows: Mask) -> Mask:
        touching = np.zeros(len(self._level), bool)
        for family, part in self._model.split(rows):
            if part.any():
                touching |= family.touches(part, self._at)
        return touching

    def _hold_idle_sites(self) -> None:
        """A site that is held at nothing holds its routes too."""
        if (is_idle := self._active.idle & ~self._free_rows).any():
            self._free_routes &= ~self._touching(is_idle)


class Depth(NamedTuple):
    levels: int = 0
    cost: bool = False
    cost_within: float | None = None  # it holds among the plans that otherwise keep to this ratio; None for all of them
    sharing: bool = False  # the ranks or the shares, which come before the levels

    def extent(self) -> tuple[bool, int, bool]:
        return self.sharing, self.levels, self.cost


def depth(network: Network, plan: Plan, certificate: Certificate | None) -> Depth:
    """Of a feasible plan in floats. Where floats are too coarse and the chain has integers, those are tried too."""
    if not _has_chain(network, certificate):
        return Depth()
    assert certificate is not None
    plan, best = plan.without_negatives(), Depth()
    bounds = active_set(network, plan)
    for model in _readings(network, certificate):
        found = _followed(network, model, network.levels, plan, bounds, certificate)
        best = max(best, found, key=Depth.extent)
        if best.extent() == (bool(network.sharing.arguments), len(certificate.levels), certificate.cost is not None):
            break
    return best


def exact_depth(
    network: Network, model: ExactLinearProgram, exact: ExactPlan, certificate: Certificate | None
) -> Depth:
    if not _has_chain(network, certificate):
        return Depth()
    assert certificate is not None
    bounds = _active_set(model, exact.rounded, exact.tops * model.denominator, exact.denominator, 0, 0)
    return _followed(network, model, model.levels, exact.rounded, bounds, certificate)


def _has_chain(network: Network, certificate: Certificate | None) -> bool:
    if not isinstance(certificate, Certificate):
        return False
    return bool(certificate.levels or certificate.cost or network.sharing.arguments)


def _readings(network: Network, certificate: Certificate) -> Iterator[LinearProgram]:
    yield network.model
    if any(
        getattr(each, "denominator", None) for each in (*certificate.sharing, *certificate.levels, certificate.cost)
    ):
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
    with np.errstate(all="ignore"):
        chain = Chain(model, levels, bounds)
        if network.sharing.arguments:
            is_proven = _proves_sharing(network, chain, bounds, certificate.sharing)
        else:
            is_proven = not network.allow_shortfall or chain.proves_total(duals_of(certificate.total, network.shape))
        found = _levels_and_cost(network, model, levels, plan, chain, certificate) if is_proven else Depth()
    return found._replace(sharing=is_proven and bool(network.sharing.arguments))


def _proves_sharing(network: Network, chain: Chain, bounds: ActiveSet, proofs: Sequence[Multipliers]) -> bool:
    """There is a link for each rank; or with `fair_share`, for each share at which some destinations stop."""
    ranks, links = network.sharing.ranks(network.shape[1]), deque(proofs)
    if not network.fair_share:
        return len(proofs) == len(ranks) and all(map(chain.proves_rank, proofs, ranks))
    is_full = bounds.rows.at_most[network.model.spans[1]]
    for destinations in ranks:
        while len(waiting := chain.waiting(destinations)):
            if links and chain.proves_share(links[0], _lowest(network, bounds, waiting)):
                links.popleft()
            elif is_full[waiting].all():
                chain.hold_destinations(waiting)
            else:
                return False
    return True


def _lowest(network: Network, bounds: ActiveSet, waiting: Indices) -> Indices:
    """Those with the lowest share."""
    received, demand = bounds.received[waiting], network.demand.amount
    if received.dtype != object:
        demands = demand.values[waiting] / demand.values[waiting].max()  # so that no share is too small for a float
        lowest_share = ((received + bounds.tolerance) / demands).min()
        return waiting.compress(received - bounds.tolerance <= demands * lowest_share)
    demands, lowest = demand.integers()[0][waiting], 0
    for place in range(len(waiting)):
        lowest = place if received[place] * demands[lowest] < received[lowest] * demands[place] else lowest
    return waiting.compress(received * demands[lowest] == received[lowest] * demands)


def _levels_and_cost(
    network: Network, model: LinearProgram, levels: Levels, plan: Plan, chain: Chain, certificate: Certificate
) -> Depth:
    in_use, below = np.unique(levels.of(plan.route))[::-1].tolist(), levels.count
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
    return average or (float(sizes[sizes > 0].min()) if sizes.any() else 1.0)

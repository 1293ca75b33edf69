"""The best score that each untried parameter could still reach. Each solve's certificate lowers these hopes.

Any duals give a bound, as in `checking/duality.py`, whichever problem they came from. Taken on the unchanged problem,
its terms are a sum over rows and routes. One parameter touches few of those, so the most that it can take off the
bound, its *relief*, is quick to find. What is left still holds after that change.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fttpi.checking.duality import route_weights, site_terms
from fttpi.model.arrays import Floats, Indices, Mask, max_by, sum_by
from fttpi.model.certificate import Certificate
from fttpi.model.network import Network, ratios
from fttpi.model.parameter import AT_SOURCES, Parameter, Score
from fttpi.strategy.remedies.levers import Parameters, all_parameters

_SUM_ERROR = 1e-13  # of the sizes of a bound's terms


class Ground:
    """The unchanged problem, along its whole list of routes."""

    def __init__(self, network: Network) -> None:
        supply, demand = (
            replace(allowed, most=np.maximum(allowed.most, side.amount.values))  # not cut to what can ship today
            for allowed, side in ((network.amounts.supply, network.supply), (network.amounts.demand, network.demand))
        )
        self.network, self.model = network, replace(network.model, supply=supply, demand=demand)
        self.routes: Indices = np.arange(len(network.routes))
        self.source, self.destination = network.routes.ends(self.routes)
        self.ratio = ratios(network.actual, network.standard)
        self.minimum = self.model.minimum_on(self.routes)
        self.room = self.model.room(self.routes, self.source, self.destination)
        capacity = self.model.capacity
        self.capacity = np.full(len(self.routes), math.inf) if capacity is None else capacity


class Cut:
    """A bound on the flow at `ratio` among the plans that are no slower, less `reward` times their total.

    Unless it `has_charge`, it is a bound on 0, and a positive one leaves no such plan.
    """

    def __init__(self, ground: Ground, multipliers: Certificate, ratio: float, reward: int, has_charge: bool) -> None:
        self._ground, self._multipliers, same = ground, multipliers, ground.network.same_ratio
        model, u, v = ground.model, multipliers.u, multipliers.v
        self._is_allowed = (np.isfinite(ground.ratio) & (ground.ratio <= ratio * (1 + same))) | (ground.minimum > 0)
        is_charged = has_charge & (ground.ratio >= ratio * (1 - same)) & (ground.ratio <= ratio * (1 + same))
        self._uncharged = -route_weights(model, multipliers, ground.routes) - reward
        self._margins = (self._uncharged + is_charged) * self._is_allowed
        self._terms = self._terms_of(self._margins)
        terms = [
            site_terms(u, model.supply),
            site_terms(v, model.demand),
            *(duals * rows.allowed for duals, rows in zip(multipliers.w, model.limits)),
            self._terms,
        ]
        error = _SUM_ERROR * sum(np.abs(each).sum() for each in terms)
        self.bound = float(sum(each.sum() for each in terms) - error)

    def gains(self, parameters: Parameters, chosen: Indices) -> Floats:
        """Of some of the parameters in a group."""
        ground, places = self._ground, parameters.places[chosen]
        if parameters.argument == "actual_time":
            return np.asarray(self._terms[places] - self._terms_of(self._uncharged)[places])
        if parameters.argument == "capacity":
            supply, demand = ground.model.supply.most, ground.model.demand.most
            ends = np.minimum(supply[ground.source[places]], demand[ground.destination[places]])
            return np.asarray(np.maximum(-self._margins[places], 0) * np.maximum(ends - ground.room[places], 0))
        if parameters.argument == "min_amount":
            return np.maximum(self._terms[places], 0)
        if parameters.impurity is not None:
            return self._gains_of_limits(parameters)[places]
        if parameters.to_pass is not None:  # it changes the rules
            return np.full(len(places), math.inf)
        return self._gains_of_sites(parameters, chosen)

    def _terms_of(self, margins: Floats) -> Floats:
        return np.asarray(margins * np.where(margins > 0, self._ground.minimum, self._ground.room))

    def _gains_of_sites(self, parameters: Parameters, chosen: Indices) -> Floats:
        ground, model, sites = self._ground, self._ground.model, parameters.places[chosen]
        sides = [
            (self._multipliers.u, model.supply, ground.source),
            (self._multipliers.v, model.demand, ground.destination),
        ]
        (duals, side, ends), (_, other, far_ends) = sides if parameters.argument in AT_SOURCES else sides[::-1]
        if parameters.argument.startswith("min_"):
            return np.asarray(np.maximum(duals[sites], 0) * side.least[sites])
        more_room = np.maximum(np.minimum(ground.capacity, other.most.take(far_ends)) - ground.room, 0)
        on_routes = sum_by(ends, np.maximum(-self._margins, 0) * more_room, len(duals))[sites]
        return np.asarray(on_routes + np.maximum(-duals[sites], 0) * (parameters.farthest[chosen] - side.most[sites]))

    def _gains_of_limits(self, parameters: Parameters) -> Floats:
        """For each destination. Without the limit, its multiplier is 0; and all its routes share its demand."""
        ground, demand = self._ground, self._ground.model.demand.most
        margins, gains = self._margins.copy(), sum_by(ground.destination, self._terms, len(demand))
        for name, rows, duals in zip(ground.network.limit_names, ground.model.limits, self._multipliers.w):
            if name == (parameters.impurity, parameters.argument):
                coefficients = rows.coefficients(ground.routes, ground.source, ground.destination)
                margins += coefficients * duals.take(ground.destination) * self._is_allowed
                gains += duals * rows.allowed
        by_room = sum_by(ground.destination, self._terms_of(margins), len(demand))
        by_demand = -max_by(ground.destination, -margins, len(demand)) * demand
        return np.asarray(gains - np.maximum(by_room, by_demand))


class Prospects:
    def __init__(self, network: Network, unchanged: Score) -> None:
        self._network, self._ground, self._least_total = network, Ground(network), unchanged.total
        self._groups = all_parameters(network)
        sizes = [len(group.places) for group in self._groups]
        self._group = np.arange(len(sizes)).repeat(sizes)
        self._index = np.concatenate([np.zeros(0, np.intp), *map(np.arange, sizes)])
        count = len(self._group)
        self._total = np.full(count, math.inf if network.allow_shortfall else 0.0)
        self._ratio, self._flow = np.zeros(count), np.zeros(count)
        self._spare = np.full(count, math.inf)  # its least gain over a bound that it could undo, as a multiple
        self._latest = 0

    def learn(self, certificate: Certificate | None, ratio: float, has_plan: bool) -> None:
        """From the multipliers of any change: of its least flow at a ratio, or of its lack of a plan within that.

        The bounds are for plans that ship no less than the unchanged problem's.
        """
        if certificate is None:
            return
        if certificate.total is not None:
            cut = Cut(self._ground, certificate.total, math.inf, reward=1, has_charge=False)
            self._total = np.fmin(self._total, self._gains(cut) - cut.bound)
        cut = Cut(self._ground, certificate, ratio, certificate.reward, has_charge=has_plan)
        bound, gains = cut.bound + certificate.reward * self._least_total, self._gains(cut)
        holds = bound - gains > self._network.most_residue
        flow = bound - gains if has_plan else np.full(len(gains), math.inf)
        is_news = holds & ((ratio > self._ratio) | ((ratio == self._ratio) & (flow > self._flow)))
        self._ratio[is_news], self._flow[is_news] = ratio, flow[is_news]
        if bound > 0:
            self._spare = np.where(holds, self._spare, np.fmin(self._spare, gains / bound))

    def most_hopeful(self, to_beat: Score) -> Parameter | None:
        """None if no parameter could do better than that. Those that could not are struck off."""
        total, lower, higher, flow = to_beat.to_beat(self._network.same_ratio)
        is_faster = (self._ratio < lower) | ((self._ratio <= higher) & (self._flow < flow))
        ties_in_total = self._total >= 2 * to_beat.total - total
        self._keep((self._ratio < math.inf) & ((self._total > total) | (ties_in_total & is_faster)))
        if not len(self._group):
            return None
        best: Indices = np.arange(len(self._group))
        for hope in (-np.where(self._total > total, self._total, 0.0), self._ratio, self._flow, -self._spare):
            best = best[hope[best] == hope[best].min()]
        self._latest = int(best[0])
        return self._groups[int(self._group[self._latest])].parameter(self._index[self._latest])

    def strike_off(self) -> None:
        """The parameter that `most_hopeful` gave last."""
        self._ratio[self._latest] = math.inf

    def _gains(self, cut: Cut) -> Floats:
        gains = np.zeros(len(self._group))
        for number, parameters in enumerate(self._groups):
            if (members := self._group == number).any():
                gains[members] = cut.gains(parameters, self._index[members])
        return gains

    def _keep(self, kept: Mask) -> None:
        self._group, self._index, self._total = self._group[kept], self._index[kept], self._total[kept]
        self._ratio, self._flow, self._spare = self._ratio[kept], self._flow[kept], self._spare[kept]

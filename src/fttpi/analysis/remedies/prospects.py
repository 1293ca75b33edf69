"""The best score that each untried parameter could still reach. Each solve's certificate lowers these hopes.

Any duals give a bound, as in `checking/duality.py`, whichever problem they came from. Taken on the unchanged problem,
its terms are a sum over rows and routes. One parameter touches few of those, so the most that it can take off the
bound, its *relief*, is quick to find. What is left still holds after that change.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fttpi.analysis.remedies.parameters import Parameters, all_parameters
from fttpi.checking.duality import DualBound, least_terms
from fttpi.checking.reordering import reordered
from fttpi.model.arrays import Floats, Indices, Mask, max_by, sum_by
from fttpi.model.certificate import Certificate, duals_of
from fttpi.model.network import Network, ratios
from fttpi.model.parameter import AT_SOURCES, TIE, Parameter, Score
from fttpi.model.rows import BlendRows

_SUM_ERROR = 1e-13  # of the sizes of a bound's terms


class Unchanged:
    """The unchanged problem, along its whole list of routes."""

    def __init__(self, network: Network) -> None:
        most = network.model.range.most.copy()
        stated = np.append(network.supply.amount.values, network.demand.amount.values)
        after_any_change = 2 * max(network.plenty, network.amounts.largest)
        stated = np.where(stated < math.inf, stated, after_any_change)
        most[: len(stated)] = np.maximum(most[: len(stated)], stated)  # not cut to what can ship today
        self.network, self.model = network, network.model.with_range(replace(network.model.range, most=most))
        self.at = network.routes.select(np.arange(len(network.routes)))
        self.ratio = ratios(network.actual_time, network.standard_time)
        self.minimum, self.room = self.model.minimum_on(self.at.route), self.model.room(self.at)
        self.capacity = np.full(len(self.room), math.inf) if self.model.capacity is None else self.model.capacity


class Sensitivity:
    """A dual bound on the flow at `ratio` among the plans that are no slower, less `reward` times their total.

    Unless it `counts_flow`, it is a bound on 0, and a positive one leaves no such plan.
    """

    def __init__(self, base: Unchanged, duals: Floats, ratio: float, reward: int, counts_flow: bool) -> None:
        self._base, self._duals, model, same = base, duals, base.model, base.network.same_ratio
        self._is_allowed = (np.isfinite(base.ratio) & (base.ratio <= ratio * (1 + same))) | (base.minimum > 0)
        is_counted = counts_flow & (base.ratio >= ratio * (1 - same)) & (base.ratio <= ratio * (1 + same))
        self._if_faster = -model.weights(duals, base.at) - reward  # each reduced cost, were the route off the level
        reduced_costs = (self._if_faster + is_counted) * self._is_allowed
        self._terms = DualBound(duals, (model.range.least, model.range.most), reduced_costs, (base.minimum, base.room))
        self.bound = self._terms.safely(0.0, _SUM_ERROR)

    def relief(self, parameters: Parameters, chosen: Indices) -> Floats:
        """Of some of the parameters in a group."""
        base, places, terms = self._base, parameters.places[chosen], self._terms.route_terms
        if parameters.rule is not None:
            return self._relief_of_rows(parameters)[places]
        if parameters.argument == "actual_time":
            return np.asarray(terms[places] - self._route_terms(self._if_faster[places], places))
        if parameters.argument == "capacity":
            at, wanted = base.at.part(places), np.maximum(-self._terms.reduced_costs[places], 0)
            ends = np.minimum(base.model.supply.most[at.source], base.model.demand.most[at.destination])
            return np.asarray(wanted * np.maximum(ends - base.room[places], 0))
        if parameters.argument == "min_amount":
            return np.maximum(terms[places], 0)
        if parameters.to_pass is not None:  # it changes the rules
            return np.full(len(places), math.inf)
        return self._relief_of_sites(parameters, chosen)

    def _route_terms(self, reduced_costs: Floats, routes: Indices | slice) -> Floats:
        return least_terms(reduced_costs, (self._base.minimum[routes], self._base.room[routes]))

    def _relief_of_sites(self, parameters: Parameters, chosen: Indices) -> Floats:
        base, model, sites = self._base, self._base.model, parameters.places[chosen]
        sides = [(model.spans[0], model.supply, base.at.source), (model.spans[1], model.demand, base.at.destination)]
        (span, side, ends), (_, other, far_ends) = sides if parameters.argument in AT_SOURCES else sides[::-1]
        duals = self._duals[span]
        if parameters.argument.startswith("min_"):
            return np.asarray(np.maximum(duals[sites], 0) * side.least[sites])
        more_room = np.maximum(np.minimum(base.capacity, other.most.take(far_ends)) - base.room, 0)
        on_routes = sum_by(ends, np.maximum(-self._terms.reduced_costs, 0) * more_room, len(duals))[sites]
        return np.asarray(on_routes + np.maximum(-duals[sites], 0) * (parameters.farthest[chosen] - side.most[sites]))

    def _relief_of_rows(self, parameters: Parameters) -> Floats:
        """For each row of a rule. Without its bound, its dual is 0. Families that change together share a pattern."""
        base, model = self._base, self._base.model
        lost: Floats | float = 0.0
        relief = np.zeros(len(model.families[parameters.families[0]]))
        for index in parameters.families:
            span, (row, value, routes) = model.spans[index], model.families[index].entries(base.at)
            is_lost = (self._duals[span] < 0) == parameters.is_most
            lost = lost + value * (self._duals[span] * is_lost).take(row)
            relief += self._terms.row_terms[span] * is_lost
        reduced_costs = self._terms.reduced_costs[routes] + lost * self._is_allowed[routes]
        left = sum_by(row, self._route_terms(reduced_costs, routes), len(relief))
        if isinstance(model.families[index], BlendRows):  # the routes of a row share one destination's demand
            left = np.maximum(left, -max_by(row, -reduced_costs, len(relief)) * model.demand.most)
        return np.asarray(relief + sum_by(row, self._terms.route_terms[routes], len(relief)) - left)


class Prospects:
    def __init__(self, network: Network, unchanged: Score) -> None:
        self._network, self._base, self._unchanged = network, Unchanged(network), unchanged
        self._groups = all_parameters(network)
        sizes = [len(group.places) for group in self._groups]
        self._group = np.arange(len(sizes)).repeat(sizes)
        self._index = np.concatenate([np.zeros(0, np.intp), *map(np.arange, sizes)])
        count = len(self._group)
        self._total = np.full(count, math.inf if network.allow_shortfall else 0.0)
        self._ratio, self._flow = np.zeros(count), np.zeros(count)
        self._spare = np.full(count, math.inf)  # its least relief over a bound that it could undo, as a multiple
        self._latest = 0

    def learn(self, certificate: Certificate | None, ratio: float, has_plan: bool) -> None:
        """From the multipliers of any change: of its least flow at a ratio, or of its lack of a plan within that.

        The bounds are for plans that ship no less than the unchanged problem's.
        """
        certificate = reordered(certificate, self._network, *map(np.arange, self._network.shape))
        if certificate is None:
            return
        if certificate.total is not None:
            of_total = self._sensitivity(certificate.total, math.inf, reward=1, counts_flow=False)
            self._total = np.fmin(self._total, self._relief(of_total) - of_total.bound)
        of_flow = self._sensitivity(certificate, ratio, certificate.reward, counts_flow=has_plan)
        bound, relief = of_flow.bound + certificate.reward * self._unchanged.total, self._relief(of_flow)
        holds = bound - relief > self._network.most_residue
        flow = bound - relief if has_plan else np.full(len(relief), math.inf)
        is_news = holds & ((ratio > self._ratio) | ((ratio == self._ratio) & (flow > self._flow)))
        self._ratio[is_news], self._flow[is_news] = ratio, flow[is_news]
        if bound > 0:
            self._spare = np.where(holds, self._spare, np.fmin(self._spare, relief / bound))

    def most_hopeful(self, to_beat: Score, with_ties: bool) -> Parameter | None:
        """None if no parameter could do better than that. Those that could not are struck off.

        A remedy that lowers the ratio moves its number only as far as that needs, so unless it is a time, its flow
        falls as it may. Without `with_ties`, such a parameter must beat the ratio itself.
        """
        total, lower, higher, flow = to_beat.to_beat(self._network.same_ratio)
        is_a_time = np.array([group.argument == "actual_time" for group in self._groups], bool).take(self._group)
        is_no_faster = to_beat.compared(self._unchanged, self._network.same_ratio)[:2] == TIE[:2]
        flow_counts = is_a_time | (with_ties or is_no_faster)
        is_faster = (self._ratio < lower) | ((self._ratio <= higher) & (self._flow < flow) & flow_counts)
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

    def _sensitivity(self, certificate: Certificate, ratio: float, reward: int, counts_flow: bool) -> Sensitivity:
        duals = duals_of(certificate, self._network.shape)
        assert duals is not None
        return Sensitivity(self._base, self._base.model.with_right_signs(duals.values), ratio, reward, counts_flow)

    def _relief(self, sensitivity: Sensitivity) -> Floats:
        relief = np.zeros(len(self._group))
        for number, parameters in enumerate(self._groups):
            if (members := self._group == number).any():
                relief[members] = sensitivity.relief(parameters, self._index[members])
        return relief

    def _keep(self, kept: Mask) -> None:
        self._group, self._index, self._total = self._group[kept], self._index[kept], self._total[kept]
        self._ratio, self._flow, self._spare = self._ratio[kept], self._flow[kept], self._spare[kept]

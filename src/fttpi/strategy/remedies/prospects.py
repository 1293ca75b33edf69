"""The best score that each untried parameter could still reach. Each solve's certificate lowers these hopes."""

from __future__ import annotations

import math

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.certificate import Certificate
from fttpi.model.lever import Parameter, Score
from fttpi.model.network import Network
from fttpi.strategy.remedies.cuts import Cut, Ground
from fttpi.strategy.remedies.levers import all_parameters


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

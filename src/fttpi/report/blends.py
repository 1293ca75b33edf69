"""What each destination receives of each impurity, beside its limits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fttpi.checking.figures import concentrations
from fttpi.model.arrays import Floats, Indices, Mask, sum_by
from fttpi.model.network import Network
from fttpi.model.plan import Plan
from fttpi.model.rules.impurities import Limit, Substance
from fttpi.model.tolerances import LIMIT_SLACK
from fttpi.model.words import number
from fttpi.report.layout import column, count

BLEND_DIGITS = 4


@dataclass(frozen=True)
class Blend:
    title: str
    values: Floats  # NaN where nothing arrives
    lower: Floats  # -inf where there is no limit
    upper: Floats  # inf where there is none

    @property
    def at_limit(self) -> Mask:
        near: Mask = np.isfinite(self.values) & (self.spare <= LIMIT_SLACK * np.abs(self.values))
        return near

    @property
    def spare(self) -> Floats:
        """How far each value is from its nearer limit."""
        return np.minimum(self.upper - self.values, self.values - self.lower)

    @property
    def summary(self) -> str:
        values = self.values[~np.isnan(self.values)]
        if not len(values):
            return f"{self.title}: none received"
        tight = count(int(self.at_limit.sum()), "destination")
        return f"{self.title}: {number(values.min())} to {number(values.max())} received; {tight} at the limit"

    @cached_property
    def limit_texts(self) -> list[str]:
        labels, texts = column([*self.lower.tolist(), *self.upper.tolist()]), []
        for j, (lower, upper) in enumerate(zip(labels, labels[len(self.values) :])):
            has_upper = np.isfinite(self.upper[j])
            if np.isfinite(self.lower[j]):
                texts.append(f"{lower} to {upper}" if has_upper else f">= {lower}")
            else:
                texts.append(f"<= {upper}" if has_upper else "none")
        return texts

    def part(self, destinations: Indices) -> Blend:
        return Blend(self.title, self.values[destinations], self.lower[destinations], self.upper[destinations])


def blends(network: Network, plan: Plan) -> Iterator[Blend]:
    """Each impurity's concentration, and its load too where that is limited."""
    by_name = {each.name: each for each in network.substances}
    for name, averages in concentrations(network, plan).items():
        substance = by_name[name]
        limits = [limit for limit in network.limits if limit.substance.name == name]
        divisors = plan.received if substance.per is None else _loads(substance.per, plan)
        bounds = _tightest([limit for limit in limits if not limit.is_mass], len(averages))
        yield Blend(substance.title, np.where(divisors > 0, averages, np.nan), *bounds)
        if on_loads := [limit for limit in limits if limit.is_mass]:
            lower, upper = _tightest(on_loads, len(averages))
            is_shown = (plan.received > 0) | np.isfinite(lower)
            yield Blend(f"{name} load", np.where(is_shown, _loads(substance, plan), np.nan), lower, upper)


def _loads(substance: Substance, plan: Plan) -> Floats:
    return sum_by(plan.destination, substance.content_on(plan.route, plan.source) * plan.amount, plan.shape[1])


def _tightest(limits: list[Limit], destinations: int) -> tuple[Floats, Floats]:
    """The lower limit and the upper, at each destination."""
    lower, upper = np.full(destinations, -np.inf), np.full(destinations, np.inf)
    for limit in limits:
        if limit.sign < 0:
            lower = np.maximum(lower, np.where(limit.applies, limit.bound, -np.inf))
        else:
            upper = np.minimum(upper, limit.bound)
    return lower, upper

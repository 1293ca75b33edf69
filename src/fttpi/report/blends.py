"""What each destination receives of each impurity, beside its limits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fttpi.checking.figures import concentrations
from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.network import Network
from fttpi.model.plan import Plan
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
    received = plan.received
    for name, averages in concentrations(network, plan).items():
        lower, upper, load = np.full(len(received), -np.inf), *np.full((2, len(received)), np.inf)
        for limit in network.limits:
            if limit.substance.name == name and limit.kind == "min_concentration":
                lower = np.maximum(lower, np.where(np.isfinite(limit.bound), limit.bound, -np.inf))
            elif limit.substance.name == name:
                bounds = load if limit.kind == "max_load" else upper
                np.minimum(bounds, limit.bound, out=bounds)
        values = np.where(received > 0, averages, np.nan)
        yield Blend(name, values, lower, upper)
        if np.isfinite(load).any():
            yield Blend(f"{name} load", values * received, np.full(len(received), -np.inf), load)

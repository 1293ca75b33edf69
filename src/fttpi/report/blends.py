"""This module works out what each destination receives of each impurity, to show beside its limits."""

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

BLEND_DIGITS = 4  # A table shows so many significant digits of a blend.


@dataclass(frozen=True)
class Blend:
    """A blend is one impurity's concentration, or its load, at each destination, together with its limits there."""

    title: str
    values: Floats  # NaN where nothing arrives
    lower: Floats  # -inf where there is no limit
    upper: Floats  # inf where there is no limit

    @property
    def known_values(self) -> Floats:
        """Return the values without the NaNs, which stand for destinations where nothing arrives."""
        return self.values[~np.isnan(self.values)]

    @property
    def at_limit(self) -> Mask:
        """Return which destinations are at a limit, within rounding, or beyond one."""
        is_near: Mask = np.isfinite(self.values) & (self.slack <= LIMIT_SLACK * np.abs(self.values))
        return is_near

    @property
    def slack(self) -> Floats:
        """Return how far each destination's value is inside its nearer limit: inf with no limit, NaN with no value."""
        return np.minimum(self.upper - self.values, self.values - self.lower)

    @property
    def summary(self) -> str:
        """Return one line on the range of the values, and on how many destinations are at a limit."""
        received = self.known_values
        if not len(received):
            return f"{self.title}: none received"
        at_limit = count(int(self.at_limit.sum()), "destination")
        return f"{self.title}: {number(received.min())} to {number(received.max())} received; {at_limit} at the limit"

    @cached_property
    def limit_texts(self) -> list[str]:
        """Return each destination's limits as text, such as "<= 0.5", "0.2 to 0.5" or "none"."""
        # The lower and upper limits are formatted together, so that they have the same decimals.
        bound_texts = column([*self.lower.tolist(), *self.upper.tolist()])
        lower_texts, upper_texts = bound_texts[: len(self.lower)], bound_texts[len(self.lower) :]
        texts = []
        for destination, (lower, upper) in enumerate(zip(lower_texts, upper_texts)):
            has_upper = np.isfinite(self.upper[destination])
            if np.isfinite(self.lower[destination]):
                texts.append(f"{lower} to {upper}" if has_upper else f">= {lower}")
            else:
                texts.append(f"<= {upper}" if has_upper else "none")
        return texts

    def at_destinations(self, destinations: Indices) -> Blend:
        """Return the same blend at only these destinations."""
        return Blend(self.title, self.values[destinations], self.lower[destinations], self.upper[destinations])


def blends(network: Network, plan: Plan) -> Iterator[Blend]:
    """Yield each impurity's concentration at every destination, with its limits there.

    An impurity whose total load is limited yields a second `Blend`, of that load.
    """
    substances = {substance.name: substance for substance in network.substances}
    for name, concentration in concentrations(network, plan).items():
        substance = substances[name]
        limits = [limit for limit in network.limits if limit.substance.name == name]
        concentration_limits = [limit for limit in limits if not limit.is_on_load]
        load_limits = [limit for limit in limits if limit.is_on_load]

        # A destination with nothing to divide by has no concentration, which is marked by NaN.
        divisors = plan.received if substance.per is None else _received_loads(substance.per, plan)
        lower, upper = _tightest_bounds(concentration_limits, len(concentration))
        yield Blend(substance.title, np.where(divisors > 0, concentration, np.nan), lower, upper)

        if load_limits:
            lower, upper = _tightest_bounds(load_limits, len(concentration))
            is_shown = (plan.received > 0) | np.isfinite(lower)  # A load of 0 matters where there is a lower limit.
            yield Blend(f"{name} load", np.where(is_shown, _received_loads(substance, plan), np.nan), lower, upper)


def _received_loads(substance: Substance, plan: Plan) -> Floats:
    """Return the total of an impurity that each destination receives."""
    _, destination_count = plan.shape
    entry_loads = substance.content_on(plan.route, plan.source) * plan.amount
    return sum_by(plan.destination, entry_loads, destination_count)


def _tightest_bounds(limits: list[Limit], destination_count: int) -> tuple[Floats, Floats]:
    """Return the highest lower limit and the lowest upper limit at each destination, infinite where there is none."""
    lower, upper = np.full(destination_count, -np.inf), np.full(destination_count, np.inf)
    for limit in limits:
        is_lower_limit = limit.sign < 0
        if is_lower_limit:  # A missing bound is stored as +inf, even in a lower limit.
            lower = np.maximum(lower, np.where(limit.applies, limit.bound, -np.inf))
        else:
            upper = np.minimum(upper, limit.bound)
    return lower, upper

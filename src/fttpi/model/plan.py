"""A plan, as the list of what it ships."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fttpi.model.arrays import Floats, Indices, Integers, Mask, Record, Values, read_only, sum_by
from fttpi.model.numbers import Numbers, nearest_floats
from fttpi.model.routes import Routes, Selection

Profile = tuple[tuple[float, float], ...]  # (ratio, flow) for each level in use, worst first


@dataclass(frozen=True, eq=False)
class Plan(Record):
    """One entry for each route whose amount is not zero, by source and then destination."""

    shape: tuple[int, int]
    source: Indices
    destination: Indices
    route: Indices  # -1 for a pair that the problem does not list
    amount: Floats

    @classmethod
    def on(cls, routes: Routes, used: Indices, amounts: Floats) -> Plan:
        order = used.argsort()
        order = order[amounts[order] != 0]
        return cls(routes.shape, *routes.ends(used[order]), used[order], amounts[order])

    @classmethod
    def of_pairs(cls, routes: Routes, pairs: Indices, amounts: Floats) -> Plan:
        """From sorted pair numbers. Where there are modes, each amount goes on its pair's first route."""
        pairs, amounts = pairs[amounts != 0], amounts[amounts != 0]
        source, destination = np.divmod(pairs, routes.shape[1])
        return cls(routes.shape, source, destination, routes.find(pairs), amounts)

    def __len__(self) -> int:
        return len(self.amount)

    @property
    def selection(self) -> Selection:
        return Selection(self.route, self.source, self.destination)

    @property
    def shipped(self) -> Floats:
        return sum_by(self.source, self.amount, self.shape[0])

    @property
    def received(self) -> Floats:
        return sum_by(self.destination, self.amount, self.shape[1])

    def amounts_on(self, routes: Indices) -> Floats:
        """0 on a route that is not in use. The plan's own routes must all be listed."""
        places = self.route.searchsorted(routes)
        return np.where(np.append(self.route, -2).take(places) == routes, np.append(self.amount, 0.0).take(places), 0.0)

    def without_negatives(self) -> Plan:
        return self.part(self.amount > 0)

    def part(self, kept: Mask) -> Plan:
        return Plan(self.shape, self.source[kept], self.destination[kept], self.route[kept], self.amount[kept])

    def table(self, amounts: Values) -> Values:
        """A value for each entry, as a read-only M x N table that sums the modes."""
        table = np.zeros(self.shape, amounts.dtype)
        np.add.at(table, (self.source, self.destination), amounts)
        return read_only(table)


class EarlierPlan(NamedTuple):
    """One to keep, or to compare with. It may use routes that the problem no longer lists."""

    plan: Plan
    modes: tuple[Hashable, ...] | None = None  # of each entry, listed or not, if they are known
    assumes_modes: bool = False  # it named no modes, and uses some pair that has several routes


@dataclass(frozen=True, eq=False)
class ExactPlan(Record):
    """A plan with no rounding: a Python int for each entry of `rounded`, over one denominator, in lowest terms."""

    rounded: Plan
    tops: Integers
    denominator: int

    @classmethod
    def on(cls, routes: Routes, used: Indices, tops: Integers, denominator: int) -> ExactPlan:
        order = used.argsort()
        order = order[tops[order] != 0]
        used, tops = used[order], tops[order]
        return cls(Plan(routes.shape, *routes.ends(used), used, nearest_floats(tops, denominator)), tops, denominator)

    @classmethod
    def of_decimals(cls, plan: Plan) -> ExactPlan:
        """Each amount as the decimal it prints as."""
        return cls(plan, *Numbers(plan.amount).integers())

    def stands_for(self, plan: Plan) -> bool:
        """Whether the plan's floats are the nearest to these fractions, on the same routes."""
        if self.denominator <= 0 or not np.array_equal(self.rounded.route, plan.route):
            return False
        return np.array_equal(nearest_floats(self.tops, self.denominator), plan.amount)

    @cached_property
    def numerators(self) -> Integers:
        """M x N."""
        return self.rounded.table(self.tops)

"""This module holds a plan as the list of what it ships, in floats or in integers."""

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

_MATCHES_NOTHING = -2  # It ends a sorted list of routes, for a search that runs off the end. A wanted route may be -1.


@dataclass(frozen=True, eq=False)
class Plan(Record):
    """A plan has one entry for each route whose amount is not zero, sorted by source and then by destination."""

    shape: tuple[int, int]
    source: Indices
    destination: Indices
    route: Indices  # -1 for a pair that the problem does not list
    amount: Floats

    @classmethod
    def on(cls, routes: Routes, used: Indices, amounts: Floats) -> Plan:
        """Return the plan that has the `amounts` on the routes `used`, which may be in any order. Zeros are dropped."""
        order = used.argsort()
        order = order[amounts[order] != 0]
        source, destination = routes.ends(used[order])
        return cls(routes.shape, source, destination, used[order], amounts[order])

    @classmethod
    def of_pairs(cls, routes: Routes, pairs: Indices, amounts: Floats) -> Plan:
        """Return the plan that has the `amounts` at some sorted pair numbers, each on its pair's first route."""
        pairs, amounts = pairs[amounts != 0], amounts[amounts != 0]
        source, destination = np.divmod(pairs, routes.shape[1])
        return cls(routes.shape, source, destination, routes.find(pairs), amounts)

    def __len__(self) -> int:
        return len(self.amount)

    @property
    def selection(self) -> Selection:
        """Return the routes in use, with their ends."""
        return Selection(self.route, self.source, self.destination)

    @property
    def shipped(self) -> Floats:
        """Return what each source ships."""
        return sum_by(self.source, self.amount, self.shape[0])

    @property
    def received(self) -> Floats:
        """Return what each destination receives."""
        return sum_by(self.destination, self.amount, self.shape[1])

    def amounts_on(self, routes: Indices) -> Floats:
        """Return the amount on each of some routes, which is 0 if it is not in use.

        The plan must use only routes that the problem lists. An unlisted one has the index -1, which would break the
        sorted order that the binary search needs.
        """
        places = self.route.searchsorted(routes)
        # A search may run off the end, so each array gets one more entry.
        is_in_use = np.append(self.route, _MATCHES_NOTHING).take(places) == routes
        return np.where(is_in_use, np.append(self.amount, 0.0).take(places), 0.0)

    def without_negatives(self) -> Plan:
        """Return the plan with only its entries that are above zero."""
        return self.part(self.amount > 0)

    def part(self, kept: Mask) -> Plan:
        """Return the plan that has only the marked entries."""
        return Plan(self.shape, self.source[kept], self.destination[kept], self.route[kept], self.amount[kept])

    def table(self, amounts: Values) -> Values:
        """Return the `amounts`, one for each entry, as a read-only M x N table in which a pair's modes are summed."""
        table = np.zeros(self.shape, amounts.dtype)
        np.add.at(table, (self.source, self.destination), amounts)
        return read_only(table)


class EarlierPlan(NamedTuple):
    """An earlier plan is one to keep, or to compare with. It may use routes that this problem does not list."""

    plan: Plan
    modes: tuple[Hashable, ...] | None = None  # of each entry, listed or not, if they are known
    assumes_modes: bool = False  # it named no modes, and uses some pair that has several routes


@dataclass(frozen=True, eq=False)
class ExactPlan(Record):
    """An exact plan has a Python int for each entry of `rounded`, over one denominator, in lowest terms."""

    rounded: Plan  # the same plan in the nearest floats
    tops: Integers  # the numerators
    denominator: int

    @classmethod
    def on(cls, routes: Routes, used: Indices, tops: Integers, denominator: int) -> ExactPlan:
        """Return the plan that has `tops / denominator` on the routes `used`, in any order. Zeros are dropped."""
        order = used.argsort()
        order = order[tops[order] != 0]
        used, tops = used[order], tops[order]
        source, destination = routes.ends(used)
        rounded = Plan(routes.shape, source, destination, used, nearest_floats(tops, denominator))
        return cls(rounded, tops, denominator)

    @classmethod
    def of_decimals(cls, plan: Plan) -> ExactPlan:
        """Return the exact plan in which each amount is the decimal that its float prints as."""
        tops, denominator = Numbers(plan.amount).integers()
        return cls(plan, tops, denominator)

    def stands_for(self, plan: Plan) -> bool:
        """Return whether the plan's floats are the nearest to these fractions, on the same routes."""
        if self.denominator <= 0 or not np.array_equal(self.rounded.route, plan.route):
            return False
        return np.array_equal(nearest_floats(self.tops, self.denominator), plan.amount)

    @cached_property
    def numerators(self) -> Integers:
        """Return the numerators as a read-only M x N table, in which a pair's modes are summed."""
        return self.rounded.table(self.tops)

"""A problem as the integer linear program `A x = rhs, 0 <= x <= capacity`, numbered as in `core.columns`."""

from __future__ import annotations

import numpy as np

from fttpi.core.columns import Columns, Scope, destinations_in
from fttpi.model.arrays import Indices, Integers, Mask
from fttpi.model.integers import Whole

UNBOUNDED = -1


class Program:
    """Variable `q` has the entries `entries[:, q]` in the rows `rows[:, q]`. x counts in `1 / denominator`."""

    def __init__(self, whole: Whole, columns: Columns, scope: Scope | None = None) -> None:
        m, n = len(whole.supply), len(whole.demand)
        self.columns, self.size, self.denominator = columns, columns.first, whole.denominator
        source, destination = np.divmod(columns.routes, n)
        first = self.size
        self.rows: Indices = np.zeros((2 + len(whole.limits), columns.count), np.intp)
        self.entries: Integers = np.zeros(self.rows.shape, object)
        self.rows[0, :first], self.rows[0, first:], self.rows[1, first:] = np.arange(first), source, m + destination
        self.entries[0], self.entries[1, first:] = 1, 1
        self.reach: Integers = np.ones(columns.count, object)  # a slack's size for one unit of goods
        for k, limit in enumerate(whole.limits):
            self.reach[m + n + k * n :][:n] = np.maximum(abs(limit.coefficients).max(axis=0), 1)
            self.rows[2 + k, first:] = m + n + k * n + destination
            if scope is None or scope.limits[k]:
                self.entries[2 + k, first:] = limit.coefficients[source, destination]
        sides = [whole.supply, whole.demand * destinations_in(scope, n), *(limit.allowed for limit in whole.limits)]
        self.rhs: Integers = np.concatenate(sides)
        self.capacity: Integers = np.full(columns.count, UNBOUNDED, object)
        self.capacity[first:] = np.where(
            whole.bounded[source, destination], whole.capacity[source, destination], UNBOUNDED
        )
        if whole.sources_full and scope is None:
            self.capacity[:m] = 0
        if whole.destinations_full and scope is None:
            self.capacity[m : m + n] = 0

    def column(self, variable: int) -> list[tuple[int, int]]:
        """(row, entry) pairs."""
        return [pair for pair in zip(self.rows[:, variable].tolist(), self.entries[:, variable].tolist()) if pair[1]]

    def weights(self, multipliers: Integers, variables: Indices) -> Integers:
        """`y A` on some variables."""
        weights: Integers = (multipliers[self.rows[:, variables]] * self.entries[:, variables]).sum(axis=0)
        return weights


def usable_routes(whole: Whole, is_open: Mask, scope: Scope | None) -> Mask:
    usable: Mask = (
        is_open & (whole.supply > 0)[:, None] & (whole.demand > 0) & destinations_in(scope, len(whole.demand))
    )
    return usable

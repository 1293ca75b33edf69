"""A problem as the integer linear program `A x = rhs, 0 <= x <= capacity`, numbered as in `core.columns`."""

from __future__ import annotations

import numpy as np

from fttpi.core.standard_form import Columns, StandardForm
from fttpi.model.arrays import Indices, Integers, max_by
from fttpi.model.integers import ExactLinearProgram

UNBOUNDED = -1


class ExactProgram:
    """Variable `q` has the entries `entries[:, q]` in the rows `rows[:, q]`. x counts in `1 / denominator`."""

    def __init__(self, model: ExactLinearProgram, columns: Columns | None = None) -> None:
        """By default the columns are the usable routes, fastest first."""
        (m, n), form = model.routes.shape, StandardForm(model)
        columns = columns or Columns.of(model.rows, model.levels, form.usable(), model.forced)
        self.columns, self.size, self.denominator = columns, columns.first, model.denominator
        (source, destination), first = model.routes.ends(columns.routes), self.size
        self.rows: Indices = np.zeros((2 + len(model.limits), columns.count), np.intp)
        self.entries: Integers = np.zeros(self.rows.shape, object)
        self.rows[0, :first], self.rows[0, first:], self.rows[1, first:] = np.arange(first), source, m + destination
        self.entries[0], self.entries[1, first:] = 1, 1
        self.reach: Integers = np.ones(columns.count, object)  # a slack's size for one unit of goods
        self.capacity: Integers = np.full(columns.count, UNBOUNDED, object)
        for k, limit in enumerate(model.limits):
            span = slice(m + n + k * n, m + n + (k + 1) * n)
            self.rows[2 + k, first:] = span.start + destination
            self.entries[2 + k, first:] = coefficients = limit.coefficients(columns.routes, source, destination)
            self.reach[span] = np.maximum(max_by(destination, abs(coefficients), n), 1)
            if limit.tight is not None:
                self.capacity[span][limit.tight] = 0
        self.rhs: Integers = np.concatenate([form.sources.rhs, form.destinations.rhs, *form.allowed])
        for span, sites in ((slice(m), form.sources), (slice(m, m + n), form.destinations)):
            self.capacity[span] = np.where(sites.bounded, sites.spare, UNBOUNDED)
        if (headroom := form.headroom(columns.routes)) is not None:
            self.capacity[first:] = np.where(headroom < np.inf, headroom, UNBOUNDED)

    def column(self, variable: int) -> list[tuple[int, int]]:
        """(row, entry) pairs."""
        return [pair for pair in zip(self.rows[:, variable].tolist(), self.entries[:, variable].tolist()) if pair[1]]

    def weights(self, multipliers: Integers, variables: Indices) -> Integers:
        """`y A` on some variables."""
        weights: Integers = (multipliers[self.rows[:, variables]] * self.entries[:, variables]).sum(axis=0)
        return weights

    def take_off(self, amounts: dict[int, int], finer: int) -> None:
        """Count in a unit `finer` times as fine, and take some variables' amounts in it off the right side."""
        self.rhs, self.denominator = self.rhs * finer, self.denominator * finer
        self.capacity[self.capacity != UNBOUNDED] *= finer
        for variable, amount in amounts.items():
            for row, entry in self.column(variable):
                self.rhs[row] -= entry * amount

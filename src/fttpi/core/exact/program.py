"""The standard form in integers: `A x = rhs, 0 <= x <= capacity`."""

from __future__ import annotations

import numpy as np

from fttpi.core.standard_form import Columns, StandardForm
from fttpi.model.arrays import Indices, Integers
from fttpi.model.integers import ExactLinearProgram

UNBOUNDED = -1


class ExactProgram:
    """Variable `q` has the entries `entries[:, q]` in the rows `rows[:, q]`. x counts in `1 / denominator`."""

    def __init__(self, model: ExactLinearProgram, columns: Columns | None = None) -> None:
        """By default the columns are the usable routes, fastest first."""
        form = StandardForm(model)
        columns = columns or Columns.of(model.rows, model.levels, form.usable(), model.forced)
        self.columns, self.size, self.denominator = columns, columns.first, model.denominator
        at, first = model.routes.select(columns.routes), self.size
        self.sign: Integers = form.sign.astype(object)  # what each row was multiplied by
        layers = [family.entries(at).in_layers(len(at.route)) for family in model.families]
        rows = np.vstack([rows + span.start for (rows, _), span in zip(layers, model.spans)])
        entries = np.vstack([entries for _, entries in layers])
        if (form.sign != 1).any():
            entries *= self.sign[rows]
        self.rows: Indices = np.hstack((np.zeros((len(rows), first), np.intp), rows))
        self.entries: Integers = np.hstack((np.zeros((len(rows), first), object), entries))
        self.rows[0, :first], self.entries[0, :first] = np.arange(first), 1
        self.rhs: Integers = form.rhs
        self.reach: Integers = np.ones(columns.count, object)  # a logical's size for one unit of goods
        self.reach[:first] = np.maximum(model.largest_entries(at), 1)
        self.capacity: Integers = np.full(columns.count, UNBOUNDED, object)
        self.capacity[:first] = np.where(form.is_bounded, form.spare, UNBOUNDED)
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

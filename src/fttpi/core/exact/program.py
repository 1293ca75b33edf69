"""This module holds the standard form in integers: `A x = rhs, 0 <= x <= capacity`."""

from __future__ import annotations

import numpy as np

from fttpi.core.standard_form import Columns, StandardForm
from fttpi.model.arrays import Indices, Integers
from fttpi.model.integers import ExactLinearProgram

# This is the capacity of a variable that has no upper bound, since integers have no infinity.
UNBOUNDED = -1


class ExactProgram:
    """An exact program is the linear program that the exact simplex works on. x counts in units of `1 / denominator`.

    Variable `q` has the entries `entries[:, q]` in the rows `rows[:, q]`. An entry that it lacks is a stored zero.
    `row_count` is the number of rows, which is also the index of the first route variable.
    """

    def __init__(self, model: ExactLinearProgram, columns: Columns | None = None) -> None:
        """Store the standard form of `model` in layers of integers: first the logicals, and then the routes.

        `columns` numbers the variables. By default, it has the routes that could carry anything, fastest first.
        """
        form = StandardForm(model)
        self.columns = columns = columns or Columns.of(
            model.row_count, model.levels, form.usable_routes(), model.routes_with_minimum
        )
        self.row_count = row_count = columns.first
        self.denominator = model.denominator
        self.sign: Integers = form.sign.astype(object)  # what each row was multiplied by
        self.rhs: Integers = form.rhs

        routes = model.routes.select(columns.routes)
        layers = [family.entries(routes).in_layers(len(routes.route)) for family in model.families]
        route_rows = np.vstack([rows + span.start for (rows, _), span in zip(layers, model.spans)])
        route_entries = np.vstack([entries for _, entries in layers])
        if (form.sign != 1).any():
            route_entries *= self.sign[route_rows]
        logicals_shape = len(route_rows), row_count
        self.rows: Indices = np.hstack((np.zeros(logicals_shape, np.intp), route_rows))
        self.entries: Integers = np.hstack((np.zeros(logicals_shape, object), route_entries))
        self.rows[0, :row_count] = np.arange(row_count)
        self.entries[0, :row_count] = 1

        # Rows are scaled to whole numbers, so one unit of goods can move a logical by its row's largest entry.
        self.per_unit_of_goods: Integers = np.ones(columns.count, object)
        self.per_unit_of_goods[:row_count] = np.maximum(model.largest_entries(routes), 1)

        self.capacity: Integers = np.full(columns.count, UNBOUNDED, object)
        self.capacity[:row_count] = np.where(form.is_bounded, form.spare, UNBOUNDED)
        headroom = form.headroom(columns.routes)
        if headroom is not None:
            self.capacity[row_count:] = np.where(headroom < np.inf, headroom, UNBOUNDED)

    def column(self, variable: int) -> list[tuple[int, int]]:
        """Return a (row, entry) pair for each entry of a variable that is not zero."""
        rows, entries = self.rows[:, variable].tolist(), self.entries[:, variable].tolist()
        return [(row, entry) for row, entry in zip(rows, entries) if entry]

    def weights(self, multipliers: Integers, variables: Indices) -> Integers:
        """Return `y A` for some variables, where y are the `multipliers`."""
        weights: Integers = (multipliers[self.rows[:, variables]] * self.entries[:, variables]).sum(axis=0)
        return weights

    def take_off(self, amounts: dict[int, int], finer: int) -> None:
        """Take the columns of some variables, times their `amounts`, off the right side.

        First the program's unit is divided by `finer`, which multiplies the right side and the capacities. The
        `amounts` are in the new unit, in which they are whole.
        """
        self.denominator = self.denominator * finer
        self.rhs = self.rhs * finer
        self.capacity[self.capacity != UNBOUNDED] *= finer
        for variable, amount in amounts.items():
            for row, entry in self.column(variable):
                self.rhs[row] -= entry * amount

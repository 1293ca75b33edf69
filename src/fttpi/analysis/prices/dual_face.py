"""This module finds how far each dual and each reduced cost ranges over all the optimal dual solutions.

Rows and routes are both called *variables* here. A row's dual, or a route's reduced cost, is that variable's *factor*.
By complementary slackness, duals prove a plan optimal if each factor is

    >= 0    where its variable is at its least,
    <= 0    where its variable is at its most,
    == 0    where its variable lies between its bounds.

A degenerate plan has fewer variables between their bounds than there are rows. The equations then leave the duals some
degrees of freedom, and the inequalities cut a face of the dual polyhedron out of that subspace.

A factor is maximised over the face by a small simplex method, which works in the subspace alone. A *slack* is a factor
with the sign that makes it at least 0. At a vertex, one slack for each degree of freedom is *active*: it is kept at 0.
An *edge* is the change in the duals that raises one active slack by a unit, and keeps the others at 0.

The first point need not be a vertex, so at first the edges are any basis of the subspace, and no slack is active. Each
maximisation starts where the one before it ended.
"""

from __future__ import annotations

import math

import numpy as np

from fttpi.checking.complementarity import AtBounds
from fttpi.core.floating.algebra.dense import jitter
from fttpi.core.floating.algebra.sparse_lu import SparseFactors, SparseMatrix, independent_entries
from fttpi.model.arrays import Floats, Indices, spans, sum_by
from fttpi.model.errors import NumericalError

# A sum below this share of the sizes of its terms is what cancellation leaves, and counts as 0. No entry of the matrix
# is above 1, so this is also the least pivot in a test of rank.
_CANCELLATION = 1e-10

# An entry of an edge below this share of its largest entry is rounding from the linear solve, and counts as 0.
_SOLVE_NOISE = 1e-13

# One maximisation gives up after this many pivots for each degree of freedom.
_MOST_PIVOTS = 200


class DualFace:
    """A dual face is the set of the duals that prove one plan optimal, with a current point that pivots move.

    Args:
        matrix: has a column for each variable, so that changing the duals by `d` changes the factors by `d @ matrix`.
            Its first columns are the identity, its entries are sorted by column, and none is above 1 in size.
        row_count: the number of duals.
        factors: each variable's factor at one point of the face, which is called the first point.
        bounds: which of its bounds each variable stands on in the plan.
        noise: the most by which those factors may be off.
    """

    def __init__(self, matrix: SparseMatrix, row_count: int, factors: Floats, bounds: AtBounds, noise: float) -> None:
        """Find the directions in which the duals can move and stay optimal, and the constraints that can stop them.

        `factors` are the duals and reduced costs at one optimal dual solution, each correct to within `noise`. Changing
        the duals by `d` changes them by `d @ matrix`. `bounds` says at which bound the plan has each row and route.
        """
        self._matrix = matrix
        self._first_factors = factors
        self._noise = noise
        self._column_starts = matrix.column.searchsorted(np.arange(len(factors) + 1))

        between_bounds = np.flatnonzero(~bounds.at_lower & ~bounds.at_upper)
        self._edges = self._null_space_basis(row_count, between_bounds)
        self._has_active_slack = np.zeros(len(self._edges), bool)  # An edge with none may be taken either way.
        self._distance_along_edge = np.zeros(len(self._edges))  # from the first point to the current one

        # A factor that is constant along a random direction of the subspace is almost surely constant on all of it.
        random_direction = (1 + jitter(len(self._edges))) @ self._edges
        response = _change_by_column(matrix, random_direction, len(factors))
        self._varies = response != 0

        # A slack is a factor with the sign that makes it at least 0, and a blocker is a variable whose slack can stop
        # a step. A fixed variable has no slack, since its factor may take either sign.
        sign = np.where(bounds.at_lower, 1.0, -1.0)
        slacks = np.maximum(sign * factors, 0)
        could_block = np.flatnonzero(self._varies & (bounds.at_lower != bounds.at_upper))
        self._blockers = _tightest_of_parallel(could_block, sign * response, slacks)

        # The arrays below, and the columns of the matrix below, are indexed by a place among the blockers.
        self._sign = sign.take(self._blockers)
        columns = self._columns(self._blockers)
        self._slack_matrix = SparseMatrix(columns.row, columns.column, columns.value * self._sign.take(columns.column))
        self._first_slacks = slacks.take(self._blockers)
        self._slacks = self._first_slacks

    def ranges(self, variables: Indices) -> tuple[Floats, Floats]:
        """Return the lowest and the highest value of each row's or route's factor, over all the optimal duals."""
        lowest = self._first_factors.take(variables)
        highest = self._first_factors.take(variables)
        varying = np.flatnonzero(self._varies.take(variables)).tolist()
        # All the maxima come before all the minima, since neighbouring variables often peak at the same vertex.
        for place in varying:
            highest[place] = self.maximise(variables[place : place + 1], weights=np.array([1]))
        for place in varying:
            lowest[place] = -self.maximise(variables[place : place + 1], weights=np.array([-1]))
        return lowest, highest

    def maximise(self, variables: Indices, weights: Floats) -> float:
        """Return the greatest weighted sum of some rows' or routes' factors over the optimal duals, or inf.

        This is a simplex method in the space of the duals. Its edges are the directions in which they can move from the
        current point, which is left at the optimum for the next call.
        """
        columns = self._columns(variables)
        objective = columns.value * weights.take(columns.column)
        perturbation = None
        for _ in range(1 + _MOST_PIVOTS * len(self._edges)):
            rates = self._rates_along_edges(columns.row, objective)
            # An edge that leaves an active constraint can only be followed forward. Any other can go either way.
            gains = np.where(self._has_active_slack, rates, np.abs(rates))
            if not (gains > 0).any():
                # The optimum is the value at the first point, plus what was gained along each edge.
                terms = np.append(rates * self._distance_along_edge, weights * self._first_factors.take(variables))
                return _sum_or_zero(terms, noise=self._noise * np.abs(weights).max())
            edge = int(gains.argmax())
            direction = np.sign(rates[edge]) * self._edges[edge]
            slack_rates = _change_by_column(self._slack_matrix, direction, len(self._blockers))
            if not (slack_rates < 0).any():
                return math.inf
            blocker, perturbation = self._ratio_test(slack_rates, perturbation)
            self._pivot(edge, blocker)
        raise NumericalError("Floats are too coarse to find this plan's prices.")

    def _null_space_basis(self, row_count: int, between_bounds: Indices) -> Floats:
        """Return, as rows, a basis of the changes in the duals that keep the factors of `between_bounds` at 0.

        The independent columns of those variables are completed to a square matrix by columns of the identity. Each row
        that is completed in this way is a degree of freedom, and its vector in the result raises that row's dual by 1.
        """
        columns = self._columns(between_bounds)
        column_count = len(between_bounds)
        pivot_rows, independent = independent_entries(columns, (row_count, column_count), column_count, _CANCELLATION)
        free_rows = np.setdiff1d(np.arange(row_count), pivot_rows)
        edges = np.zeros((len(free_rows), row_count))
        if not len(free_rows):
            return edges
        basic_variables = np.append(free_rows, between_bounds[independent])
        basis = SparseFactors(self._columns(basic_variables), row_count)
        for place, edge in enumerate(edges):
            unit_vector = 1.0 * (np.arange(row_count) == place)
            edge[:] = basis.solve_transposed(unit_vector)
            edge[np.abs(edge) <= _SOLVE_NOISE * np.abs(edge).max()] = 0
        return edges

    def _ratio_test(self, slack_rates: Floats, perturbation: Floats | None) -> tuple[int, Floats | None]:
        """Return which dual constraint first stops a step, as its slacks change at these rates, and a new perturbation.

        A slack that is already 0 gives a step of no length, and a run of such steps could cycle. So during the run each
        slack has a random infinitesimal part, its `perturbation`, and the ratio test is made on those parts. The
        perturbation is None outside such a run.
        """
        falling = np.flatnonzero(slack_rates < 0)
        slacks = self._slacks.take(falling)
        speeds = -slack_rates.take(falling)
        is_at_zero = slacks <= self._noise
        if not is_at_zero.any():
            steps = slacks / speeds
            return int(falling[steps.argmin()]), None
        if perturbation is None:
            perturbation = 1 + jitter(len(slack_rates))
        tied = falling[is_at_zero]
        steps = perturbation.take(tied) / speeds[is_at_zero]
        return int(tied[steps.argmin()]), perturbation + steps.min() * slack_rates

    def _pivot(self, edge: int, blocker: int) -> None:
        """Move the duals along an edge until the dual constraint `blocker` has no slack, and make that one active.

        Each edge is a direction for the duals. Afterwards this edge raises the blocker's slack by 1 for each unit of
        distance, and the other edges leave that slack alone.
        """
        column = self._columns(self._blockers[blocker : blocker + 1])
        rates = self._rates_along_edges(column.row, column.value * self._sign[blocker])

        # This is one step of Gauss-Jordan elimination.
        new_edge = self._edges[edge] / rates[edge]
        affected = np.flatnonzero(rates)
        old_edges = self._edges[affected]
        corrections = np.outer(rates[affected], new_edge)
        self._edges[affected] = _without_cancellation(old_edges - corrections, np.abs(old_edges))
        self._edges[edge] = new_edge
        self._has_active_slack[edge] = True

        step_has_length = self._slacks[blocker] > self._noise
        # Distance along the new edge is the change in that slack, which has gone from its first value to 0.
        self._distance_along_edge[edge] = -self._first_slacks[blocker]
        if step_has_length:
            # The slacks are worked out from the first point, so that a visit to a far vertex leaves no rounding behind.
            change_in_duals = self._distance_along_edge @ self._edges
            change = _change_by_column(self._slack_matrix, change_in_duals, len(self._blockers))
            self._slacks = _without_cancellation(self._first_slacks + change, self._first_slacks)

    def _rates_along_edges(self, rows: Indices, weights: Floats) -> Floats:
        """Return how fast a weighted sum of some rows' duals changes in each direction that the duals can move in."""
        entries = self._edges[:, rows]
        return _without_cancellation(entries @ weights, np.abs(entries) @ np.abs(weights))

    def _columns(self, variables: Indices) -> SparseMatrix:
        """Return the matrix's columns for some variables, numbered from 0 in the order given."""
        starts = self._column_starts.take(variables)
        counts = self._column_starts.take(variables + 1) - starts
        places = spans(starts, counts)
        new_columns = np.arange(len(variables)).repeat(counts)
        return SparseMatrix(self._matrix.row[places], new_columns, self._matrix.value[places])


def _tightest_of_parallel(variables: Indices, response: Floats, slacks: Floats) -> Indices:
    """Return the variable with the least slack from each group of `variables` that has the same `response`.

    `slacks` are those of the variables' dual constraints, and `response` is how fast each changes along one random
    direction. Constraints that agree in it are almost surely parallel, so only the tightest can ever stop a step.
    """
    by_slack = variables[slacks.take(variables).argsort()]
    _, first_of_each_group = np.unique(response.take(by_slack), return_index=True)
    return by_slack.take(first_of_each_group)


def _change_by_column(matrix: SparseMatrix, direction: Floats, column_count: int) -> Floats:
    """Return `direction @ matrix`, with 0 wherever the terms cancel to within rounding."""
    terms = direction.take(matrix.row) * matrix.value
    sums = sum_by(matrix.column, terms, column_count)
    sizes = sum_by(matrix.column, np.abs(terms), column_count)
    return _without_cancellation(sums, sizes)


def _without_cancellation(sums: Floats, sizes: Floats) -> Floats:
    """Return the sums, with 0 for each that is mere rounding beside the size of the terms that it came from."""
    return np.where(np.abs(sums) > _CANCELLATION * sizes, sums, 0.0)


def _sum_or_zero(terms: Floats, noise: float) -> float:
    """Return the sum of the terms, or 0 if it is within `noise` of 0 or is mere rounding beside the terms."""
    total = float(terms.sum())
    negligible = max(noise, _CANCELLATION * np.abs(terms).sum())
    return total if abs(total) > negligible else 0.0

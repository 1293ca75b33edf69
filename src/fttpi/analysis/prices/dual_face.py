"""All the duals that prove one plan optimal, and how far each row's dual and each route's reduced cost ranges on them.

Call either of those a variable's *factor*. Duals prove a plan optimal if each factor is at least 0 where its variable
is at its least, at most 0 where it is at its most, and exactly 0 where it lies between. A degenerate plan has fewer
variables between their bounds than there are rows, so it leaves the duals some freedom: a face of the dual polyhedron.

A factor is maximised over that face by the simplex method. The current vertex holds one variable's factor at 0 for each
degree of freedom. An *edge* is the change in the duals that releases one of those by a unit, and holds the others.
"""

from __future__ import annotations

import math

import numpy as np

from fttpi.checking.complementarity import AtBounds
from fttpi.core.floating.algebra.dense import jitter
from fttpi.core.floating.algebra.sparse_lu import Entries, SparseFactors, independent_entries
from fttpi.model.arrays import Floats, Indices, spans, sum_by
from fttpi.model.errors import NumericalError

_NO_ENTRY = 1e-10  # of the terms that it was summed from; less is what cancellation leaves
_SOLVE_NOISE = 1e-13  # of the largest entry of an edge
_MOST_PIVOTS = 200  # for one factor, for each degree of freedom


class DualFace:
    """Changing the duals by `d` changes the factors by `d @ matrix`, whose first columns are the identity.

    `matrix` is sorted by column, and no entry is above 1 in size. `factors` are those of one point of the face, and
    may be off by `noise`.
    """

    def __init__(self, matrix: Entries, rows: int, factors: Floats, bounds: AtBounds, noise: float) -> None:
        self._matrix, self._factors, self._noise = matrix, factors, noise
        self._firsts = matrix.column.searchsorted(np.arange(len(factors) + 1))
        self._edges = self._first_edges(rows, np.flatnonzero(~bounds.at_least & ~bounds.at_most))
        self._is_held = np.zeros(len(self._edges), bool)  # an edge that holds no factor yet may be taken either way
        self._travel = np.zeros(len(self._edges))  # along each edge, from the first point to the current vertex

        random_direction = (1 + jitter(len(self._edges))) @ self._edges
        response = _changes(matrix, random_direction, len(factors))
        self._varies = response != 0

        # A slack is a factor with the sign that makes it at least 0. Only one that varies can block a step.
        sign = np.where(bounds.at_least, 1.0, -1.0)
        slacks = np.maximum(sign * factors, 0)
        could_block = np.flatnonzero(self._varies & (bounds.at_least != bounds.at_most))
        self._blockers = _tightest(could_block, sign * response, slacks)
        self._sign = sign.take(self._blockers)
        columns = self._columns(self._blockers)
        self._slack_matrix = Entries(columns.row, columns.column, columns.value * self._sign.take(columns.column))
        self._slack = self._first_slack = slacks.take(self._blockers)

    def ranges(self, variables: Indices) -> tuple[Floats, Floats]:
        """Return the lowest and the highest value of each variable's factor."""
        lowest, highest = self._factors.take(variables), self._factors.take(variables)
        varying = np.flatnonzero(self._varies.take(variables)).tolist()
        for sign, found in ((1, highest), (-1, lowest)):  # one way at a time, since neighbours often share a vertex
            for place in varying:
                found[place] = sign * self.highest(variables[place : place + 1], np.array([sign]))
        return lowest, highest

    def highest(self, variables: Indices, weights: Floats) -> float:
        """Return the greatest weighted sum of some variables' factors, or inf if it has no bound."""
        columns = self._columns(variables)
        objective = columns.value * weights.take(columns.column)
        ties = None
        for _ in range(1 + _MOST_PIVOTS * len(self._edges)):
            rates = self._rates(columns.row, objective)
            gains = np.where(self._is_held, rates, np.abs(rates))
            if not (gains > 0).any():
                terms = np.append(rates * self._travel, weights * self._factors.take(variables))
                return _sum_or_zero(terms, self._noise * np.abs(weights).max())
            edge = int(gains.argmax())
            change = _changes(self._slack_matrix, np.sign(rates[edge]) * self._edges[edge], len(self._blockers))
            if not (change < 0).any():
                return math.inf
            blocker, ties = self._ratio_test(change, ties)
            self._pivot(edge, blocker)
        raise NumericalError("Floats are too coarse to find this plan's prices.")

    def _first_edges(self, rows: int, between: Indices) -> Floats:
        """Return a basis of the changes in the duals that keep the factors of the variables `between` at 0."""
        columns = self._columns(between)
        pivot_rows, independent = independent_entries(columns, (rows, len(between)), len(between), _NO_ENTRY)
        free_rows = np.setdiff1d(np.arange(rows), pivot_rows)
        edges = np.zeros((len(free_rows), rows))
        if len(free_rows):
            basis = SparseFactors(self._columns(np.append(free_rows, between[independent])), rows)
            for place, edge in enumerate(edges):
                edge[:] = basis.solve_transposed(1.0 * (np.arange(rows) == place))
                edge[np.abs(edge) <= _SOLVE_NOISE * np.abs(edge).max()] = 0
        return edges

    def _ratio_test(self, change: Floats, ties: Floats | None) -> tuple[int, Floats | None]:
        """Return the first slack to reach 0, and the infinitesimal slacks that break ties until a step has length."""
        falling = np.flatnonzero(change < 0)
        slack, speed = self._slack.take(falling), -change.take(falling)
        is_spent = slack <= self._noise
        if not is_spent.any():
            return int(falling[(slack / speed).argmin()]), None
        if ties is None:
            ties = 1 + jitter(len(change))
        spent = falling[is_spent]
        steps = ties.take(spent) / speed[is_spent]
        return int(spent[steps.argmin()]), ties + steps.min() * change

    def _pivot(self, edge: int, blocker: int) -> None:
        """Move to the vertex that holds the blocker's factor at 0, in place of the one that the edge releases."""
        column = self._columns(self._blockers[blocker : blocker + 1])
        rates = self._rates(column.row, column.value * self._sign[blocker])
        new_edge = self._edges[edge] / rates[edge]
        others = np.flatnonzero(rates)
        before, taken = self._edges[others], np.outer(rates[others], new_edge)
        self._edges[others] = _without_cancellation(before - taken, np.abs(before))
        self._edges[edge], self._is_held[edge] = new_edge, True
        has_moved = self._slack[blocker] > self._noise
        self._travel[edge] = -self._first_slack[blocker]
        if has_moved:  # worked out afresh, so that a visit to a far vertex leaves no rounding behind
            moved = _changes(self._slack_matrix, self._travel @ self._edges, len(self._blockers))
            self._slack = _without_cancellation(self._first_slack + moved, self._first_slack)

    def _rates(self, rows: Indices, values: Floats) -> Floats:
        """Return how fast a sum over some rows' duals changes along each edge."""
        entries = self._edges[:, rows]
        return _without_cancellation(entries @ values, np.abs(entries) @ np.abs(values))

    def _columns(self, variables: Indices) -> Entries:
        firsts = self._firsts.take(variables)
        counts = self._firsts.take(variables + 1) - firsts
        places = spans(firsts, counts)
        return Entries(self._matrix.row[places], np.arange(len(variables)).repeat(counts), self._matrix.value[places])


def _tightest(variables: Indices, response: Floats, slacks: Floats) -> Indices:
    """Return the variable with the least slack among each group that responds alike, and so moves together."""
    by_slack = variables[slacks.take(variables).argsort()]
    _, firsts = np.unique(response.take(by_slack), return_index=True)
    return by_slack.take(firsts)


def _changes(matrix: Entries, direction: Floats, columns: int) -> Floats:
    terms = direction.take(matrix.row) * matrix.value
    return _without_cancellation(sum_by(matrix.column, terms, columns), sum_by(matrix.column, np.abs(terms), columns))


def _without_cancellation(sums: Floats, sizes: Floats) -> Floats:
    return np.where(np.abs(sums) > _NO_ENTRY * sizes, sums, 0.0)


def _sum_or_zero(terms: Floats, noise: float) -> float:
    total = float(terms.sum())
    return total if abs(total) > max(noise, _NO_ENTRY * np.abs(terms).sum()) else 0.0

"""This module does sparse Gaussian elimination, many pivots at a time.

A *round* takes pivots that share no entry, so that their block P is diagonal:

    [ P  U ]
    [ C  R ]      leaves  R - (C / P) U.

Each pivot has the least *fill* among its rivals, by Markowitz's count, and is not small within its column.
A basis of this problem is nearly a forest, so each round removes a fair share of it with little
fill. When that stops, the *nucleus* that is left is inverted as a dense matrix.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fttpi.core.floating.algebra.dense import independent_part, jitter
from fttpi.core.floating.tolerances import NOISE, SMALL_PIVOT
from fttpi.model.arrays import Floats, Indices, inverse_order, max_by, spans, sum_by

# A pivot is at least this share of the largest entry in its column.
_SOUND_PIVOT = 0.1

# Rounds stop at a nucleus of this order, since a product with its inverse takes as long as one more round does.
_SMALL_NUCLEUS = 160

# A round must save so many entries of the dense inverse, beside as many as the sparse matrix has.
_WORTH_A_ROUND = 8000

# A pivot may cause so much fill, or else must be among this share of the round's pivots with the least.
_MOST_FILL = 4
_CHEAP_SHARE = 0.5

# This marks a row or a column that has no pivot in a round.
_NO_PIVOT = -1


@dataclass(frozen=True)
class SparseMatrix:
    """These are the entries of a sparse matrix, in any order: `value[k]` lies at `(row[k], column[k])`."""

    row: Indices
    column: Indices
    value: Floats

    def part(self, places: Indices) -> SparseMatrix:
        """Return the entries at some places in this list."""
        return SparseMatrix(self.row.take(places), self.column.take(places), self.value.take(places))


@dataclass(frozen=True)
class _Round:
    """A round holds pivots that were eliminated together, and their parts of the two factors."""

    pivots: SparseMatrix
    lower: SparseMatrix  # C / P; its column is the pivot's place in this round
    upper: SparseMatrix  # U / P; its row is the pivot's place in this round


class _OrderedRound(NamedTuple):
    """An ordered round is a round whose rows and columns are renumbered in the order of elimination."""

    first: int  # Its pivots run from here up to `end`.
    end: int
    lower: SparseMatrix  # its rows count from `end`
    upper: SparseMatrix  # its columns count from `end`


def independent_entries(
    matrix: SparseMatrix, shape: tuple[int, int], preferred_count: int, least_pivot: float
) -> tuple[Indices, Indices]:
    """Return the rows and the columns of a largest nonsingular submatrix.

    The first `preferred_count` columns are preferred alike, and after those the earlier ones. No pivot is below
    `least_pivot`. Sparse elimination comes first, and what it leaves is eliminated as a dense matrix.
    """
    rounds, nucleus = _eliminate(matrix, shape, preferred_count, least_pivot)
    rows, columns = np.unique(nucleus.row), np.unique(nucleus.column)
    kept_rows, kept_columns = independent_part(_to_dense(nucleus, rows, columns), least_pivot)
    pivots = _all_pivots(rounds)
    return np.append(pivots.row, rows[kept_rows]), np.append(pivots.column, columns[kept_columns])


class SparseFactors:
    """Sparse factors solve equations with a square matrix. Inside, rows and columns are in the order of elimination."""

    def __init__(self, matrix: SparseMatrix, size: int) -> None:
        """Compute the LU factors of a square, nonsingular `matrix` of the order `size`.

        A *round* is a set of pivots that are eliminated together. The *nucleus* is the matrix that the rounds leave,
        and is inverted as a dense one.
        """
        rounds, nucleus = _eliminate(matrix, (size, size), preferred_count=size, least_pivot=SMALL_PIVOT)
        pivots = _all_pivots(rounds)
        nucleus_rows = np.delete(np.arange(size), pivots.row)
        nucleus_columns = np.delete(np.arange(size), pivots.column)
        self._nucleus_inverse = np.linalg.inv(_to_dense(nucleus, nucleus_rows, nucleus_columns))
        self._pivot_inverses = 1 / pivots.value
        self._rows = np.append(pivots.row, nucleus_rows)
        self._columns = np.append(pivots.column, nucleus_columns)
        self._row_place = inverse_order(self._rows)
        self._column_place = inverse_order(self._columns)
        self._rounds = []
        first = 0
        for round_ in rounds:
            end = first + len(round_.pivots.row)
            lower = SparseMatrix(self._row_place[round_.lower.row] - end, round_.lower.column, round_.lower.value)
            upper = SparseMatrix(round_.upper.row, self._column_place[round_.upper.column] - end, round_.upper.value)
            self._rounds.append(_OrderedRound(first, end, lower, upper))
            first = end

    def solve(self, rhs: Floats) -> Floats:
        """Return the x with `matrix x = rhs`: go forward through the rounds, solve the nucleus, and come back.

        A *round* is a set of pivots that are eliminated together. The *nucleus* is the matrix that the rounds leave,
        whose dense inverse is kept.
        """
        x = rhs.take(self._rows)
        nucleus_start = len(self._pivot_inverses)
        for first, end, lower, _ in self._rounds:
            np.subtract.at(x[end:], lower.row, lower.value * x[first:end].take(lower.column))
        x[:nucleus_start] *= self._pivot_inverses
        x[nucleus_start:] = self._nucleus_inverse.dot(x[nucleus_start:])
        for first, end, _, upper in reversed(self._rounds):
            np.subtract.at(x[first:end], upper.row, upper.value * x[end:].take(upper.column))
        return x.take(self._column_place)

    def solve_transposed(self, costs: Floats) -> Floats:
        """Return the y with `y matrix = costs`: go forward through the upper factor, and back through the lower.

        A *round* is a set of pivots that are eliminated together. The *nucleus* is the matrix that the rounds leave,
        whose dense inverse is kept.
        """
        y = costs.take(self._columns)
        nucleus_start = len(self._pivot_inverses)
        for first, end, _, upper in self._rounds:
            np.subtract.at(y[end:], upper.column, upper.value * y[first:end].take(upper.row))
        y[:nucleus_start] *= self._pivot_inverses
        y[nucleus_start:] = y[nucleus_start:].dot(self._nucleus_inverse)
        for first, end, lower, _ in reversed(self._rounds):
            np.subtract.at(y[first:end], lower.column, lower.value * y[end:].take(lower.row))
        return y.take(self._row_place)


def _eliminate(
    matrix: SparseMatrix, shape: tuple[int, int], preferred_count: int, least_pivot: float
) -> tuple[list[_Round], SparseMatrix]:
    """Take rounds of pivots for as long as they pay, and return those rounds and the nucleus that is left.

    A *round* is a set of pivots that are eliminated together. The *nucleus* is the matrix that the rounds leave. A
    round pays if it takes enough entries off the nucleus's dense inverse. The first `preferred_count` columns are
    preferred as pivots, and no pivot is below `least_pivot`.
    """
    rounds = []
    order = min(shape)  # of what is left
    tie_breaks = jitter(len(matrix.row))
    while order > _SMALL_NUCLEUS and len(matrix.row):
        chosen = _choose_pivots(matrix, shape, preferred_count, least_pivot, np.resize(tie_breaks, len(matrix.row)))
        dense_entries_saved = 2 * order * len(chosen)
        if dense_entries_saved < _WORTH_A_ROUND + len(matrix.row):
            break
        round_, matrix = _pivot_on(matrix, shape, chosen)
        rounds.append(round_)
        rows_left = np.count_nonzero(np.bincount(matrix.row))
        columns_left = np.count_nonzero(np.bincount(matrix.column))
        order = int(min(rows_left, columns_left))
    return rounds, matrix


def _all_pivots(rounds: list[_Round]) -> SparseMatrix:
    """Return the pivots of all the rounds, in the order of elimination."""
    no_indices = np.zeros(0, np.intp)
    return SparseMatrix(
        np.concatenate([no_indices, *(round_.pivots.row for round_ in rounds)]),
        np.concatenate([no_indices, *(round_.pivots.column for round_ in rounds)]),
        np.concatenate([np.zeros(0), *(round_.pivots.value for round_ in rounds)]),
    )


def _choose_pivots(
    matrix: SparseMatrix, shape: tuple[int, int], preferred_count: int, least_pivot: float, tie_breaks: Floats
) -> Indices:
    """Return the places among the matrix's entries of some pivots that can be eliminated together.

    No entry lies in one pivot's row and another's column, so their block P is diagonal. Each pivot is large within its
    column, is at least `least_pivot`, and causes little fill (Markowitz's count). `tie_breaks` has a random number for
    each entry. A column from `preferred_count` on gets a pivot only in a row that has no earlier column.
    """
    row, column = matrix.row, matrix.column
    row_count, column_count = shape
    size = np.abs(matrix.value)
    fill = (np.bincount(row).take(row) - 1) * (np.bincount(column).take(column) - 1)
    least_size = np.maximum(_SOUND_PIVOT * max_by(column, size, column_count), least_pivot)
    is_eligible = size >= least_size.take(column)
    if preferred_count < column_count:  # A pivot can make only the other columns in its row dependent.
        earliest_column = np.full(row_count, column_count)
        np.minimum.at(earliest_column, row, column)
        is_eligible &= (column < preferred_count) | (column == earliest_column.take(row))

    # Keep the best entry of each column, then the best of those in each row, and drop any that cause much fill.
    score = np.log2(fill + 1) + tie_breaks
    chosen = _best_in_each_group(is_eligible.nonzero()[0], score, column, column_count)
    chosen = _best_in_each_group(chosen, score, row, row_count)
    if len(chosen):
        chosen_fill = fill.take(chosen)
        rank = int(len(chosen) * _CHEAP_SHARE)
        chosen = chosen[chosen_fill <= max(_MOST_FILL, np.partition(chosen_fill, rank)[rank])]

    # An entry in one pivot's row and another's column would keep P from being diagonal, so the worse of the two goes.
    pivot_of_row = np.full(row_count, _NO_PIVOT)
    pivot_of_column = np.full(column_count, _NO_PIVOT)
    pivot_of_row[row[chosen]] = chosen
    pivot_of_column[column[chosen]] = chosen
    row_pivot, column_pivot = pivot_of_row.take(row), pivot_of_column.take(column)
    clashes = ((row_pivot != _NO_PIVOT) & (column_pivot != _NO_PIVOT) & (row_pivot != column_pivot)).nonzero()[0]
    row_pivot, column_pivot = row_pivot[clashes], column_pivot[clashes]
    is_dropped = np.zeros(len(row), bool)
    is_dropped[np.where(score[row_pivot] > score[column_pivot], row_pivot, column_pivot)] = True
    return chosen[~is_dropped[chosen]]


def _best_in_each_group(candidates: Indices, score: Floats, group_of_entry: Indices, group_count: int) -> Indices:
    """Return the entry with the lowest `score` among the `candidates` in each group.

    The groups are the rows of a sparse matrix, or its columns, and `group_of_entry` gives each entry's.
    """
    group = group_of_entry.take(candidates)
    scores = score.take(candidates)
    lowest = np.full(group_count, np.inf)
    np.minimum.at(lowest, group, scores)
    is_lowest = scores == lowest.take(group)
    best = np.full(group_count, _NO_PIVOT)
    best[group[is_lowest]] = candidates[is_lowest]
    return best.compress(best != _NO_PIVOT)


def _pivot_on(matrix: SparseMatrix, shape: tuple[int, int], chosen: Indices) -> tuple[_Round, SparseMatrix]:
    """Eliminate the entries at the places `chosen`, and return their parts of the factors and the matrix left.

    The pivots form a diagonal block P. With U for the rest of their rows, C for the rest of their columns and R for all
    other entries, the matrix left is `R - (C / P) U`.
    """
    row_count, column_count = shape
    pivots = matrix.part(chosen)
    pivot_of_row = np.full(row_count, _NO_PIVOT)
    pivot_of_column = np.full(column_count, _NO_PIVOT)
    pivot_of_row[pivots.row] = pivot_of_column[pivots.column] = np.arange(len(chosen))
    row_pivot, column_pivot = pivot_of_row.take(matrix.row), pivot_of_column.take(matrix.column)
    is_in_pivot_row, is_in_pivot_column = row_pivot != _NO_PIVOT, column_pivot != _NO_PIVOT
    in_c = (is_in_pivot_column & ~is_in_pivot_row).nonzero()[0]
    in_u = (is_in_pivot_row & ~is_in_pivot_column).nonzero()[0]
    in_u = in_u[row_pivot[in_u].argsort()]
    lower = SparseMatrix(matrix.row[in_c], column_pivot[in_c], matrix.value[in_c] / pivots.value[column_pivot[in_c]])
    upper = SparseMatrix(row_pivot[in_u], matrix.column[in_u], matrix.value[in_u] / pivots.value[row_pivot[in_u]])
    rest = matrix.part((~is_in_pivot_row & ~is_in_pivot_column).nonzero()[0])

    # Each entry of C gives a term with each entry of U that has the same pivot.
    upper_counts = np.bincount(upper.row, minlength=len(chosen))
    upper_starts = upper_counts.cumsum() - upper_counts
    partner_counts = upper_counts.take(lower.column)
    partners = spans(upper_starts.take(lower.column), partner_counts)
    fill_keys = lower.row.repeat(partner_counts) * column_count + upper.column[partners]
    fill_terms = -matrix.value[in_c].repeat(partner_counts) * upper.value[partners]

    # Sum the terms at each place, and drop the sums that cancel.
    terms = np.append(rest.value, fill_terms)
    keys, entry_of_term = np.unique(np.append(rest.row * column_count + rest.column, fill_keys), return_inverse=True)
    values = sum_by(entry_of_term, terms, len(keys))
    is_nonzero = np.abs(values) > NOISE * sum_by(entry_of_term, np.abs(terms), len(keys))
    rows, columns = np.divmod(keys[is_nonzero], column_count)
    return _Round(pivots, lower, upper), SparseMatrix(rows, columns, values[is_nonzero])


def _to_dense(matrix: SparseMatrix, rows: Indices, columns: Indices) -> Floats:
    """Return `matrix` as a dense table over some sorted `rows` and `columns`, which must hold all its entries."""
    table = np.zeros((len(rows), len(columns)))
    table[rows.searchsorted(matrix.row), columns.searchsorted(matrix.column)] = matrix.value
    return table

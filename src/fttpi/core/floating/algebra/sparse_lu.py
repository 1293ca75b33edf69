"""Sparse Gaussian elimination, many pivots at a time.

A *round* takes pivots that share no entry, so that their block P is diagonal:

    [ P  U ]
    [ C  R ]      leaves  R - (C / P) U.

Each pivot is the cheapest by Markowitz's count among its rivals, and not small within its column.
A basis of this problem is nearly a forest, so each round removes a fair share of it with little
fill. When that stops, the *nucleus* that is left is inverted as a dense matrix.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.core.floating.algebra.dense import independent_part, jitter
from fttpi.core.floating.tolerances import NOISE, SMALL_PIVOT
from fttpi.model.arrays import Floats, Indices, inverse_order, max_by, spans, sum_by

_SOUND_PIVOT = 0.1  # of the largest entry in its column
_SMALL_NUCLEUS = 160  # a product with an inverse of this order takes as long as one more round
_WORTH_A_ROUND = 8000  # entries of the dense inverse that a round must save
_MOST_FILL, _CHEAP_SHARE = 4, 0.5  # a pivot may cost this much, or else be among this share of the cheapest


@dataclass(frozen=True)
class Entries:
    row: Indices
    column: Indices
    value: Floats

    def part(self, places: Indices) -> Entries:
        return Entries(self.row.take(places), self.column.take(places), self.value.take(places))


@dataclass(frozen=True)
class _Round:
    pivots: Entries
    lower: Entries  # C / P; its column is the pivot's place in this round
    upper: Entries  # U / P; its row is the pivot's place in this round


def independent_entries(
    matrix: Entries, shape: tuple[int, int], sure: int, least_pivot: float
) -> tuple[Indices, Indices]:
    """The rows and columns of a largest nonsingular part. The first `sure` columns win, then earlier ones."""
    rounds, rest = _eliminate(matrix, shape, sure, least_pivot)
    rows, columns, nucleus = _dense(rest, np.unique(rest.row), np.unique(rest.column))
    kept_rows, kept_columns = independent_part(nucleus, least_pivot)
    return (
        np.concatenate([*(each.pivots.row for each in rounds), rows[kept_rows]]),
        np.concatenate([*(each.pivots.column for each in rounds), columns[kept_columns]]),
    )


class SparseFactors:
    """Of a square matrix. Rows and columns are renumbered in the order of elimination."""

    def __init__(self, matrix: Entries, size: int) -> None:
        rounds, rest = _eliminate(matrix, (size, size), size, SMALL_PIVOT)
        none = np.zeros(0, np.intp)
        rows = np.concatenate([none, *(each.pivots.row for each in rounds)])
        columns = np.concatenate([none, *(each.pivots.column for each in rounds)])
        other_rows, other_columns = (np.delete(np.arange(size), taken) for taken in (rows, columns))
        self._inverse = np.linalg.inv(_dense(rest, other_rows, other_columns)[2])
        self._rows, self._columns = np.append(rows, other_rows), np.append(columns, other_columns)
        self._row_place, self._column_place = inverse_order(self._rows), inverse_order(self._columns)
        self._scale = np.concatenate([np.zeros(0), *(1 / each.pivots.value for each in rounds)])
        self._steps, first = [], 0
        for each in rounds:
            end = first + len(each.pivots.row)
            lower = Entries(self._row_place[each.lower.row] - end, each.lower.column, each.lower.value)
            upper = Entries(each.upper.row, self._column_place[each.upper.column] - end, each.upper.value)
            self._steps.append((first, end, lower, upper))
            first = end

    def solve(self, rhs: Floats) -> Floats:
        x, sparse = rhs.take(self._rows), len(self._scale)
        for first, end, lower, _ in self._steps:
            np.subtract.at(x[end:], lower.row, lower.value * x[first:end].take(lower.column))
        x[:sparse] *= self._scale
        x[sparse:] = self._inverse.dot(x[sparse:])
        for first, end, _, upper in reversed(self._steps):
            np.subtract.at(x[first:end], upper.row, upper.value * x[end:].take(upper.column))
        return x.take(self._column_place)

    def solve_transposed(self, costs: Floats) -> Floats:
        y, sparse = costs.take(self._columns), len(self._scale)
        for first, end, _, upper in self._steps:
            np.subtract.at(y[end:], upper.column, upper.value * y[first:end].take(upper.row))
        y[:sparse] *= self._scale
        y[sparse:] = y[sparse:].dot(self._inverse)
        for first, end, lower, _ in reversed(self._steps):
            np.subtract.at(y[first:end], lower.column, lower.value * y[end:].take(lower.row))
        return y.take(self._row_place)


def _eliminate(matrix: Entries, shape: tuple[int, int], sure: int, least_pivot: float) -> tuple[list[_Round], Entries]:
    rounds, left = [], min(shape)
    noise = jitter(len(matrix.row))
    while left > _SMALL_NUCLEUS and len(matrix.row):
        chosen = _choose_pivots(matrix, shape, sure, least_pivot, np.resize(noise, len(matrix.row)))
        if 2 * left * len(chosen) < _WORTH_A_ROUND + len(matrix.row):
            break
        step, matrix = _pivot_on(matrix, shape, chosen)
        rounds.append(step)
        left = min(int(np.count_nonzero(np.bincount(ends))) for ends in (matrix.row, matrix.column))
    return rounds, matrix


def _choose_pivots(matrix: Entries, shape: tuple[int, int], sure: int, least_pivot: float, noise: Floats) -> Indices:
    row, column, size = matrix.row, matrix.column, np.abs(matrix.value)
    fill = (np.bincount(row).take(row) - 1) * (np.bincount(column).take(column) - 1)
    is_sound = size >= np.maximum(_SOUND_PIVOT * max_by(column, size, shape[1]), least_pivot).take(column)
    if sure < shape[1]:  # a pivot can displace only the other columns in its row
        earliest = np.full(shape[0], shape[1])
        np.minimum.at(earliest, row, column)
        is_sound &= (column < sure) | (column == earliest.take(row))
    chosen, score = is_sound.nonzero()[0], np.log2(fill + 1) + noise
    for ends, count in ((column, shape[1]), (row, shape[0])):
        best, at = np.full(count, np.inf), ends.take(chosen)
        np.minimum.at(best, at, score.take(chosen))
        holder, is_best = np.full(count, -1), score.take(chosen) == best.take(at)
        holder[at[is_best]] = chosen[is_best]
        chosen = holder[holder >= 0]
    if len(chosen):
        costs, rank = fill.take(chosen), int(len(chosen) * _CHEAP_SHARE)
        chosen = chosen[costs <= max(_MOST_FILL, np.partition(costs, rank)[rank])]
    of_row, of_column = np.full(shape[0], -1), np.full(shape[1], -1)
    of_row[row[chosen]] = of_column[column[chosen]] = chosen
    first, second = of_row.take(row), of_column.take(column)
    rivals = ((first >= 0) & (second >= 0) & (first != second)).nonzero()[0]
    first, second, is_beaten = first[rivals], second[rivals], np.zeros(len(row), bool)
    is_beaten[np.where(score[first] > score[second], first, second)] = True
    return chosen[~is_beaten[chosen]]


def _pivot_on(matrix: Entries, shape: tuple[int, int], chosen: Indices) -> tuple[_Round, Entries]:
    pivots = matrix.part(chosen)
    of_row, of_column = np.full(shape[0], -1), np.full(shape[1], -1)
    of_row[pivots.row] = of_column[pivots.column] = np.arange(len(chosen))
    by_row, by_column = of_row.take(matrix.row), of_column.take(matrix.column)
    below, beside = ((by_column >= 0) & (by_row < 0)).nonzero()[0], ((by_row >= 0) & (by_column < 0)).nonzero()[0]
    beside = beside[by_row[beside].argsort()]
    lower = Entries(matrix.row[below], by_column[below], matrix.value[below] / pivots.value[by_column[below]])
    upper = Entries(by_row[beside], matrix.column[beside], matrix.value[beside] / pivots.value[by_row[beside]])

    widths = np.bincount(upper.row, minlength=len(chosen))
    partners = widths.take(lower.column)
    right = spans((widths.cumsum() - widths).take(lower.column), partners)
    rest = matrix.part(((by_row < 0) & (by_column < 0)).nonzero()[0])
    places = np.append(rest.row * shape[1] + rest.column, lower.row.repeat(partners) * shape[1] + upper.column[right])
    terms = np.append(rest.value, -matrix.value[below].repeat(partners) * upper.value[right])
    places, place_of_term = np.unique(places, return_inverse=True)
    values = sum_by(place_of_term, terms, len(places))
    survives = np.abs(values) > NOISE * sum_by(place_of_term, np.abs(terms), len(places))
    return _Round(pivots, lower, upper), Entries(*np.divmod(places[survives], shape[1]), values[survives])


def _dense(matrix: Entries, rows: Indices, columns: Indices) -> tuple[Indices, Indices, Floats]:
    table = np.zeros((len(rows), len(columns)))
    table[rows.searchsorted(matrix.row), columns.searchsorted(matrix.column)] = matrix.value
    return rows, columns, table

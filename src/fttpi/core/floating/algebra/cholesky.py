"""This module factors a sparse positive definite matrix as dense *fronts* (the multifrontal Cholesky method).

A front has the columns of one part of a dissection, and as rows those and its *border*: the later
rows that the part, or any part below it, is coupled to. Factoring its columns leaves an update on
the border, which is added into the parent's front. A small or dense matrix is a single front.

numpy has no triangular solve, so a front's columns are factored in *panels*, each of which keeps the inverse of the
triangle on its diagonal.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fttpi.core.floating.algebra.dense import inverse_cholesky, product
from fttpi.core.floating.algebra.dissection import Part
from fttpi.model.arrays import Floats, Indices

# A panel has at most so many columns.
_PANEL_WIDTH = 64


class _Panel(NamedTuple):
    """A panel is a run of a front's columns, with the inverse of the factor's triangle on those columns."""

    first: int
    end: int
    inverse: Floats


class _ChildBorder(NamedTuple):
    """A child border matches the border of a child front with the rows of its parent."""

    place_in_parent: Indices  # for each row of the child's border
    place_in_child: Indices  # for each row of the parent, and one more; one past the border's end where it is absent


@dataclass
class _Front:
    """A front holds the columns from `first` up to `end` in the order of elimination, on those rows and `border`."""

    first: int
    end: int
    border: Indices
    offset: int  # of its columns among all the stored entries
    children: list[_ChildBorder]
    columns: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    panels: list[_Panel] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, int]:
        """Return the numbers of rows and of columns in the front's dense matrix."""
        width = self.end - self.first
        return width + len(self.border), width


class Cholesky:
    """A Cholesky factor is laid out once for a pattern of entries, and can then be computed for many matrices.

    A matrix is passed as one flat array of `size` numbers, in which entry k of the pattern belongs at `places[k]`.
    """

    def __init__(self, parts: list[Part], row: Indices, column: Indices) -> None:
        """Lay out a symmetric matrix with entries at `(row[k], column[k])`, for elimination in the order of `parts`.

        Each part is stored as one dense matrix, its *front*. All the fronts share one flat array of `size` numbers, in
        which entry k belongs at `places[k]`.
        """
        self._order = np.concatenate([part.rows for part in parts])
        self._rank = self._order.argsort()
        count = len(self._order)
        row, column = self._rank.take(row), self._rank.take(column)
        row, column = np.maximum(row, column), np.minimum(row, column)  # Only the lower triangle is stored.
        if len(parts) == 1:
            self._fronts = [_Front(first=0, end=count, border=row[:0], offset=0, children=[])]
            self.size = count * count
            self.places: Indices = row * count + column
            return

        # A key, `front * count + row`, names one row of one front.
        front_of_column = np.arange(len(parts)).repeat([len(part.rows) for part in parts])
        entry_keys = front_of_column.take(column) * count + row
        self._fronts, self.size = _build_fronts(parts, np.unique(entry_keys), count)
        stored_keys = []
        row_starts = []  # where each stored row would have its column 0
        for index, front in enumerate(self._fronts):
            height, width = front.shape
            stored_keys.append(index * count + np.r_[front.first : front.end, front.border])
            row_starts.append(front.offset - front.first + np.arange(height) * width)
        stored_row = np.concatenate(stored_keys).searchsorted(entry_keys)
        self.places = np.concatenate(row_starts).take(stored_row) + column

    def factor(self, entries: Floats) -> None:
        """Factor the matrix whose flat array is `entries`. The array is overwritten, and must be left alone after.

        A front is a dense matrix with some columns of the factor. Its rows are those same indices, and then its
        *border*: the later rows that they are coupled to. Each front takes in its children's updates, is factored, and
        leaves an update on its border for its parent.
        """
        updates: list[Floats] = []  # from the fronts whose parents are still to come
        for front in self._fronts:
            height, width = front.shape
            columns = front.columns = entries[front.offset : front.offset + height * width].reshape(height, width)
            # The last column stays zero. The parent takes it for each row that this front's border lacks.
            update = np.zeros((height - width, height - width + 1))
            for place_in_parent, place_in_child in reversed(front.children):
                child_update = updates.pop()
                border_start = int(place_in_parent.searchsorted(width))
                columns[place_in_parent] += child_update.take(place_in_child[:width], 1)
                on_border = child_update[border_start:].take(place_in_child[width:], 1)
                update[place_in_parent[border_start:] - width] += on_border
            front.panels = _factor_columns(columns)
            update[:, :-1] -= product(columns[width:], columns[width:].T)
            updates.append(update)

    def solve(self, rhs: Floats) -> Floats:
        """Return the solution for the matrix that was last factored, by forward and then back substitution.

        A front is a dense matrix with some columns of the factor. Its rows are those same indices, and then its
        *border*: the later rows that they are coupled to. Its triangle is solved a panel of columns at a time, by each
        panel's stored inverse.
        """
        x = rhs.take(self._order)
        for front in self._fronts:
            columns = front.columns
            part = x[front.first : front.end]
            for first, end, inverse in front.panels:
                part[first:end] = inverse.dot(part[first:end] - columns[first:end, :first] @ part[:first])
            x[front.border] -= columns[len(part) :].dot(part)
        for front in reversed(self._fronts):
            columns = front.columns
            part = x[front.first : front.end]
            part -= x.take(front.border).dot(columns[len(part) :])
            for first, end, inverse in reversed(front.panels):
                part[first:end] = (part[first:end] - part[end:] @ columns[end : len(part), first:end]).dot(inverse)
        return x.take(self._rank)


def _build_fronts(parts: list[Part], keys: Indices, count: int) -> tuple[list[_Front], int]:
    """Return a front for each part, and the number of entries that they store together.

    `keys` are sorted, and hold `index * count + row` for each row in which the columns of part `index` have an entry.

    A front is a dense matrix with some columns of the factor. Its rows are those same indices, and then its *border*:
    the later rows that they are coupled to. `count` is the order of the whole matrix.
    """
    fronts: list[_Front] = []
    open_borders: list[Indices] = []  # of the fronts whose parents are still to come
    key_starts = keys.searchsorted(np.arange(len(parts) + 1) * count).tolist()
    first = 0
    offset = 0
    for index, part in enumerate(parts):
        end = first + len(part.rows)
        child_borders = [open_borders.pop() for _ in range(part.children)]
        child_borders.reverse()
        rows_with_entries = keys[key_starts[index] : key_starts[index + 1]] - index * count
        coupled = np.unique(np.concatenate([rows_with_entries, *child_borders]))
        border = coupled[coupled >= end]
        rows = np.r_[first:end, border]
        children = []
        for child_border in child_borders:
            place_in_parent = rows.searchsorted(child_border)
            place_in_child = np.full(len(rows) + 1, len(child_border))
            place_in_child[place_in_parent] = np.arange(len(child_border))
            children.append(_ChildBorder(place_in_parent, place_in_child))
        fronts.append(_Front(first, end, border, offset, children))
        open_borders.append(border)
        first = end
        offset += len(rows) * len(part.rows)
    return fronts, offset


def _factor_columns(columns: Floats) -> list[_Panel]:
    """Do a Cholesky factoring of some leading `columns` of a matrix in place, and return their panels.

    A panel is a run of columns, with the inverse of the factor's triangle on them, since numpy has no triangular solve.
    Afterwards `columns` holds the factor below each such triangle. Only the lower triangle is read.
    """
    width = columns.shape[1]
    panel_count = (width + _PANEL_WIDTH - 1) // _PANEL_WIDTH
    panels = []
    for index in range(panel_count):
        first = width * index // panel_count
        end = width * (index + 1) // panel_count
        updated = columns[first:, first:end] - product(columns[first:, :first], columns[first:end, :first].T)
        inverse = inverse_cholesky(updated[: end - first])
        columns[end:, first:end] = product(updated[end - first :], inverse.T)
        panels.append(_Panel(first, end, inverse))
    return panels

"""The Cholesky factor of a sparse positive definite matrix, as dense *fronts* (the multifrontal method).

A front has the columns of one part of a dissection, and as rows those and its *border*: the later
rows that the part, or any part below it, is coupled to. Factoring its columns leaves an update on
the border, which is added into the parent's front. A small or dense matrix is a single front.

numpy has no triangular solve, so each front keeps the inverses of the triangles on its diagonal.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from fttpi.core.floating.algebra.dense import inverse_cholesky, product
from fttpi.core.floating.algebra.dissection import Part
from fttpi.model.arrays import Floats, Indices

_PANEL = 64  # columns


@dataclass
class _Front:
    first: int
    end: int
    border: Indices
    offset: int  # of its columns among all the entries
    children: list[tuple[Indices, Indices]]  # where each child's border lies in this front, and the reverse
    columns: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    panels: list[tuple[int, int, Floats]] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, int]:
        return self.end - self.first + len(self.border), self.end - self.first


class Cholesky:
    def __init__(self, parts: list[Part], row: Indices, column: Indices) -> None:
        """The matrix has entries at (row, column) and its mirror. `places` says where each belongs among `size`."""
        self._order = np.concatenate([part.rows for part in parts])
        self._rank = self._order.argsort()
        count, row, column = len(self._order), self._rank.take(row), self._rank.take(column)
        row, column = np.maximum(row, column), np.minimum(row, column)
        if len(parts) == 1:
            self._fronts, self.size = [_Front(0, count, row[:0], 0, [])], count * count
            self.places: Indices = row * count + column
            return
        front_of = np.arange(len(parts)).repeat([len(part.rows) for part in parts])
        keys = front_of.take(column) * count + row
        self._fronts, self.size = _fronts(parts, np.unique(keys), count)
        held = [index * count + np.r_[each.first : each.end, each.border] for index, each in enumerate(self._fronts)]
        starts = np.concatenate(
            [each.offset - each.first + np.arange(each.shape[0]) * each.shape[1] for each in self._fronts]
        )
        self.places = starts.take(np.concatenate(held).searchsorted(keys)) + column

    def factor(self, entries: Floats) -> None:
        """It works in place."""
        updates: list[Floats] = []
        for front in self._fronts:
            height, width = front.shape
            front.columns = columns = entries[front.offset : front.offset + height * width].reshape(height, width)
            update = np.zeros((height - width, height - width + 1))  # the last column stays zero
            for places, reverse in reversed(front.children):
                child, own = updates.pop(), int(places.searchsorted(width))
                columns[places] += child.take(reverse[:width], 1)
                update[places[own:] - width] += child[own:].take(reverse[width:], 1)
            front.panels = _factor_columns(columns)
            update[:, :-1] -= product(columns[width:], columns[width:].T)
            updates.append(update)

    def solve(self, rhs: Floats) -> Floats:
        x = rhs.take(self._order)
        for front in self._fronts:
            own, columns = x[front.first : front.end], front.columns
            for first, end, inverse in front.panels:
                own[first:end] = inverse.dot(own[first:end] - columns[first:end, :first] @ own[:first])
            x[front.border] -= columns[len(own) :].dot(own)
        for front in reversed(self._fronts):
            own, columns = x[front.first : front.end], front.columns
            own -= x.take(front.border).dot(columns[len(own) :])
            for first, end, inverse in reversed(front.panels):
                own[first:end] = (own[first:end] - own[end:] @ columns[end : len(own), first:end]).dot(inverse)
        return x.take(self._rank)


def _fronts(parts: list[Part], keys: Indices, count: int) -> tuple[list[_Front], int]:
    """`keys` are sorted, and say which rows each part's columns have entries in."""
    fronts: list[_Front] = []
    waiting: list[Indices] = []
    bounds, first, offset = keys.searchsorted(np.arange(len(parts) + 1) * count).tolist(), 0, 0
    for index, part in enumerate(parts):
        end, below = first + len(part.rows), [waiting.pop() for _ in range(part.children)][::-1]
        coupled = np.unique(np.concatenate([keys[bounds[index] : bounds[index + 1]] - index * count, *below]))
        border = coupled[coupled >= end]
        rows, children = np.r_[first:end, border], []
        for child in below:
            places, reverse = rows.searchsorted(child), np.full(len(rows) + 1, len(child))
            reverse[places] = np.arange(len(child))
            children.append((places, reverse))
        fronts.append(_Front(first, end, border, offset, children))
        waiting.append(border)
        first, offset = end, offset + len(rows) * len(part.rows)
    return fronts, offset


def _factor_columns(columns: Floats) -> list[tuple[int, int, Floats]]:
    """From the lower triangle, a panel at a time, left to right."""
    width, panels = columns.shape[1], []
    count = -(-width // _PANEL)
    for index in range(count):
        first, end = width * index // count, width * (index + 1) // count
        panel = columns[first:, first:end] - product(columns[first:, :first], columns[first:end, :first].T)
        inverse = inverse_cholesky(panel[: end - first])
        columns[end:, first:end] = product(panel[end - first :], inverse.T)
        panels.append((first, end, inverse))
    return panels

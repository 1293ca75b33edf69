"""An order of elimination that keeps a sparse Cholesky factor sparse: nested dissection.

Rows that share a *group* are coupled. A *separator* is a set of rows without which the rest fall
into two parts that share no group. The parts are ordered first, each in the same way, and the
separator last. On a map, n rows then take about n log n memory and n**1.5 work.

The rows come with no map, so one is made: the differences of their distances from two pairs of
far-apart rows serve as coordinates.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.core.floating.algebra.graphs import Adjacency, distances, spanning_forest
from fttpi.model.arrays import Floats, Indices, Mask, sum_by

_LEAF = 150  # rows; splitting fewer costs more in calls than it saves in arithmetic
_WORTH_SPLITTING = 0.3  # the largest share of a part that its separator may be
_HUB = 12  # times the mean degree
_SMOOTHING = 4  # sweeps that turn whole-number distances into smooth coordinates


@dataclass(frozen=True)
class Part:
    """Parts are listed children first. A part's rows are a separator, or all of a leaf."""

    rows: Indices
    children: int


def dissect(row: Indices, group: Indices, count: int) -> list[Part]:
    """Row `row[k]` is in the group `group[k]`, and the groups are sorted. Hubs come last, in a part of their own."""
    is_hub = hubs(np.bincount(row, minlength=count))
    row, group = row[~is_hub.take(row)], group[~is_hub.take(row)]
    directions, parts = _directions(row, group, count), []
    side = np.zeros(count, bool)

    def split(rows: Indices, row: Indices, group: Indices) -> None:
        if len(rows) > _LEAF:
            cuts = (_cut(direction, rows, row, group, side) for direction in directions)
            separator, halves = min(cuts, key=lambda cut: len(cut[0]))
            if len(separator) <= _WORTH_SPLITTING * len(rows):
                for half in halves:
                    inside = np.zeros(count, bool)
                    inside[half] = True
                    kept = inside.take(row)
                    split(half, row[kept], _renumbered(group[kept]))
                parts.append(Part(separator, len(halves)))
                return
        parts.append(Part(rows, 0))

    split(np.flatnonzero(~is_hub), row, group)
    return [*parts, Part(np.flatnonzero(is_hub), 1)]


def hubs(degree: Indices) -> Mask:
    """What is joined to so much that it would make everything seem near everything else."""
    return np.asarray(degree > max(_HUB * degree.mean(), _LEAF))


def _cut(
    direction: Floats, rows: Indices, row: Indices, group: Indices, side: Mask
) -> tuple[Indices, tuple[Indices, Indices]]:
    """At the median. The separator is the rows on one side whose groups reach the other."""
    middle = len(rows) // 2
    rows = rows[direction.take(rows).argpartition(middle)]
    side[rows[:middle]], side[rows[middle:]] = False, True
    is_beyond = side.take(row)
    reaches = np.zeros((2, group.max(initial=0) + 1), bool)
    reaches[is_beyond.astype(np.intp), group] = True
    on_the_cut = (reaches[0] & reaches[1]).take(group)
    separator = min(np.unique(row[on_the_cut & is_beyond]), np.unique(row[on_the_cut & ~is_beyond]), key=len)
    side[rows], side[separator] = True, False
    near, far = rows[:middle], rows[middle:]
    return separator, (near[side[near]], far[side[far]])


def _renumbered(sorted_groups: Indices) -> Indices:
    return (np.diff(sorted_groups, prepend=sorted_groups[:1]) > 0).cumsum()


def _directions(row: Indices, group: Indices, count: int) -> list[Floats]:
    """Four ways to order the rows. In each, the components follow one another."""
    groups = int(group.max(initial=0)) + 1
    tails, heads = np.append(row, count + group), np.append(count + group, row)
    adjacency = Adjacency(tails, count + groups)
    component = spanning_forest(row, count + group, count + groups)[0]

    def from_farthest(measure: Indices) -> Indices:
        farthest = np.full(count + groups, -1)
        np.maximum.at(farthest, component, measure * len(component) + np.arange(len(component)))
        return distances(adjacency, heads, farthest[farthest >= 0] % len(component))

    west = from_farthest(from_farthest(np.zeros_like(component)))
    east = from_farthest(west)
    south = from_farthest(np.minimum(west, east))
    north = from_farthest(south)
    x, y = (west - east).astype(float), (south - north).astype(float)
    for _ in range(_SMOOTHING):
        x, y = (sum_by(tails, each.take(heads), len(each)) / np.maximum(adjacency.degree, 1) for each in (x, y))
    apart = 2 * (np.abs(x).max() + np.abs(y).max() + 1) * component
    return [(apart + direction)[:count] for direction in (x, y, x + y, x - y)]

"""Nested dissection finds an order of elimination that keeps a sparse Cholesky factor sparse.

Rows that share a *group* are coupled. The groups are given by their *members*: the row `member_row[k]` is in the group
`member_group[k]`. A *separator* is a set of rows without which the rest fall into two halves that share no group. The
halves are ordered first, each in the same way, and the separator last. On a map, n rows then take about n log n memory
and n**1.5 work.

The rows come with no map, so one is made: the differences of their distances from two pairs of
far-apart rows serve as coordinates.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fttpi.core.floating.algebra.graphs import Adjacency, distances, spanning_forest
from fttpi.model.arrays import Floats, Indices, Mask, sum_by

# So few rows are not split, since that would cost more in calls than it saves in arithmetic.
_MOST_ROWS_IN_A_LEAF = 150

# Rows are split only if the separator takes at most this share of them.
_WORTH_SPLITTING = 0.3

# A hub has more than so many times the mean degree.
_HUB_DEGREE = 12

# So many sweeps of averaging over neighbours turn whole-number distances into smooth coordinates.
_SMOOTHING_SWEEPS = 4


@dataclass(frozen=True)
class Part:
    """A part is a node of the dissection's tree: a separator, or all the rows of a leaf. Children are listed first."""

    rows: Indices
    children: int  # how many it has


class _Bisection(NamedTuple):
    """A bisection divides some rows into a separator and two halves that share no group."""

    separator: Indices
    halves: tuple[Indices, Indices]


def dissect(member_row: Indices, member_group: Indices, count: int) -> list[Part]:
    """Order `count` rows by nested dissection, for a sparse Cholesky factor, and return the parts of that order.

    The row `member_row[k]` is in the group `member_group[k]`, and rows that share a group are coupled. Both arrays must
    be sorted by group. A part is a separator or a leaf, and follows its children. The hubs, which are rows in very many
    groups, come last in a part of their own.
    """
    is_hub = find_hubs(np.bincount(member_row, minlength=count))
    is_kept = ~is_hub.take(member_row)
    member_row, member_group = member_row[is_kept], member_group[is_kept]
    axes = _map_axes(member_row, member_group, count)
    scratch = np.zeros(count, bool)
    parts = []

    def add_parts(rows: Indices, member_row: Indices, member_group: Indices) -> None:
        """Append some `rows` to `parts`: two halves, each dissected in turn, and then the separator between them.

        The split is along the axis that gives the smallest separator. Rows that are few, or that have no small
        separator, become one leaf. The other two arguments list the groups that the rows are in.
        """
        if len(rows) > _MOST_ROWS_IN_A_LEAF:
            bisections = (_bisect(axis, rows, member_row, member_group, scratch) for axis in axes)
            separator, halves = min(bisections, key=lambda bisection: len(bisection.separator))
            if len(separator) <= _WORTH_SPLITTING * len(rows):
                for half in halves:
                    is_in_half = np.zeros(count, bool)
                    is_in_half[half] = True
                    kept = is_in_half.take(member_row)
                    add_parts(half, member_row[kept], _number_without_gaps(member_group[kept]))
                parts.append(Part(separator, children=len(halves)))
                return
        parts.append(Part(rows, children=0))

    add_parts(np.flatnonzero(~is_hub), member_row, member_group)
    return [*parts, Part(np.flatnonzero(is_hub), children=1)]


def find_hubs(degree: Indices) -> Mask:
    """Return which nodes are *hubs*: joined to so many others that they would make all nodes seem near each other."""
    return np.asarray(degree > max(_HUB_DEGREE * degree.mean(), _MOST_ROWS_IN_A_LEAF))


def _bisect(axis: Floats, rows: Indices, member_row: Indices, member_group: Indices, scratch: Mask) -> _Bisection:
    """Divide `rows` at their median along an `axis`, into a separator and two halves that share no group.

    The row `member_row[k]` is in the group `member_group[k]`, and rows that share a group are coupled. The rows on one
    side whose groups reach the other side make a separator. The smaller of those two sets is taken. `scratch` must have
    a place for every row.
    """
    middle = len(rows) // 2
    rows = rows[axis.take(rows).argpartition(middle)]
    near, far = rows[:middle], rows[middle:]
    scratch[near] = False
    scratch[far] = True
    member_is_far = scratch.take(member_row)
    group_reaches_side = np.zeros((2, member_group.max(initial=0) + 1), bool)
    group_reaches_side[member_is_far.astype(np.intp), member_group] = True
    is_in_cut_group = (group_reaches_side[0] & group_reaches_side[1]).take(member_group)
    far_separator = np.unique(member_row[is_in_cut_group & member_is_far])
    near_separator = np.unique(member_row[is_in_cut_group & ~member_is_far])
    separator = min(far_separator, near_separator, key=len)

    stays = scratch
    stays[rows] = True
    stays[separator] = False
    return _Bisection(separator, (near[stays[near]], far[stays[far]]))


def _number_without_gaps(sorted_groups: Indices) -> Indices:
    """Return the groups numbered from 0 without gaps, so that arrays by group stay small."""
    return (np.diff(sorted_groups, prepend=sorted_groups[:1]) > 0).cumsum()


def _map_axes(member_row: Indices, member_group: Indices, count: int) -> list[Floats]:
    """Return each of `count` rows' coordinates along four axes of a made-up map: x, y and the two diagonals.

    The row `member_row[k]` is in the group `member_group[k]`, and rows that share a group are coupled. A node's
    coordinate is the difference of its distances from two far-apart nodes, in the graph that joins each row to its
    groups. So coupled rows lie near each other. The graph's components follow one another along each axis.
    """
    node_count = count + int(member_group.max(initial=0)) + 1
    group_node = count + member_group
    tails, heads = np.append(member_row, group_node), np.append(group_node, member_row)
    adjacency = Adjacency(tails, node_count)
    component, _ = spanning_forest(member_row, group_node, node_count)

    def distance_from_farthest(measure: Indices) -> Indices:
        """Return each node's distance from the node of its component that has the greatest `measure`."""
        # A key orders the nodes by their measure, and its remainder by `node_count` is the node.
        best_key = np.full(node_count, -1)
        np.maximum.at(best_key, component, measure * node_count + np.arange(node_count))
        return distances(adjacency, heads, starts=best_key[best_key >= 0] % node_count)

    def mean_over_neighbours(coordinate: Floats) -> Floats:
        """Return the mean of a `coordinate` over each node's neighbours."""
        return sum_by(tails, coordinate.take(heads), node_count) / np.maximum(adjacency.degree, 1)

    from_anywhere = distance_from_farthest(np.zeros_like(component))
    from_west = distance_from_farthest(from_anywhere)
    from_east = distance_from_farthest(from_west)
    from_south = distance_from_farthest(np.minimum(from_west, from_east))
    from_north = distance_from_farthest(from_south)
    x: Floats = (from_west - from_east).astype(float)
    y: Floats = (from_south - from_north).astype(float)
    for _ in range(_SMOOTHING_SWEEPS):
        x, y = mean_over_neighbours(x), mean_over_neighbours(y)
    component_offset = 2 * (np.abs(x).max() + np.abs(y).max() + 1) * component
    return [(component_offset + axis)[:count] for axis in (x, y, x + y, x - y)]

"""This module cancels the cycles of a flow, so that the edges strictly between their bounds form a forest.

It begins with a spanning forest. Each other edge closes one cycle with the forest, and flow is sent around that cycle
until some edge on it reaches a bound and drops out. Every node's balance stays as it was.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from fttpi.core.floating.algebra.graphs import Adjacency, distances, spanning_forest
from fttpi.model.arrays import Floats, Indices

# This stands for the parent of a root, and for the edge to that parent.
_NONE = -1

# A cycle has two paths in the forest: one up from the closing edge's tail, and one up from its head.
_FROM_TAIL, _FROM_HEAD = 0, 1


def cancel_cycles(
    tails: Indices, heads: Indices, amounts: Floats, upper: Floats, node_count: int, tick: Callable[[], None]
) -> tuple[Indices, Floats]:
    """Send flow around cycles until the edges strictly between their bounds form a forest.

    Return that forest's edges, and every edge's new amount. Every node's balance stays as it was. Edge k carries
    `amounts[k]`, of at most `upper[k]`, from `tails[k]` to `heads[k]`. `tick` is called for each cycle.
    """
    component, tree_edges = spanning_forest(tails, heads, node_count)

    # Hang each tree from its root. `near` and `far` list every edge of the forest in both directions.
    near = np.append(tails[tree_edges], heads[tree_edges])
    far = np.append(heads[tree_edges], tails[tree_edges])
    roots = (component == np.arange(node_count)).nonzero()[0]
    depth = distances(Adjacency(near, node_count), far, roots)
    leads_up = depth[near] > depth[far]
    parent, parent_edge = np.full((2, node_count), _NONE)
    parent[near[leads_up]] = far[leads_up]
    parent_edge[near[leads_up]] = np.tile(tree_edges, 2)[leads_up]

    forest = _Forest(parent.tolist(), parent_edge.tolist(), tails.tolist(), amounts.tolist(), upper.tolist())
    for edge in np.delete(np.arange(len(tails)), tree_edges).tolist():
        tick()
        forest.cancel(edge, int(heads[edge]))
    parent_edge = np.array(forest.parent_edge, np.intp)
    return parent_edge[parent_edge != _NONE], np.array(forest.amount)


class _Forest:
    """A forest has a `parent` and a `parent_edge` for each node, and a `tail`, `amount` and `upper` for each edge.

    They are lists, since the work goes one item at a time.
    """

    def __init__(
        self, parent: list[int], parent_edge: list[int], tail: list[int], amount: list[float], upper: list[float]
    ) -> None:
        self._parent = parent
        self.parent_edge = parent_edge
        self._tail = tail
        self.amount = amount
        self._upper = upper

    def cancel(self, closing: int, head: int) -> None:
        """Move the amount of the edge `closing` onto the forest's path from its tail to its `head`, as far as it goes.

        That edge is outside the forest, so it closes a cycle with the path. If an edge of the path reaches a bound
        first, the closing edge takes its place in the forest.
        """
        amount, parent_edge = self.amount, self.parent_edge
        tail = self._tail
        paths = self._paths_to_common_ancestor(tail[closing], head)

        # The amount goes up the tail's path and down the head's. An edge gains if it points the same way.
        step = amount[closing]
        blocking = None
        for side, path in enumerate(paths):
            goes_up = side == _FROM_TAIL
            for place, node in enumerate(path):
                edge = parent_edge[node]
                gains = (tail[edge] == node) == goes_up
                room = self._upper[edge] - amount[edge] if gains else amount[edge]
                if room < step:
                    step = room
                    blocking = side, place
        amount[closing] -= step
        for side, path in enumerate(paths):
            goes_up = side == _FROM_TAIL
            for node in path:
                edge = parent_edge[node]
                gains = (tail[edge] == node) == goes_up
                amount[edge] += step if gains else -step
        if blocking is None:
            return

        # The nodes below the blocking edge are turned over, to hang from the closing edge.
        side, place = blocking
        new_parent = head if side == _FROM_TAIL else tail[closing]
        new_edge = closing
        for node in paths[side][: place + 1]:
            old_edge = parent_edge[node]
            self._parent[node] = new_parent
            parent_edge[node] = new_edge
            new_parent = node
            new_edge = old_edge

    def _paths_to_common_ancestor(self, tail: int, head: int) -> tuple[list[int], list[int]]:
        """Return the nodes from `tail`, and those from `head`, up to but without the first ancestor that they share.

        The two paths climb in turn, so the work is in proportion to the cycle and not to the depth of the tree.
        """
        paths = [tail], [head]
        place_on_path = {tail: 0}, {head: 0}
        while True:
            for side, other in ((_FROM_TAIL, _FROM_HEAD), (_FROM_HEAD, _FROM_TAIL)):
                node = paths[side][-1]
                if node in place_on_path[other]:
                    del paths[other][place_on_path[other][node] :]
                    del paths[side][-1]
                    return paths
                parent = self._parent[node]
                if parent != _NONE:
                    place_on_path[side][parent] = len(paths[side])
                    paths[side].append(parent)

"""This module searches graphs that are given as lists of edges, a whole frontier at a time."""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Indices, spans

# So many nodes can be numbered by 16-bit integers, which numpy sorts by radix.
_MOST_NODES_FOR_RADIX_SORT = 2**16


class Adjacency:
    """An adjacency finds the edges at given nodes. `degree` is the number of edges at each node."""

    def __init__(self, nodes: Indices, count: int) -> None:
        """Index the edges by one of their ends: edge k is at `nodes[k]`, which is one of `count` nodes."""
        sort_keys = nodes.astype(np.uint16) if count <= _MOST_NODES_FOR_RADIX_SORT else nodes
        self._edges = sort_keys.argsort(kind="stable")
        self.degree = np.bincount(nodes, minlength=count)
        self._first_edge = self.degree.cumsum() - self.degree

    def at(self, nodes: Indices) -> Indices:
        """Return the edges at some nodes, node by node."""
        return self._edges.take(spans(self._first_edge.take(nodes), self.degree.take(nodes)))


def without_repeats(nodes: Indices, scratch: Indices) -> Indices:
    """Return `nodes` without repeats, and without sorting them. `scratch` must have a place for every node."""
    places = np.arange(len(nodes))
    scratch[nodes] = places  # Of a node's places, only the one that is written last survives.
    return nodes.compress(scratch.take(nodes) == places)


def distances(adjacency: Adjacency, heads: Indices, starts: Indices) -> Indices:
    """Return the number of edges to each node from the nearest of `starts`, or -1 where there is no path.

    `adjacency` indexes the edges by their tails, and edge k leads to `heads[k]`.
    """
    node_count = len(adjacency.degree)
    distance = np.full(node_count, -1, np.intp)
    scratch = np.empty(node_count, np.intp)
    frontier = starts
    steps = 0
    while len(frontier):
        distance[frontier] = steps
        reached = heads.take(adjacency.at(frontier))
        frontier = without_repeats(reached[distance.take(reached) < 0], scratch)
        steps += 1
    return distance


def spanning_forest(tails: Indices, heads: Indices, count: int) -> tuple[Indices, Indices]:
    """Return the component of each of `count` nodes, and the edges of the spanning forest that prefers early edges.

    A component is named by one of its nodes. In each round of Boruvka's method, every component chooses its earliest
    edge to another, and the components that those edges join are merged.
    """
    nodes = np.arange(count)
    component = np.arange(count)
    edges = np.arange(len(tails))
    forest_edges = [tails[:0]]
    while True:
        # From the second round on, `tails` and `heads` are components.
        crossing = (tails != heads).nonzero()[0]
        if not len(crossing):
            return component, np.concatenate(forest_edges)
        tails, heads = tails[crossing], heads[crossing]
        edges = edges[crossing]
        places = np.arange(len(edges))
        earliest = np.full(count, len(edges))
        np.minimum.at(earliest, tails, places)
        np.minimum.at(earliest, heads, places)
        choosing = (earliest < len(edges)).nonzero()[0]
        parent = nodes.copy()
        parent[choosing] = tails[earliest[choosing]] + heads[earliest[choosing]] - choosing  # the edge's other end
        is_root = (parent[parent] == nodes) & (nodes <= parent)  # Of two that chose the same edge, the lower is a root.
        parent[is_root] = nodes[is_root]
        forest_edges.append(edges[earliest[~is_root]])
        root = _roots(parent)
        component = root[component]
        tails, heads = root[tails], root[heads]


def _roots(parent: Indices) -> Indices:
    """Return the root of each node's tree, by pointer jumping. A root is its own `parent`."""
    grandparent = parent[parent]
    while not np.array_equal(grandparent, parent):
        parent = grandparent
        grandparent = parent[parent]
    return parent

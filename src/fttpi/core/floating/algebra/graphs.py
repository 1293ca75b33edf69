"""Searches on graphs that are given as lists of edges, a whole frontier at a time."""

from __future__ import annotations

import numpy as np

from fttpi.model.arrays import Indices, spans


class Adjacency:
    """The items at each node."""

    def __init__(self, nodes: Indices, count: int) -> None:
        narrow = nodes.astype(np.uint16) if count <= 2**16 else nodes  # numpy sorts these by radix
        self._items = narrow.argsort(kind="stable")
        self.degree = np.bincount(nodes, minlength=count)
        self._first = self.degree.cumsum() - self.degree

    def at(self, nodes: Indices) -> Indices:
        """The items of these nodes, node by node."""
        return self._items.take(spans(self._first.take(nodes), self.degree.take(nodes)))


def distinct(nodes: Indices, scratch: Indices) -> Indices:
    """Without repeats, and without a sort. `scratch` has a place for each node."""
    order = np.arange(len(nodes))
    scratch[nodes] = order
    return nodes.compress(scratch.take(nodes) == order)


def distances(adjacency: Adjacency, heads: Indices, starts: Indices) -> Indices:
    """In edges, from the nearest of `starts`; -1 where there is no way. Edge k leads to `heads[k]`."""
    found, scratch = np.full(len(adjacency.degree), -1, np.intp), np.empty(len(adjacency.degree), np.intp)
    frontier, step = starts, 0
    while len(frontier):
        found[frontier] = step
        reached = heads.take(adjacency.at(frontier))
        frontier, step = distinct(reached[found.take(reached) < 0], scratch), step + 1
    return found


def spanning_forest(tails: Indices, heads: Indices, count: int) -> tuple[Indices, Indices]:
    """Each node's component, and the edges of the spanning forest that prefers early edges (Boruvka)."""
    component, edges, chosen = np.arange(count), np.arange(len(tails)), [tails[:0]]
    nodes = np.arange(count)
    while len(between := (tails != heads).nonzero()[0]):
        tails, heads, edges = tails[between], heads[between], edges[between]
        best, order = np.full(count, len(edges)), np.arange(len(edges))
        np.minimum.at(best, tails, order)
        np.minimum.at(best, heads, order)
        joining = (best < len(edges)).nonzero()[0]
        parent = nodes.copy()
        parent[joining] = tails[best[joining]] + heads[best[joining]] - joining
        is_root = (parent[parent] == nodes) & (nodes <= parent)  # of two that chose the same edge, the lower
        parent[is_root] = nodes[is_root]
        chosen.append(edges[best[~is_root]])
        while not np.array_equal(further := parent[parent], parent):
            parent = further
        component, tails, heads = parent[component], parent[tails], parent[heads]
    return component, np.concatenate(chosen)

"""This module rounds a fractional plan to whole loads of one size, by pushing flow around cycles.

Join a hub to every source, every destination to a second hub, and the second hub to the first. Let those edges carry
what each site moves, and the total. The plan is then a circulation: at every node, as much arrives as leaves. So no
node has just one fractional edge, and every fractional edge lies on a cycle of such edges.

Pushing flow around that cycle keeps the circulation, and the push stops as soon as one edge is whole. In the end every
route, every site and the total have been rounded up or down, so they keep within any bounds that are whole. The side
rows are ignored here, and `exchange.py` repairs them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, sum_by
from fttpi.search.tolerances import INTEGRALITY

_FORWARD, _BACKWARD = 1, -1

_Step = tuple[int, int]  # an edge, and the direction in which it is walked


class _Circulation(NamedTuple):
    """Edge k carries `flows[k]` loads from the node `tails[k]` to the node `heads[k]`."""

    node_count: int
    tails: list[int]
    heads: list[int]
    flows: list[float]


def rounded_counts(
    counts: Floats, source: Indices, destination: Indices, shape: tuple[int, int], monitor: Monitor
) -> Floats:
    """Return whole counts of loads, such that each route, each site and the total move by less than one load.

    `counts`, `source` and `destination` have an entry for each route. `shape` counts the sources and the destinations.

    The plan is written as a circulation, in which every fractional edge lies on a cycle of such edges. Pushing flow
    around that cycle makes at least one of them whole.
    """
    used = np.flatnonzero(counts > INTEGRALITY)
    node_count, tails, heads, flows = _circulation(counts, used, source, destination, shape)
    fractional_edges_at: list[set[int]] = [set() for _ in range(node_count)]
    for edge, flow in enumerate(flows):
        if not _is_whole(flow):
            fractional_edges_at[tails[edge]].add(edge)
            fractional_edges_at[heads[edge]].add(edge)

    for node in range(node_count):
        while fractional_edges_at[node]:
            monitor.tick()
            steps, is_cycle = _walk(node, fractional_edges_at, tails, heads)
            if is_cycle:
                _push_around(steps, flows)
            for edge, _ in steps:
                if not is_cycle or _is_whole(flows[edge]):  # An edge into a dead end is whole but for rounding error.
                    fractional_edges_at[tails[edge]].discard(edge)
                    fractional_edges_at[heads[edge]].discard(edge)

    whole_counts = np.zeros(len(counts))
    whole_counts[used] = np.rint(flows[: len(used)])
    return whole_counts


def _circulation(
    counts: Floats, used: Indices, source: Indices, destination: Indices, shape: tuple[int, int]
) -> _Circulation:
    """Return a plan as a circulation, whose first edges are the `used` routes.

    The nodes are the sources, the destinations, the sources' hub and the destinations' hub, in that order. An edge
    between a site and its hub carries what the site moves, and the last edge carries the total from hub to hub.
    """
    source_count, destination_count = shape
    source_hub = source_count + destination_count
    destination_hub = source_hub + 1

    tails = source[used].tolist()
    heads = (source_count + destination[used]).tolist()
    flows = counts[used].tolist()

    tails += [source_hub] * source_count
    heads += range(source_count)
    flows += sum_by(source, counts, source_count).tolist()

    tails += range(source_count, source_count + destination_count)
    heads += [destination_hub] * destination_count
    flows += sum_by(destination, counts, destination_count).tolist()

    tails.append(destination_hub)
    heads.append(source_hub)
    flows.append(float(counts.sum()))
    return _Circulation(destination_hub + 1, tails, heads, flows)


def _is_whole(flow: float) -> bool:
    return abs(flow - round(flow)) <= INTEGRALITY


def _walk(node: int, edges_at: list[set[int]], tails: list[int], heads: list[int]) -> tuple[list[_Step], bool]:
    """Follow edges from `node`, in either direction, until a node repeats. Return that cycle's steps, and True.

    If the walk meets a dead end, return only the step into it, and False. Only rounding error can leave a node with a
    single fractional edge, so the caller may take that edge as whole.
    """
    steps: list[_Step] = []
    steps_before: dict[int, int] = {}  # for each node that was reached
    arrived_by = None
    while node not in steps_before:
        steps_before[node] = len(steps)
        for edge in edges_at[node]:
            if edge != arrived_by:
                break
        else:
            return steps[-1:], False
        if tails[edge] == node:
            steps.append((edge, _FORWARD))
            node = heads[edge]
        else:
            steps.append((edge, _BACKWARD))
            node = tails[edge]
        arrived_by = edge
    return steps[steps_before[node] :], True


def _push_around(cycle: list[_Step], flows: list[float]) -> None:
    """Push flow around a cycle until one of its edges is whole, in whichever direction takes the smaller push.

    The `cycle` lists each edge with the direction, 1 or -1, in which it is walked. `flows` is changed in place.
    """
    signed_flows = [direction * flows[edge] for edge, direction in cycle]
    forward_push = min(math.ceil(flow) - flow for flow in signed_flows)
    backward_push = min(flow - math.floor(flow) for flow in signed_flows)
    push = forward_push if forward_push <= backward_push else -backward_push
    for edge, direction in cycle:
        flows[edge] += direction * push

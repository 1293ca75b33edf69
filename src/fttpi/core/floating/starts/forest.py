"""From a flow to a basis, where no limit binds: a basis is then a spanning forest.

The routes strictly between their bounds may hold cycles. Each route outside a spanning forest of them
closes one, and flow is sent around it until some route on it reaches a bound and leaves. Routes that
carry nothing then join up the trees on each side of the cut, so that the multipliers are those of the cut.
"""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.algebra.graphs import Adjacency, distances, spanning_forest
from fttpi.core.floating.program import Ends, ScaledProgram
from fttpi.core.floating.starts.guess import CrashBasis, within_reach
from fttpi.core.floating.starts.max_flow import ZERO_TOLERANCE, MaxFlow
from fttpi.core.floating.tolerances import NO_FLOW
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices


def flow_sides(program: ScaledProgram) -> tuple[Ends, Ends] | None:
    """The side that must move all it has, and the side that takes it, if the problem is a plain flow."""
    if len(program.rows) > 2 or (program.rhs < 0).any():
        return None
    for needy, other in ((program.destinations, program.sources), (program.sources, program.destinations)):
        takes_any = not other.need.any() or abs(other.most.sum() - needy.most.sum()) <= NO_FLOW * len(other.most)
        if takes_any and np.array_equal(needy.need, needy.most):
            return needy, other
    return None


def from_max_flow(program: ScaledProgram, needy: Ends, other: Ends, least: int, monitor: Monitor) -> CrashBasis:
    """Spare room counts as a route from one more site, the root."""
    flow = MaxFlow(program, needy, other, monitor)
    flow.run(least)
    first, root, sites = program.size, len(needy.most) + len(other.most), np.arange(len(other.most))
    variables = np.append(other.rows.start + sites, np.arange(first, first + flow.count))
    tails = np.append(np.full(len(sites), root), flow.tail[: flow.count])
    heads = len(needy.most) + np.append(sites, flow.head[: flow.count])
    amounts, upper = np.append(flow.spare, flow.flows[: flow.count]), program.upper.take(variables)

    loose = ((amounts > ZERO_TOLERANCE) & (amounts < upper - ZERO_TOLERANCE)).nonzero()[0]
    loose = loose[np.argsort(-amounts[loose], kind="stable")]
    kept, amounts[loose] = _without_cycles(tails[loose], heads[loose], amounts[loose], upper[loose], root + 1, monitor)
    is_inside = np.concatenate((*flow.cut, [False]))
    joining = np.append(loose[kept], ((is_inside[tails] == is_inside[heads]) & (upper > 0)).nonzero()[0])
    basic = variables[joining[spanning_forest(tails[joining], heads[joining], root + 1)[1]]]
    full = variables[(amounts >= upper - ZERO_TOLERANCE) & (upper > 0)]
    return within_reach(program, basic, full, max(least, first + flow.count))


def _without_cycles(
    tails: Indices, heads: Indices, amounts: Floats, upper: Floats, count: int, monitor: Monitor
) -> tuple[Indices, Floats]:
    """The edges of the forest that is left, and the new amounts."""
    component, tree = spanning_forest(tails, heads, count)
    ends, far_ends = np.append(tails[tree], heads[tree]), np.append(heads[tree], tails[tree])
    depth = distances(Adjacency(ends, count), far_ends, (component == np.arange(count)).nonzero()[0])
    upward = depth[ends] > depth[far_ends]
    parents, edges = np.full((2, count), -1)
    parents[ends[upward]], edges[ends[upward]] = far_ends[upward], np.tile(tree, 2)[upward]
    forest = _Forest(parents.tolist(), edges.tolist(), tails.tolist(), amounts.tolist(), upper.tolist())
    for edge in np.delete(np.arange(len(tails)), tree).tolist():
        monitor.tick()
        forest.absorb(edge, int(heads[edge]))
    edges = np.array(forest.edge, np.intp)
    return edges[edges >= 0], np.array(forest.amount)


class _Forest:
    def __init__(self, parent: list[int], edge: list[int], tail: list[int], amount: list[float], upper: list[float]):
        """`edge[node]` joins a node to its parent."""
        self._parent, self.edge, self._tail, self.amount, self._upper = parent, edge, tail, amount, upper

    def absorb(self, extra: int, head: int) -> None:
        """Move the extra edge's amount onto the tree path from its tail to its head, as far as that goes."""
        paths, amount, edge, tail = self._paths(self._tail[extra], head), self.amount, self.edge, self._tail
        step, leaving = amount[extra], None
        for side, path in enumerate(paths):
            for place, node in enumerate(path):
                on_path = edge[node]
                grows = (tail[on_path] == node) != side
                room = self._upper[on_path] - amount[on_path] if grows else amount[on_path]
                if room < step:
                    step, leaving = room, (side, place)
        amount[extra] -= step
        for side, path in enumerate(paths):
            for node in path:
                amount[edge[node]] += step if (tail[edge[node]] == node) != side else -step
        if leaving is not None:
            side, place = leaving
            above, joint = (head, tail[extra])[side], extra
            for node in paths[side][: place + 1]:
                self._parent[node], above = above, node
                edge[node], joint = joint, edge[node]

    def _paths(self, first: int, second: int) -> tuple[list[int], list[int]]:
        """From each node up to, but without, the first ancestor that they share."""
        paths, places, parent = ([first], [second]), ({first: 0}, {second: 0}), self._parent
        while True:
            for side in (0, 1):
                node = paths[side][-1]
                if node in places[1 - side]:
                    del paths[1 - side][places[1 - side][node] :], paths[side][-1]
                    return paths
                if (above := parent[node]) >= 0:
                    places[side][above] = len(paths[side])
                    paths[side].append(above)

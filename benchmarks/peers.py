"""Compiled solvers doing the same job, as yardsticks. Needs scipy, highspy and ortools.

`bisection` is what a competent user writes in an afternoon. `tuned` is what an
expert writes: a row/column bound, routes added only as needed, one warm basis.
`network` is the expert's choice without impurities. Each takes the keywords of
`families.make` (arrays, balanced totals, upper concentration limits) and returns
the profile: (ratio, flow) for each ratio in use, worst first; None if infeasible.
"""

import highspy
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

USED = 1e-7


class Model:
    def __init__(self, supply, demand, actual_time, standard_time, impurities=(), capacity=None):
        self.supply, self.demand = np.asarray(supply, float), np.asarray(demand, float)
        self.m, self.n = m, n = len(self.supply), len(self.demand)
        with np.errstate(invalid="ignore", divide="ignore"):
            ratio = np.round(np.asarray(actual_time, float) / standard_time, 12)
        self.ratio = np.where(np.isfinite(ratio), ratio, np.inf)
        self.capacity = np.broadcast_to(np.inf if capacity is None else capacity, (m, n))
        self.p = len(impurities)
        self.content, load = np.zeros((m, n, self.p)), np.zeros((n, self.p))
        for k, impurity in enumerate(impurities):
            self.content[..., k] = np.reshape(impurity["content"], (m, -1))
            load[:, k] = self.demand * impurity["max_concentration"]
        self.load = load.ravel()

    def columns(self, i, j):
        m, n, p = self.m, self.n, self.p
        rows = np.column_stack([i, m + j, m + n + j[:, None] * p + np.arange(p)])
        values = np.column_stack([np.ones((len(i), 2)), self.content[i, j]])
        starts = np.arange(len(i) + 1) * (2 + p)
        return sparse.csc_array((values.ravel(), rows.ravel(), starts), (m + n + n * p, len(i)))

    def lower_bound(self):
        room = np.minimum(self.capacity, np.minimum.outer(self.supply, self.demand))
        bound = 0.0
        for ratio, caps, need in ((self.ratio, room, self.supply), (self.ratio.T, room.T, self.demand)):
            order = np.argsort(ratio, axis=1)
            enough = (np.take_along_axis(caps, order, 1).cumsum(1) >= need[:, None] - USED).argmax(1)
            rows = np.arange(len(need))
            bound = max(bound, ratio[rows, order[rows, enough]][need > 0].max())
        return bound


def bisection(**data):
    """Bottleneck ratio and flow by bisection over `scipy.optimize.linprog`."""
    model = Model(**data)
    split = model.m + model.n

    def attempt(limit, weigh=False):
        i, j = np.nonzero(model.ratio <= limit)
        matrix = model.columns(i, j).tocsr()
        cost = (model.ratio[i, j] == limit) * float(weigh)
        bounds = np.column_stack([np.zeros(len(i)), model.capacity[i, j]])
        return linprog(cost, matrix[split:], model.load, matrix[:split], np.r_[model.supply, model.demand], bounds)

    ratios = np.unique(model.ratio[np.isfinite(model.ratio)])
    low, high = 0, len(ratios) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if attempt(ratios[middle]).status == 0 else (middle + 1, high)
    last = attempt(ratios[low], weigh=True)
    return [(float(ratios[low]), last.fun)] if last.status == 0 else None


def tuned(levels=None, **data):
    """The first `levels` entries of the profile (None: all) on one warm HiGHS model."""
    model = Model(**data)
    highs, ratio, capacity = _feasible_model(model)
    if highs is None:
        return None
    count, profile = len(ratio), []
    everything = np.arange(count, dtype=np.int32)
    free = np.ones(count, bool)
    open_rows = np.ones(len(model.load), bool)
    if levels is None or len(ratio) > 40 * (model.m + model.n):  # a steep cost lands near the optimum and saves stages
        highs.changeColsCost(count, everything, ((1 + np.searchsorted(np.sort(ratio), ratio)) / count) ** 8)
        highs.run()
    flow = np.array(highs.getSolution().col_value)
    highs.changeColsCost(count, everything, np.zeros(count))
    highs.setOptionValue("simplex_strategy", 4)
    ceiling = np.inf
    while levels is None or len(profile) < levels:
        pending = (ratio < ceiling) & (flow > USED)
        if not pending.any():
            break
        level = ratio[pending].max()
        idle = everything[free & (ratio > level) & (ratio < ceiling)]
        highs.changeColsBounds(len(idle), idle, np.zeros(len(idle)), np.zeros(len(idle)))
        free[idle], ceiling = False, level
        members = everything[ratio == level]
        if free[members].any():
            highs.changeColsCost(len(members), members, np.ones(len(members)))
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                raise RuntimeError(f"HiGHS stopped with {highs.getModelStatus()}")
            solution = highs.getSolution()
            flow, reduced = np.array(solution.col_value), np.array(solution.col_dual)
            settled = everything[free & (np.abs(reduced) > 1e-7)]
            at = np.where(reduced[settled] > 0, 0.0, capacity[settled])
            highs.changeColsBounds(len(settled), settled, at, at)
            free[settled] = False
            prices = np.array(solution.row_dual)[model.m + model.n :]
            for row in np.flatnonzero(open_rows & (np.abs(prices) > 1e-7)):
                highs.changeRowBounds(int(model.m + model.n + row), model.load[row], model.load[row])
                open_rows[row] = False
            highs.changeColsCost(len(members), members, np.zeros(len(members)))
        if flow[members].sum() > USED:
            profile.append((float(level), float(flow[members].sum())))
    return profile


def network(**data):
    """Bottleneck ratio and flow by OR-Tools flows; whole amounts, no impurities."""
    from ortools.graph.python import max_flow, min_cost_flow

    model = Model(**data)
    m, n = model.m, model.n
    supply, demand = model.supply.astype(np.int64), model.demand.astype(np.int64)
    room = np.minimum(model.capacity, supply.sum()).astype(np.int64)

    def feasible(limit):
        i, j = np.nonzero(model.ratio <= limit)
        graph = max_flow.SimpleMaxFlow()
        graph.add_arcs_with_capacity(i, m + j, room[i, j])
        graph.add_arcs_with_capacity(np.full(m, m + n), np.arange(m), supply)
        graph.add_arcs_with_capacity(m + np.arange(n), np.full(n, m + n + 1), demand)
        graph.solve(m + n, m + n + 1)
        return graph.optimal_flow() == supply.sum()

    ratios = np.unique(model.ratio[(model.ratio >= model.lower_bound()) & np.isfinite(model.ratio)])
    low, high = 0, 0 if feasible(ratios[0]) else len(ratios) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if feasible(ratios[middle]) else (middle + 1, high)
    i, j = np.nonzero(model.ratio <= ratios[low])
    graph = min_cost_flow.SimpleMinCostFlow()
    graph.add_arcs_with_capacity_and_unit_cost(i, m + j, room[i, j], 1 * (model.ratio[i, j] == ratios[low]))
    graph.set_nodes_supplies(np.arange(m + n), np.r_[supply, -demand])
    return [(float(ratios[low]), float(graph.optimal_cost()))] if graph.solve() == graph.OPTIMAL else None


def _feasible_model(model):
    """Add routes in rising ratio, an eighth more each time, until the model is feasible."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    totals = np.r_[model.supply, model.demand]
    lower, upper = np.r_[totals, np.full(len(model.load), -np.inf)], np.r_[totals, model.load]
    highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), np.zeros(0, np.int32), np.zeros(0))
    added = ~np.isfinite(model.ratio)
    ratio, capacity = np.zeros(0), np.zeros(0)
    limit = model.lower_bound()
    while True:
        i, j = np.nonzero((model.ratio <= limit) & ~added)
        added[i, j] = True
        block, zeros = model.columns(i, j), np.zeros(len(i))
        highs.addCols(
            len(i), zeros, zeros, model.capacity[i, j], block.nnz, block.indptr[:-1], block.indices, block.data
        )
        ratio, capacity = np.r_[ratio, model.ratio[i, j]], np.r_[capacity, model.capacity[i, j]]
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return highs, ratio, capacity
        if added.all():
            return None, None, None
        waiting = model.ratio[~added]
        step = min(len(waiting) - 1, max(len(ratio) // 8, 1))
        limit = np.partition(waiting, step)[step]

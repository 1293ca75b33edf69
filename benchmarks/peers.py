"""Compiled solvers doing the same job, as yardsticks. Needs scipy, highspy and ortools.

`bisection` is what a competent user writes in an afternoon. `tuned`, `cheapest` and `tradeoff` are
what an expert writes: a row/column bound, routes added only as needed, one warm basis. `network` is
the expert's choice without impurities.

Each takes the keywords of `families.make` or of `lists` (demand met in full, upper concentration
limits, and totals on a list of routes). A profile is (ratio, flow) for each ratio in use, worst
first; None if infeasible.
"""

import highspy
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

USED = 1e-7
OPTIMAL = highspy.HighsModelStatus.kOptimal
DUAL, PRIMAL = 1, 4


def weights_of(total, routes):
    """What a unit on each route adds to a total."""
    members = np.ones(len(routes["source"]), bool)
    for key, column in (("sources", "source"), ("destinations", "destination"), ("modes", "mode")):
        if key in total:
            members &= np.isin(routes[column], total[key])
    if "routes" in total:
        width = routes["destination"].max() + 1
        members &= np.isin(routes["source"] * width + routes["destination"], np.array(total["routes"]) @ (width, 1))
    return members * (routes[total["weight"]] if "weight" in total else 1.0)


class Model:
    """The open routes, fastest first, and the bounds of the rows."""

    def __init__(self, supply, demand, routes=None, impurities=(), allow_unbalanced=False, totals=(), **tables):
        self.supply, self.demand = np.asarray(supply, float), np.asarray(demand, float)
        self.m, self.n, self.p = m, n, p = len(self.supply), len(self.demand), len(impurities)
        tables = routes or tables
        with np.errstate(invalid="ignore", divide="ignore"):
            ratio = np.round(np.asarray(tables["actual_time"], float) / tables["standard_time"], 12)
        kept = np.flatnonzero(np.isfinite(ratio))
        kept = kept[ratio.ravel()[kept].argsort()]
        self.i, self.j = (routes["source"][kept], routes["destination"][kept]) if routes else np.divmod(kept, n)
        self.place, self.ratio = kept, ratio.ravel()[kept]
        self.capacity = tables["capacity"].ravel()[kept] if "capacity" in tables else np.full(len(kept), np.inf)
        self.cost = tables["cost"].ravel()[kept] if "cost" in tables else None
        self.contents = [np.broadcast_to(np.reshape(each["content"], (m, -1)), (m, n)) for each in impurities]
        load = np.zeros((n, p))
        for k, impurity in enumerate(impurities):
            load[:, k] = self.demand * impurity["max_concentration"]
        self.surplus = allow_unbalanced
        signs = {"at_most": 1, "at_least": -1}
        sides = [(total, sign, total[key]) for total in totals for key, sign in signs.items() if key in total]
        rows = [sign * weights_of(total, routes)[kept] for total, sign, _ in sides]
        self.totals = sparse.csc_array(np.array(rows)) if rows else None
        self.upper = np.r_[self.supply, self.demand, load.ravel(), [sign * bound for _, sign, bound in sides]]
        unbounded = np.full(n * p + len(sides), -np.inf)
        self.lower = np.r_[np.full(m, -np.inf) if self.surplus else self.supply, self.demand, unbounded]

    def columns(self, routes):
        m, n, p, i, j = self.m, self.n, self.p, self.i[routes], self.j[routes]
        rows = np.column_stack([i, m + j, m + n + j[:, None] * p + np.arange(p)])
        values = np.column_stack([np.ones((len(i), 2)), *(content[i, j] for content in self.contents)])
        starts = np.arange(len(i) + 1) * (2 + p)
        block = sparse.csc_array((values.ravel(), rows.ravel(), starts), (m + n + n * p, len(i)))
        return block if self.totals is None else sparse.vstack([block, self.totals[:, routes]], "csc")

    def end_of_level(self, route):
        return int(self.ratio.searchsorted(self.ratio[min(route, len(self.ratio) - 1)], "right"))

    def least_end(self):
        """How many of the fastest routes it takes for each site, taken alone, to move its amount."""
        need = np.r_[self.supply * (not self.surplus), self.demand] - USED
        low, high = 0, len(self.ratio)
        while high - low > 1:
            middle = min((low + high) // 2, 2 * low + 4 * len(need))
            i, j = self.i[low:middle], self.j[low:middle]
            room = np.minimum(self.capacity[low:middle], np.minimum(self.supply[i], self.demand[j]))
            left = need - np.r_[np.bincount(i, room, self.m), np.bincount(j, room, self.n)]
            low, high, need = (middle, high, left) if left.max() > 0 else (low, middle, need)
        return self.end_of_level(high - 1)

    def highs(self):
        highs, none = highspy.Highs(), np.zeros(0, np.int32)
        highs.setOptionValue("output_flag", False)
        highs.addRows(len(self.lower), self.lower, self.upper, 0, np.zeros(len(self.lower), np.int32), none, none)
        return highs

    def add(self, highs, routes, cost=0.0):
        block = self.columns(routes)
        zeros = np.zeros(block.shape[1])
        highs.addCols(
            len(zeros),
            zeros + cost,
            zeros,
            self.capacity[routes],
            block.nnz,
            block.indptr[:-1],
            block.indices,
            block.data,
        )


def bisection(**data):
    """Bottleneck ratio and flow by bisection over `scipy.optimize.linprog`."""
    model = Model(**data)
    equal = model.lower == model.upper

    def attempt(limit, weigh=False):
        routes = slice(model.ratio.searchsorted(limit, "right"))
        matrix, cost = model.columns(routes).tocsr(), (model.ratio[routes] == limit) * float(weigh)
        bounds = np.column_stack([np.zeros(len(cost)), model.capacity[routes]])
        return linprog(cost, matrix[~equal], model.upper[~equal], matrix[equal], model.upper[equal], bounds)

    ratios = np.unique(model.ratio)
    low, high = 0, len(ratios) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if attempt(ratios[middle]).status == 0 else (middle + 1, high)
    last = attempt(ratios[low], weigh=True)
    return [(float(ratios[low]), last.fun)] if last.status == 0 else None


def tuned(levels=None, **data):
    """The first `levels` entries of the profile (None: all) on one warm HiGHS model."""
    model = Model(**data)
    highs, routes = _feasible(model)
    return highs and _descend(model, highs, routes, levels)


def cheapest(**data):
    """The bottleneck ratio and flow, and the least cost of a plan that has them."""
    model = Model(**data)
    highs, routes = _feasible(model)
    return _descend(model, highs, routes, 1), _least_cost(highs, model.cost[routes])


def tradeoff(**data):
    """Every efficient pair of ratio and least cost. A route enters the model only when its price says so."""
    model = Model(**data)
    ((ratio, _),) = _descend(model, *_feasible(model), 1)
    highs, end = model.highs(), int(model.ratio.searchsorted(ratio, "right"))
    model.add(highs, slice(end), model.cost[:end])
    highs.run()
    highs.setOptionValue("simplex_strategy", PRIMAL)
    points, rows = [(ratio, highs.getObjectiveValue())], model.columns(slice(None)).T
    waiting = np.arange(len(model.ratio)) >= end
    while True:
        better = np.flatnonzero(waiting & (model.cost - rows @ np.array(highs.getSolution().row_dual) < -1e-7))
        if not len(better) or better[0] >= end:
            if highs.getObjectiveValue() < points[-1][1] - 1e-10 * abs(points[-1][1]):
                points.append((float(model.ratio[end - 1]), highs.getObjectiveValue()))
            if not len(better):
                return points
            end = model.end_of_level(better[0])
        better = better[better < end]
        model.add(highs, better, model.cost[better])
        waiting[better] = False
        highs.run()


def network(**data):
    """Bottleneck ratio and flow by OR-Tools flows; whole amounts, no impurities."""
    from ortools.graph.python import max_flow, min_cost_flow

    model = Model(**data)
    m, n = model.m, model.n
    supply, demand = model.supply.astype(np.int64), model.demand.astype(np.int64)
    room = np.minimum(model.capacity, supply.sum()).astype(np.int64)

    def feasible(end):
        graph = max_flow.SimpleMaxFlow()
        graph.add_arcs_with_capacity(model.i[:end], m + model.j[:end], room[:end])
        graph.add_arcs_with_capacity(np.full(m, m + n), np.arange(m), supply)
        graph.add_arcs_with_capacity(m + np.arange(n), np.full(n, m + n + 1), demand)
        graph.solve(m + n, m + n + 1)
        return graph.optimal_flow() == demand.sum()

    end = _least(model, model.least_end(), feasible)
    if end is None:
        return None
    ratio, graph = model.ratio[end - 1], min_cost_flow.SimpleMinCostFlow()
    graph.add_arcs_with_capacity_and_unit_cost(
        model.i[:end], m + model.j[:end], room[:end], 1 * (model.ratio[:end] == ratio)
    )
    graph.set_nodes_supplies(np.arange(m + n), np.r_[supply, -demand])
    graph.solve_max_flow_with_min_cost() if model.surplus else graph.solve()
    return [(float(ratio), float(graph.optimal_cost()))]


def whole(seconds=60, **data):
    """Bottleneck ratio and flow in whole units, by HiGHS's MIP solver from the continuous bound up.

    `seconds` is for each MIP; past it, TimeoutError.
    """
    model, flows = Model(**data), {}

    def feasible(end):
        highs = model.highs()
        highs.setOptionValue("time_limit", float(seconds))
        highs.setOptionValue("mip_rel_gap", 0.0)
        model.add(highs, slice(end), 1.0 * (model.ratio[:end] == model.ratio[end - 1]))
        highs.changeColsIntegrality(end, np.arange(end, dtype=np.int32), np.ones(end, np.uint8))
        if highs.run() != highspy.HighsStatus.kOk:
            raise TimeoutError
        flows[end] = round(highs.getObjectiveValue()) if highs.getModelStatus() == OPTIMAL else None
        return flows[end] is not None

    relaxed = tuned(1, **data)
    end = relaxed and _least(model, int(model.ratio.searchsorted(relaxed[0][0], "right")), feasible)
    return end and [(float(model.ratio[end - 1]), flows[end])]


def _least(model, end, feasible):
    """The shortest feasible prefix from `end` up: growing steps, then bisection."""
    failed, step = end - 1, 1 + end // 8
    while not feasible(end):
        if end == len(model.ratio):
            return None
        failed, end, step = end, model.end_of_level(end + step), 2 * step
    ends = failed + 1 + np.flatnonzero(np.diff(model.ratio[failed:end], append=np.inf))
    low, high = 0, len(ends) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if feasible(int(ends[middle])) else (middle + 1, high)
    return int(ends[low])


def _feasible(model):
    """Add routes in rising ratio, an eighth more each time, until the model is feasible. Also its routes."""
    highs, routes, end = model.highs(), np.zeros(0, int), model.least_end()
    highs.setOptionValue("presolve", "off")
    while len(routes) < end:
        batch = len(routes) + model.place[len(routes) : end].argsort()
        model.add(highs, batch)
        routes = np.r_[routes, batch]
        highs.run()
        if highs.getModelStatus() == OPTIMAL:
            return highs, routes
        end = model.end_of_level(end + end // 8)
    return None, None


def _descend(model, highs, routes, levels):
    """Minimise each level in use, worst first, and fix what its prices settle."""
    count, split, profile = highs.getNumCol(), model.m + model.n, []
    ratio, capacity, everything = model.ratio[routes], model.capacity[routes], np.arange(count, dtype=np.int32)
    free, open_rows = np.ones(count, bool), model.lower < model.upper
    if levels is None or count > 40 * split:  # a steep cost lands near the optimum and saves stages
        highs.changeColsCost(count, everything, ((1 + model.ratio.searchsorted(ratio)) / count) ** 8)
        highs.run()
    flow = np.array(highs.getSolution().col_value)
    highs.changeColsCost(count, everything, np.zeros(count))
    highs.setOptionValue("simplex_strategy", PRIMAL)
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
            if highs.getModelStatus() != OPTIMAL:
                raise RuntimeError(f"HiGHS stopped with {highs.getModelStatus()}")
            solution = highs.getSolution()
            flow, reduced = np.array(solution.col_value), np.array(solution.col_dual)
            settled = everything[free & (np.abs(reduced) > 1e-7)]
            at = np.where(reduced[settled] > 0, 0.0, capacity[settled])
            highs.changeColsBounds(len(settled), settled, at, at)
            free[settled] = False
            for row in np.flatnonzero(open_rows & (np.abs(solution.row_dual) > 1e-7)):
                highs.changeRowBounds(int(row), model.upper[row], model.upper[row])
                open_rows[row] = False
            highs.changeColsCost(len(members), members, np.zeros(len(members)))
        if flow[members].sum() > USED:
            profile.append((float(level), float(flow[members].sum())))
    return profile


def _least_cost(highs, cost):
    """The dual simplex from scratch: from a basis that knew no costs, it is quicker than going on."""
    highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
    highs.clearSolver()
    highs.setOptionValue("simplex_strategy", DUAL)
    highs.run()
    return highs.getObjectiveValue()

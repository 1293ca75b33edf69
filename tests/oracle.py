"""An independent answer: a textbook dense tableau on fractions, with every objective row carried at once."""

from fractions import Fraction
from itertools import chain, count, islice, pairwise
from math import inf


def optimal_profile(problem):
    """The exact (ratio, flow) pairs for a dense problem given as plain lists; None if it has no plan."""
    found = optimum(_as_route_list(problem))
    return found and found["profile"]


def optimum(problem, acceptable=-1, keep=()):
    """For the arguments of `from_routes`, the value of each objective in turn. None if there is no plan.

    `sharing` is each rank's total, or its shares from the lowest up. `profile` is what lies above `acceptable`.
    `moved` is what comes off `keep`, which has an earlier amount for each route.
    """
    routes = problem["routes"]
    ratios = [
        _number(each["actual_time"]) and _number(each["actual_time"]) / _number(each["standard_time"])
        for each in routes
    ]
    rows, spare_columns = [(dict(enumerate(row)), *rest) for row, *rest in _rows(problem)], count(len(routes))
    for column, route in enumerate(routes):
        for key, relation in (("capacity", "<="), ("min_amount", ">=")):
            if route.get(key) is not None:
                rows.append(({column: 1}, relation, _number(route[key])))
    sharing = [list(_for_a_rank(problem, rank, rows, spare_columns)) for rank in ranks(problem)]
    losses = {next(spare_columns): (column, amount) for column, amount in enumerate(keep) if amount}
    rows += [({column: 1, loss: 1}, ">=", _number(amount)) for loss, (column, amount) in losses.items()]
    levels = sorted({ratio for ratio in ratios if ratio > _number(acceptable)}, reverse=True)
    objectives = [
        *chain(*sharing),
        *({column: int(ratio == level) for column, ratio in enumerate(ratios)} for level in levels),
        dict.fromkeys(losses, 1),
        {column: _number(route.get("cost", 0)) for column, route in enumerate(routes)},
    ]
    found = _lexicographic_minimum(rows, objectives, next(spare_columns))
    if found is None:
        return None
    values = iter(found)
    return {
        "sharing": [a - b for rank in sharing for a, b in pairwise([0, *islice(values, len(rank))])],
        "profile": [(level, flow) for level, flow in zip(levels, values) if flow],
        "moved": next(values),
        "cost": next(values),
    }


def ranks(problem):
    """The destinations of each, in the order in which they are served. There are none without `allow_shortfall`."""
    priority = [rank or inf for rank in problem.get("priority") or [1] * len(problem["demand"])]
    in_turn = sorted(set(priority)) if problem.get("allow_shortfall") else []
    return [[site for site, own in enumerate(priority) if own == rank] for rank in in_turn]


def _for_a_rank(problem, rank, rows, spare_columns):
    """Its objectives, negated: the total; or the lowest share, the sum of the lowest two, and so on.

    The sum of the lowest k is the greatest `k t - sum of d`, with each `d >= t - share`. Those rows join `rows`.
    """
    into = {site: [k for k, route in enumerate(problem["routes"]) if route["destination"] == site] for site in rank}
    if not problem.get("fair_share"):
        yield dict.fromkeys(chain(*into.values()), -1)
        return
    demands = {site: _number(problem["demand"][site]) for site in rank if problem["demand"][site]}
    for k in range(1, len(demands) + 1):
        t, gaps = next(spare_columns), dict(zip(demands, spare_columns))
        for site, d in gaps.items():
            rows.append((dict.fromkeys(into[site], 1 / demands[site]) | {d: 1, t: -1}, ">=", 0))
        yield {t: -k} | dict.fromkeys(gaps.values(), 1)


def is_plan(problem, amounts):
    """Whether some amounts on the routes could be part of a plan. None stands for one that is not yet chosen."""
    for row, relation, side in _rows(problem):
        if not any(entry and amount is None for entry, amount in zip(row, amounts)):
            total = sum(entry * amount for entry, amount in zip(row, amounts) if entry)
            if (total < side and relation != "<=") or (total > side and relation != ">="):
                return False
    return True


def weight_in(total, route):
    """What one unit on a route adds to a total."""
    key = route["source"], route["destination"], route.get("mode")
    selected = [part in total.get(name, [part]) for name, part in zip(("sources", "destinations", "modes"), key)]
    is_listed = any(tuple(each) in (key, key[:2]) for each in total.get("routes", [key]))
    if not (all(selected) and is_listed):
        return 0
    weight = total.get("weight", 1)
    if isinstance(weight, str):
        return _number(route[weight])
    return _number(weight[route["source"]] if isinstance(weight, list) else weight)


def _number(value):
    return Fraction(str(value))


def _as_route_list(problem):
    routes, impurities = [], [dict(each) for each in problem["impurities"]]
    for i, row in enumerate(problem["actual_time"]):
        for j in (j for j, time in enumerate(row) if time is not None):
            tables = {key: problem.get(key) for key in ("actual_time", "standard_time", "capacity")}
            tables |= {each["name"]: each["content"] for each in impurities if isinstance(each["content"][0], list)}
            routes.append(
                {"source": i, "destination": j} | {key: table[i][j] for key, table in tables.items() if table}
            )
    for each in impurities:
        each["content"] = each["name"] if isinstance(each["content"][0], list) else each["content"]
    return problem | {"routes": routes, "impurities": impurities}


def _rows(problem):
    yield from _site_rows(problem, "source", "supply", "demand")
    yield from _site_rows(problem, "destination", "demand", "supply")
    for impurity in problem["impurities"]:
        yield from _limit_rows(impurity, problem)
    for total in problem.get("totals", ()):
        for key, relation in (("at_least", ">="), ("at_most", "<=")):
            if total.get(key) is not None:
                yield [weight_in(total, route) for route in problem["routes"]], relation, _number(total[key])


def _site_rows(problem, end, side, other):
    is_larger = sum(map(_number, problem[side])) > sum(map(_number, problem[other]))
    is_free = problem.get("allow_shortfall") or (problem.get("allow_unbalanced") and is_larger)
    minimums = problem.get(f"min_{side}") or [None] * len(problem[side])
    for site, (amount, minimum) in enumerate(zip(problem[side], minimums)):
        row = [int(route[end] == site) for route in problem["routes"]]
        yield row, "<=" if is_free or minimum is not None else "=", _number(amount)
        if minimum:
            yield row, ">=", _number(minimum)


def _contents(impurity, routes):
    given = impurity["content"]
    return [_number(route[given] if isinstance(given, str) else given[route["source"]]) for route in routes]


def _limit_rows(impurity, problem):
    routes, other = problem["routes"], [each for each in problem["impurities"] if each["name"] == impurity.get("per")]
    terms = list(zip(_contents(impurity, routes), _contents(other[0], routes) if other else [1] * len(routes), routes))
    for kind in ("max_concentration", "min_concentration", "max_load", "min_load"):
        relation = "<=" if kind.startswith("max") else ">="
        for at, limit in enumerate(impurity.get(kind) or ()):
            if limit is not None:
                offset, side = (0, _number(limit)) if kind.endswith("load") else (_number(limit), 0)
                row = [(content - offset * per) * (route["destination"] == at) for content, per, route in terms]
                yield row, relation, side


def _lexicographic_minimum(rows, objectives, width):
    """Rows and objectives are dicts by column. Bland's rule.

    Rows whose slack cannot start basic get an artificial, and those are the first objective.
    """
    height, table, basic = len(rows), [], []
    for r, (row, relation, side) in enumerate(rows):
        slack = {"<=": 1, "=": 0, ">=": -1}[relation]
        sign = -1 if side < 0 or (side == 0 and slack < 0) else 1
        cells = [*(row.get(k, 0) for k in range(width)), *(slack * (k == r) for k in range(height)), side]
        table.append([Fraction(sign * cell) for cell in cells])
        basic.append(width + r if sign * slack == 1 else width + height + r)
    artificial = [row for row, column in zip(table, basic) if column >= width + height]
    costs = [[-sum(row[k] for row in artificial) for k in range(width + height + 1)]]
    costs += [[objective.get(k, 0) for k in range(width + height + 1)] for objective in objectives]
    while True:
        improving = (k for k in range(width + height) if [row[k] for row in costs] < [0] * len(costs))
        if (k := next(improving, None)) is None:
            return None if costs[0][-1] else [-row[-1] for row in costs[1:]]
        r = min((r for r in range(height) if table[r][k] > 0), key=lambda r: (table[r][-1] / table[r][k], basic[r]))
        basic[r], table[r] = k, [each / table[r][k] for each in table[r]]
        for row in table + costs:
            if row is not table[r] and row[k]:
                row[:] = [a - row[k] * b for a, b in zip(row, table[r])]

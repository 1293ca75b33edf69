"""An independent answer: a textbook dense tableau on fractions, with every objective row carried at once."""

from fractions import Fraction


def optimal_profile(problem):
    """The exact (ratio, flow) pairs for a dense problem given as plain lists; None if it has no plan."""
    found = optimum(_as_route_list(problem))
    return found and found["profile"]


def optimum(problem, acceptable=-1):
    """For the arguments of `from_routes`: the profile above `acceptable`, the total and the cost. None if no plan."""
    routes = problem["routes"]
    ratios = [
        _number(each["actual_time"]) and _number(each["actual_time"]) / _number(each["standard_time"])
        for each in routes
    ]
    rows = list(_rows(problem))
    for route in routes:
        only = [int(each is route) for each in routes]
        for key, relation in (("capacity", "<="), ("min_amount", ">=")):
            if route.get(key) is not None:
                rows.append((only, relation, _number(route[key])))
    levels = sorted({ratio for ratio in ratios if ratio > _number(acceptable)}, reverse=True)
    objectives = [
        [-int(problem.get("allow_shortfall", False))] * len(routes),
        *([int(ratio == level) for ratio in ratios] for level in levels),
        [_number(each.get("cost", 0)) for each in routes],
    ]
    values = _lexicographic_minimum(rows, objectives, len(routes))
    if values is None:
        return None
    profile = [(level, flow) for level, flow in zip(levels, values[1:]) if flow]
    return {"profile": profile, "total": -values[0], "cost": values[-1]}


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
    """Rows whose slack cannot start basic get an artificial, and those are the first objective. Bland's rule."""
    count, table, basic = len(rows), [], []
    for r, (row, relation, side) in enumerate(rows):
        slack = {"<=": 1, "=": 0, ">=": -1}[relation]
        sign = -1 if side < 0 or (side == 0 and slack < 0) else 1
        cells = [*row, *(slack * (k == r) for k in range(count)), side]
        table.append([Fraction(sign * cell) for cell in cells])
        basic.append(width + r if sign * slack == 1 else width + count + r)
    artificial = [row for row, column in zip(table, basic) if column >= width + count]
    costs = [[-sum(row[k] for row in artificial) for k in range(width + count + 1)]]
    costs += [objective + [0] * (count + 1) for objective in objectives]
    while True:
        improving = (k for k in range(width + count) if [row[k] for row in costs] < [0] * len(costs))
        if (k := next(improving, None)) is None:
            return None if costs[0][-1] else [-row[-1] for row in costs[1:]]
        r = min((r for r in range(count) if table[r][k] > 0), key=lambda r: (table[r][-1] / table[r][k], basic[r]))
        basic[r], table[r] = k, [each / table[r][k] for each in table[r]]
        for row in table + costs:
            if row is not table[r] and row[k]:
                row[:] = [a - row[k] * b for a, b in zip(row, table[r])]

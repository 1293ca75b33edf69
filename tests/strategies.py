"""Small problems, as plain lists, that are rich in ties, zeros and tight limits."""

from fractions import Fraction

from hypothesis import strategies as st
from oracle import weight_in


def grid(cells, m, n):
    return st.lists(st.lists(cells, min_size=n, max_size=n), min_size=m, max_size=m)


@st.composite
def problems(draw):
    m, n = draw(st.sampled_from([3, 4, 2, 1])), draw(st.sampled_from([3, 4, 2, 1]))
    plan = draw(grid(st.sampled_from([1, 0, 2, 0, 5]), m, n))
    problem = {
        "supply": [sum(row) / 10 for row in plan],
        "demand": [sum(column) / 10 for column in zip(*plan)],
        "actual_time": draw(grid(st.sampled_from([0.7, 0.3, 2.1, 3.3, 7, 1, 0, None]), m, n)),
        "standard_time": draw(grid(st.sampled_from([0.1, 1, 1.1]), m, n)),
        "impurities": [draw(_impurities(plan, str(k))) for k in range(draw(st.sampled_from([1, 2, 0])))],
    }
    if draw(st.booleans()):
        spare = draw(grid(st.sampled_from([None, 0, 1]), m, n))
        problem["capacity"] = [
            [None if b is None else (a + b) / 10 for a, b in zip(*rows)] for rows in zip(plan, spare)
        ]
    if side := draw(st.sampled_from([None, None, "supply", "demand"])):
        problem[side] = [round(each + draw(st.sampled_from([0.1, 0, 0.4])), 1) for each in problem[side]]
        problem["allow_unbalanced"] = True
    return problem


@st.composite
def _impurities(draw, plan, name):
    """Limits sit at, just inside or just outside what `plan` delivers."""
    m, n, by_route = len(plan), len(plan[0]), draw(st.booleans())
    tenths = draw(grid(st.integers(0, 4), m, n if by_route else 1))
    impurity = {"name": name, "content": [[each / 10 for each in row] if by_route else row[0] / 10 for row in tenths]}
    kinds = st.sampled_from(["max_concentration", "min_concentration", "max_load"])
    for kind in draw(st.lists(kinds, min_size=1, max_size=2, unique=True)):
        impurity[kind] = []
        for j in range(n):
            load = sum(plan[i][j] * tenths[i][j if by_route else 0] for i in range(m))
            received, spare = sum(row[j] for row in plan) or 1, draw(st.sampled_from([0, 0, 1, 5, 0, 1, None, -1]))
            hundredths = {
                "max_load": load + (spare or 0),
                "max_concentration": -(-10 * load // received) + (spare or 0),
                "min_concentration": 10 * load // received - (spare or 0),
            }[kind]
            impurity[kind].append(None if spare is None else max(hundredths, 0) / 100)
    return impurity


@st.composite
def route_lists(draw, totals=(0, 1, 0, 2, 3)):
    """The arguments of `from_routes`, with every rule, built in tenths around a hidden plan.

    The number of totals is one of `totals`.
    """
    m, n = draw(st.sampled_from([3, 2, 1])), draw(st.sampled_from([3, 2, 1]))
    keys = st.tuples(st.integers(0, m - 1), st.integers(0, n - 1), st.sampled_from(["rail", "road"]))
    hidden = draw(st.dictionaries(keys, st.sampled_from([2, 0, 5, 1]), min_size=m * n // 2 + 1, max_size=9))
    problem = {"routes": [draw(_routes(key, flow)) for key, flow in hidden.items()]}
    for end, (side, count) in enumerate((("supply", m), ("demand", n))):
        moved = [sum(flow for key, flow in hidden.items() if key[end] == site) for site in range(count)]
        problem[side] = [(each + draw(st.sampled_from([0, 0, 3, 1]))) / 10 for each in moved]
        if draw(st.booleans()):
            below = [draw(st.sampled_from([0, 2, 9, None])) for _ in moved]
            problem[f"min_{side}"] = [None if b is None else max(a - b, 0) / 10 for a, b in zip(moved, below)]
    problem[draw(st.sampled_from(["allow_shortfall", "allow_unbalanced"]))] = True
    by_source = draw(st.lists(st.sampled_from([0.2, -0.1, 0.5, 0]), min_size=m, max_size=m))
    limits = {
        "max_concentration": st.sampled_from([0.3, None, 0.2, 0, -0.05]),
        "min_concentration": st.sampled_from([None, 0, 0.1, -0.05]),
        "max_load": st.sampled_from([None, 0.2, 0.1, 0, -0.01]),
    }
    kinds = draw(st.lists(st.sampled_from(list(limits)), max_size=2, unique=True))
    bounds = {kind: [draw(limits[kind]) for _ in range(n)] for kind in kinds}
    problem["impurities"] = [{"name": "ash", "content": draw(st.sampled_from([by_source, "ash"])), **bounds}]
    if draw(st.booleans()):
        problem["impurities"].append(draw(_heat(problem["routes"], hidden, m, n)))
        problem["impurities"][0]["per"] = draw(st.sampled_from(["heat", None]))
    if count := draw(st.sampled_from(totals)):
        problem["totals"] = [draw(_totals(f"total {k}", problem["routes"], hidden, by_source)) for k in range(count)]
    return problem


@st.composite
def shortages(draw, problems, fair_share=(True, False)):
    """One of `problems` with less supply and more demand, and with ranks or fair shares to say who goes short."""
    problem = {key: value for key, value in draw(problems).items() if key not in ("allow_unbalanced", "min_supply")}
    problem["supply"] = [max(round(each - draw(st.sampled_from([0, 0.1, 0.2])), 1), 0) for each in problem["supply"]]
    problem["demand"] = [round(each + draw(st.sampled_from([0.3, 0, 0.1])), 1) for each in problem["demand"]]
    priority = [draw(st.sampled_from([None, 1, 2, 7])) for _ in problem["demand"]]
    is_fair = draw(st.sampled_from(fair_share))
    has_ranks = not is_fair or draw(st.booleans())
    return problem | {"allow_shortfall": True, "fair_share": is_fair, "priority": priority if has_ranks else None}


def earlier_amounts(problem):
    """One for each route, with no regard to the rules."""
    count = len(problem["routes"])
    return st.lists(st.sampled_from([0.2, 0, 0.1, 0.05, 0.33, 0.5, 2]), min_size=count, max_size=count)


@st.composite
def _heat(draw, routes, hidden, m, n):
    """Each `min_load` is at, near or far below what the hidden plan brings, or is absent."""
    by_source = draw(st.lists(st.sampled_from([1.5, 0.7, 2, 0]), min_size=m, max_size=m))
    content, least = draw(st.sampled_from([by_source, "heat"])), []
    for j in range(n):
        into = {"destinations": [j], "weight": content}
        brought = sum(weight_in(into, route) * Fraction(flow, 10) for route, flow in zip(routes, hidden.values()))
        hundredths = draw(st.sampled_from([0, None, -5, -30, None, 1]))
        least.append(None if hundredths is None else float(brought + Fraction(hundredths, 100)))
    return {"name": "heat", "content": content, "min_load": least}


@st.composite
def _totals(draw, name, routes, hidden, by_source):
    """Each bound is at, near or far from what the hidden plan adds up to, or is absent."""
    total = {"name": name, "weight": draw(st.sampled_from([1, "cost", "ash", by_source, -0.5]))}
    choices = {selector: [key[k] for key in hidden] for k, selector in enumerate(("sources", "destinations", "modes"))}
    choices["routes"] = [*hidden, *(key[:2] for key in hidden)]
    for selector in draw(st.lists(st.sampled_from(list(choices)), max_size=2, unique=True)):
        total[selector] = draw(st.lists(st.sampled_from(choices[selector]), min_size=1, max_size=3, unique=True))
    reached = sum(weight_in(total, route) * Fraction(flow, 10) for route, flow in zip(routes, hidden.values()))
    offsets = [(None, 0), (0, None), (0, 0), (-5, 10), (None, 5), (-10, None), (None, -1), (1, 20), (None, None)]
    offsets += [(0, 10**32), (-(10**32), 0), (-(10**32), 10**32)]
    for key, hundredths in zip(("at_least", "at_most"), draw(st.sampled_from(offsets))):
        if hundredths is not None:
            total[key] = float(reached + Fraction(hundredths, 100))
    return total


@st.composite
def _routes(draw, key, flow):
    actual = draw(st.sampled_from([0.7, 2.1, 0.3, 7, 0]))
    return dict(zip(("source", "destination", "mode"), key)) | {
        "actual_time": actual,
        "standard_time": draw(st.sampled_from([1, 0.1, 0 if actual == 0 else 3])),
        "capacity": draw(st.sampled_from([None, None, (flow + 1) / 10, max(flow, 1) / 10])),
        "min_amount": draw(st.sampled_from([None, None, None, min(flow, 1) / 10, flow / 10])),
        "cost": draw(st.integers(-2, 5)),
        "ash": draw(st.sampled_from([0.1, 0.4, -0.2])),
        "heat": draw(st.sampled_from([2, 0.5, 1.3, 0])),
    }

"""Small problems, as plain lists, that are rich in ties, zeros and tight limits."""

from hypothesis import strategies as st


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

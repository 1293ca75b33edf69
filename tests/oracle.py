"""An independent answer: a textbook dense tableau on fractions, with every objective row carried at once."""

from fractions import Fraction


def optimal_profile(problem):
    """The exact (ratio, flow) pairs for a problem given as plain lists; None if it has no plan."""
    supply, demand = [_number(each) for each in problem["supply"]], [_number(each) for each in problem["demand"]]
    cells = [(i, j) for i, row in enumerate(problem["actual_time"]) for j, time in enumerate(row) if time is not None]
    ratio = {(i, j): _number(problem["actual_time"][i][j]) / _number(problem["standard_time"][i][j]) for i, j in cells}
    rows = [([int(i == at) for i, _ in cells], each, sum(supply) <= sum(demand)) for at, each in enumerate(supply)]
    rows += [([int(j == at) for _, j in cells], each, sum(demand) <= sum(supply)) for at, each in enumerate(demand)]
    for i, j in cells if problem.get("capacity") else ():
        if problem["capacity"][i][j] is not None:
            rows.append(([int(cell == (i, j)) for cell in cells], _number(problem["capacity"][i][j]), False))
    for impurity in problem["impurities"]:
        rows += _limit_rows(impurity, cells)
    levels = sorted(set(ratio.values()), reverse=True)
    flows = _lexicographic_minimum(
        rows, [[int(ratio[cell] == level) for cell in cells] for level in levels], len(cells)
    )
    return None if flows is None else [(level, flow) for level, flow in zip(levels, flows) if flow]


def _number(value):
    return Fraction(str(value))


def _limit_rows(impurity, cells):
    by_source = impurity["content"]
    content = {(i, j): _number(by_source[i][j] if isinstance(by_source[i], list) else by_source[i]) for i, j in cells}
    for kind, sign in (("max_concentration", 1), ("min_concentration", -1), ("max_load", 1)):
        for at, limit in enumerate(impurity.get(kind) or ()):
            if limit is not None:
                offset, allowed = (0, _number(limit)) if kind == "max_load" else (_number(limit), 0)
                yield [sign * (content[i, j] - offset) * (j == at) for i, j in cells], allowed, False


def _lexicographic_minimum(rows, objectives, width):
    """Each row gets a unit column. Those of the equations are the first objective. Bland's rule throughout."""
    count = len(rows)
    table = [
        [*map(Fraction, row), *(Fraction(k == r) for k in range(count)), Fraction(side)]
        for r, (row, side, _) in enumerate(rows)
    ]
    costs = [[0] * width + [int(equation) for _, _, equation in rows] + [0]]
    costs += [objective + [0] * (count + 1) for objective in objectives]
    for row, (_, _, equation) in zip(table, rows):
        costs[0] = [a - b * equation for a, b in zip(costs[0], row)]
    basic = list(range(width, width + count))
    while True:
        improving = (k for k in range(width + count) if [row[k] for row in costs] < [0] * len(costs))
        if (k := next(improving, None)) is None:
            return None if costs[0][-1] else [-row[-1] for row in costs[1:]]
        r = min((r for r in range(count) if table[r][k] > 0), key=lambda r: (table[r][-1] / table[r][k], basic[r]))
        basic[r], table[r] = k, [each / table[r][k] for each in table[r]]
        for row in table + costs:
            if row is not table[r] and row[k]:
                row[:] = [a - row[k] * b for a, b in zip(row, table[r])]

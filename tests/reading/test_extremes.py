"""Numbers too long to print, and values nested too deep to print."""

import copy
import dataclasses
import inspect
import json
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from fttpi import Impurity, InputError, Problem, Solution, Stepper, remedies, solve, tradeoff, verify

LONG = 10**5000
GIVEN = {"supply": {"A": 6, "B": 4}, "demand": {"X": 5, "Y": 5}, "actual_time": [[10, 15], [13, 11]]}
OPTIONS = tuple(inspect.signature(Problem).parameters)
ROUTES = {"source": list("AABB"), "destination": list("XYXY"), "actual_time": [10, 15, 13, 11]}
TABLEAU = [["", "X", "Y", "Supply"], ["A", 10, 15, 6], ["B", 13, 11, 4], ["Demand", 5, 5, 10]]


def nested(depth, kind=tuple):
    value = "A"
    for _ in range(depth):
        value = kind([value])
    return value


EXTREMES = {
    "integer": LONG,
    "negative": -LONG,
    "fraction": Fraction(LONG, 3),
    "decimal": Decimal("1e999999999"),
    "long decimal": Decimal("7" * 5000),
    "in a tuple": ("A", LONG),
    "deep tuple": nested(900),
    "deeper tuple": nested(5000),
}
extremes = pytest.mark.parametrize("value", EXTREMES.values(), ids=EXTREMES)


def placings(value):
    yield from (value, [value, 1], {value: 1, "B": 1}, {"A": value, "B": 1}, [[value, 1], [1, 1]], {("A", value): 1})
    yield pd.Series(np.fromiter([value, 1], object), ["A", "B"], object)


def with_each_entry(record, value):
    """Copies of a record, with the value in the place of each entry in turn. Of a list, only the first."""
    for key in list(record) if isinstance(record, dict) else range(min(len(record), 1)):
        inner = with_each_entry(record[key], value) if isinstance(record[key], dict | list) else ()
        for entry in (value, *inner):
            changed = copy.copy(record)
            changed[key] = entry
            yield changed


def is_refused(call, *arguments, **keywords):
    try:
        call(*arguments, **keywords)
    except InputError:
        return True
    return False


@extremes
@pytest.mark.parametrize("option", OPTIONS)
def test_every_argument_of_a_problem(option, value):
    for given in placings(value):
        if option in ("sources", "destinations") and isinstance(given, dict):
            continue  # only its keys are names
        assert is_refused(Problem, **GIVEN | {option: given})
        assert is_refused(Problem(**GIVEN).replace, **{option: given})
        assert is_refused(Problem.from_tableau, TABLEAU, **{option: given})
        assert is_refused(
            Problem.from_routes, ROUTES, **{key: GIVEN[key] for key in ("supply", "demand")} | {option: given}
        )
    assert is_refused(Problem, **GIVEN | {option: iter([value, 1])})


@extremes
def test_names_cells_and_other_options(value):
    amounts = GIVEN["supply"], GIVEN["demand"]
    assert is_refused(Problem, {value: 1}, [1], [[1]])
    assert is_refused(Problem(**GIVEN).replace, sources={"A": value})
    assert is_refused(Problem(**GIVEN).to_dict, value)
    for impurity in (
        Impurity(value, [1, 1]),
        Impurity("ash", [1, value]),
        Impurity("ash", [1, 1], max_load={value: 1}),
    ):
        assert is_refused(Problem, **GIVEN, impurities=[impurity])
    for routes in with_each_entry(ROUTES | {"destination": list("XXXY"), "mode": [1, 2, 1, 1]}, value):
        assert is_refused(Problem.from_routes, routes, *amounts)
    assert is_refused(Problem.from_routes, iter([{"source": value, "destination": "X", "actual_time": 1}]), *amounts)
    for options in ({"columns": value}, {"columns": {"cost": value}}, {"decimal": value}):
        assert is_refused(Problem.from_routes, ROUTES, *amounts, **options)
    for row, column in ((0, 1), (1, 0), (1, 1), (1, 3), (3, 3)):
        table = copy.deepcopy(TABLEAU)
        table[row][column] = value
        assert is_refused(Problem.from_tableau, table)


@extremes
def test_the_options_of_every_call(value):
    problem = Problem(**GIVEN, cost=[[1, 2], [3, 4]])
    options = {
        solve: ("levels", "acceptable_ratio", "method", "exact", "certify", "time_limit", "progress"),
        tradeoff: ("exact",),
        remedies: ("count", "time_limit"),
        Stepper: ("exact",),
    }
    for given in placings(value):
        for call, names in options.items():
            assert is_refused(call, given)
            assert all(is_refused(call, problem, **{name: given}) for name in names)
        for call in (Solution, Stepper(problem).pivot, solve(problem).save, tradeoff(problem).save):
            assert is_refused(call, given)


@extremes
def test_plans_and_how_to_read_them(value):
    problem, row = Problem(**GIVEN), {"source": "A", "destination": "X", "amount": 1}
    for plan in (value, {("A", value): 1}, [row | {"source": value}], [row | {"destination": value}]):
        assert is_refused(solve, problem, start=plan)
        assert all(is_refused(call, problem, plan) for call in (verify, Stepper, Solution))
    for option in ("tolerance", "columns", "decimal"):
        assert is_refused(verify, problem, [row], **{option: value})


def test_an_error_in_a_listener_is_passed_on():
    problem = Problem(**GIVEN)
    with pytest.raises(ValueError, match="invalid literal"):
        solve(problem, start=solve(problem, method="paper"), progress=lambda record: int(record.phase))


@pytest.mark.parametrize("value", [*EXTREMES.values(), nested(900, list)], ids=[*EXTREMES, "deep list"])
@pytest.mark.parametrize("allow_shortfall", [False, True], ids=["version 1", "version 2"])
def test_every_entry_of_a_record(allow_shortfall, value):
    ash = Impurity("ash", [0.2, 0.7], max_concentration=0.6)
    problem = Problem(**GIVEN, impurities=[ash], cost=[[1, 2], [3, 4]], allow_shortfall=allow_shortfall)
    for record in with_each_entry(solve(problem, exact=True, certify=True).to_dict(), value):
        assert is_refused(Solution.from_dict, record)


def test_the_message_names_the_argument_and_the_limit():
    with pytest.raises(InputError, match="capacity holds a number of more than 4,300 digits"):
        Problem(**GIVEN, capacity={(LONG, "X"): 1})
    with pytest.raises(InputError, match="sources holds a value that is nested more than 100 deep"):
        Problem([1], [1], [[1]], sources=[nested(101)])


def test_names_at_the_limits_are_solved_and_stored():
    problem = Problem({nested(100): 1}, {10**4300 - 1: 1}, [[1]])
    opened = Solution.from_dict(json.loads(json.dumps(solve(problem).to_dict())))
    assert verify(problem, opened).optimal


def test_a_name_may_refer_to_itself():
    @dataclasses.dataclass(eq=False)
    class Depot:
        neighbours: list

    depot = Depot([])
    depot.neighbours.append(depot)
    assert Problem([1], [1], [[1]], sources=[depot]).sources == (depot,)


def test_overlong_hexadecimal():
    record = solve(Problem(**GIVEN), exact=True, certify=True).to_dict()
    for key in ("certificate", "exact"):
        for entry in with_each_entry(record[key], "0x" + "f" * 20_001):
            assert is_refused(Solution.from_dict, record | {key: entry})
    with pytest.raises(InputError, match="20,001 hexadecimal digits.* at most 20,000"):
        Solution.from_dict(record | {"exact": record["exact"] | {"denominator": "0x" + "f" * 20_001}})


def test_an_exact_answer_opens_however_long_its_integers():
    supply = [1 + Fraction(1, 10**1900 + index) for index in range(14)]
    solution = solve(Problem(supply, [20], [[1]] * 14, allow_unbalanced=True), exact=True)
    record = json.loads(json.dumps(solution.to_dict()))
    assert len(record["exact"]["denominator"]) > 20_002
    assert Solution.from_dict(record).exact.denominator == solution.exact.denominator

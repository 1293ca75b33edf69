"""Every place that takes a route's key, or rows, reads the same input in the same way."""

import datetime
import sqlite3
from collections import deque, namedtuple

import numpy as np
import pandas as pd
import pytest
from cases import library

from fttpi import Impurity, InputError, Problem, Total, solve, verify

COLUMNS = ("source", "destination", "mode")
TIMES = [[1, 2], [4, 3]]


def open_ended(sources="AB", destinations="XY", times=TIMES, **options):
    """Return a problem in which any small plan is feasible."""
    supply, demand = dict.fromkeys(sources, 9), dict.fromkeys(destinations, 9)
    return Problem(supply, demand, times, min_supply=0, min_demand=0, **options)


def by_modes(routes, sources="AB", destinations="XY", **options):
    supply, demand = dict.fromkeys(sources, 9), dict.fromkeys(destinations, 9)
    return Problem.from_routes(routes, supply, demand, min_supply=0, min_demand=0, **options)


LANES = [("A", "X", "rail", 1), ("A", "X", "road", 2), ("A", "Y", "road", 3), ("B", "X", "rail", 4)]
ROUTES = [dict(zip((*COLUMNS, "actual_time"), lane)) for lane in LANES]
PLANS = {
    "verify": lambda problem, plan: verify(problem, plan).profile,
    "start": lambda problem, plan: solve(problem, start=plan, time_limit=0).profile,
    "keep": lambda problem, plan: solve(problem, keep=plan).changes(plan),
}


def row(key, **cells):
    return dict(zip(COLUMNS, key)) | cells


def with_total(problem, **fields):
    return problem.replace(totals=[Total("t", at_most=5, **fields)])


def only(problem, routes):
    """Return a problem with the same sites, and the given table as its routes."""
    return by_modes(routes, problem.sources, problem.destinations, columns={})


def like(problem, times=TIMES, **options):
    """Return a new problem with the same sites."""
    return open_ended(problem.sources, problem.destinations, times, **options)


# Each takes a problem, a key, and the same key as the problem writes it.
KEY_READERS = {
    "actual_time": lambda problem, key, _: like(problem, {key: 1}),
    "capacity": lambda problem, key, _: like(problem, capacity={key: 1}),
    "replace": lambda problem, key, _: problem.replace(capacity={key: 1}),
    "total's routes": lambda problem, key, _: with_total(problem, routes=[key]),
    "total's weight": lambda problem, key, exact: with_total(problem, routes=[exact], weight={key: 2}),
    **{name: lambda problem, key, _, read=read: read(problem, {key: 2}) for name, read in PLANS.items()},
}
ROW_READERS = {
    "from_routes": lambda problem, key, _: only(problem, [row(key, actual_time=1)]),
    "total's table": lambda problem, key, _: with_total(problem, routes=[row(key)]),
    **{
        f"{name}'s table": lambda problem, key, _, read=read: read(problem, [row(key, amount=2)])
        for name, read in PLANS.items()
    },
}
READERS = KEY_READERS | ROW_READERS
WEEK = datetime.date(2026, 3, 2)


@pytest.mark.parametrize("reader", READERS)
def test_a_name_may_be_a_tuple_with_a_date_of_any_type(reader):
    problem, read = open_ended([("A", WEEK), ("B", WEEK)], [("X", 1), ("X", 2)]), READERS[reader]
    key, exact = (("B", pd.Timestamp(WEEK)), ("X", 1)), (("B", WEEK), ("X", 1))
    assert read(problem, key, exact) == read(problem, exact, exact)


@pytest.mark.parametrize("reader", ROW_READERS)
def test_a_row_may_have_a_name_in_another_letter_case(reader):
    read = ROW_READERS[reader]
    assert read(open_ended(), ("b", " X"), None) == read(open_ended(), ("B", "X"), None)


@pytest.mark.parametrize("reader", KEY_READERS)
def test_a_key_must_have_the_exact_name(reader):
    with pytest.raises(InputError, match="Did you mean 'B'"):
        KEY_READERS[reader](open_ended(), ("b", "X"), ("B", "X"))


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    ("sources", "destinations", "key", "words"),
    [
        ("AB", "ab", ("a", "B"), "the label 'a', which is not a source"),
        ([0, 1], [0, 1], (True, False), "holds True. Write the names of the sources, and not a mask"),
    ],
)
def test_swapped_ends_and_masks_are_refused(reader, sources, destinations, key, words):
    with pytest.raises(InputError, match=words):
        READERS[reader](open_ended(sources, destinations), key, (sources[0], destinations[0]))


@pytest.mark.parametrize("reader", KEY_READERS)
def test_a_named_tuple_is_read_as_its_fields_say(reader):
    problem, read = open_ended([0, 1], [0, 1]), KEY_READERS[reader]
    key = namedtuple("Lane", "destination source")(destination=0, source=1)
    assert read(problem, key, (1, 0)) == read(problem, (1, 0), (1, 0))


@pytest.mark.parametrize(
    "read",
    [
        lambda problem, values: like(problem, capacity=values),
        lambda problem, values: problem.replace(capacity=values),
        lambda problem, values: with_total(problem, weight=values),
        verify,
    ],
)
def test_two_spellings_of_one_key_are_refused(read):
    with pytest.raises(InputError, match="two entries|one entry twice"):
        read(open_ended([WEEK, "B"]), {(WEEK, "X"): 1, (str(WEEK), "X"): 2})


def test_two_spellings_of_one_source_are_refused():
    with pytest.raises(InputError, match="twice"):
        open_ended([WEEK, "B"], capacity={WEEK: [1, 2], str(WEEK): [3, 4]})


def test_a_tuple_that_names_a_source_is_no_key():
    sources = [("A", "X"), ("A", "X", "rail")]
    problem = open_ended(sources, impurities=[Impurity("ash", dict(zip(sources, [1, 2])))])
    assert problem.impurities[0].content.tolist() == [1, 2]
    assert with_total(problem, weight=dict(zip(sources, [3, 4]))).totals[0].weight.tolist() == [3, 4]
    assert problem.replace(actual_time=dict(zip(sources, TIMES))) == problem
    assert verify(problem, {sources[1]: [2, 0]}).profile == ((4, 2),)


@pytest.mark.parametrize("reader", [name for name in READERS if name not in ("actual_time", "capacity", "from_routes")])
def test_a_blank_mode_is_no_mode(reader):
    read = READERS[reader]
    assert read(open_ended(), ("B", "X", None), ("B", "X")) == read(open_ended(), ("B", "X"), ("B", "X"))


SHIPPED = {("A", "X", "road"): 2, ("B", "X", "rail"): 3}
KEYED_FORMS = {
    "dict": dict,
    "series": pd.Series,
    "turned series": lambda values: pd.Series(values).rename_axis(COLUMNS).swaplevel(0, 1),
}


@pytest.mark.parametrize("form", KEYED_FORMS)
def test_keys_with_modes_serve_as_a_plan_and_as_weights(form):
    problem, keyed = by_modes(ROUTES), KEYED_FORMS[form](SHIPPED)
    rows = [row(key, amount=amount) for key, amount in SHIPPED.items()]
    assert verify(problem, keyed).profile == ((4, 3), (2, 2))
    for read in PLANS.values():
        assert read(problem, keyed) == read(problem, rows)
    assert with_total(problem, routes=list(SHIPPED), weight=keyed).totals[0].weight == SHIPPED


def test_a_key_needs_a_mode_only_where_its_pair_has_several():
    problem = by_modes(ROUTES)
    assert verify(problem, {("A", "Y"): 2}).profile == verify(problem, [row("AY", amount=2)]).profile == ((3, 2),)
    assert problem.replace(capacity={("A", "Y"): 2}) == problem.replace(capacity={("A", "Y", "road"): 2})
    with pytest.raises(InputError, match=r"A -> X has several routes. Say which in the key"):
        verify(problem, {("A", "X"): 2})


def test_a_table_of_pairs_says_why_it_takes_no_mode():
    with pytest.raises(InputError, match="cost has the key .* which has a mode"):
        by_modes(ROUTES, cost=SHIPPED)


@pytest.mark.parametrize(
    ("key", "covered"),
    [
        (("A", ...), [("A", "X", "rail"), ("A", "X", "road"), ("A", "Y", "road")]),
        ((..., ..., "rail"), [("A", "X", "rail"), ("B", "X", "rail")]),
        (("A", "X", ...), [("A", "X", "rail"), ("A", "X", "road")]),
    ],
)
def test_a_wildcard_covers_the_same_routes_in_replace_and_in_a_total(key, covered):
    problem = by_modes(ROUTES)
    assert problem.replace(capacity={key: 1}) == problem.replace(capacity=dict.fromkeys(covered, 1))
    for total in (with_total(problem, routes=[key]), with_total(problem, weight={(..., ...): 0, key: 1})):
        for opened in (total, Problem.from_dict(total.to_dict())):
            breaks_it = [lane[:3] for lane in LANES if not verify(opened, {lane[:3]: 6}).feasible]
            assert breaks_it == covered


def test_a_weight_with_no_wildcard_wins():
    weight = {("A", "X"): 5, (..., ..., "road"): 2, (..., ...): 1}
    assert list(with_total(by_modes(ROUTES), weight=weight).totals[0].weight.values()) == [5, 5, 2, 1]


def test_a_wildcard_in_a_total_never_loses_a_route_that_is_opened_later():
    opening = {"actual_time": {("B", "Y", "rail"): 1}}
    assert not verify(with_total(by_modes(ROUTES), routes=[("B", ...)]).replace(**opening), {("B", "Y"): 6}).feasible
    with pytest.raises(InputError, match="Write a finite weight"):
        with_total(by_modes(ROUTES), weight={(..., ...): 1}).replace(**opening)


def test_wildcards_for_too_many_pairs_are_refused():
    problem = by_modes([row((0, 0), actual_time=1)], range(1001), range(1000))
    with pytest.raises(InputError, match="more than 1,000,000 pairs"):
        with_total(problem, routes=[(..., ...)])


@pytest.mark.parametrize("reader", ["actual_time", "capacity", *PLANS])
@pytest.mark.parametrize("key", [("A", ...), (..., "X")])
def test_a_wildcard_is_refused_where_it_has_no_one_meaning(reader, key):
    with pytest.raises(InputError, match="A wildcard stands for any name only in replace and in a total"):
        KEY_READERS[reader](open_ended(), key, None)


PLAN_FORMS = {
    "long": lambda text: [row("BX", amount=text)],
    "wide": lambda text: [[0, 0], [text, 0]],
    "frame": lambda text: pd.DataFrame({"X": ["0", text], "Y": [0, 0]}, index=list("AB")),
    "names last": lambda text: library("polars").DataFrame({"X": ["0", text], "Y": [0, 0], "name": ["A", "B"]}),
    "nested": lambda text: {"B": {"X": text}},
    "keyed": lambda text: {("B", "X"): text},
    "keyed with a mode": lambda text: {("B", "X", None): text},
}


@pytest.mark.parametrize("form", PLAN_FORMS)
def test_numbers_in_text_are_read_in_every_form_of_plan(form):
    problem, plan = open_ended(), PLAN_FORMS[form]
    for read in PLANS.values():
        assert read(problem, plan("1,5")) == read(problem, [[0, 0], [1.5, 0]])
        with pytest.raises(InputError, match="ambiguous"):
            read(problem, plan("1,500"))
    assert verify(problem, plan("1,500"), decimal=",").profile == ((4, 1.5),)
    assert verify(problem, plan("1.500"), decimal=",").profile == ((4, 1500),)


@pytest.mark.parametrize("reader", PLANS)
def test_a_plan_in_another_unit_is_refused_in_either_layout(reader):
    units = library("astropy.units")
    problem = Problem([9, 9] * units.t, [9, 9] * units.t, TIMES)
    long = {"source": [0, 1], "destination": [0, 1], "amount": [9, 9] * units.kg}
    for plan in (long, np.diag([9, 9]) * units.kg):
        with pytest.raises(InputError, match="is in kg, but the problem has it in t"):
            PLANS[reader](problem, plan)


ROW_FORMS = {
    "deque": lambda frame: deque(frame.to_dict("records")),
    "values of a dict": lambda frame: frame.to_dict("index").values(),
    "array of dicts": lambda frame: np.array(frame.to_dict("records")),
    "itertuples": lambda frame: frame.itertuples(),
    "dataset": lambda frame: library("xarray").Dataset(frame).set_coords(list(frame.columns[:1])),
}


@pytest.mark.parametrize("form", ROW_FORMS)
def test_any_collection_of_rows_is_a_table(form):
    problem, table = open_ended(), ROW_FORMS[form]
    ends = pd.DataFrame({"source": list("AB"), "destination": list("YX")})
    timed, shipped = ends.assign(actual_time=1), ends.assign(amount=2)
    assert only(problem, table(timed)) == only(problem, timed)
    assert with_total(problem, routes=table(ends)) == with_total(problem, routes=[("A", "Y"), ("B", "X")])
    for name in ("verify", "start"):
        assert PLANS[name](problem, table(shipped)) == PLANS[name](problem, shipped)


@pytest.mark.parametrize("form", [form for form in ROW_FORMS if form != "itertuples"])
def test_columns_maps_the_headers_of_any_table_in_a_total(form):
    ends = pd.DataFrame({"mine": list("AB"), "destination": list("YX")})

    def covering(routes):
        totals = [Total("t", routes=routes, at_most=5)]
        return by_modes(ends.assign(actual_time=1), columns={"source": "mine"}, totals=totals)

    assert covering(ROW_FORMS[form](ends)) == covering([("A", "Y"), ("B", "X")])


@pytest.mark.parametrize(
    "columns", ["1 as destination, 0 as source", "0 as Source, 1 as Destination", "0 as a, 1 as b"]
)
def test_a_cursor_in_a_total_is_read_by_its_headers_and_serves_twice(columns):
    total = Total("t", routes=sqlite3.connect(":memory:").execute(f"select {columns}"), at_most=1)
    wanted = Problem([5, 5], [5, 5], TIMES, totals=[Total("t", routes=[(0, 1)], at_most=1)])
    assert [Problem([5, 5], [5, 5], TIMES, totals=[total]) for _ in range(2)] == [wanted, wanted]


def test_a_cursor_of_weights_is_matched_to_the_destinations_by_its_headers():
    cursor = sqlite3.connect(":memory:").execute("select 1 as Y, 2 as X union select 3, 4")
    wanted = with_total(open_ended(), weight=[[2, 1], [4, 3]])
    assert with_total(open_ended(), weight=cursor) == wanted


@pytest.mark.parametrize("routes", [ROUTES, ROUTES[1:]], ids=["a pair repeats", "no pair repeats"])
def test_a_cursor_of_keys_keeps_its_modes_under_any_header(routes):
    def covering(keys):
        return by_modes(routes, totals=[Total("t", routes=keys, at_most=5)])

    def query(third_column):
        return sqlite3.connect(":memory:").execute(f"select 'A' as source, 'X' as destination, {third_column}")

    assert covering(query("'rail' as carrier")) == covering([("A", "X", "rail")])
    assert covering(query("7 as km")) == covering([("A", "X")])


def test_a_cursor_of_weights_whose_headers_name_no_site_is_read_by_position():
    cursor = sqlite3.connect(":memory:").execute("select 1 as w1, 2 as w2 union select 3, 4")
    assert with_total(open_ended(), weight=cursor) == with_total(open_ended(), weight=[[1, 2], [3, 4]])

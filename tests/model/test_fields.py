"""The signatures, the network, the stored formats and the documentation all agree with the table of fields."""

import dataclasses
import inspect
import json
import pickle
import re

import numpy as np
import pytest
from cases import ROOT

from fttpi import InputError, Problem, solve
from fttpi.model.fields import ARGUMENTS, FIELDS, NUMERIC_FIELDS, ROUTE_FIELDS
from fttpi.model.network import HELD_IN_SIDES, Network
from fttpi.storage.versions import VERSIONS

# These are the fields that each released version brought in. Never change an entry: a new field needs a new version.
RELEASED = {
    1: {"supply", "demand", "actual_time", "standard_time", "capacity", "cost", "allow_unbalanced"},
    2: {"min_supply", "min_demand", "min_amount", "load_size", "allow_shortfall"},
    3: {"min_if_used", "max_sources", "priority", "fair_share"},
}

GIVEN = {"supply": {"A": 6, "B": 6}, "demand": {"X": 6, "Y": 6}, "actual_time": [[10, 15], [13, 11]]}
TABLEAU = [["", "X", "Y", "Supply"], ["A", 10, 15, 6], ["B", 13, 11, 6], ["Demand", 6, 6, 12]]
ROUTES = {"source": list("AABB"), "destination": list("XYXY"), "actual_time": [10, 15, 13, 11]}
PAGE = (ROOT / "docs/api/problem.md").read_text("utf-8")

OPTIONAL_FIELDS = [field for field in FIELDS if field.name not in GIVEN]


def each_of(fields):
    return pytest.mark.parametrize("field", fields, ids=[field.name for field in fields])


def options_stating(field):
    """Return options that give the field a value with some effect, and that set any flag it needs."""
    values = {"route": [[3, 3], [3, 3]], "source": [3, 3], "destination": [3, 3], "problem": True}
    needed = {"allow_shortfall": True} if field.name in ("priority", "fair_share") else {}
    return needed | {field.name: values[field.on]}


def parameters_of(function):
    return inspect.signature(function).parameters


def test_the_constructor_takes_exactly_the_arguments():
    assert sorted(parameters_of(Problem)) == sorted(ARGUMENTS)


def test_from_routes_takes_the_arguments_with_the_same_defaults():
    parameters = parameters_of(Problem.from_routes)
    own = {"routes", "columns", "decimal", "misspelt"}
    assert set(parameters) - own == set(ARGUMENTS) - {"actual_time"}
    for name in set(parameters) - own:
        assert parameters[name].default == parameters_of(Problem)[name].default


def test_a_network_holds_each_field_and_nothing_undeclared():
    attributes = {attribute.name for attribute in dataclasses.fields(Network)}
    held_by_hand = {"routes", "substances", "units", "totals", "move_cost", "carried"}
    assert (attributes - held_by_hand) | set(HELD_IN_SIDES) == {field.name for field in FIELDS}


def test_each_argument_is_an_attribute():
    assert [name for name in ARGUMENTS if not isinstance(getattr(Problem, name, None), property)] == []


def test_the_docstrings_name_every_argument_and_column():
    described = re.findall(r"^ {4}(\w[\w, ]*):", inspect.getdoc(Problem), re.M)
    assert sorted(", ".join(described).split(", ")) == sorted(ARGUMENTS)
    assert [field.name for field in ROUTE_FIELDS if f"`{field.name}`" not in Problem.from_routes.__doc__] == []


def test_the_page_shows_the_signature():
    signature = inspect.signature(Problem)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    assert f"`Problem{inspect.Signature(bare)}`" in PAGE


def documented_shapes():
    """Return the column "Shape" of the page's table of arguments, by argument."""
    table = PAGE.partition("| Argument | Shape | Meaning |\n|---|---|---|\n")[2].partition("\n\n")[0]
    rows = [line.split("|") for line in table.splitlines()]
    return {cells[1].strip(" `"): cells[2].strip() for cells in rows}


def test_the_page_has_a_row_for_each_argument_in_order():
    assert list(documented_shapes()) == list(parameters_of(Problem))


@each_of(NUMERIC_FIELDS)
def test_the_page_gives_the_shapes_that_the_field_allows(field):
    shapes = {{"source": "M", "destination": "N", "route": "M x N"}[field.on]}
    if field.scalar != "refused":
        shapes.add("scalar")
    if field.by_destination:
        shapes.add("by destination")
    assert set(re.split(", or |, | or ", documented_shapes()[field.name])) == shapes


@each_of(ROUTE_FIELDS)
def test_a_column_has_the_words_for_its_messages(field):
    assert field.meaning
    assert bool(field.if_left_out) == (field.needs_every_value and field.name not in GIVEN)


@each_of(OPTIONAL_FIELDS)
def test_every_way_to_build_a_problem_reads_the_field(field):
    options = options_stating(field)
    problem = Problem(**GIVEN, **options)
    assert problem != Problem(**GIVEN, **{name: options[name] for name in options if name != field.name})
    assert np.array_equal(getattr(problem, field.name), options[field.name])
    assert Problem(**GIVEN).replace(**options) == problem
    assert Problem.from_tableau(TABLEAU, **options) == problem
    assert Problem.from_routes(ROUTES, GIVEN["supply"], GIVEN["demand"], **options) == problem
    if field.on == "route":
        assert Problem.from_routes(ROUTES | {field.name: [3] * 4}, GIVEN["supply"], GIVEN["demand"]) == problem
    assert problem.replace() == problem
    assert pickle.loads(pickle.dumps(problem)) == problem


@each_of(NUMERIC_FIELDS)
def test_a_scalar_is_read_unless_the_field_refuses_it(field):
    options = options_stating(field)
    with_scalar = GIVEN | options | {field.name: 3}
    if field.scalar == "refused":
        with pytest.raises(InputError, match=f"{field.name} must be a list"):
            Problem(**with_scalar)
    else:
        assert np.array_equal(getattr(Problem(**with_scalar), field.name), options[field.name])


@each_of(NUMERIC_FIELDS)
def test_one_entry_can_be_changed_and_is_validated(field):
    names = {"sources": ["A", "B"], "destinations": ["X", "Y"]}
    problem = Problem(**GIVEN | names | options_stating(field) | {"allow_shortfall": True})
    key = {"route": ("A", "X"), "source": "A", "destination": "X"}[field.on]
    first, *others = np.ravel(getattr(problem.replace(**{field.name: {key: 2}}), field.name))
    assert (first, set(others)) == (2, {3})
    with pytest.raises(InputError, match=f"^{field.name} for .* is 'many'. Write {re.escape(field.valid.advice)}"):
        problem.replace(**{field.name: {key: "many"}})


@each_of(OPTIONAL_FIELDS)
def test_the_paper_refuses_a_field_that_it_lacks(field):
    problem = Problem(**GIVEN, **options_stating(field))
    if field.in_paper:
        assert solve(problem, method="paper").shipments()
    else:
        with pytest.raises(InputError, match=f"method='paper' has no place for .*{field.name}"):
            solve(problem, method="paper")


@pytest.mark.parametrize("version", RELEASED)
def test_no_field_joins_or_leaves_a_released_version(version):
    assert {field.name for field in FIELDS if field.stored_since == version} == RELEASED[version]


@each_of(OPTIONAL_FIELDS)
def test_a_version_holds_a_stated_field_or_refuses_it(field):
    problem = Problem(**GIVEN, **options_stating(field))
    assert problem.to_dict()["version"] == field.stored_since
    for version in VERSIONS:
        if version < field.stored_since:
            with pytest.raises(InputError, match="cannot hold this problem's"):
                problem.to_dict(version)
        else:
            reopened = Problem.from_dict(json.loads(json.dumps(problem.to_dict(version))))
            assert np.array_equal(getattr(reopened, field.name), getattr(problem, field.name))


def test_a_released_version_writes_no_new_key():
    version_1 = "version supply demand actual_time standard_time capacity cost impurities allow_unbalanced"
    version_2 = (
        "version routes supply demand min_supply min_demand standard_time capacity cost min_amount impurities "
        "allow_unbalanced allow_shortfall"
    )
    for version, keys in ((1, version_1), (2, version_2), (3, f"{version_2} totals")):
        assert list(Problem(**GIVEN).to_dict(version)) == [*keys.split(), "sources", "destinations"]

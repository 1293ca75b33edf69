"""How the names of sites and modes in a long table are matched, and what is offered for an unknown one."""

import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, SUPPLY, TIMES, library

from fttpi import InputError, Problem, Total, verify

LABELLED = COLUMNS | {"mode": ["barge"] * 4}
WITH_A_BLANK_MODE = pd.concat([pd.DataFrame(LABELLED), pd.DataFrame(COLUMNS)])


@pytest.mark.parametrize("routes", [LABELLED, WITH_A_BLANK_MODE], ids=["one mode", "a blank mode"])
@pytest.mark.parametrize("mode", ["rail", "none"])
def test_only_real_modes_are_offered(routes, mode):
    problem = Problem.from_routes(routes, SUPPLY, DEMAND)
    for change in ({"totals": [Total("t", modes=[mode])]}, {"capacity": {(..., ..., mode): 0}}):
        with pytest.raises(InputError, match=r"lacks\. Choose from 'barge'\.$"):
            problem.replace(**change)


def test_only_real_modes_are_offered_for_a_shipment():
    shipment = {"source": "A", "destination": "X", "mode": "rail", "amount": 5}
    with pytest.raises(InputError, match=r"lacks\. Choose from 'barge'\.$"):
        verify(Problem.from_routes(WITH_A_BLANK_MODE, SUPPLY, DEMAND), [shipment])


MINES = {"Pit": 6, "Côte Weiß": 4}
SHOUTED = COLUMNS | {"source": ["PIT", " pit", "CÔTE  WEISS", "Côte Weiß"], "destination": list("xYXy")}


@pytest.mark.parametrize(("name", "maker"), [("pandas", "DataFrame"), ("polars", "DataFrame"), ("pyarrow", "table")])
def test_a_name_in_another_letter_case(name, maker):
    frame = getattr(library(name), maker)
    problem = Problem.from_routes(frame(SHOUTED), MINES, DEMAND)
    assert problem == Problem(MINES, DEMAND, TIMES)
    shipments = {"source": SHOUTED["source"], "destination": SHOUTED["destination"], "amount": [5, 1, 0, 4]}
    assert verify(problem, frame(shipments)).feasible


def test_sites_that_differ_only_in_letter_case():
    twins = {"Pit": 6, "pit": 4}
    exact = COLUMNS | {"source": ["Pit", "Pit", "pit", "pit"]}
    assert Problem.from_routes(exact, twins, DEMAND).actual_time.tolist() == TIMES
    with pytest.raises(InputError, match="row 2 has the label 'PIT', which is ambiguous.*'Pit' or 'pit'"):
        Problem.from_routes(COLUMNS | {"source": ["Pit", "PIT", "pit", "pit"]}, twins, DEMAND)


def test_two_spellings_of_one_route_are_a_repeat():
    with pytest.raises(InputError, match="row 2 repeats the route 'A' -> 'X'"):
        Problem.from_routes(COLUMNS | {"destination": list("XxXY")}, SUPPLY, DEMAND)


def test_swapped_columns_do_not_pass_for_another_letter_case():
    swapped = COLUMNS | {"source": list("abab"), "destination": list("AABB")}
    with pytest.raises(InputError, match="'a', which is not a source"):
        Problem.from_routes(swapped, SUPPLY, {"a": 5, "b": 5})

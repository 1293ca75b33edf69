"""How the names of sites and modes in a long table are matched, and what is offered for an unknown one."""

import pandas as pd
import pytest
from cases import COLUMNS, DEMAND, SUPPLY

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

import re

import numpy as np
import pytest

from fttpi import Impurity, InputError, Problem, Stepper


def tall(turned):
    times = np.arange(24).reshape(12, 2) % 5 + 1
    supply, demand, times = ([6, 6], [1] * 12, times.T) if turned else ([1] * 12, [6, 6], times)
    ash = Impurity("ash", np.arange(len(supply)) % 2, max_concentration=2)
    return Problem(supply, demand, times, impurities=[ash])


@pytest.mark.parametrize("turned", [False, True])
def test_every_name_among_the_criteria_can_enter(turned):
    problem = tall(turned)
    printed = re.findall(r"^  (x[\d,]+) [< ] \((\d+), (\d+)\)", str(Stepper(problem).tableau), re.MULTILINE)
    assert {"," in name for name, *_ in printed} == {True, False}
    for name, row, column in printed:
        by_name, by_cell = Stepper(problem), Stepper(problem)
        assert str(by_name.pivot(name)) == str(by_cell.pivot((int(row), int(column))))
        assert by_name.solution().trace[0].entering == by_cell.solution().trace[0].entering


@pytest.mark.parametrize("name", ["x111", "x00", "x99", "42", "x4", ""])
def test_a_name_of_no_nonbasic_cell_is_refused_with_the_names_to_choose_from(name):
    with pytest.raises(InputError, match=r"not a nonbasic cell\. Choose from \['x"):
        Stepper(tall(False)).pivot(name)

import doctest
from fractions import Fraction

import numpy as np
import pytest
from cases import SAIL
from hypothesis import given
from hypothesis import strategies as st
from strategies import grid

from fttpi.core import classes, lexicographic
from fttpi.core.exact.elimination import Elimination


@given(st.integers(1, 6).flatmap(lambda size: grid(st.sampled_from([1, 0, -2, 0, 3, 6]), size + 1, size)))
def test_elimination_finds_the_rank_the_determinant_and_the_solution(rows):
    *matrix, rhs = rows
    factors = Elimination([{k: each for k, each in enumerate(row) if each} for row in matrix], lambda: None)
    assert len(factors.pivots) == np.linalg.matrix_rank(matrix)
    if len(factors.pivots) == len(matrix):
        assert factors.determinant == round(abs(np.linalg.det(matrix)))
        solution = [Fraction(each, factors.determinant) for each in factors.solve(rhs)]
        assert [sum(a * x for a, x in zip(row, solution)) for row in matrix] == rhs


@pytest.mark.parametrize("module", [classes, lexicographic])
def test_examples_in_docstrings(module):
    result = doctest.testmod(module)
    assert result.attempted > 0 == result.failed


def test_the_printed_orders():
    criterion = " ".join(f"{c + 1}{d + 5}" for c, d in lexicographic.criterion_order(4, 4))
    assert criterion == "15 25 16 35 26 17 45 36 27 18 46 37 28 47 38 48"
    flow = " ".join(f"{c + 1}{d + 5}" for c, d in lexicographic.flow_order(4, 4))
    assert flow == "18 28 17 38 27 16 48 37 26 15 47 36 25 46 35 45"


def test_the_partition_of_sail():
    times, supply, demand = (SAIL["problem"][key] for key in ("actual_time", "supply", "demand"))
    assert max(classes.row_bound(times, supply, demand), classes.row_bound(np.transpose(times), demand, supply)) == 5.58
    assert classes.partition(times, 5.58, 5.67).unit_vectors().argmax(axis=2).tolist() == SAIL["alpha_class"]
    assert classes.partition([[3, 2, 1]], 1, 3).largest == (3, 2, 1)
    assert classes.partition([[5, 4, 3, 2, 1]], 3, 3).index.tolist() == [[0, 0, 1, 2, 2]]

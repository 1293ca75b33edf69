import numpy as np
import pytest

from fttpi.core.floating.algebra.cholesky import Cholesky
from fttpi.core.floating.algebra.dense import independent_part
from fttpi.core.floating.algebra.dissection import dissect
from fttpi.core.floating.algebra.graphs import spanning_forest
from fttpi.core.floating.algebra.sparse_lu import SparseFactors, SparseMatrix, independent_entries


def sparse(rng, rows, columns):
    matrix = np.zeros((rows, columns))
    for _ in range(2):
        matrix[rng.integers(0, rows, columns), np.arange(columns)] = rng.choice([-1, 0.5, 1], columns)
    return matrix


def entries(matrix):
    return SparseMatrix(*matrix.nonzero(), matrix[matrix != 0])


@pytest.mark.parametrize("size", [5, 600])
def test_sparse_factors_solve_both_ways(size):
    rng = np.random.default_rng(size)
    matrix, rhs = (sparse(rng, size, size) + 3.1 * np.eye(size))[rng.permutation(size)], rng.random(size)
    factors = SparseFactors(entries(matrix), size)
    np.testing.assert_allclose(matrix @ factors.solve(rhs), rhs, atol=1e-10)
    np.testing.assert_allclose(factors.solve_transposed(rhs) @ matrix, rhs, atol=1e-10)


@pytest.mark.parametrize(
    "find",
    [
        lambda matrix: independent_part(matrix, 1e-7),
        lambda matrix: independent_entries(entries(matrix), matrix.shape, 200, 1e-7),
    ],
)
def test_a_largest_independent_part_prefers_early_columns(find):
    matrix = sparse(np.random.default_rng(0), 400, 450)
    rows, columns = find(matrix)
    assert len(rows) == np.linalg.matrix_rank(matrix) == np.linalg.matrix_rank(matrix[np.ix_(rows, columns)])
    for first in (200, 300):
        assert np.count_nonzero(columns < first) == np.linalg.matrix_rank(matrix[:, :first])


@pytest.mark.parametrize("pieces", [1, 3])
def test_dissection_keeps_the_factor_of_a_grid_sparse(pieces):
    rng, grid = np.random.default_rng(0), np.arange(1200).reshape(pieces, -1, 20)
    squares = np.stack([grid[:, 1:, 1:], grid[:, :-1, 1:], grid[:, 1:, :-1], grid[:, :-1, :-1]], -1).reshape(-1, 4)
    row, group = rng.permutation(1210)[squares].ravel(), np.arange(len(squares)).repeat(4)
    incidence = np.zeros((1210, len(squares)))
    incidence[row, group] = rng.random(len(row))
    matrix, rhs = incidence @ incidence.T + np.eye(1210), rng.random(1210)
    lower = np.tril(matrix).nonzero()
    cholesky = Cholesky(dissect(row, group, 1210), *lower)
    cholesky.factor(np.bincount(cholesky.places, matrix[lower], cholesky.size))
    np.testing.assert_allclose(matrix @ cholesky.solve(rhs), rhs, atol=1e-10)
    assert cholesky.size < 1210**2 / 7


def test_the_spanning_forest_is_kruskals():
    tails, heads = np.random.default_rng(0).integers(0, 300, (2, 330))
    label, wanted = np.arange(300), []
    for edge, (tail, head) in enumerate(zip(tails, heads)):
        if label[tail] != label[head]:
            label[label == label[tail]] = label[head]
            wanted.append(edge)
    component, chosen = spanning_forest(tails, heads, 300)
    assert sorted(chosen) == wanted
    assert np.array_equal(component[:, None] == component, label[:, None] == label)

"""Dense matrices.

A small product is done in pieces that BLAS keeps on one thread. At those sizes a second thread gains
little, and when cores are busy, as in a process pool, waiting for it makes a solve several times slower.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from fttpi.model.arrays import Floats, Indices

_PIECE = 250_000  # multiplications
_WORTH_THREADS = 12_000_000  # multiplications
_LARGE_PIECE = 2_000_000  # its result still fits in cache
_INNER = 320
_BAND = 8  # rows; BLAS kernels work on multiples of this
_THREADED_DOT = 10_000  # terms
_SMALL_TRIANGLE = 40  # LAPACK inverts a larger one more slowly than products of halves do
_HUGE = 1e200  # keeps the bordered matrix positive definite
_PANEL = 32
_FEW_DRAWS, _FEW_SEEDS = 2000, 3  # so few are kept, since a generator takes longer to make than they do


def subtract_product(target: Floats, left: Floats, right: Floats) -> None:
    """`target -= left @ right`."""
    (rows, inner), columns = left.shape, right.shape[1]
    width = min(inner, _INNER)
    if not width or not columns:
        return
    piece = _PIECE if rows * inner * columns < _WORTH_THREADS else _LARGE_PIECE
    band = max(piece // (width * columns) // _BAND * _BAND, _BAND)
    for first in range(0, inner, width):
        factor = right[first : first + width]
        for top in range(0, rows, band):
            target[top : top + band] -= left[top : top + band, first : first + width] @ factor


def product(left: Floats, right: Floats) -> Floats:
    (rows, inner), columns = left.shape, right.shape[1]
    if not _PIECE < rows * inner * columns < _WORTH_THREADS:
        return left @ right
    result, right = np.empty((rows, columns), left.dtype), np.ascontiguousarray(right)
    band = max(_PIECE // (inner * columns) // _BAND * _BAND, _BAND)
    for top in range(0, rows, band):
        np.matmul(left[top : top + band], right, result[top : top + band])
    return result


def dot(left: Floats, right: Floats) -> float:
    return float(left.dot(right) if len(left) <= _THREADED_DOT else np.einsum("i,i", left, right))


def inverse_cholesky(matrix: Floats) -> Floats:
    """The inverse of the Cholesky factor, from the lower triangle."""
    if len(matrix) <= _SMALL_TRIANGLE:
        size = len(matrix)  # the factor of [[A, I], [I, huge]] holds the inverse, for less than a call of `inv` costs
        bordered = _border(size).copy()
        bordered[:size, :size] = matrix
        return np.asarray(np.linalg.cholesky(bordered)[size:, :size].T, float)
    half, inverse = len(matrix) // 2, np.zeros(matrix.shape)
    inverse[:half, :half] = upper = inverse_cholesky(matrix[:half, :half])
    below = matrix[half:, :half] @ upper.T
    inverse[half:, half:] = lower = inverse_cholesky(matrix[half:, half:] - below @ below.T)
    inverse[half:, :half] = -lower @ below @ upper
    return inverse


@cache
def _border(size: int) -> Floats:
    return np.asarray(np.kron([[0, 0], [1, _HUGE]], np.eye(size)), float)


def independent_part(matrix: Floats, smallest: float) -> tuple[Indices, Indices]:
    """The rows and columns of a largest nonsingular part, earlier columns first, by elimination with row pivoting."""
    rest, rows, columns = matrix.T.copy(), [], []
    for first in range(0, len(rest) if rest.shape[1] else 0, _PANEL):
        panel, pivots, used = rest[first : first + _PANEL], [], []
        for index, column in enumerate(panel):
            row = int(np.abs(column).argmax())
            if abs(column[row]) > smallest:
                column /= column[row]
                panel[index + 1 :] -= panel[index + 1 :, row, None] * column
                pivots.append(row)
                used.append(index)
        later, basis = rest[first + _PANEL :], panel[used]
        later -= product(later[:, pivots] @ np.linalg.inv(basis[:, pivots]), basis)
        later[:, pivots] = 0
        rows += pivots
        columns += [first + index for index in used]
    return np.array(rows, np.intp), np.array(columns, np.intp)


def jitter(count: int, seed: int = 0) -> Floats:
    """Uniform numbers in [0, 1), the same on every run."""
    return _first_draws(seed)[:count].copy() if count <= _FEW_DRAWS and seed < _FEW_SEEDS else _draws(count, seed)


@cache
def _first_draws(seed: int) -> Floats:
    return _draws(_FEW_DRAWS, seed)


def _draws(count: int, seed: int) -> Floats:
    return np.random.Generator(np.random.PCG64(seed)).random(count)

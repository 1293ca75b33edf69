"""This module multiplies and factors dense matrices, and draws the solver's random numbers.

A small product is done in pieces that BLAS keeps on one thread. At those sizes a second thread gains
little, and when cores are busy, as in a process pool, waiting for it makes a solve several times slower.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from fttpi.model.arrays import Floats, Indices

# BLAS keeps a product of so many multiplications on one thread, and a dot product of so many terms.
_ONE_THREAD_PRODUCT = 250_000
_ONE_THREAD_DOT = 10_000

# A product of so many multiplications is worth several threads.
_WORTH_THREADS = 12_000_000

# Such a product is subtracted in pieces of so many multiplications, whose results still fit in cache.
_LARGE_PIECE = 2_000_000

# A piece that is subtracted sums at most so many terms for each entry.
_LONGEST_INNER = 320

# BLAS kernels work on multiples of so many rows.
_KERNEL_ROWS = 8

# LAPACK inverts a triangle of a higher order than this more slowly than products of its halves do.
_SMALL_TRIANGLE = 40

# This keeps a bordered matrix positive definite.
_BORDER_DIAGONAL = 1e200

# Elimination takes so many columns one by one, and then updates all the later ones by a matrix product.
_PANEL_WIDTH = 32

# So many draws are kept for each of the first few seeds, since a generator takes longer to make than they do.
_CACHED_DRAWS = 2000
_CACHED_SEEDS = 3


def subtract_product(target: Floats, left: Floats, right: Floats) -> None:
    """Do `target -= left @ right` in pieces, which need no large temporary and mostly stay on one thread.

    Waiting for a second BLAS thread makes a small product far slower when the cores are busy.
    """
    rows, inner = left.shape
    columns = right.shape[1]
    piece_inner = min(inner, _LONGEST_INNER)
    if not piece_inner or not columns:
        return
    piece = _ONE_THREAD_PRODUCT if rows * inner * columns < _WORTH_THREADS else _LARGE_PIECE
    rows_that_fit = piece // (piece_inner * columns)
    piece_rows = max(rows_that_fit // _KERNEL_ROWS * _KERNEL_ROWS, _KERNEL_ROWS)
    for first in range(0, inner, piece_inner):
        right_piece = right[first : first + piece_inner]
        for top in range(0, rows, piece_rows):
            target[top : top + piece_rows] -= left[top : top + piece_rows, first : first + piece_inner] @ right_piece


def product(left: Floats, right: Floats) -> Floats:
    """Return `left @ right`, on one thread unless the product is large enough to be worth several.

    Waiting for a second BLAS thread is slow when the cores are busy. So a product of middling size is done a few rows
    at a time, in pieces that BLAS keeps on one thread.
    """
    rows, inner = left.shape
    columns = right.shape[1]
    if not _ONE_THREAD_PRODUCT < rows * inner * columns < _WORTH_THREADS:
        return left @ right
    result = np.empty((rows, columns), left.dtype)
    right = np.ascontiguousarray(right)
    rows_that_fit = _ONE_THREAD_PRODUCT // (inner * columns)
    piece_rows = max(rows_that_fit // _KERNEL_ROWS * _KERNEL_ROWS, _KERNEL_ROWS)
    for top in range(0, rows, piece_rows):
        np.matmul(left[top : top + piece_rows], right, out=result[top : top + piece_rows])
    return result


def dot(left: Floats, right: Floats) -> float:
    """Return the dot product of two vectors, on one thread. A long one goes to `einsum`, which does not use BLAS."""
    return float(left.dot(right) if len(left) <= _ONE_THREAD_DOT else np.einsum("i,i", left, right))


def inverse_cholesky(matrix: Floats) -> Floats:
    """Return the inverse of the Cholesky factor of a positive definite matrix. Only its lower triangle is read."""
    size = len(matrix)
    if size <= _SMALL_TRIANGLE:
        # The factor of [[A, I], [I, huge]] holds the inverse, and costs less than a call of `inv` does.
        bordered = _bordered_template(size).copy()
        bordered[:size, :size] = matrix
        return np.asarray(np.linalg.cholesky(bordered)[size:, :size].T, float)
    half = size // 2
    top_inverse = inverse_cholesky(matrix[:half, :half])
    below = matrix[half:, :half] @ top_inverse.T  # the factor's lower left block
    bottom_inverse = inverse_cholesky(matrix[half:, half:] - below @ below.T)
    inverse = np.zeros(matrix.shape)
    inverse[:half, :half] = top_inverse
    inverse[half:, half:] = bottom_inverse
    inverse[half:, :half] = -bottom_inverse @ below @ top_inverse
    return inverse


@cache
def _bordered_template(size: int) -> Floats:
    """Return the matrix `[[0, 0], [I, huge * I]]`, whose blocks have the order `size`.

    With a matrix A in its top left block, its Cholesky factor holds the inverse of A's factor. The huge diagonal keeps
    it positive definite.
    """
    return np.asarray(np.kron([[0, 0], [1, _BORDER_DIAGONAL]], np.eye(size)), float)


def independent_part(matrix: Floats, least_pivot: float) -> tuple[Indices, Indices]:
    """Return the rows and the columns of a largest nonsingular submatrix, preferring earlier columns.

    They are found by elimination with row pivoting. A column with no entry left above `least_pivot` is dependent.
    """
    columns = matrix.T.copy()  # Each column is held as a row, so that it is contiguous.
    kept_rows: list[int] = []
    kept_columns: list[int] = []
    column_count = len(columns) if len(matrix) else 0
    for first in range(0, column_count, _PANEL_WIDTH):
        panel = columns[first : first + _PANEL_WIDTH]
        pivot_rows = []
        pivot_places = []  # within the panel
        for place, column in enumerate(panel):
            row = int(np.abs(column).argmax())
            if abs(column[row]) > least_pivot:
                column /= column[row]
                panel[place + 1 :] -= panel[place + 1 :, row, None] * column
                pivot_rows.append(row)
                pivot_places.append(place)
        # One matrix product eliminates all of this panel's pivots from the later columns.
        later = columns[first + _PANEL_WIDTH :]
        pivot_columns = panel[pivot_places]
        multiples = later[:, pivot_rows] @ np.linalg.inv(pivot_columns[:, pivot_rows])
        later -= product(multiples, pivot_columns)
        later[:, pivot_rows] = 0
        kept_rows += pivot_rows
        kept_columns += [first + place for place in pivot_places]
    return np.array(kept_rows, np.intp), np.array(kept_columns, np.intp)


def jitter(count: int, seed: int = 0) -> Floats:
    """Return `count` uniform random numbers in [0, 1). They are the same on every call with the same seed."""
    if count <= _CACHED_DRAWS and seed < _CACHED_SEEDS:
        return _cached_draws(seed)[:count].copy()
    return _draws(count, seed)


@cache
def _cached_draws(seed: int) -> Floats:
    """Return the first random numbers of a seed. They are kept, since a generator is slow to make."""
    return _draws(_CACHED_DRAWS, seed)


def _draws(count: int, seed: int) -> Floats:
    return np.random.Generator(np.random.PCG64(seed)).random(count)

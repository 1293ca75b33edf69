"""Lexicographic vectors are compared by the first component in which they differ.

>>> sign((0, -2, 9)), compare((0, 1, -5), (0, 0, 7))
(-1, 1)
>>> add(unit(0, 3), scale(2, unit(2, 3)))
(1, 0, 2)
>>> list(criterion_order(2, 2))
[(0, 0), (1, 0), (0, 1), (1, 1)]
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

Vector = tuple[Any, ...]  # of ints, or any other numbers


def unit(index: int, length: int) -> Vector:
    """Return the paper's e_c: a vector with a 1 at `index`, which counts from 0, and zeros elsewhere."""
    return tuple(int(place == index) for place in range(length))


def add(left: Iterable[Any], right: Iterable[Any]) -> Vector:
    """Return the sum of two vectors of the same length."""
    return tuple(a + b for a, b in zip(left, right, strict=True))


def scale(factor: Any, vector: Iterable[Any]) -> Vector:
    return tuple(factor * component for component in vector)


def sign(vector: Iterable[Any]) -> int:
    """Return the sign, -1 or 1, of the first component that is not zero. Return 0 if all are zero."""
    for component in vector:
        if component:
            return 1 if component > 0 else -1
    return 0


def compare(left: Iterable[Any], right: Iterable[Any]) -> int:
    """Return -1, 0 or 1 as `left` is lexicographically less than, equal to or greater than `right`."""
    return sign(add(left, scale(-1, right)))


def criterion_order(actual: int, standard: int) -> Iterator[tuple[int, int]]:
    """Yield each pair (c, d) of an actual and a standard class, ordered by c + d rising and then by c falling.

    `actual` and `standard` are the numbers of classes of each kind.
    """
    for total in range(actual + standard - 1):
        highest = min(total, actual - 1)
        lowest = max(total - standard + 1, 0)
        for c in range(highest, lowest - 1, -1):
            yield c, total - c


def flow_order(actual: int, standard: int) -> Iterator[tuple[int, int]]:
    """Yield each pair (c, d) of an actual and a standard class, in the order of the paper's flow vector.

    That is `criterion_order` with the standard classes reversed, since a short standard time makes a ratio worse.
    """
    return ((c, standard - 1 - d) for c, d in criterion_order(actual, standard))


def criterion(alpha: Sequence[Any], beta: Sequence[Any], v1: Sequence[Any], v2: Sequence[Any]) -> Vector:
    """Return the paper's criterion `V2 alpha - V1 beta`, whose outer products are laid out in `criterion_order`.

    `alpha` and `v1` have a component for each actual class, and `beta` and `v2` one for each standard class.
    """
    return tuple(alpha[c] * v2[d] - v1[c] * beta[d] for c, d in criterion_order(len(v1), len(v2)))

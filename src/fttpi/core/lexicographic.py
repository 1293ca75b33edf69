"""Lexicographic vectors: the first component that differs decides.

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
    """The paper's e_c, counted from 0."""
    return tuple(int(place == index) for place in range(length))


def add(left: Iterable[Any], right: Iterable[Any]) -> Vector:
    return tuple(a + b for a, b in zip(left, right, strict=True))


def scale(factor: Any, vector: Iterable[Any]) -> Vector:
    return tuple(factor * component for component in vector)


def sign(vector: Iterable[Any]) -> int:
    """-1, 0 or 1: the sign of the first component that is not zero."""
    return next((1 if component > 0 else -1 for component in vector if component), 0)


def compare(left: Iterable[Any], right: Iterable[Any]) -> int:
    return sign(add(left, scale(-1, right)))


def criterion_order(actual: int, standard: int) -> Iterator[tuple[int, int]]:
    """The pairs (c, d) of an actual and a standard class, by c + d rising and then c falling."""
    for total in range(actual + standard - 1):
        for c in range(min(total, actual - 1), max(total - standard, -1), -1):
            yield c, total - c


def flow_order(actual: int, standard: int) -> Iterator[tuple[int, int]]:
    """The pairs of the flow vector: as above, but the shortest standard time is the worst."""
    return ((c, standard - 1 - d) for c, d in criterion_order(actual, standard))


def criterion(alpha: Sequence[Any], beta: Sequence[Any], v1: Sequence[Any], v2: Sequence[Any]) -> Vector:
    """The paper's `V2 alpha - V1 beta`, an outer product laid out in `criterion_order`."""
    return tuple(alpha[c] * v2[d] - v1[c] * beta[d] for c, d in criterion_order(len(v1), len(v2)))

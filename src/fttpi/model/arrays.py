"""This module names the types of arrays, and has a few operations on them that numpy lacks.

It also defines `Record`, the base of the frozen dataclasses that hold arrays.
"""

from __future__ import annotations

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Integers = NDArray[Any]  # Python ints of any size, in an object array
Values = NDArray[Any]  # floats or `Integers`, where the same code serves both

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """Forbid writing to an array, and return that same array."""
    array.flags.writeable = False
    return array


def sum_by(places: NDArray[Any], terms: Values, size: int) -> Values:
    """Return `size` sums, in floats or in Python ints as the terms are. `terms[k]` is added to sum `places[k]`."""
    if terms.dtype != object:
        return np.bincount(places, terms, size).astype(float, copy=False)
    sums = np.zeros(size, object)
    np.add.at(sums, places, terms)
    return sums


def max_by(places: NDArray[Any], terms: Values, size: int) -> Values:
    """Return `size` maxima, none of them below 0. `terms[k]` counts towards maximum `places[k]`."""
    maxima = np.zeros(size, terms.dtype)
    np.maximum.at(maxima, places, terms)
    return maxima


def filled_in_order(sorted_sites: Indices, amounts: Floats, room: Floats) -> Floats:
    """Return what each route carries when each site fills its routes in order, until the site's amount runs out.

    Each array has an entry for each route: the route's site, that site's whole amount, and the most that the route can
    carry. An amount of 5 on routes with the room 3, 4 and 1 gives 3, 2 and 0.
    """
    first_route_of_site = sorted_sites.searchsorted(sorted_sites)
    room_before = room.cumsum() - room
    room_before -= room_before.take(first_route_of_site)  # Only the earlier routes of the same site count.
    return np.asarray(np.minimum(np.maximum(amounts - room_before, 0.0), room))


def run_starts(values: Indices) -> Indices:
    """Return the position at which each run of equal values starts. The values 7, 7, 2, 2, 7 give 0, 2, 4."""
    starts_a_run = np.ones(len(values), bool)
    starts_a_run[1:] = values[1:] != values[:-1]
    return starts_a_run.nonzero()[0]


def spans(firsts: Indices, lengths: Indices) -> Indices:
    """Return several ranges of integers, end to end. The `firsts` 10, 20 and the `lengths` 2, 1 give 10, 11, 20."""
    ends = lengths.cumsum()
    # Each integer is its own position in the result, plus an offset that is the same throughout its range.
    offsets = firsts - ends + lengths
    places: Indices = offsets.repeat(lengths)
    places += np.arange(len(places))
    return places


def inverse_order(order: Indices) -> Indices:
    """Return the inverse of a permutation: for each of 0, 1, 2 and so on, its position in `order`."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


class Record:
    """A record is a frozen dataclass whose arrays are read-only, in its copies and its pickles too.

    A copy is built by calling the class on the fields, so that its arrays are locked again. Cached properties are
    not copied, and are worked out again when they are needed.
    """

    def __post_init__(self) -> None:
        """Make every array among the attributes read-only."""
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                read_only(value)

    def __reduce__(self) -> tuple[Any, ...]:
        """Have a copy or a pickle call the constructor, which makes the new arrays read-only too."""
        return type(self), tuple(getattr(self, field.name) for field in fields(self))  # type: ignore[arg-type]

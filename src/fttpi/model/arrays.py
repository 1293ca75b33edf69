"""Array types, and the read-only records that hold them."""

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
    array.flags.writeable = False
    return array


def sum_by(places: NDArray[Any], terms: Values, size: int) -> Values:
    """The sum of the terms at each of `size` places."""
    if terms.dtype != object:
        return np.bincount(places, terms, size).astype(float, copy=False)
    sums = np.zeros(size, object)
    np.add.at(sums, places, terms)
    return sums


def max_by(places: NDArray[Any], terms: Values, size: int) -> Values:
    """The greatest term at each of `size` places, or 0 if that is more."""
    found = np.zeros(size, terms.dtype)
    np.maximum.at(found, places, terms)
    return found


def poured(sorted_sites: Indices, amounts: Floats, room: Floats) -> Floats:
    """Each site's amount, poured into its routes in turn. All three arrays have one entry for each route."""
    before = room.cumsum() - room
    before -= before.take(sorted_sites.searchsorted(sorted_sites))
    return np.asarray(np.minimum(np.maximum(amounts - before, 0.0), room))


def run_starts(values: Indices) -> Indices:
    """Where each run of equal values begins."""
    begins = np.ones(len(values), bool)
    begins[1:] = values[1:] != values[:-1]
    return begins.nonzero()[0]


def spans(firsts: Indices, lengths: Indices) -> Indices:
    """The ranges that begin at `firsts`, end to end."""
    ends = lengths.cumsum()
    places: Indices = (firsts - ends + lengths).repeat(lengths)
    places += np.arange(len(places))
    return places


def inverse_order(order: Indices) -> Indices:
    """The place of each item in `order`."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


class Record:
    """Base of frozen dataclasses whose arrays stay read-only, in copies and pickles too.

    Only the fields are pickled; cached properties are worked out again.
    """

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                read_only(value)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))  # type: ignore[arg-type]

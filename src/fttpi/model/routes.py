"""This module holds the sites on each side, and the list of routes between them.

A *pair number* is `source * N + destination`: the flat index of a pair of sites in an M x N table. A route's *key* is
its pair number, with its mode as one more digit if the list has modes.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fttpi.model.arrays import Floats, Indices, Mask, Record, Values, read_only

Codes = NDArray[np.int32]

NEW_ROUTE = -1  # the origin of a route of a derived problem that stands for no stated route
_MATCHES_NOTHING = -2  # It ends a sorted list of keys, for a search that runs off the end. A wanted key may be -1.


@dataclass(frozen=True, eq=False)
class Sites(Record):
    """These are the sources, or the destinations. Without names of their own they are numbered from 0."""

    noun: str  # "source" or "destination"
    names: tuple[Hashable, ...]
    named: bool  # the user gave the names

    @classmethod
    def numbered(cls, noun: str, count: int) -> Sites:
        """Return so many sites that have no names of their own."""
        return cls(noun, tuple(range(count)), named=False)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def position(self) -> dict[Hashable, int]:
        """Return the index of each site, keyed by its name."""
        return {name: index for index, name in enumerate(self.names)}

    def describe(self, index: int) -> str:
        """Return how a message on bad input names a site, such as "source 'A'" or "source 0"."""
        return f"{self.noun} {self.names[index]!r}"

    def by_name(self, amounts: Floats) -> dict[Hashable, float]:
        """Return the amounts that are not zero, keyed by their sites' names."""
        return {self.names[site]: float(amounts[site]) for site in np.flatnonzero(amounts).tolist()}

    def title(self, index: int) -> str:
        """Return how running text names a site, such as "A" or "source 0"."""
        return str(self.names[index]) if self.named else self.describe(index)


class Selection(NamedTuple):
    """A selection is some routes, with their ends. A route that the problem does not list is -1."""

    route: Indices
    source: Indices
    destination: Indices

    def part(self, places: Indices | Mask) -> Selection:
        """Return the routes at some places of this selection."""
        return Selection(self.route[places], self.source[places], self.destination[places])


@dataclass(frozen=True, eq=False)
class Routes(Record):
    """This is the list of routes, sorted by source, destination and mode. A route is known by its place in it.

    The list holds every route that the input mentions, closed ones too. There are modes only if
    some pair of sites has several routes. Otherwise a column of modes is kept as labels. They are stored, and
    the caller's keys and plans are matched with them, but they are no part of the keys that we return.
    """

    shape: tuple[int, int]  # how many sources and destinations there are
    source: Codes
    destination: Codes
    mode: Codes | None = None  # each route's place in `modes`
    modes: tuple[Hashable, ...] = ()
    label: Codes | None = None  # each route's place in `labels`
    labels: tuple[Hashable, ...] = ()  # None is among them, for a route that has no label

    @classmethod
    def every_pair(cls, shape: tuple[int, int]) -> Routes:
        """Return the list that has one route from every source to every destination."""
        source_count, destination_count = shape
        source = np.arange(source_count, dtype=np.int32).repeat(destination_count)
        destination = np.tile(np.arange(destination_count, dtype=np.int32), source_count)
        return cls(shape, source, destination)

    @classmethod
    def of_pairs(cls, shape: tuple[int, int], pairs: Indices) -> Routes:
        """Return the list that has a route for each of some sorted pair numbers."""
        source, destination = np.divmod(pairs, shape[1])
        return cls(shape, source.astype(np.int32), destination.astype(np.int32))

    def __len__(self) -> int:
        return len(self.source)

    @property
    def is_every_pair(self) -> bool:
        """Return whether the list is a whole M x N table, so that each route's place is its pair number."""
        return self.mode is None and len(self) == self.shape[0] * self.shape[1]

    @property
    def stated_mode(self) -> Codes | None:
        """Return each route's index in `stated_modes`, which has the modes or the labels, or None if it has neither."""
        return self.label if self.mode is None else self.mode

    @property
    def stated_modes(self) -> tuple[Hashable, ...]:
        """Return the modes that the input named. They are stored as labels if no pair has two routes."""
        return self.modes or self.labels

    def with_labels_as_modes(self) -> Routes:
        """Return the same list with its labels as modes, so that a key must match a route's label to find it."""
        return Routes(self.shape, self.source, self.destination, self.stated_mode, self.stated_modes)

    def part(self, routes: Indices) -> Routes:
        """Return the list of just the given routes, which must be sorted. It has no labels."""
        mode = None if self.mode is None else self.mode[routes]
        return Routes(self.shape, self.source[routes], self.destination[routes], mode, self.modes)

    def repeated(self, origin: Indices) -> Routes:
        """Return a list with one route for each entry of `origin`, which is sorted and may name a route many times.

        The routes of each pair get the modes 0, 1, 2 and so on, in place of the stated ones, to tell them apart.
        """
        pairs = self.pairs()[origin]
        first_of_pair = pairs.searchsorted(pairs)
        mode = (np.arange(len(pairs)) - first_of_pair).astype(np.int32)
        return Routes(self.shape, self.source[origin], self.destination[origin], mode, tuple(range(mode.max() + 1)))

    def labelled_as(self, other: Routes) -> Routes:
        """Return this list with the label that each of its pairs has in the `other` list, if that has labels."""
        if other.label is None or other is self:
            return self
        return replace(self, label=other.labels_of(self.pairs()), labels=other.labels)

    def labels_of(self, pairs: Indices) -> Codes:
        """Return each pair's place in `labels`, for a list that has labels. An unlisted pair has the label None."""
        routes = self.find(pairs)
        is_unlisted = routes < 0
        return np.where(is_unlisted, self.labels.index(None), np.asarray(self.label)[routes]).astype(np.int32)

    def pairs(self) -> Indices:
        """Return each route's pair number: its flat index in an M x N table."""
        return self.source.astype(np.intp) * self.shape[1] + self.destination

    def ends(self, routes: Indices) -> tuple[Indices, Indices]:
        """Return the sources and the destinations of some routes."""
        if self.is_every_pair:  # To compute them is quicker than to fetch them from all over a large table.
            source = routes // self.shape[1]
            first_of_source = source * self.shape[1]
            return source, np.subtract(routes, first_of_source, out=first_of_source)
        return self.source.take(routes).astype(np.intp), self.destination.take(routes).astype(np.intp)

    def select(self, routes: Indices) -> Selection:
        """Return the given routes together with their ends."""
        return Selection(routes, *self.ends(routes))

    def find(self, pairs: Indices, modes: Indices | None = None) -> Indices:
        """Return the route of each pair number and mode, or -1 where there is none.

        A mode is a place in `self.modes`, and a negative one matches nothing. Without `modes`, each pair gets its
        first route.
        """
        if self.is_every_pair:  # In a whole M x N table, a route's index is its pair number.
            return pairs
        if self.mode is None or modes is None:
            keys = self.pairs()
            wanted = pairs
        else:
            keys = self.keys()
            wanted = np.where(modes < 0, -1, pairs * len(self.modes) + modes)
        places = keys.searchsorted(wanted)
        is_found = np.append(keys, _MATCHES_NOTHING).take(places) == wanted  # A search may run off the end.
        return np.where(is_found, places, -1)

    def only_route(self, pairs: Indices) -> Indices:
        """Return the route of each pair number, or -1 where the pair has no route or has several."""
        first = self.find(pairs)
        # The modes of a pair are neighbours, so a pair has several if the next route is of the same pair.
        pair_of_next_route = np.append(self.pairs(), -1).take(first + 1)
        return np.where(pair_of_next_route != pairs, first, -1)

    def keys(self) -> Indices:
        """Return a number for each route that rises along the list: pair number * count of modes + mode.

        Without modes, it is the pair number.
        """
        return self.pairs() if self.mode is None else self.pairs() * len(self.modes) + self.mode

    def of_keys(self, keys: Indices) -> Indices:
        """Return the route that has each key, or -1 where there is none.

        A key is pair number * count of modes + mode, or just the pair number if the list has no modes.
        """
        if self.mode is None:
            return self.find(keys)
        pairs, modes = np.divmod(keys, len(self.modes))
        return self.find(pairs, modes)

    def with_keys(self, keys: list[Indices]) -> Routes:
        """Return this list with a route added for each key that it lacks, in any of the arrays `keys`.

        A key is pair number * count of modes + mode, or just the pair number if the list has no modes. If any route is
        added, the labels are dropped.
        """
        wanted = np.concatenate([np.zeros(0, np.intp), *keys])
        if (self.of_keys(wanted) >= 0).all():
            return self
        all_keys = np.union1d(self.keys(), wanted)
        pairs, mode = np.divmod(all_keys, len(self.modes) or 1)
        joined = Routes.of_pairs(self.shape, pairs)
        return joined if self.mode is None else replace(joined, mode=mode.astype(np.int32), modes=self.modes)

    def table(self, values: Values, absent: Any) -> Values:
        """Return one value, or one for each route, as a read-only M x N table, with `absent` at unlisted pairs.

        The list must have no modes.
        """
        if not values.ndim:
            return np.broadcast_to(values, self.shape)
        if self.is_every_pair:
            return read_only(values.reshape(self.shape))
        table = np.full(self.shape, absent, values.dtype)
        table[self.source, self.destination] = values
        return read_only(table)

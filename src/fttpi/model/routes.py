"""The sites on each side, and the list of routes between them."""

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


@dataclass(frozen=True, eq=False)
class Sites(Record):
    """The sources or the destinations. Without names of their own they are numbered from 0."""

    noun: str
    names: tuple[Hashable, ...]
    named: bool

    @classmethod
    def numbered(cls, noun: str, count: int) -> Sites:
        return cls(noun, tuple(range(count)), False)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def position(self) -> dict[Hashable, int]:
        return {name: index for index, name in enumerate(self.names)}

    def describe(self, index: int) -> str:
        return f"{self.noun} {self.names[index]!r}"

    def by_name(self, amounts: Floats) -> dict[Hashable, float]:
        """Return the amounts that are not zero, keyed by their sites' names."""
        return {self.names[site]: float(amounts[site]) for site in np.flatnonzero(amounts).tolist()}

    def title(self, index: int) -> str:
        """The name as running text shows it."""
        return str(self.names[index]) if self.named else self.describe(index)


class Selection(NamedTuple):
    """Some routes, with their ends. In a plan from elsewhere, a route that the problem does not list is -1."""

    route: Indices
    source: Indices
    destination: Indices

    def part(self, places: Indices | Mask) -> Selection:
        return Selection(self.route[places], self.source[places], self.destination[places])


@dataclass(frozen=True, eq=False)
class Routes(Record):
    """Sorted by source, destination and mode. A route is known by its place in this list.

    The list holds every route that the input mentions, closed ones too. There are modes only if
    some pair of sites has several routes. Otherwise a column of modes is kept as labels. They are stored, and
    the caller's keys and plans are matched with them, but they are no part of the keys that we return.
    """

    shape: tuple[int, int]  # how many sources and destinations there are
    source: Codes
    destination: Codes
    mode: Codes | None = None
    modes: tuple[Hashable, ...] = ()
    label: Codes | None = None
    labels: tuple[Hashable, ...] = ()  # None is among them, for a route that has no label

    @classmethod
    def every_pair(cls, shape: tuple[int, int]) -> Routes:
        sources, destinations = (np.arange(count, dtype=np.int32) for count in shape)
        return cls(shape, sources.repeat(shape[1]), np.tile(destinations, shape[0]))

    @classmethod
    def of_pairs(cls, shape: tuple[int, int], pairs: Indices) -> Routes:
        """From sorted pair numbers."""
        source, destination = np.divmod(pairs, shape[1])
        return cls(shape, source.astype(np.int32), destination.astype(np.int32))

    def __len__(self) -> int:
        return len(self.source)

    @property
    def is_every_pair(self) -> bool:
        return self.mode is None and len(self) == self.shape[0] * self.shape[1]

    @property
    def stated_mode(self) -> Codes | None:
        """Each route's place in `stated_modes`."""
        return self.label if self.mode is None else self.mode

    @property
    def stated_modes(self) -> tuple[Hashable, ...]:
        return self.modes or self.labels

    def with_labels_as_modes(self) -> Routes:
        """The same list, in which a route is found only by its label too."""
        return Routes(self.shape, self.source, self.destination, self.stated_mode, self.stated_modes)

    def part(self, routes: Indices) -> Routes:
        """Without the labels."""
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
        """With the label that each pair has in the other list."""
        if other.label is None or other is self:
            return self
        return replace(self, label=other.labels_of(self.pairs()), labels=other.labels)

    def labels_of(self, pairs: Indices) -> Codes:
        """Return each pair's place in `labels`, for a list that has labels. An unlisted pair has the label None."""
        places = self.find(pairs)
        return np.where(places < 0, self.labels.index(None), np.asarray(self.label)[places]).astype(np.int32)

    def pairs(self) -> Indices:
        """Each route's pair number: its flat index in an M x N table."""
        return self.source.astype(np.intp) * self.shape[1] + self.destination

    def ends(self, routes: Indices) -> tuple[Indices, Indices]:
        if self.is_every_pair:  # quicker than fetching them from all over a large table
            source = routes // self.shape[1]
            destination = source * self.shape[1]
            return source, np.subtract(routes, destination, out=destination)
        return self.source.take(routes).astype(np.intp), self.destination.take(routes).astype(np.intp)

    def select(self, routes: Indices) -> Selection:
        return Selection(routes, *self.ends(routes))

    def find(self, pairs: Indices, modes: Indices | None = None) -> Indices:
        """The route of each pair number, and of each mode if there are modes; -1 where there is none."""
        if self.is_every_pair:
            return pairs
        keys, wanted = self.pairs(), pairs
        if self.mode is not None and modes is not None:
            keys = self.keys()
            wanted = np.where(modes < 0, -1, pairs * len(self.modes) + modes)
        places = keys.searchsorted(wanted)
        return np.where(np.append(keys, -2).take(places) == wanted, places, -1)

    def only_route(self, pairs: Indices) -> Indices:
        """The route of each pair number; -1 where it has none, or several."""
        first = self.find(pairs)
        return np.where(np.append(self.pairs(), -1).take(first + 1) != pairs, first, -1)

    def keys(self) -> Indices:
        """A number for each route, rising along the list: its pair number, with its mode as one more digit."""
        return self.pairs() if self.mode is None else self.pairs() * len(self.modes) + self.mode

    def of_keys(self, keys: Indices) -> Indices:
        """The route of each key; -1 where there is none."""
        return self.find(keys) if self.mode is None else self.find(*np.divmod(keys, len(self.modes)))

    def with_keys(self, keys: list[Indices]) -> Routes:
        """This list, with any of those routes that it lacks."""
        wanted = np.concatenate([np.zeros(0, np.intp), *keys])
        if (self.of_keys(wanted) >= 0).all():
            return self
        pairs, mode = np.divmod(np.union1d(self.keys(), wanted), len(self.modes) or 1)
        joined = Routes.of_pairs(self.shape, pairs)
        return joined if self.mode is None else replace(joined, mode=mode.astype(np.int32), modes=self.modes)

    def table(self, values: Values, absent: Any) -> Values:
        """One value, or one for each route, as a read-only M x N table. Not for routes with modes."""
        if not values.ndim:
            return np.broadcast_to(values, self.shape)
        if self.is_every_pair:
            return read_only(values.reshape(self.shape))
        table = np.full(self.shape, absent, values.dtype)
        table[self.source, self.destination] = values
        return read_only(table)

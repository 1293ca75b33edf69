"""This module is the one parser of a route's key, which is (source, destination) or (source, destination, mode).

Keys stand in the dicts of `Problem` and `replace`, in a total's routes and weights, and in plans. In all of them:

- A site is named exactly, as in any other key of a dict, though a date may be of any type. A boolean is refused.
- A site's name may itself be a tuple. A dict's key that is the name of a source means that source, and no route.
- A named tuple whose fields put the destination first is read as its fields say.
- The wildcard `...` stands for any name. It has a meaning only in `replace` and in a total, and is refused elsewhere.

Each caller decides what a key means that leaves out the mode of a pair that has several.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import numpy as np

from fttpi.model.arrays import Indices, Mask
from fttpi.model.errors import InputError
from fttpi.model.routes import Routes, Sites
from fttpi.model.rules.totals import ANY_MODE
from fttpi.reading.tables.labels import NO_SITE, as_text, find, is_blank, refuse_mask, site_index
from fttpi.reading.tables.orientation import Orientation
from fttpi.reading.tables.suggestions import suggestion

ANY = ANY_MODE  # in place of the index of a site or a mode
PAIR_LENGTH = 2  # of a key that has no mode
KEY_LENGTHS = (PAIR_LENGTH, PAIR_LENGTH + 1)


class KeyNames(NamedTuple):
    """A key's names are its parts as the caller wrote them. A mode that was left out is `...`."""

    source: Any
    destination: Any
    mode: Any = ...


class KeyIndices(NamedTuple):
    """A key's indices are its parts once they are looked up. A wildcard, or a mode that was left out, is `ANY`."""

    source: int
    destination: int
    mode: int  # among `Routes.stated_modes`


def has_key_shape(key: Any) -> bool:
    """Return whether `key` is a tuple, a list or a flat array that could be (source, destination[, mode])."""
    is_sequence = isinstance(key, tuple | list) or (isinstance(key, np.ndarray) and key.ndim == 1)
    return is_sequence and len(key) in KEY_LENGTHS


def is_route_key(label: Any, sources: Sites) -> bool:
    """Return whether a label of a dict or a Series is to be read as a route's key, and not as a source's name."""
    return isinstance(label, tuple) and has_key_shape(label) and site_index(sources, label) == NO_SITE


class RouteKeyParser:
    """A parser matches route keys to one problem's sites. In each method, `where` names the argument for errors."""

    def __init__(self, sources: Sites, destinations: Sites) -> None:
        self._sources = sources
        self._destinations = destinations
        self._orientation = Orientation(sources, destinations)

    def parse(self, key: Any, routes: Routes, where: str) -> KeyIndices:
        """Return the source, the destination and the mode that a key names, any of which may be a wildcard.

        The mode must be one that `routes` has, but the route itself need not be listed there.
        """
        names = self.split(key, where)
        source = ANY if names.source is ... else self.source(names.source, where)
        destination = ANY if names.destination is ... else self.destination(names.destination, where)
        mode = stated_mode_code(routes, names.mode, where) if narrows_the_mode(names, routes) else ANY
        return KeyIndices(source, destination, mode)

    def split(self, key: Any, where: str) -> KeyNames:
        """Return the parts of a key without looking them up, and refuse anything that is not shaped like a key.

        A named tuple whose fields put the destination first, such as ("destination", "source"), is read as they say.
        """
        if not has_key_shape(key):
            raise InputError(
                f"{where} holds {key!r:.80}, which is not a route. "
                "Write each as (source, destination) or (source, destination, mode)."
            )
        names = KeyNames(*key)
        fields = getattr(key, "_fields", None)
        if fields is not None and self._orientation.is_reversed(fields):
            return KeyNames(source=names.destination, destination=names.source, mode=names.mode)
        return names

    def source(self, label: Any, where: str) -> int:
        """Return the index of the source that the first part of a route's key names. A wildcard is refused."""
        return _one_site(self._sources, label, where)

    def destination(self, label: Any, where: str, others: Collection[Any] = ()) -> int:
        """Return the index of the destination that the second part of a route's key names. A wildcard is refused.

        `others` are the destinations that the same source has in other keys. An error suggests none of those.
        """
        return _one_site(self._destinations, label, where, others)


def _one_site(sites: Sites, label: Any, where: str, others: Collection[Any] = ()) -> int:
    """Return the site that one part of a key names, and refuse a wildcard, a boolean or an unknown name."""
    if label is ...:
        raise InputError(
            f"{where} has ... in place of a {sites.noun}. A wildcard stands for any name only in replace and in a "
            "total. Write a key for each route."
        )
    site = site_index(sites, label)
    if site == NO_SITE:
        return find(sites, label, where, others=others)  # This raises the error for an unknown name.
    if type(label) is not str:  # Most names are text, and a large dict would pay for the call.
        refuse_mask(sites, site, label, where)
    return site


def narrows_the_mode(names: KeyNames, routes: Routes) -> bool:
    """Return whether a key asks for one particular mode.

    A blank mode asks for the route that has no mode. That narrows nothing if no route of the problem has a mode.
    """
    if names.mode is ...:
        return False
    return bool(routes.stated_modes) or not is_blank(names.mode)


def rows_that_state_a_mode(is_blank_mode: Mask, pairs: Indices, routes: Routes) -> Mask:
    """Return which rows of a table ask for one particular mode, given each row's pair number.

    A dict's key can omit the mode, as (source, destination) does, but a row can only leave its cell blank. So a blank
    asks for the route that has no mode if the row's pair has such a route, and otherwise counts as omitted.
    """
    if routes.mode is None or None not in routes.modes:
        return ~is_blank_mode
    has_no_mode = routes.mode == routes.modes.index(None)
    pairs_without_a_mode = routes.pairs().compress(has_no_mode)
    return ~is_blank_mode | np.isin(pairs, pairs_without_a_mode)


def stated_mode_code(routes: Routes, label: Any, where: str) -> int:
    """Return the index among `routes.stated_modes` of the mode that a label names, exactly or by its text.

    A blank names the mode None, which stands for the routes that have no mode.
    """
    modes = routes.stated_modes
    if not modes:
        raise InputError(
            f"{where} has the mode {label!r:.60}, but the problem has no modes. "
            "Give them in a column named mode, to Problem.from_routes."
        )
    if not isinstance(label, Hashable):
        raise InputError(f"{where} has the mode {label!r:.60}. Write text or a number.")
    if is_blank(label):
        label = None
    if label in modes:
        return modes.index(label)
    same_text = [code for code, mode in enumerate(modes) if as_text(mode) == as_text(label)]
    if len(same_text) != 1:
        named_modes = [mode for mode in modes if mode is not None]
        advice = suggestion(label, named_modes)
        raise InputError(f"{where} has the mode {label!r:.60}, which the problem lacks.{advice}")
    return same_text[0]

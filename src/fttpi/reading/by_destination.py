"""A standard time or a load size that is given once for each destination, and holds on every route into it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fttpi.model.errors import InputError
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes, Sites
from fttpi.reading.forms import Coordinates, Grid, Vector, as_vector, is_scalar
from fttpi.reading.labels import are_renamed, position, site_labels

BY_DESTINATION = ("standard_time", "load_size")  # the arguments that may be given so


@dataclass(frozen=True)
class ByDestination:
    numbers: Numbers  # one for each destination; NaN for one that was left out

    def on(self, routes: Routes) -> Numbers:
        return self.numbers.picked(routes.destination.astype(np.intp))


def is_by_destination(value: Any, where: str, sources: Sites, destinations: Sites) -> bool:
    """Whether an admitted argument has single values under the names of sites. Refuses names of both sides."""
    if where not in BY_DESTINATION or not _has_one_axis_of_labels(value, sources, destinations):
        return False
    vector = as_vector(value, where)
    if not len(vector) or not all(map(is_scalar, vector.cells)):
        return False
    labels = site_labels(vector.labels, sources, destinations)
    if isinstance(labels, Coordinates) or are_renamed(labels):  # they name no sites, so they cannot show which side
        return False
    if any(_is_route_key(label, sources, destinations) for label in labels):
        return False
    could_be_sources, could_be_destinations = (
        all(position(sites, label, by_text=not vector.strict) >= 0 for label in labels)
        for sites in (sources, destinations)
    )
    if could_be_sources and could_be_destinations:
        raise InputError(
            f"{where} has the labels {labels!r:.80}, which could be sources or destinations. "
            "Key it by (source, destination), or give the two sides different names."
        )
    if could_be_sources:
        raise InputError(
            f"{where} has one value for {labels[0]!r}, which is a source. "
            "Key it by destination, or by (source, destination)."
        )
    return True


def _has_one_axis_of_labels(value: Any, sources: Sites, destinations: Sites) -> bool:
    if not isinstance(value, Grid):
        return isinstance(value, Mapping | Vector)
    # With a single site on either side, a frame of one column may be the whole table.
    is_one_column = value.rows is not None and value.cells.shape[1] == 1
    return is_one_column and len(sources) > 1 and len(destinations) > 1


def _is_route_key(label: Any, sources: Sites, destinations: Sites) -> bool:
    """A tuple is a route's key, unless it is a destination's name and no pair of sites."""
    if not isinstance(label, tuple):
        return False
    is_pair = len(label) > 1 and position(sources, label[0]) >= 0 and position(destinations, label[1]) >= 0
    return is_pair or position(destinations, label) < 0

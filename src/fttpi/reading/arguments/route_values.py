"""The arguments that have a value for each route: read, put on one list of routes, and checked."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Mask
from fttpi.model.errors import InputError
from fttpi.model.network import ratios
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes, Sites
from fttpi.reading.tables.faults import FILL_WITH_INF, blank_cells, require
from fttpi.reading.tables.forms import Coordinates, Grid, Vector, as_vector, is_scalar
from fttpi.reading.tables.labels import are_renamed, position, site_labels
from fttpi.reading.tables.listed import Listed, all_routes
from fttpi.reading.tables.vectors import read_partial_vector, read_scalar
from fttpi.reading.tables.wide_tables import PairReader

BY_DESTINATION = ("standard_time", "load_size")  # the arguments that may be given so

_FOR_A_TIME = "a time of zero or more, or inf or None to close the route"
_FOR_A_BLANK_TIME = (
    "a time of zero or more, or inf to close the route. None closes one only in your own list or dict, and not in "
    "a database or a frame's column of numbers, Decimals or times of day, where it is a missing value"
)
_FOR_A_CAPACITY = "zero or more, or inf or None for no bound"
_FOR_A_BLANK_CAPACITY = f"zero or more, or inf for no bound. {FILL_WITH_INF}"
_RATIO_RANGE = 1e-307, 1.7e308  # of the floats that have all their digits


@dataclass(frozen=True)
class ByDestination:
    numbers: Numbers  # one for each destination; NaN for one that was left out

    def on(self, routes: Routes) -> Numbers:
        return self.numbers.picked(routes.destination.astype(np.intp))


Stated = Listed | ByDestination | Numbers  # a table, one value for each destination, or a scalar
Given = Stated | None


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


def read_given(reader: PairReader, value: Any, where: str, none: float = math.inf) -> Given:
    if value is None:
        return None
    if is_by_destination(value, where, reader.sources, reader.destinations):
        return ByDestination(read_partial_vector(value, where, reader.destinations, math.nan))
    return read_scalar(value) if is_scalar(value) and not isinstance(value, Listed) else reader.read(value, where, none)


class RouteValues:
    """Checks each argument in turn. Values on closed routes are never faulted, but for a minimum."""

    def __init__(
        self, reader: PairReader, actual: Listed, capacity: Given, others: Sequence[Given], labelled: Routes
    ) -> None:
        """Any labels that `labelled` has go on the list of routes."""
        self._reader, self._place = reader, actual.place
        self._timed = actual.routes
        lists = [each.routes for each in (actual, capacity, *others) if isinstance(each, Listed)]
        self.routes = all_routes([*lists, labelled] if labelled.labels else lists).labelled_as(labelled)
        self.actual = actual.on(self.routes, math.inf)
        is_a_time = self.actual.values >= 0
        require(self.actual, is_a_time, "actual_time", _FOR_A_TIME, self.describe, _FOR_A_BLANK_TIME)
        self.open: Mask = np.isfinite(self.actual.values)
        self.capacity = None
        if capacity is not None:
            absent = math.nan if isinstance(capacity, Listed) and capacity.is_sparse else math.inf
            bounds = self._bound(capacity, "capacity", absent)
            valid = bounds.values >= 0
            self.capacity = self._on_open(bounds, valid, "capacity", _FOR_A_CAPACITY, math.inf, _FOR_A_BLANK_CAPACITY)
            self.open = self.open & (self.capacity.values > 0)

    def standard(self, given: Given) -> Numbers:
        standard = read_scalar(1) if given is None else self._spread(given, math.nan)
        takes_no_time = self.open & (self.actual.values == 0)
        may_be_zero = np.array_equal(takes_no_time, self.open) if standard.is_scalar else takes_no_time
        valid = np.isfinite(standard.values) & ((standard.values > 0) | (standard.values == 0) & may_be_zero)
        advice = "a finite time above zero, or 0 where the actual time is 0 too"
        standard = self._on_open(standard, valid, "standard_time", advice, 1.0)
        found, (low, high) = ratios(self.actual, standard), _RATIO_RANGE
        fits = (found < high) & (found > low) | takes_no_time
        advice = "a time whose ratio to the standard time fits a float, or inf"
        require(self.actual, fits | ~self.open, "actual_time", advice, self.describe)
        return standard

    def cost(self, given: Listed) -> Numbers:
        cost = self._spread(given, math.nan)
        return self._on_open(cost, np.isfinite(cost.values), "cost", "a finite cost", 0.0)

    def content(self, given: Listed, where: str) -> Numbers:
        content = self._spread(given, math.nan)
        valid = np.isfinite(content.values) & ((content.values >= 0) | self.open)
        return self._on_open(content, valid, where, "a finite content", 0.0)

    def minimum(self, given: Given) -> Numbers | None:
        if given is None:
            return None
        minimum = self._least(given, "min_amount")
        if not minimum.is_scalar:
            advice = "0, since the route is closed; or else open it"
            require(minimum, self.open | (minimum.values == 0), "min_amount", advice, self.describe)
        if self.capacity is not None:
            above = minimum.exceeds(self.capacity) & self.open
            require(minimum, ~above, "min_amount", "no more than the route's capacity", self.describe)
        return minimum if (minimum.values * self.open).any() else None

    def min_if_used(self, given: Given) -> Numbers | None:
        """Unlike a minimum, it may be more than its route can carry, which then carries nothing."""
        if given is None:
            return None
        least = self._least(given, "min_if_used")
        return least if least.values.any() else None

    def load(self, given: Given) -> Numbers | None:
        if given is None:
            return None
        load = self._spread(given, math.inf)
        if not load.is_scalar:
            load = load.replaced(blank_cells(load), math.inf)
        load = self._on_open(load, load.values > 0, "load_size", "a size above zero, or None for any amount", math.inf)
        return load if np.isfinite(load.values).any() else None

    def describe(self, route: int) -> str:
        routes = self.routes
        source, destination = int(routes.source[route]), int(routes.destination[route])
        words = self._reader.describe(source, destination)
        if routes.mode is not None:
            words += f", mode {routes.modes[routes.mode[route]]!r}"
        if self._place is None:
            return words
        if routes is not self._timed:
            route = int(self._timed.find(np.array([source * routes.shape[1] + destination]))[0])
        return words if route < 0 else f"{self._place(route)} of routes, {words}"

    def _spread(self, given: Stated, absent: float) -> Numbers:
        if isinstance(given, ByDestination):
            return given.on(self.routes)
        return given.on(self.routes, absent) if isinstance(given, Listed) else given

    def _bound(self, given: Stated, where: str, absent: float) -> Numbers:
        if isinstance(given, Listed) and self.routes.mode is not None and given.routes is not self.routes:
            raise InputError(
                f"{where} has a value for each pair of sites, which could be for each of its modes or for all "
                "together. Give it as a column of routes."
            )
        return self._spread(given, absent)

    def _least(self, given: Stated, where: str) -> Numbers:
        """A lower bound on each route, where a blank is 0."""
        least = self._bound(given, where, 0.0)
        if not least.is_scalar:
            least = least.replaced(blank_cells(least), 0.0)
        valid = np.isfinite(least.values) & (least.values >= 0)
        return self._on_open(least, valid, where, "a finite amount of zero or more", 0.0)

    def _on_open(
        self, numbers: Numbers, valid: Mask, where: str, advice: str, ignored: float, for_a_blank: str = ""
    ) -> Numbers:
        """Refuse what is not valid on an open route. On a closed one, put `ignored` in its place."""
        if valid.all():
            return numbers
        require(numbers, valid if numbers.is_scalar else valid | ~self.open, where, advice, self.describe, for_a_blank)
        return replace(numbers.replaced(~valid, ignored), given=numbers)

"""This module reads the arguments that have a value for each route, puts them on one list of routes, and checks them.

Each argument may mention other routes than the next. So all are read first, by `read_route_argument`, and then
`RouteValues` joins their routes into the problem's list and validates each argument on that list.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Mask
from fttpi.model.errors import InputError
from fttpi.model.fields import FIELD_BY_NAME, ROUTE_FIELDS, Field
from fttpi.model.network import ratios
from fttpi.model.numbers import Numbers
from fttpi.model.routes import Routes, Sites
from fttpi.reading.tables.faults import FILL_WITH_INF, blank_cells, require_valid
from fttpi.reading.tables.forms import Coordinates, Grid, Vector, as_vector, is_scalar
from fttpi.reading.tables.labels import NO_SITE, are_namedtuple_placeholders, site_index, site_labels
from fttpi.reading.tables.listed import Listed, all_routes
from fttpi.reading.tables.vectors import read_partial_vector, read_scalar
from fttpi.reading.tables.wide_tables import PairReader

# A ratio must lie between these two, where floats have all their digits.
_LEAST_RATIO = 1e-307
_GREATEST_RATIO = 1.7e308


@dataclass(frozen=True)
class ByDestination:
    """A `ByDestination` is an argument on routes that has one value for all the routes into each destination."""

    numbers: Numbers  # one for each destination; NaN for one that was left out


RouteArgument = Listed | ByDestination | Numbers  # a table, one value for each destination, or a scalar


def read_route_argument(field: Field, value: Any, reader: PairReader) -> RouteArgument | None:
    """Return the numbers of a converted argument on routes, not yet validated. Return None if it was not given."""
    if value is None:
        return None
    if is_by_destination(field, value, reader.sources, reader.destinations):
        return ByDestination(read_partial_vector(value, field.name, reader.destinations, math.nan))
    if field.scalar != "refused" and is_scalar(value) and not isinstance(value, Listed):
        return read_scalar(value)
    return reader.read(value, field.name, field.value_of_none)


def is_by_destination(field: Field, value: Any, sources: Sites, destinations: Sites) -> bool:
    """Return whether a converted argument has single values keyed by destination, and its field allows that.

    Refuse single values whose keys could be sources, since the caller may mean the routes out of those.
    """
    if not field.by_destination or not _has_one_axis_of_labels(value, sources, destinations):
        return False
    vector = as_vector(value, field.name)
    if not len(vector) or not all(map(is_scalar, vector.cells)):
        return False
    labels = site_labels(vector.labels, sources, destinations)
    if isinstance(labels, Coordinates) or are_namedtuple_placeholders(
        labels
    ):  # Such labels name no sites, so they show no side.
        return False
    if any(_names_a_route(label, sources, destinations) for label in labels):
        return False

    def labels_could_name(sites: Sites) -> bool:
        return all(site_index(sites, label, by_text=not vector.strict) != NO_SITE for label in labels)

    if labels_could_name(sources) and labels_could_name(destinations):
        raise InputError(
            f"{field.name} has the labels {labels!r:.80}, which could be sources or destinations. "
            "Key it by (source, destination), or give the two sides different names."
        )
    if labels_could_name(sources):
        raise InputError(
            f"{field.name} has one value for {labels[0]!r}, which is a source. "
            "Key it by destination, or by (source, destination)."
        )
    return True


def _has_one_axis_of_labels(value: Any, sources: Sites, destinations: Sites) -> bool:
    """Return whether a converted argument is a dict, a labelled vector, or a frame of one column with labelled rows."""
    if not isinstance(value, Grid):
        return isinstance(value, Mapping | Vector)
    # With a single site on either side, a frame of one column may be the whole table.
    is_one_column = value.rows is not None and value.cells.shape[1] == 1
    return is_one_column and len(sources) > 1 and len(destinations) > 1


def _names_a_route(label: Any, sources: Sites, destinations: Sites) -> bool:
    """Return whether a label is a route's key. Any tuple is, unless it names a destination and no pair of sites."""
    if not isinstance(label, tuple):
        return False
    is_pair = (
        len(label) > 1 and site_index(sources, label[0]) != NO_SITE and site_index(destinations, label[1]) != NO_SITE
    )
    return is_pair or site_index(destinations, label) == NO_SITE


class RouteValues:
    """A `RouteValues` settles a problem's list of routes, and validates the arguments that have values on it.

    A value on a closed route is never refused, unless it is a `min_amount`.

    Attributes:
        routes: every route that some argument mentions.
        open: which of those routes are open.
        by_name: the validated values of each argument on routes, or None for one that is not stated.
    """

    def __init__(
        self,
        reader: PairReader,
        actual_time: Listed,
        optional: Mapping[str, RouteArgument | None],
        contents: Sequence[Listed | Numbers],
        labelled: Routes | None,
    ) -> None:
        """Join the routes of all the arguments into one list, and validate every argument but the contents.

        Args:
            optional: what `read_route_argument` gave for each argument on routes but `actual_time`, by name.
            contents: the contents of the impurities, which may mention routes too.
            labelled: routes whose modes go on the list as labels. By default they are those of `actual_time`.
        """
        self._reader = reader
        self._timed_routes = actual_time.routes
        self._row_of_timed_route = actual_time.place
        if labelled is None:
            labelled = actual_time.routes
        lists = [table.routes for table in (actual_time, *optional.values(), *contents) if isinstance(table, Listed)]
        if labelled.labels:
            lists.append(labelled)
        self.routes = all_routes(lists).labelled_as(labelled)

        # The actual times and the capacities say which routes are open, which every other check depends on.
        actual = self._validated_actual_time(actual_time)
        self.open: Mask = np.isfinite(actual.values)
        capacity = self._validated_argument(FIELD_BY_NAME["capacity"], optional["capacity"])
        if capacity is not None:
            self.open = self.open & (capacity.values > 0)

        self.by_name: dict[str, Numbers | None] = {
            "actual_time": actual,
            "capacity": capacity,
            "standard_time": self._validated_standard_time(optional["standard_time"], actual),
            "min_amount": self._validated_min_amount(optional["min_amount"], capacity),
        }
        # No other argument is compared with another, so its field says all there is to check.
        for field in ROUTE_FIELDS:
            if field.name not in self.by_name:
                self.by_name[field.name] = self._validated_argument(field, optional[field.name])

    def validated_content(self, given: Listed, where: str) -> Numbers:
        """Return an impurity's content on each route. On a closed route, one that is negative or missing becomes 0."""
        content = given.on(self.routes, math.nan)
        is_valid = np.isfinite(content.values) & ((content.values >= 0) | self.open)
        return self._require_valid_on_open_routes(content, is_valid, where, "a finite content", value_if_closed=0.0)

    def describe(self, route: int) -> str:
        """Return the words for a route in a message, with its row if the routes came as a long table."""
        routes = self.routes
        source = int(routes.source[route])
        destination = int(routes.destination[route])
        words = self._reader.describe(source, destination)
        if routes.mode is not None:
            words += f", mode {routes.modes[routes.mode[route]]!r}"
        if self._row_of_timed_route is None:
            return words
        timed_route = route
        if routes is not self._timed_routes:  # The rows are those of `actual_time`, whose list of routes may differ.
            pair = source * routes.shape[1] + destination
            timed_route = int(self._timed_routes.find(np.array([pair]))[0])
        return words if timed_route < 0 else f"{self._row_of_timed_route(timed_route)} of routes, {words}"

    def _validated_argument(self, field: Field, given: RouteArgument | None) -> Numbers | None:
        """Return an argument's checked values on the problem's routes, or None if it is not given or has no effect."""
        if given is None:
            return None
        numbers = self._on_routes(field, given)
        if field.blank == "neutral" and not numbers.is_scalar:
            numbers = numbers.replaced(blank_cells(numbers), field.neutral)
        advice_for_blank = field.valid.advice_for_blank
        if field.blank == "neutral if null":
            advice_for_blank += f". {FILL_WITH_INF}"
        is_valid = field.valid.accepts(numbers.values)
        numbers = self._require_valid_on_open_routes(
            numbers,
            is_valid,
            field.name,
            field.valid.advice,
            value_if_closed=field.neutral,
            advice_for_blank=advice_for_blank,
        )
        if field.blank == "neutral" and (numbers.values == field.neutral).all():
            return None
        if field.scalar == "repeated" and numbers.is_scalar:
            # The scalar is remembered as given, so that it also covers a route that `replace` adds later.
            for_each_route = numbers.picked(np.arange(len(self.routes)))
            return replace(for_each_route, given=numbers)
        return numbers

    def _validated_actual_time(self, given: Listed) -> Numbers:
        """Return each route's actual time, which is inf on a route that only another argument mentions."""
        field = FIELD_BY_NAME["actual_time"]
        times = self._on_routes(field, given)
        valid = field.valid
        return require_valid(
            times, valid.accepts(times.values), field.name, valid.advice, self.describe, valid.advice_for_blank
        )

    def _validated_standard_time(self, given: RouteArgument | None, actual: Numbers) -> Numbers:
        """Return the standard times. One may be 0 only where the `actual` time is, and each ratio must fit a float."""
        field = FIELD_BY_NAME["standard_time"]
        standard = Numbers.of(field.neutral) if given is None else self._on_routes(field, given)
        takes_no_time = self.open & (actual.values == 0)
        # A standard time of 0 gives no finite ratio unless the actual time is 0 too. A scalar serves every open route,
        # so it may be 0 only if none of them takes any time.
        may_be_zero = np.array_equal(takes_no_time, self.open) if standard.is_scalar else takes_no_time
        is_valid = field.valid.accepts(standard.values) & ((standard.values > 0) | may_be_zero)
        standard = self._require_valid_on_open_routes(
            standard, is_valid, field.name, field.valid.advice, value_if_closed=field.neutral
        )

        ratio = ratios(actual, standard)
        fits = ((ratio < _GREATEST_RATIO) & (ratio > _LEAST_RATIO)) | takes_no_time
        advice = "a time whose ratio to the standard time fits a float, or inf"
        require_valid(actual, fits | ~self.open, "actual_time", advice, self.describe)
        return standard

    def _validated_min_amount(self, given: RouteArgument | None, capacity: Numbers | None) -> Numbers | None:
        """Return the minimums, or None if no open route has one. Refuse one that its route cannot carry.

        A scalar covers only the open routes.
        """
        minimum = self._validated_argument(FIELD_BY_NAME["min_amount"], given)
        if minimum is None:
            return None
        if not minimum.is_scalar:
            advice = "0, since the route is closed; or else open it"
            require_valid(minimum, self.open | (minimum.values == 0), "min_amount", advice, self.describe)
        if capacity is not None:
            is_too_high = minimum.exceeds(capacity) & self.open
            require_valid(minimum, ~is_too_high, "min_amount", "no more than the route's capacity", self.describe)
        on_open_routes = minimum.values * self.open
        return minimum if on_open_routes.any() else None

    def _on_routes(self, field: Field, given: RouteArgument) -> Numbers:
        """Return an argument's unchecked value on each of the problem's routes. A scalar stays a scalar."""
        if isinstance(given, ByDestination):
            return given.numbers.picked(self.routes.destination.astype(np.intp))
        if not isinstance(given, Listed):
            return given
        is_by_pair_among_modes = self.routes.mode is not None and given.routes is not self.routes
        if field.bounds_amount and is_by_pair_among_modes:
            raise InputError(
                f"{field.name} has a value for each pair of sites, which could be for each of its modes or for all "
                "together. Give it as a column of routes."
            )
        # A gap in a sparse matrix is no null. It could as well stand for 0, so it is refused as a blank is.
        has_ambiguous_gaps = given.is_sparse and field.blank == "neutral if null"
        return given.on(self.routes, math.nan if has_ambiguous_gaps else field.value_if_omitted)

    def _require_valid_on_open_routes(
        self,
        numbers: Numbers,
        is_valid: Mask,
        where: str,
        advice: str,
        *,
        value_if_closed: float,
        advice_for_blank: str = "",
    ) -> Numbers:
        """Return `numbers` with `value_if_closed` for each invalid one on a closed route. Refuse any other invalid one.

        `where`, `advice` and `advice_for_blank` make up the message, as in `require_valid`.
        The result remembers the values as they were given, since `replace` may open such a route later.
        """
        if is_valid.all():
            return numbers
        is_acceptable = is_valid if numbers.is_scalar else is_valid | ~self.open
        require_valid(numbers, is_acceptable, where, advice, self.describe, advice_for_blank)
        return replace(numbers.replaced(~is_valid, value_if_closed), given=numbers)

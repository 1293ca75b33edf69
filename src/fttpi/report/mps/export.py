"""A problem's linear program as a free MPS file, for any other solver.

columns   ship.SOURCE.DESTINATION[.MODE]     the amount on each open route
          loads.SOURCE.DESTINATION[.MODE]    an integer, for each route that takes whole loads
          uses.SOURCE.DESTINATION[.MODE]     a binary, for each route with a min_if_used
          serves.SOURCE.DESTINATION          a binary, for each pair whose destination has a max_sources
rows      supply.SOURCE, demand.DESTINATION, and each rule's rows under its own labels
          whole.SOURCE.DESTINATION[.MODE]    amount = size * loads
          min_if_used.SOURCE...              amount >= min_if_used * uses
          if_uses.SOURCE...                  amount <= the route's room * uses
          if_serves.SOURCE.DESTINATION       the amounts of the pair's modes <= the pair's room * serves
          max_sources.DESTINATION            the sum of serves <= max_sources

Where a room is far above what is likely to be used, `links.py` writes its row as a chain of several.
"""

from __future__ import annotations

import os
from bisect import bisect_left
from dataclasses import replace
from functools import cached_property

import numpy as np

from fttpi.model.amounts import Side
from fttpi.model.arrays import Floats, Indices, Mask, max_by, sum_by
from fttpi.model.errors import InputError
from fttpi.model.loads import Loads
from fttpi.model.network import Network, RouteKey
from fttpi.model.numbers import Numbers
from fttpi.model.reach import FAR, reach_of
from fttpi.model.routes import Selection
from fttpi.model.rows import Range
from fttpi.report.markup import FilePath
from fttpi.report.mps.links import add_links
from fttpi.report.mps.names import picked, spelled, words_for
from fttpi.report.mps.program import Program

_OUT_OF_REACH = 1e3  # a min_if_used, over its route's room
_WELL_SCALED = 6  # a row whose typical coefficient is within this many powers of two of 1 is written as it is
_WIDEST_ROW = 1e12  # a coefficient further below its row's largest has no say in the row's scale
_LARGEST_BOUND = 1e300  # of a scaled row; every reader takes this for no bound


def write_mps(network: Network, path: FilePath, max_ratio: Numbers | None) -> list[RouteKey]:
    """The keys of the routes whose amounts are the first columns. The file is not touched until the model is built."""
    file_name = os.fsdecode(path) if isinstance(path, str | bytes | os.PathLike) else ""
    if not file_name or "\0" in file_name:
        raise InputError(f"path is {path!r:.60}. Write a file name, such as 'model.mps'.")
    export = _Export(network, max_ratio)
    with open(file_name, "w", encoding="ascii", newline="\n") as file:
        file.writelines(export.program.text())
    return [network.route_key(route) for route in export.at.route.tolist()]


class _Export:
    """Builds the program. Column `k` is the amount on route `at.route[k]`; each `_add` method appends one block."""

    def __init__(self, network: Network, max_ratio: Numbers | None) -> None:
        self.network, self.model = network, network.model
        self.at: Selection = network.routes.select(np.flatnonzero(network.open))
        self.source_words = words_for(network.sources.names, "source")
        self.destination_words = words_for(network.destinations.names, "destination")
        self.route_names = self._route_names()
        self.program = Program("minus_shipped" if network.allow_shortfall else "cost")
        self._add_amounts(self._is_slower_than(max_ratio))
        self._add_sites()
        self._add_rules()
        if network.load_size is not None:
            self._add_whole_loads()
        if network.min_if_used is not None:
            self._add_min_if_used()
        if network.max_sources is not None:
            self._add_max_sources()
        if not len(self.at.route):  # with no column, a solver reports an empty model, and not whether it has a plan
            self.program.add_columns(["nothing"], upper=0.0)

    def _add_amounts(self, is_too_slow: Mask) -> None:
        network, routes = self.network, self.at.route
        lower = self.model.minimum_on(routes)
        capacity = np.inf if self.model.capacity is None else self.model.capacity.take(routes)
        upper = np.maximum(np.where(is_too_slow, 0.0, capacity), lower)
        cost = 0.0 if network.cost is None else network.cost.at(routes)
        names = [f"ship.{name}" for name in self.route_names]
        self.program.add_columns(names, lower=lower, upper=upper, cost=-1.0 if network.allow_shortfall else cost)
        # A slow route with a minimum leaves no plan. A row says so, since some readers refuse bounds that cross.
        forced = np.flatnonzero(is_too_slow & (lower > 0))
        if len(forced):
            (row,) = self.program.add_rows(["max_ratio"], Range.up_to(np.zeros(1)))
            self.program.add_entries(row, forced, 1.0)

    def _add_sites(self) -> None:
        sides = (
            ("supply", self.source_words, self.network.supply),
            ("demand", self.destination_words, self.network.demand),
        )
        for family, (noun, words, side) in zip(self.model.site_rows, sides):
            rows = self.program.add_rows([f"{noun}.{word}" for word in words], self._as_stated(family.range, side))
            row, value, column = family.entries(self.at)
            self.program.add_entries(rows[row], np.arange(len(self.at.route))[column], value)

    def _as_stated(self, bounds: Range, side: Side) -> Range:
        """The model cuts a limit that cannot bind down to twice the total. It could bind once the file is changed."""
        stated = side.amount.values
        most = np.where(stated > 2 * self.network.amounts.total, stated, bounds.most)
        has_least = (bounds.least > 0) | ~side.has_ceiling  # a row with no bound at all would be dropped
        return replace(bounds, most=np.where(side.has_ceiling, most, 0), has_least=has_least, has_most=side.has_ceiling)

    def _add_rules(self) -> None:
        """A row that cannot be broken, such as that of a destination with no limit, is left out."""
        known = dict(zip(self.network.destinations.names, self.destination_words))
        for rule, family in zip(self.network.rules, self.model.side_rows):
            bounds, (row, value, column) = family.range, family.entries(self.at)
            has_entries = np.bincount(row[value != 0], minlength=len(family)) > 0
            is_kept = (bounds.has_least | bounds.has_most) & (has_entries | bounds.excludes_zero)
            kept = np.flatnonzero(is_kept)
            labels = map(rule.label, kept.tolist())
            names = [".".join(known.get(part) or spelled(part) or "unnamed" for part in each) for each in labels]
            rows = np.zeros(len(family), np.intp)
            powers = _scaling_powers(row, value, len(family))
            rows[kept] = self.program.add_rows(names, _scaled(bounds, powers).part(kept))
            scaled_values = np.ldexp(value * is_kept[row], powers[row])
            self.program.add_entries(rows[row], np.arange(len(self.at.route))[column], scaled_values)

    def _add_whole_loads(self) -> None:
        sizes = Loads(replace(self.network, min_if_used=None, max_sources=None)).size.take(self.at.route)
        amounts = np.flatnonzero(sizes)
        names, zeros = [self.route_names[column] for column in amounts.tolist()], np.zeros(len(amounts))
        counts = self.program.add_columns([f"loads.{name}" for name in names], is_integer=True)
        rows = self.program.add_rows([f"whole.{name}" for name in names], Range.between(zeros, zeros, zeros == 0))
        self.program.add_entries(rows, amounts, 1.0)
        self.program.add_entries(rows, counts, -sizes[amounts])

    def _add_min_if_used(self) -> None:
        least, room = self.network.switches.least_on(self.at.route), self.model.room(self.at)
        amounts = np.flatnonzero(least)
        least = np.where(least > _OUT_OF_REACH * room, 2 * room, least)  # as far out of reach, and fit for any reader
        names = picked(self.route_names, amounts)
        uses = self.program.add_columns([f"uses.{name}" for name in names], upper=1.0, is_integer=True)
        rows = self.program.add_rows([f"min_if_used.{name}" for name in names], Range.up_to(np.zeros(len(names))))
        self.program.add_entries(rows, amounts, -1.0)
        self.program.add_entries(rows, uses, least[amounts])
        link_names = [f"if_uses.{name}" for name in names]
        rows = add_links(self.program, link_names, uses, room[amounts], self._likely_amounts[amounts])
        self.program.add_entries(rows, amounts, 1.0)

    def _add_max_sources(self) -> None:
        model, width = self.model, self.network.shape[1]
        most = self.network.switches.most_sources(width)
        amounts = np.flatnonzero(np.isfinite(most).take(self.at.destination))
        pairs, pair = np.unique((self.at.source * width + self.at.destination)[amounts], return_inverse=True)
        source, destination = np.divmod(pairs, width)
        ends = np.minimum(model.supply.most.take(source), model.demand.most.take(destination))
        room = np.minimum(ends, np.bincount(pair, model.room(self.at)[amounts], len(pairs)))
        words = picked(self.source_words, source), picked(self.destination_words, destination)
        names = list(map(".".join, zip(*words)))
        serves = self.program.add_columns([f"serves.{name}" for name in names], upper=1.0, is_integer=True)
        likely = sum_by(pair, self._likely_amounts[amounts], len(pairs))
        rows = add_links(self.program, [f"if_serves.{name}" for name in names], serves, room, likely)
        self.program.add_entries(rows[pair], amounts, 1.0)
        sites, site = np.unique(destination, return_inverse=True)
        labels = [f"max_sources.{word}" for word in picked(self.destination_words, sites)]
        self.program.add_entries(self.program.add_rows(labels, Range.up_to(most[sites]))[site], serves, 1.0)

    @cached_property
    def _likely_amounts(self) -> Floats:
        """Return about the most that each open route needs to carry in an optimal plan of the file."""
        network = self.network
        is_rewarded = np.full(len(network.routes), network.allow_shortfall)
        if network.cost is not None:
            is_rewarded |= network.cost.at(np.arange(len(is_rewarded))) < 0
        reach, room = reach_of(network, is_rewarded), self.model.room(self.at)
        enough, diluting = reach.enough.take(self.at.route), reach.diluting.take(self.at.route)
        likely = np.where(is_rewarded.take(self.at.route) | (enough * FAR < room), enough, diluting)
        return np.where(likely > 0, likely, likely.max(initial=0.0) or room)  # an unneeded route takes any scale

    def _is_slower_than(self, ratio: Numbers | None) -> Mask:
        if ratio is None:
            return np.zeros(len(self.at.route), bool)
        network, levels = self.network, self.network.levels
        first = bisect_left(range(levels.count), True, key=lambda k: network.is_slower(levels.first_route(k), ratio))
        return levels.of(self.at.route) >= first

    def _route_names(self) -> list[str]:
        routes = self.network.routes
        parts = [picked(self.source_words, self.at.source), picked(self.destination_words, self.at.destination)]
        if routes.mode is not None:
            parts.append(picked(words_for(routes.modes, "mode"), routes.mode.take(self.at.route).astype(np.intp)))
        return list(map(".".join, zip(*parts)))


def _scaling_powers(row: Indices, value: Floats, rows: int) -> Indices:
    """Return the power of two to multiply each row by, so that its coefficients lie around 1.

    Solvers drop tiny coefficients, refuse huge ones, and let a row be broken by a fixed amount whatever its unit.
    """
    size = np.abs(value)
    largest = max_by(row, size, rows)
    counts = size > largest[row] / _WIDEST_ROW
    smallest = largest.copy()
    np.minimum.at(smallest, row[counts], size[counts])
    _, powers = np.frexp(np.sqrt(largest) * np.sqrt(smallest))
    return np.where(np.abs(powers) > _WELL_SCALED, -powers, 0)


def _scaled(bounds: Range, powers: Indices) -> Range:
    least = np.clip(np.ldexp(bounds.least, powers), -_LARGEST_BOUND, _LARGEST_BOUND)
    most = np.clip(np.ldexp(bounds.most, powers), -_LARGEST_BOUND, _LARGEST_BOUND)
    return replace(bounds, least=least, most=most)

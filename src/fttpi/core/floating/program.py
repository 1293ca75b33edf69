"""A problem as the scaled linear program `A x = rhs, 0 <= x <= upper`.

A route touches one source row, and one destination's rows: its demand and its limits. So the
rows fall into small *blocks*, one for each destination, that only the source rows *link*. With
far more sources than destination rows the roles swap: each source is a block of one row.

The `links` linking rows come first. Row `k` of block `j` is row `links + k * blocks + j`.
Variable `q` has the entries `entries[:, q]` in the rows `rows[:, q]`: first those in linking
rows, then one for each row of its block. An entry that it lacks is a stored zero.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fttpi.core.floating.tolerances import CLOSE_CALL, LARGE_CLOSE_CALL, SMALL_ENTRY
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import Columns, SiteRows, StandardForm, Variables
from fttpi.model.arrays import Floats, Indices, max_by, sum_by
from fttpi.model.levels import Levels
from fttpi.model.linear import LinearProgram

_LIMIT_SHARE = 0.05  # a typical entry of a limit's row is a few times this
_ENTRIES_SAMPLED = 20_000
_TINY_BY_CHANCE = 1e-3  # the share of a large program's columns that may have a tiny entry


@dataclass(frozen=True)
class Ends:
    """The sites on one side, in the program's unit."""

    rows: slice
    of_route: Indices  # the site of each route variable
    most: Floats
    need: Floats


@dataclass(frozen=True)
class _Limit:
    """Scaled so that each row's largest entry is 1. A row that no plan could break is empty."""

    index: int
    coefficients: Floats
    allowed: Floats
    scale: Floats
    upper: Floats


class ScaledProgram:
    def __init__(self, model: LinearProgram, levels: Levels, monitor: Monitor) -> None:
        self.model, (m, n), form = model, model.routes.shape, StandardForm(model)
        largest = max(model.supply.most.max(), model.demand.most.max())
        self.unit = math.ldexp(1.0, math.frexp(largest)[1])  # a power of two scales without rounding
        unplaced = Columns.of(0, levels, form.usable(), model.forced)
        routes = unplaced.routes
        source, destination = model.routes.ends(routes)
        monitor.tick()
        limits = self._binding_limits(form, routes, source, destination, monitor)

        depth = 1 + len(limits)
        self.size = size = m + n * depth
        self.columns = replace(unplaced, first=size)
        swapped = m > 2 * n * depth
        self.links, self.blocks, self.block_rows = (n * depth, m, 1) if swapped else (m, n, depth)
        first_source, first_destination = (n * depth, 0) if swapped else (0, m)
        source_entry, destination_entry = (depth, 0) if swapped else (0, 1)

        self.limit_entries = range(destination_entry + 1, destination_entry + depth)

        self.rows: Indices = np.zeros((1 + depth, self.columns.count), np.intp)
        self.entries: Floats = np.zeros(self.rows.shape)
        self.rhs, self.row_scale = np.zeros(size), np.ones(size)
        self.upper: Floats = np.full(self.columns.count, np.inf)
        self.shared_row: Indices = np.zeros(size, np.intp)  # each row's number in `core.columns`
        source_of_row, destination_of_row = np.zeros((2, size), np.intp)
        source_of_row[first_source : first_source + m] = np.arange(m)
        destination_of_row[first_destination : first_destination + n * depth] = np.arange(n * depth) % n
        self.sources = self._add_sites(source_entry, first_source, source_of_row, source, form.sources, 0)
        self.destinations = self._add_sites(
            destination_entry, first_destination, destination_of_row, destination, form.destinations, m
        )
        for k, limit in enumerate(limits, 1):
            span = slice(first_destination + k * n, first_destination + (k + 1) * n)
            self._fill(destination_entry + k, span, destination_of_row, destination, m + n + limit.index * n)
            self.entries[destination_entry + k, size:] = limit.coefficients
            self.rhs[span], self.row_scale[span], self.upper[span] = limit.allowed, limit.scale, limit.upper
            monitor.tick()

        self.room: Floats = np.minimum(self.sources.most.take(source), self.destinations.most.take(destination))
        if (headroom := form.headroom(routes)) is not None:
            headroom /= self.unit
            self.upper[size:] = np.where(headroom < self.room, headroom, np.inf)
            self.room = np.minimum(self.room, headroom)

    def activity(self, variables: Indices, values: Floats) -> Floats:
        """`A x` for an x that is zero elsewhere."""
        terms = self.entries.take(variables, 1) * values
        return sum_by(self.rows.take(variables, 1).ravel(), terms.ravel(), self.size)

    def weights(self, multipliers: Floats, first: int, end: int) -> Floats:
        """`y A` on a span of variables."""
        return weigh(multipliers, self.rows[:, first:end], self.entries[:, first:end])

    def least_sizes(self) -> Floats:
        """A scale for each row that needs no routes: its right side, or for a limit a share of its site's amount."""
        sizes = np.abs(self.rhs)
        first, most = self.destinations.rows.stop, self.destinations.most
        limits = slice(first, first + len(most) * (len(self.rows) - 2))
        sizes[limits] += _LIMIT_SHARE * np.resize(most, limits.stop - first) * np.isfinite(self.row_scale[limits])
        return sizes

    def numbered(self, variables: Variables) -> Indices:
        routes = self.columns.variables_of(variables.routes)
        return np.concatenate((np.isin(self.shared_row, variables.rows).nonzero()[0], routes[routes >= 0]))

    def named(self, variables: Indices) -> Variables:
        is_route = variables >= self.size
        return Variables(self.shared_row[variables[~is_route]], self.columns.routes[variables[is_route] - self.size])

    def badly_scaled(self, strictly: bool) -> bool:
        """Whether some number is too small beside the others for the tolerances to judge.

        Among very many entries a few are tiny by chance, so unless `strictly` a sample must show more.
        """
        minimums = self.model.minimum_on(self.model.forced) / self.unit
        floors = self.sources.need, self.destinations.need, self.upper[: self.size]
        amounts = np.concatenate((np.abs(self.rhs), self.room, minimums, *floors))
        if ((amounts > 0) & (amounts < (CLOSE_CALL if strictly else LARGE_CLOSE_CALL))).any():
            return True
        stride = 1 if strictly else 1 + self.columns.count // _ENTRIES_SAMPLED
        sizes = np.abs(self.entries[:, ::stride])
        tiny = int(np.count_nonzero((sizes > 0) & (sizes < SMALL_ENTRY)))
        return tiny > (0 if strictly else _TINY_BY_CHANCE * sizes.shape[1])

    def _binding_limits(
        self, form: StandardForm, routes: Indices, source: Indices, destination: Indices, monitor: Monitor
    ) -> list[_Limit]:
        """The limits that some plan could break."""
        found, demand = [], np.maximum(form.destinations.rhs, 0.0)
        for index, (rows, allowed) in enumerate(zip(self.model.limits, form.allowed)):
            coefficients = rows.coefficients(routes, source, destination)
            highest = max_by(destination, coefficients, len(demand))
            tight = np.zeros(len(demand), bool) if rows.tight is None else rows.tight
            binds = tight | np.where(allowed == 0, highest > 0, highest * demand * (1 + CLOSE_CALL) > allowed)
            if binds.any():
                scale = np.maximum(highest, max_by(destination, -coefficients, len(demand)))
                scale = np.where(scale > 0, scale, np.abs(allowed) / self.unit + (allowed == 0))
                scale[~binds] = np.inf
                coefficients /= scale.take(destination)
                rhs = np.where(binds, allowed, 0.0) / self.unit / scale
                found.append(_Limit(index, coefficients, rhs, scale, np.where(tight, 0.0, np.inf)))
            monitor.tick()
        return found

    def _add_sites(
        self, entry: int, first: int, of_row: Indices, of_route: Indices, sites: SiteRows, shared: int
    ) -> Ends:
        span = slice(first, first + len(sites.rhs))
        self._fill(entry, span, of_row, of_route, shared)
        self.entries[entry, self.size :] = 1
        self.rhs[span] = sites.rhs / self.unit
        self.upper[span] = np.where(sites.bounded, sites.spare / self.unit, np.inf)
        return Ends(span, of_route, np.maximum(self.rhs[span], 0.0), sites.need / self.unit)

    def _fill(self, entry: int, span: slice, of_row: Indices, of_route: Indices, shared: int) -> None:
        """Place one entry of every variable among the rows in `span`."""
        rows = self.rows[entry]
        rows[: self.size], rows[self.size :] = of_row, of_route
        rows += span.start
        self.entries[entry, span] = 1
        self.shared_row[span] = np.arange(shared, shared + span.stop - span.start)


def weigh(multipliers: Floats, rows: Indices, entries: Floats) -> Floats:
    weights: Floats = np.einsum("ij,ij->j", multipliers.take(rows), entries)
    return weights

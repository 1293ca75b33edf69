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

import numpy as np

from fttpi.core.columns import Columns, Scope, destinations_in
from fttpi.core.floating.tolerances import CLOSE_CALL
from fttpi.core.monitor import Monitor
from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.network import Data


class Program:
    def __init__(self, data: Data, monitor: Monitor, scope: Scope | None = None) -> None:
        amounts, (m, n) = data.amounts, data.shape
        self.unit = math.ldexp(1.0, math.frexp(amounts.largest)[1])  # a power of two scales without rounding
        self.supply, self.demand = amounts.supply / self.unit, amounts.demand * destinations_in(scope, n) / self.unit
        self.sources_full = amounts.sources_full and scope is None
        self.destinations_full = amounts.destinations_full and scope is None
        usable = data.open & (self.supply > 0)[:, None] & (self.demand > 0)
        limits = self._binding_limits(data, usable, scope, monitor)

        depth = 1 + len(limits)
        self.size = size = m + n * depth
        self.columns = Columns.of(size, data.levels, usable)
        monitor.tick()
        swapped = m > 2 * n * depth
        self.links, self.blocks, self.block_rows = (n * depth, m, 1) if swapped else (m, n, depth)
        first_source, first_destination = (n * depth, 0) if swapped else (0, m)
        source_entry, destination_entry = (depth, 0) if swapped else (0, 1)
        self.source_rows = slice(first_source, first_source + m)
        self.destination_rows = slice(first_destination, first_destination + n)

        routes = self.columns.routes
        self.source, self.destination = data.route_ends(routes)
        self.rows: Indices = np.zeros((1 + depth, self.columns.count), np.intp)
        self.entries: Floats = np.zeros(self.rows.shape)
        self.rhs, self.row_scale = np.zeros(size), np.ones(size)
        self.shared_row: Indices = np.zeros(size, np.intp)  # each row's number in `core.columns`
        self._fill(source_entry, self.source_rows, np.arange(m), self.source, 1.0, self.supply, 0)
        sites = np.zeros(size, np.intp)
        sites[first_destination : first_destination + n * depth] = np.arange(n * depth) % n
        self._fill(destination_entry, self.destination_rows, sites, self.destination, 1.0, self.demand, m)
        for k, (index, coefficients, allowed, scale) in enumerate(limits, 1):
            span = slice(first_destination + k * n, first_destination + (k + 1) * n)
            on_routes = coefficients.ravel().take(routes)
            self._fill(destination_entry + k, span, sites, self.destination, on_routes, allowed, m + n + index * n)
            self.row_scale[span] = scale
            monitor.tick()

        self.room: Floats = np.minimum(self.supply.take(self.source), self.demand.take(self.destination))
        self.upper: Floats = np.full(self.columns.count, np.inf)
        if data.capacity is not None:
            capacity = data.capacities.ravel().take(routes) / self.unit
            self.upper[size:] = np.where(capacity < self.room, capacity, np.inf)
            self.room = np.minimum(self.room, capacity)
        if self.sources_full:
            self.upper[self.source_rows] = 0
        if self.destinations_full:
            self.upper[self.destination_rows] = 0

    def activity(self, variables: Indices, values: Floats) -> Floats:
        """`A x` for an x that is zero elsewhere."""
        terms = self.entries.take(variables, 1) * values
        return sums(self.rows.take(variables, 1).ravel(), terms.ravel(), self.size)

    def weights(self, multipliers: Floats, first: int, end: int) -> Floats:
        """`y A` on a span of variables."""
        return weigh(multipliers, self.rows[:, first:end], self.entries[:, first:end])

    def badly_scaled(self, strictly: bool) -> bool:
        """Whether some number is too small beside the others for the tolerances to judge.

        Among very many entries a few are tiny by chance, so unless `strictly` it takes one in a thousand.
        """
        amounts = np.concatenate((self.rhs, self.room))
        if ((amounts > 0) & (amounts < (CLOSE_CALL if strictly else CLOSE_CALL / 1000))).any():
            return True
        sizes = np.abs(self.entries[:, :: 1 if strictly else 1 + self.columns.count // 20_000])
        return int(np.count_nonzero((sizes > 0) & (sizes < 10 * CLOSE_CALL))) > (
            0 if strictly else sizes.shape[1] // 1000
        )

    def _binding_limits(
        self, data: Data, usable: Mask, scope: Scope | None, monitor: Monitor
    ) -> list[tuple[int, Floats, Floats, Floats]]:
        """Index, coefficients, right side and scale of each limit that some plan could break."""
        found = []
        for index, limit in enumerate(data.limits):
            if scope is None or scope.limits[index]:
                coefficients = limit.coefficients() * usable
                highest, allowed = coefficients.max(axis=0), limit.allowed / self.unit
                binds = np.where(allowed > 0, highest * self.demand * (1 + CLOSE_CALL) > allowed, highest > 0)
                if binds.any():
                    scale = np.where(binds, np.maximum(highest, -coefficients.min(axis=0)), np.inf)
                    found.append((index, coefficients / scale, np.where(binds, allowed, 0.0) / scale, scale))
                monitor.tick()
        return found

    def _fill(
        self,
        entry: int,
        span: slice,
        sites: Indices,
        ends: Indices,
        on_routes: Floats | float,
        rhs: Floats,
        shared: int,
    ) -> None:
        """Write one entry of every variable, for the rows in `span`."""
        rows = self.rows[entry]
        rows[span if len(sites) < self.size else slice(self.size)] = sites
        rows[self.size :] = ends
        rows += span.start
        self.entries[entry, span] = 1
        self.entries[entry, self.size :] = on_routes
        self.rhs[span] = rhs
        self.shared_row[span] = np.arange(shared, shared + len(rhs))


def weigh(multipliers: Floats, rows: Indices, entries: Floats) -> Floats:
    weights: Floats = np.einsum("ij,ij->j", multipliers.take(rows), entries)
    return weights


def sums(places: Indices, terms: Floats, size: int) -> Floats:
    """The total of the terms at each of `size` places."""
    return np.bincount(places, terms, size).astype(float, copy=False)

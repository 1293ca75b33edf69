"""The standard form in floats, scaled and laid out for the basis: `A x = rhs, 0 <= x <= upper`.

A route touches one source row, and one destination's rows: its demand and its blends. So the
rows fall into small *blocks*, one for each destination, that only the source rows *link*. With
far more sources than destination rows the roles swap: each source is a block of one row.
Listed rows may hold any routes, so they always link.

The `links` linking rows come first. Row `k` of block `j` is row `links + k * blocks + j`.
Variable `q` has the entries `entries[:, q]` in the rows `rows[:, q]`: first those in linking
rows, then one for each row of its block. An entry that it lacks is a stored zero.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from fttpi.core.floating.tolerances import CLOSE_CALL, LARGE_CLOSE_CALL, SMALL_ENTRY
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import Columns, StandardForm, Variables
from fttpi.model.arrays import Floats, Indices, max_by, sum_by
from fttpi.model.levels import Levels
from fttpi.model.linear import LinearProgram
from fttpi.model.routes import Selection
from fttpi.model.rows import BlendRows, Entries, ListedRows

_BLEND_SHARE = 0.05  # a typical entry of a blend's row is a few times this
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
class _Band:
    """Rows that lie together, scaled so that the largest entry of each is 1. One that no plan could break is empty."""

    model_row: Indices
    rows: Indices  # counted within the band: a layer for each entry that a route can have here
    entries: Floats | float
    rhs: Floats
    upper: Floats  # of the logicals
    scale: Floats  # what each row was divided by


class ScaledProgram:
    def __init__(self, model: LinearProgram, levels: Levels, monitor: Monitor) -> None:
        self.model, form = model, StandardForm(model)
        largest = max(model.supply.most.max(), model.demand.most.max())
        self.unit = math.ldexp(1.0, math.frexp(largest)[1])  # a power of two scales without rounding
        unplaced = Columns.of(0, levels, form.usable(), model.forced)
        at = model.routes.select(unplaced.routes)
        monitor.tick()
        sources, destinations = (self._sites(form, span, ends) for span, ends in zip(model.spans, at[1:]))
        supply, demand = np.maximum(sources.rhs, 0.0), np.maximum(destinations.rhs, 0.0)
        self.room: Floats = np.minimum(supply.take(at.source), demand.take(at.destination))
        capacity: Floats | float = np.inf
        if (headroom := form.headroom(at.route)) is not None:
            headroom /= self.unit
            capacity = np.where(headroom < self.room, headroom, np.inf)
            self.room = np.minimum(self.room, headroom)

        blends = list(self._blends(form, at, demand, monitor))
        listed = self._listed(form, at, min(supply.sum(), demand.sum()))
        (m, n), depth = model.routes.shape, 1 + len(blends)
        is_swapped = m > 2 * n * depth
        linking, local = ([destinations, *blends], [sources]) if is_swapped else ([sources], [destinations, *blends])
        bands = [*linking, *listed, *local]
        starts = [0, *accumulate(len(band.rhs) for band in bands)]
        self.size, self.links = starts[-1], starts[-1 - len(local)]
        self.blocks, self.block_rows = m if is_swapped else n, len(local)
        self.columns = replace(unplaced, first=self.size)
        self.model_row: Indices = np.concatenate([band.model_row for band in bands])
        self.rhs: Floats = np.concatenate([band.rhs for band in bands])
        self.row_scale: Floats = np.concatenate([band.scale for band in bands])
        self.upper: Floats = np.empty(self.columns.count)
        self.upper[: self.size], self.upper[self.size :] = np.concatenate([band.upper for band in bands]), capacity
        self._lay_out(bands, starts, monitor)

        first_source, first_destination = (self.links, 0) if is_swapped else (0, self.links)
        need = np.maximum(form.least, 0) / self.unit
        self.sources = Ends(slice(first_source, first_source + m), at.source, supply, need[model.spans[0]])
        self.destinations = Ends(
            slice(first_destination, first_destination + n), at.destination, demand, need[model.spans[1]]
        )
        self.listed_rows = slice(starts[len(linking)], self.links)
        first_blend = 1 if is_swapped else len(self.rows) - len(blends)
        self.blend_layers = range(first_blend, first_blend + len(blends))

    def with_twins(self, without: Indices) -> ScaledProgram:
        """With a second column for each route after all the first. It is shut, and has no entry in some rows."""
        twinned, routes = copy(self), slice(self.size, None)
        entries = self.entries[:, routes] * ~np.isin(self.rows[:, routes], without)
        twinned.rows, twinned.entries = np.hstack((self.rows, self.rows[:, routes])), np.hstack((self.entries, entries))
        twinned.upper, twinned.room = np.append(self.upper, 0 * self.room), np.tile(self.room, 2)
        level = np.append(self.columns.level, np.full(len(self.room), self.columns.levels.count))
        twinned.columns = replace(self.columns, routes=np.tile(self.columns.routes, 2), level=level)
        return twinned

    def activity(self, variables: Indices, values: Floats) -> Floats:
        """`A x` for an x that is zero elsewhere."""
        terms = self.entries.take(variables, 1) * values
        return sum_by(self.rows.take(variables, 1).ravel(), terms.ravel(), self.size)

    def weights(self, multipliers: Floats, first: int, end: int) -> Floats:
        """`y A` on a span of variables."""
        return weigh(multipliers, self.rows[:, first:end], self.entries[:, first:end])

    def least_sizes(self) -> Floats:
        """A scale for each row that needs no routes: its right side, or for a blend a share of its site's amount."""
        sizes = np.abs(self.rhs)
        first, most = self.destinations.rows.stop, self.destinations.most
        blends = slice(first, first + len(most) * len(self.blend_layers))
        sizes[blends] += _BLEND_SHARE * np.resize(most, blends.stop - first) * np.isfinite(self.row_scale[blends])
        return sizes

    def numbered(self, variables: Variables) -> Indices:
        routes = self.columns.variables_of(variables.routes)
        return np.concatenate((np.isin(self.model_row, variables.rows).nonzero()[0], routes[routes >= 0]))

    def named(self, variables: Indices) -> Variables:
        is_route = variables >= self.size
        return Variables(self.model_row[variables[~is_route]], self.columns.routes[variables[is_route] - self.size])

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

    def _sites(self, form: StandardForm, span: slice, ends: Indices) -> _Band:
        upper = np.where(form.is_bounded[span], form.spare[span] / self.unit, np.inf)
        return _Band(
            np.arange(span.start, span.stop), ends[None], 1.0, form.rhs[span] / self.unit, upper, np.ones(len(upper))
        )

    def _blends(self, form: StandardForm, at: Selection, demand: Floats, monitor: Monitor) -> Iterator[_Band]:
        """The families in which some plan could break a row."""
        for family, span in zip(self.model.families, self.model.spans):
            if not isinstance(family, BlendRows):
                continue
            row, value, _ = family.entries(at)
            rhs, is_fixed, highest = form.rhs[span] / self.unit, family.range.fixed, max_by(row, value, len(demand))
            binds = is_fixed | np.where(rhs == 0, highest > 0, highest * demand * (1 + CLOSE_CALL) > rhs)
            if binds.any():
                scale = np.where(binds, _row_scale(highest, max_by(row, -value, len(demand)), rhs), np.inf)
                value /= scale.take(row)
                rhs, upper = np.where(binds, rhs, 0.0) / scale, np.where(is_fixed, 0.0, np.inf)
                yield _Band(np.arange(span.start, span.stop), row[None], value[None], rhs, upper, scale)
            monitor.tick()

    def _listed(self, form: StandardForm, at: Selection, total: float) -> list[_Band]:
        """One band for all the listed rows that some plan could break, if there are any."""
        families = zip(self.model.families, self.model.spans)
        parts = [(each.entries(at), span) for each, span in families if isinstance(each, ListedRows)]
        if not parts:
            return []
        row = np.concatenate([entries.row + span.start for entries, span in parts])
        column = np.concatenate([np.asarray(entries.column) for entries, _ in parts])
        value = np.concatenate([entries.value for entries, _ in parts]) * form.sign.take(row)
        count, rhs, least = self.model.rows, form.rhs / self.unit, form.least / self.unit
        highest, lowest = max_by(row, value, count), max_by(row, -value, count)
        rise, fall = (
            np.minimum(sum_by(row, np.maximum(part, 0) * self.room.take(column), count), largest * total)
            * (1 + CLOSE_CALL)
            for part, largest in ((value, highest), (-value, lowest))
        )
        has_floor = form.is_bounded & ((least > -fall) | self.model.range.fixed)
        is_listed = np.zeros(count, bool)
        for _, span in parts:
            is_listed[span] = True
        binds = is_listed & (has_floor | (rise > rhs))
        if not binds.any():
            return []
        reachable = np.minimum(rhs, 2 * (rise + fall + np.abs(least)))  # a bound far out of reach would swamp the row
        spare = np.where(reachable < rhs, reachable - least, form.spare / self.unit)
        scale = _row_scale(highest, lowest, np.maximum(np.abs(rhs), np.abs(least) * has_floor))
        kept = np.flatnonzero(binds.take(row))
        kept = kept[column[kept].argsort(kind="stable")]
        entries = Entries((binds.cumsum() - 1).take(row[kept]), value[kept] / scale.take(row[kept]), column[kept])
        rhs, upper = (reachable / scale)[binds], np.where(has_floor, spare / scale, np.inf)[binds]
        return [_Band(np.flatnonzero(binds), *entries.in_layers(len(at.route)), rhs, upper, (scale * form.sign)[binds])]

    def _lay_out(self, bands: list[_Band], starts: list[int], monitor: Monitor) -> None:
        """Fill `rows` and `entries`. A logical has a 1 in its own row, and zeros in the other rows of its block."""
        size, layer = self.size, 0
        self.rows: Indices = np.zeros((sum(len(band.rows) for band in bands), self.columns.count), np.intp)
        self.entries: Floats = np.zeros(self.rows.shape)
        block = np.maximum(np.arange(size) - self.links, 0) % self.blocks
        for band, start, end in zip(bands, starts, starts[1:]):
            layers = slice(layer, layer + len(band.rows))
            np.add(band.rows, start, out=self.rows[layers, size:])
            self.entries[layers, size:] = band.entries
            self.rows[layers, :size] = start + block * (start >= self.links)
            self.rows[layer, start:end], self.entries[layer, start:end] = np.arange(start, end), 1
            layer = layers.stop
            monitor.tick()


def _row_scale(highest: Floats, lowest: Floats, rhs: Floats) -> Floats:
    """The size of each row's largest entry; or of its right side, if it has no entries."""
    largest = np.maximum(highest, lowest)
    return np.where(largest > 0, largest, np.abs(rhs) + (rhs == 0))


def weigh(multipliers: Floats, rows: Indices, entries: Floats) -> Floats:
    terms = multipliers[rows]
    terms *= entries
    weights: Floats = np.add.reduce(terms)
    return weights

"""This module scales the standard form for floats, and lays it out for the basis: `A x = rhs, 0 <= x <= upper`.

A route touches one source row, and one destination's rows: its demand and its blends. So the
rows fall into small *blocks*, one for each destination, that only the source rows *link*. With
far more sources than destination rows the roles swap: each source is a block of one row.
Listed rows may hold any routes, so they always link.

The `links` linking rows come first. Row `k` of block `j` is row `links + k * blocks + j`.
Variable `q` has the entries `entries[:, q]` in the rows `rows[:, q]`: first those in linking
rows, then one for each row of its block. An entry that it lacks is a stored zero. A *layer* is one row of those two
arrays, so it holds one entry of every variable.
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
from fttpi.model.rows import BlendRows, Coefficients, ListedRows

# The destinations' rows link, in place of the sources', when there are more sources than this for each such row.
_SOURCES_PER_ROW_TO_SWAP = 2

# A typical entry of a blend's scaled row is a few times this.
_BLEND_SHARE = 0.05

# A large program's scaling is judged on about so many columns. This share of them may have a tiny entry by chance.
_COLUMNS_SAMPLED = 20_000
_TINY_BY_CHANCE = 1e-3

# A listed row's upper bound is lowered to so many times what the row could reach, since a far one would swamp it.
_FARTHEST_BOUND = 2


@dataclass(frozen=True)
class ScaledSites:
    """These are the sites on one side, the sources or the destinations, with amounts in the program's unit."""

    rows: slice
    of_route: Indices  # the site of each route variable
    most: Floats  # that each site may move, beyond the routes' minimums
    need: Floats  # the least that it must move, likewise


@dataclass(frozen=True)
class _RowGroup:
    """A row group is a run of rows of one kind, each scaled so that its largest entry is 1.

    A row that no plan could break is left empty.
    """

    model_row: Indices
    rows: Indices  # counted within the group: a layer for each entry that a route can have here
    entries: Floats | float
    rhs: Floats
    upper: Floats  # of the logicals
    scale: Floats  # what each row was divided by


class ScaledProgram:
    """A scaled program is the linear program that the float simplex works on.

    Beside the arrays that the module describes, it has:

        unit            the amount that 1 stands for
        row_count       the number of rows, which is also the index of the first route variable
        block_rows      the number of rows in each block
        room            the most that each route variable could carry
        model_row       the model's row for each row; rules that could never bind may be left out
        row_scale       what each row was divided by, or inf if it was emptied
        listed_rows     the rows of the totals and other listed rules
        blend_layers    the layers that hold the blends' entries
    """

    def __init__(self, model: LinearProgram, levels: Levels, monitor: Monitor) -> None:
        """Scale the standard form of `model`, with its routes in the order of `levels`, and lay it out in layers.

        The linking rows come first, and then the blocks. Usually the sources' rows link, and each destination's rows
        are a block. With far more sources than destination rows the two swap, which keeps the linking rows few.
        """
        self.model = model
        form = StandardForm(model)
        largest_amount = max(model.supply.most.max(), model.demand.most.max())
        self.unit = math.ldexp(1.0, math.frexp(largest_amount)[1])  # A power of two scales without rounding.
        route_columns = Columns.of(
            0, levels, form.usable_routes(), model.routes_with_minimum
        )  # The rows are not counted yet.
        routes = model.routes.select(route_columns.routes)
        monitor.tick()

        source_group = self._site_group(form, model.spans[0], routes.source)
        destination_group = self._site_group(form, model.spans[1], routes.destination)
        supply = np.maximum(source_group.rhs, 0.0)
        demand = np.maximum(destination_group.rhs, 0.0)
        self.room: Floats = np.minimum(supply.take(routes.source), demand.take(routes.destination))
        capacity: Floats | float = np.inf
        headroom = form.headroom(routes.route)
        if headroom is not None:
            headroom /= self.unit
            capacity = np.where(headroom < self.room, headroom, np.inf)  # The sites' rows imply any larger one.
            self.room = np.minimum(self.room, headroom)
        blend_groups = list(self._blend_groups(form, routes, demand, monitor))
        listed_groups = self._listed_groups(form, routes, most_shipped=min(supply.sum(), demand.sum()))

        source_count, destination_count = model.routes.shape
        destination_groups = [destination_group, *blend_groups]
        is_swapped = source_count > _SOURCES_PER_ROW_TO_SWAP * destination_count * len(destination_groups)
        linking_groups = destination_groups if is_swapped else [source_group]
        block_groups = [source_group] if is_swapped else destination_groups
        groups = [*linking_groups, *listed_groups, *block_groups]
        group_starts = [0, *accumulate(len(group.rhs) for group in groups)]
        self.row_count = group_starts[-1]
        self.links = group_starts[len(linking_groups) + len(listed_groups)]
        self.blocks = source_count if is_swapped else destination_count
        self.block_rows = len(block_groups)
        self.columns = replace(route_columns, first=self.row_count)
        self.model_row: Indices = np.concatenate([group.model_row for group in groups])
        self.rhs: Floats = np.concatenate([group.rhs for group in groups])
        self.row_scale: Floats = np.concatenate([group.scale for group in groups])
        self.upper: Floats = np.empty(self.columns.count)
        self.upper[: self.row_count] = np.concatenate([group.upper for group in groups])
        self.upper[self.row_count :] = capacity
        self._lay_out(groups, group_starts, monitor)

        first_source = self.links if is_swapped else 0
        first_destination = 0 if is_swapped else self.links
        source_rows = slice(first_source, first_source + source_count)
        destination_rows = slice(first_destination, first_destination + destination_count)
        need = np.maximum(form.least, 0) / self.unit
        self.sources = ScaledSites(source_rows, routes.source, supply, need[model.spans[0]])
        self.destinations = ScaledSites(destination_rows, routes.destination, demand, need[model.spans[1]])
        self.listed_rows = slice(group_starts[len(linking_groups)], self.links)
        first_blend = 1 if is_swapped else len(self.rows) - len(blend_groups)
        self.blend_layers = range(first_blend, first_blend + len(blend_groups))

    def with_twins(self, without: Indices) -> ScaledProgram:
        """Return a copy of the program in which each route has a second variable, its *twin*.

        The twins come after all the other variables, and start shut. A twin has its route's entries, except in the
        rows `without`.
        """
        route_rows = self.rows[:, self.row_count :]
        twin_entries = self.entries[:, self.row_count :] * ~np.isin(route_rows, without)
        twin_level = np.full(len(self.room), self.columns.levels.count)
        twinned = copy(self)
        twinned.rows = np.hstack((self.rows, route_rows))
        twinned.entries = np.hstack((self.entries, twin_entries))
        twinned.upper = np.append(self.upper, 0 * self.room)
        twinned.room = np.tile(self.room, 2)
        twinned.columns = replace(
            self.columns, routes=np.tile(self.columns.routes, 2), level=np.append(self.columns.level, twin_level)
        )
        return twinned

    def activity(self, variables: Indices, values: Floats) -> Floats:
        """Return `A x` for the x that gives `values` to `variables`, and zero to all others."""
        terms = self.entries.take(variables, 1) * values
        return sum_by(self.rows.take(variables, 1).ravel(), terms.ravel(), self.row_count)

    def weights(self, multipliers: Floats, first: int, end: int) -> Floats:
        """Return `y A` for the variables from `first` up to `end`, where y are the `multipliers`."""
        return column_weights(multipliers, self.rows[:, first:end], self.entries[:, first:end])

    def rough_row_sizes(self) -> Floats:
        """Return a rough size for each row that does not depend on any plan.

        It is the size of the row's right side. An impurity limit's is often zero, so a share of its destination's
        amount is added, unless the row was emptied because it could never bind.
        """
        sizes = np.abs(self.rhs)
        demand = self.destinations.most
        blend_count = len(demand) * len(self.blend_layers)
        blends = slice(self.destinations.rows.stop, self.destinations.rows.stop + blend_count)
        is_kept = np.isfinite(self.row_scale[blends])
        sizes[blends] += _BLEND_SHARE * np.resize(demand, blend_count) * is_kept
        return sizes

    def indices_of(self, variables: Variables) -> Indices:
        """Return this program's variables for some of the model's rows and routes, leaving out any that it lacks."""
        routes = self.columns.variables_of(variables.routes)
        logicals = np.isin(self.model_row, variables.rows).nonzero()[0]
        return np.concatenate((logicals, routes[routes >= 0]))

    def rows_and_routes_of(self, variables: Indices) -> Variables:
        """Return the model's rows and routes that some of this program's variables stand for."""
        is_route = variables >= self.row_count
        return Variables(
            self.model_row[variables[~is_route]], self.columns.routes[variables[is_route] - self.row_count]
        )

    def is_badly_scaled(self, strictly: bool) -> bool:
        """Return whether some amount or entry is too small beside the others for the tolerances to judge.

        Among very many entries a few are tiny by chance. So unless `strictly`, only a sample of the columns is looked
        at, and a few tiny entries are allowed.
        """
        minimums = self.model.minimum_on(self.model.routes_with_minimum) / self.unit
        logical_bounds = self.upper[: self.row_count]
        amounts = np.concatenate(
            (np.abs(self.rhs), self.room, minimums, self.sources.need, self.destinations.need, logical_bounds)
        )
        least_amount = CLOSE_CALL if strictly else LARGE_CLOSE_CALL
        if ((amounts > 0) & (amounts < least_amount)).any():
            return True
        stride = 1 if strictly else 1 + self.columns.count // _COLUMNS_SAMPLED
        sizes = np.abs(self.entries[:, ::stride])
        tiny_entries = int(np.count_nonzero((sizes > 0) & (sizes < SMALL_ENTRY)))
        allowed = 0 if strictly else _TINY_BY_CHANCE * sizes.shape[1]
        return tiny_entries > allowed

    def _site_group(self, form: StandardForm, span: slice, site_of_route: Indices) -> _RowGroup:
        """Return the group of the sources' rows or of the destinations', which are the model's rows in `span`."""
        upper = np.where(form.is_bounded[span], form.spare[span] / self.unit, np.inf)
        return _RowGroup(
            model_row=np.arange(span.start, span.stop),
            rows=site_of_route[None],
            entries=1.0,
            rhs=form.rhs[span] / self.unit,
            upper=upper,
            scale=np.ones(len(upper)),
        )

    def _blend_groups(
        self, form: StandardForm, routes: Selection, demand: Floats, monitor: Monitor
    ) -> Iterator[_RowGroup]:
        """Yield a group of scaled rows, one for each destination, for each impurity limit that some plan could break.

        `demand` is the most that each destination may receive, in the program's unit.
        """
        for family, span in zip(self.model.families, self.model.spans):
            if not isinstance(family, BlendRows):
                continue
            row, value, _ = family.entries(routes)
            rhs = form.rhs[span] / self.unit
            is_equation = family.range.fixed
            highest = max_by(row, value, len(demand))
            # A row can be broken if the whole demand, taken on the route with the highest entry, would break it.
            could_exceed = np.where(rhs == 0, highest > 0, highest * demand * (1 + CLOSE_CALL) > rhs)
            could_bind = is_equation | could_exceed
            if could_bind.any():
                lowest = max_by(row, -value, len(demand))
                scale = np.where(could_bind, _row_scale(highest, lowest, rhs), np.inf)  # Dividing by inf empties a row.
                value /= scale.take(row)
                yield _RowGroup(
                    model_row=np.arange(span.start, span.stop),
                    rows=row[None],
                    entries=value[None],
                    rhs=np.where(could_bind, rhs, 0.0) / scale,
                    upper=np.where(is_equation, 0.0, np.inf),
                    scale=scale,
                )
            monitor.tick()

    def _listed_groups(self, form: StandardForm, routes: Selection, most_shipped: float) -> list[_RowGroup]:
        """Return one group with all the listed rows that some plan could break, or no group if there are none.

        A listed row, such as a total's, may have entries in any routes. How far it can rise or fall from zero is
        bounded by the routes' room, and by `most_shipped`, the most that a whole plan can carry.
        """
        families = zip(self.model.families, self.model.spans)
        listed = [(family.entries(routes), span) for family, span in families if isinstance(family, ListedRows)]
        if not listed:
            return []
        row = np.concatenate([entries.row + span.start for entries, span in listed])
        column = np.concatenate([np.asarray(entries.column) for entries, _ in listed])
        value = np.concatenate([entries.value for entries, _ in listed]) * form.sign.take(row)

        # Find the rows whose bounds a plan could reach. These arrays have an entry for every row of the model.
        row_count = self.model.row_count
        is_listed = np.zeros(row_count, bool)
        for _, span in listed:
            is_listed[span] = True
        rhs = form.rhs / self.unit
        least = form.least / self.unit
        highest = max_by(row, value, row_count)
        lowest = max_by(row, -value, row_count)
        room = self.room.take(column)
        rise_with_routes_full = sum_by(row, np.maximum(value, 0) * room, row_count)
        fall_with_routes_full = sum_by(row, np.maximum(-value, 0) * room, row_count)
        rise = np.minimum(rise_with_routes_full, highest * most_shipped) * (1 + CLOSE_CALL)
        fall = np.minimum(fall_with_routes_full, lowest * most_shipped) * (1 + CLOSE_CALL)
        has_floor = form.is_bounded & ((least > -fall) | self.model.range.fixed)
        could_bind = is_listed & (has_floor | (rise > rhs))
        if not could_bind.any():
            return []

        # A bound far out of reach would swamp its row's other numbers, so it is brought nearer.
        near_rhs = np.minimum(rhs, _FARTHEST_BOUND * (rise + fall + np.abs(least)))
        spare = np.where(near_rhs < rhs, near_rhs - least, form.spare / self.unit)
        scale = _row_scale(highest, lowest, np.maximum(np.abs(rhs), np.abs(least) * has_floor))
        kept = np.flatnonzero(could_bind.take(row))
        kept = kept[column[kept].argsort(kind="stable")]
        row_in_group = could_bind.cumsum() - 1
        scaled = Coefficients(row_in_group.take(row[kept]), value[kept] / scale.take(row[kept]), column[kept])
        layered_rows, layered_entries = scaled.in_layers(len(routes.route))
        group = _RowGroup(
            model_row=np.flatnonzero(could_bind),
            rows=layered_rows,
            entries=layered_entries,
            rhs=(near_rhs / scale)[could_bind],
            upper=np.where(has_floor, spare / scale, np.inf)[could_bind],
            scale=(scale * form.sign)[could_bind],
        )
        return [group]

    def _lay_out(self, groups: list[_RowGroup], group_starts: list[int], monitor: Monitor) -> None:
        """Fill `rows` and `entries`, which hold every variable's column in layers, from the `groups` of rows.

        Group k begins at the row `group_starts[k]`. A logical has a 1 in its own row, and stored zeros in the other
        rows of its block.
        """
        size = self.row_count
        layer_count = sum(len(group.rows) for group in groups)
        self.rows: Indices = np.zeros((layer_count, self.columns.count), np.intp)
        self.entries: Floats = np.zeros(self.rows.shape)
        block_of_logical = np.maximum(np.arange(size) - self.links, 0) % self.blocks
        first_layer = 0
        for group, start, end in zip(groups, group_starts, group_starts[1:]):
            layers = slice(first_layer, first_layer + len(group.rows))
            np.add(group.rows, start, out=self.rows[layers, size:])
            self.entries[layers, size:] = group.entries
            is_in_blocks = start >= self.links
            self.rows[layers, :size] = start + block_of_logical * is_in_blocks
            self.rows[first_layer, start:end] = np.arange(start, end)
            self.entries[first_layer, start:end] = 1
            first_layer = layers.stop
            monitor.tick()


def _row_scale(highest: Floats, lowest: Floats, rhs: Floats) -> Floats:
    """Return what to divide each row by: the size of its largest entry, or else of its right side, or else 1.

    `highest` and `lowest` are the sizes of each row's largest positive entry and largest negative one.
    """
    largest = np.maximum(highest, lowest)
    return np.where(largest > 0, largest, np.abs(rhs) + (rhs == 0))


def column_weights(multipliers: Floats, rows: Indices, entries: Floats) -> Floats:
    """Return `y A` for the columns that are given in layers by `rows` and `entries`, where y are the `multipliers`."""
    terms = multipliers[rows]
    terms *= entries
    weights: Floats = np.add.reduce(terms)
    return weights

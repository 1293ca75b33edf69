"""A validated problem: sites with ranges, joined by a list of routes with bounds."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fttpi.model.amounts import Amounts, Side, settled_amounts
from fttpi.model.arrays import Floats, Indices, Mask, Record
from fttpi.model.fields import FIELDS
from fttpi.model.levels import Levels, levels_within_rounding
from fttpi.model.linear import LinearProgram
from fttpi.model.numbers import WHOLE_FLOATS, Numbers, Quotient, nearest_float, short_decimals
from fttpi.model.routes import Routes, Sites
from fttpi.model.rows import BlendRows, SiteRows
from fttpi.model.rules.impurities import Limit, Substance
from fttpi.model.rules.rule import Carried, Rule
from fttpi.model.rules.sharing import Sharing
from fttpi.model.rules.switches import Switches
from fttpi.model.rules.totals import RouteSum, Totals
from fttpi.model.tolerances import DOUBLE, MOST_RESIDUE, ROUNDINGS, SAME_RATIO

RouteKey = tuple[Hashable, ...]  # source and destination, and the mode where there are modes


@dataclass(frozen=True, eq=False)
class Network(Record):
    """The times, bounds and costs have one value for each route. `standard` and the bounds may be scalars."""

    supply: Side
    demand: Side
    routes: Routes
    actual_time: Numbers
    standard_time: Numbers
    capacity: Numbers | None = None
    min_amount: Numbers | None = None
    cost: Numbers | None = None
    substances: tuple[Substance, ...] = ()
    allow_unbalanced: bool = False
    allow_shortfall: bool = False
    units: dict[str, str] = field(default_factory=dict)  # by argument, where it came with one
    load_size: Numbers | None = None  # the size of a whole load; inf on a continuous route
    totals: tuple[RouteSum, ...] = ()
    min_if_used: Numbers | None = None  # 0 where a route has no such rule
    max_sources: Numbers | None = None  # a scalar, or one for each destination; inf for no rule
    priority: Numbers | None = None  # a rank for each destination, lowest first; inf comes last
    fair_share: bool = False
    move_cost: Numbers | None = None  # a cost that comes before the cost; see `solving/keep.py`
    carried: tuple[Carried, ...] = ()  # the rules of another problem, in a trial of part of it

    @property
    def sources(self) -> Sites:
        return self.supply.sites

    @property
    def destinations(self) -> Sites:
        return self.demand.sites

    @property
    def shape(self) -> tuple[int, int]:
        return self.routes.shape

    @cached_property
    def switches(self) -> Switches:
        return Switches(self.min_if_used, self.max_sources)

    @cached_property
    def sharing(self) -> Sharing:
        return Sharing(self.priority, self.fair_share)

    @property
    def has_site_minimums(self) -> bool:
        return self.supply.minimum is not None or self.demand.minimum is not None

    @property
    def discrete_arguments(self) -> list[str]:
        """The stated arguments that no linear program can hold. With any of them, a solve is a search."""
        return [each.name for each in FIELDS if each.needs_search and getattr(self, each.name) is not None]

    @cached_property
    def open(self) -> Mask:
        has_time = np.isfinite(self.actual_time.values)
        return has_time if self.capacity is None else has_time & (self.capacity.values > 0)

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        return tuple(
            Limit(substance, kind, self.destinations)
            for substance in self.substances
            for kind, bound in substance.limits.items()
            if np.isfinite(bound.values).any()
        )

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        """One for each family of side rows in `model`."""
        return *self.limits, *([Totals(self.totals)] if self.totals else []), *self.carried

    @property
    def limit_names(self) -> tuple[tuple[str, str], ...]:
        return tuple((limit.substance.name, limit.kind) for limit in self.limits)

    @property
    def total_names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.totals)

    @cached_property
    def amounts(self) -> Amounts:
        """The range of each site. A ceiling of twice what could ship never binds, so a higher one is lowered to it."""
        could_ship = min(self.supply.total, self.demand.total)
        ample = 2 * could_ship if could_ship < math.inf else self.plenty
        return settled_amounts(self.supply, self.demand, self.allow_unbalanced, self.allow_shortfall, ample)

    @cached_property
    def uncapped_pairs(self) -> Indices:
        """The open routes that have no ceiling at either end. Only a capacity bounds what they carry."""
        if self.supply.total < math.inf or self.demand.total < math.inf:
            return np.zeros(0, np.intp)
        source_is_capped = self.supply.has_ceiling.take(self.routes.source)
        destination_is_capped = self.demand.has_ceiling.take(self.routes.destination)
        return np.flatnonzero(self.open & ~source_is_capped & ~destination_is_capped)

    @cached_property
    def plenty(self) -> float:
        """A finite amount, at least twice what any plan ships or must ship, to stand where there is no ceiling."""
        bounds = [side.amount.values[side.has_ceiling] for side in (self.supply, self.demand)]
        bounds += [np.maximum(side.minimum.values, 0) for side in (self.supply, self.demand) if side.minimum]
        if self.min_amount is not None:
            bounds.append(self.min_amount.values * self.open)
        if self.capacity is not None:
            bounds.append(self.capacity.at(self.uncapped_pairs))
        return 2 * float(sum(each.sum() for each in bounds))

    @cached_property
    def model(self) -> LinearProgram:
        """In floats. `model.integers` has them in integers."""
        capacity = None if self.capacity is None else np.broadcast_to(self.capacity.values, len(self.routes))
        minimum = None if self.min_amount is None else self.min_amount.values * self.open
        sites = SiteRows(self.amounts.supply, of_sources=True), SiteRows(self.amounts.demand, of_sources=False)
        return LinearProgram(
            self.routes, self.open, minimum, capacity, sites, tuple(rule.rows() for rule in self.rules)
        )

    @property
    def same_ratio(self) -> float:
        """Ratios this close, relative to their size, are one level."""
        return max(SAME_RATIO, 2 * (self.actual_time.carried_rounding + self.standard_time.carried_rounding))

    @cached_property
    def levels(self) -> Levels:
        return levels_within_rounding(ratios(self.actual_time, self.standard_time), self.open, self.same_ratio)

    def exact_ratio(self, route: int) -> Quotient:
        (top, bottom), (over, under) = self.actual_time.quotient(route), self.standard_time.quotient(route)
        return (top * under, bottom * over) if top else (0, 1)

    def ratio(self, route: int) -> float:
        """The nearest float to an open route's true ratio."""
        return nearest_float(*self.exact_ratio(route))

    def is_slower(self, route: int, ratio: Numbers) -> bool:
        """Whether an open route's ratio is above a stated one by more than rounding."""
        return self.ratio(route) > float(ratio.values) * (1 + max(self.same_ratio, ratio.carried_rounding))

    def level_ratio(self, levels: Levels, level: int) -> float:
        """The ratio that stands for one of `levels`: that of its first route."""
        return self.ratio(levels.first_route(level))

    def ratios_of(self, routes: Indices) -> list[float]:
        """`ratio` for many routes at once."""
        actual, standard = (short_decimals(times.at(routes)) for times in (self.actual_time, self.standard_time))
        if actual is not None and standard is not None and not (self.actual_time.exact or self.standard_time.exact):
            tops, bottoms = actual[0] * standard[1], standard[0] * actual[1]
            if max(tops.max(initial=0), bottoms.max(initial=0)) < WHOLE_FLOATS:  # so one division rounds, as it must
                return (tops / np.maximum(bottoms, 1)).tolist()  # type: ignore[no-any-return]
        return [self.ratio(route) for route in routes.tolist()]

    def route_key(self, route: int) -> RouteKey:
        routes = self.routes
        ends = self.sources.names[routes.source[route]], self.destinations.names[routes.destination[route]]
        return ends if routes.mode is None else (*ends, routes.modes[routes.mode[route]])

    def with_labels_as_modes(self) -> Network:
        """Return this network with a mode in each route's key, even where no pair repeats. It is for naming routes."""
        return self if self.routes.label is None else replace(self, routes=self.routes.with_labels_as_modes())

    def pair_title(self, source: int, destination: int) -> str:
        return f"{self.sources.title(source)} -> {self.destinations.title(destination)}"

    def route_title(self, route: int) -> str:
        routes = self.routes
        pair = self.pair_title(int(routes.source[route]), int(routes.destination[route]))
        mode = None if routes.mode is None else routes.modes[routes.mode[route]]
        return pair if mode is None else f"{pair} by {mode}"

    @cached_property
    def coarsest_rounding(self) -> float:
        """Among the numbers that flows are worked out from: the amounts, and the bounds that could bind."""
        found = [self.amounts.rounding, self.load_rounding]
        found += [least.carried_rounding for least in (self.min_amount, self.min_if_used) if least is not None]
        for rows in self.model.side_rows:
            if rows.rounding <= DOUBLE or not isinstance(rows, BlendRows) or self._blend_could_bind(rows):
                found.append(rows.rounding)
        if self.capacity is not None and self._capacity_could_bind(self.capacity):
            found.append(self.capacity.carried_rounding)
        return max(found)

    @cached_property
    def load_rounding(self) -> float:
        """A float32 size of 0.1 counts as typed, unless a bound was computed: maybe from its binary value."""
        if self.load_size is None:
            return 0.0
        if not self.load_size.typed:
            return self.load_size.rounding
        sizes = self.load_size.values
        is_binary = (sizes == sizes.astype(np.float32)).all()
        at_sites = (self.supply.amount, self.supply.minimum, self.demand.amount, self.demand.minimum)
        bounds = [each for each in (*at_sites, self.capacity, self.min_amount) if each is not None]
        some_were_computed = not all(each.is_short for each in bounds)
        return self.load_size.rounding if some_were_computed and not is_binary else DOUBLE

    @cached_property
    def most_residue(self) -> float:
        """The most flow that the rounding of the input can be blamed for."""
        coarsest = self.coarsest_rounding
        narrow = ROUNDINGS * coarsest * self.amounts.total if coarsest > DOUBLE else 0.0
        return max(MOST_RESIDUE * self.amounts.largest, narrow)

    def _blend_could_bind(self, rows: BlendRows) -> bool:
        destination, coefficients, _ = rows.entries(self.routes.select(np.flatnonzero(self.open)))
        worst_case, most = coefficients * self.amounts.demand.most.take(destination), rows.range.most
        return bool((most < 0).any() or (worst_case > most.take(destination)).any())

    def _capacity_could_bind(self, capacity: Numbers) -> bool:
        supply, demand = self.amounts.supply.most, self.amounts.demand.most
        ends = np.minimum(supply.take(self.routes.source), demand.take(self.routes.destination))
        return bool((self.open & (capacity.values < ends)).any())


def ratios(actual: Numbers, standard: Numbers) -> Floats:
    """In floats. A route that takes no time has ratio 0, whatever its standard time."""
    with np.errstate(all="ignore"):
        quotients: Floats = actual.values / standard.values
    quotients[actual.values == 0] = 0
    return quotients

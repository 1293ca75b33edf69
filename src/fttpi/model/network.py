"""A network is a validated problem: sites with ranges, joined by a list of routes with bounds."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fttpi.model.amounts import Amounts, Side, settled_amounts
from fttpi.model.arrays import Floats, Indices, Mask, Record
from fttpi.model.fields import FIELDS, Field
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
from fttpi.model.tolerances import FLOAT64_EPS, INPUT_ROUNDINGS, MOST_RESIDUE, SAME_RATIO

RouteKey = tuple[Hashable, ...]  # source and destination, and the mode where there are modes

# Four arguments are held inside the two sides. Each name leads to its side, and to the attribute of that side.
HELD_IN_SIDES = {
    "supply": ("supply", "amount"),
    "demand": ("demand", "amount"),
    "min_supply": ("supply", "minimum"),
    "min_demand": ("demand", "minimum"),
}


@dataclass(frozen=True, eq=False)
class Network(Record):
    """A network holds the arguments of a `Problem` under their public names, and works out what follows from them.

    An argument that is not stated is None. One on routes has a value for each of `routes`, or is a scalar if its row
    in `model/fields.py` keeps scalars. A pickle holds the attributes by position, so a new one goes at the end.
    """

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
    units: dict[str, str] = dataclasses.field(default_factory=dict)  # by argument, where it came with one
    load_size: Numbers | None = None  # the size of a whole load; inf on a continuous route
    totals: tuple[RouteSum, ...] = ()
    min_if_used: Numbers | None = None  # 0 where a route has no such rule
    max_sources: Numbers | None = None  # a scalar, or one for each destination; inf for no rule
    priority: Numbers | None = None  # a rank for each destination, lowest first; inf comes last
    fair_share: bool = False
    move_cost: Numbers | None = None  # a cost that comes before the cost; see `solving/keep.py`
    carried: tuple[Carried, ...] = ()  # the rules of another problem, in a trial of part of it

    def numbers_of(self, field: Field) -> Numbers | None:
        """Return the values of a numeric argument, or None if the problem does not state it."""
        holder: object = self
        attribute = field.name
        if field.name in HELD_IN_SIDES:  # The sites' amounts and minimums are attributes of their `Side`.
            side, attribute = HELD_IN_SIDES[field.name]
            holder = getattr(self, side)
        numbers: Numbers | None = getattr(holder, attribute)
        return numbers

    def with_numbers(self, numbers_by_name: Mapping[str, Numbers]) -> Network:
        """Return this network with other values for some numeric arguments. The values are not validated."""
        changes: dict[str, Any] = {}
        for name, numbers in numbers_by_name.items():
            if name in HELD_IN_SIDES:  # The sites' amounts and minimums are attributes of their `Side`.
                side, attribute = HELD_IN_SIDES[name]
                side_so_far = changes.get(side, getattr(self, side))
                changes[side] = replace(side_so_far, **{attribute: numbers})
            else:
                changes[name] = numbers
        return replace(self, **changes)

    def states(self, field: Field) -> bool:
        """Return whether the problem has numbers for an argument, or has a flag set."""
        if field.on == "problem":
            return bool(getattr(self, field.name))
        return self.numbers_of(field) is not None

    def sites_of(self, field: Field) -> Sites:
        """Return the sites that an argument on sources or on destinations has its values for."""
        return self.sources if field.on == "source" else self.destinations

    @property
    def sources(self) -> Sites:
        return self.supply.sites

    @property
    def destinations(self) -> Sites:
        return self.demand.sites

    @property
    def shape(self) -> tuple[int, int]:
        """Return the number of sources and the number of destinations."""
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
        """Return the names of the stated loads and switches. They need integer variables, and so a search."""
        return [field.name for field in FIELDS if field.needs_search and self.states(field)]

    @cached_property
    def open(self) -> Mask:
        """Return which routes are open: those with a finite actual time, and no capacity of zero."""
        has_time = np.isfinite(self.actual_time.values)
        return has_time if self.capacity is None else has_time & (self.capacity.values > 0)

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        """Return a rule for each impurity and each kind of limit on it that is finite at some destination."""
        return tuple(
            Limit(substance, kind, self.destinations)
            for substance in self.substances
            for kind, bound in substance.limits.items()
            if np.isfinite(bound.values).any()
        )

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        """Return the rules, in the order of their families of side rows in `model`."""
        totals = [Totals(self.totals)] if self.totals else []
        return *self.limits, *totals, *self.carried

    @property
    def limit_names(self) -> tuple[tuple[str, str], ...]:
        """Return the impurity's name and the kind, such as "max_load", of each of `limits`."""
        return tuple((limit.substance.name, limit.kind) for limit in self.limits)

    @property
    def total_names(self) -> tuple[str, ...]:
        return tuple(total.name for total in self.totals)

    @cached_property
    def amounts(self) -> Amounts:
        """Return the least and the most that each site moves.

        A ceiling of twice what could ship never binds, so a higher one is lowered to that. Otherwise it would loosen
        the tolerances, which are relative to the largest amount.
        """
        could_ship = min(self.supply.total, self.demand.total)
        highest_ceiling = 2 * could_ship if could_ship < math.inf else self.finite_ceiling
        return settled_amounts(self.supply, self.demand, self.allow_unbalanced, self.allow_shortfall, highest_ceiling)

    @cached_property
    def routes_without_ceilings(self) -> Indices:
        """Return the open routes that have no ceiling at either end. Only a capacity bounds what they carry."""
        if self.supply.total < math.inf or self.demand.total < math.inf:
            return np.zeros(0, np.intp)
        source_is_capped = self.supply.has_ceiling.take(self.routes.source)
        destination_is_capped = self.demand.has_ceiling.take(self.routes.destination)
        return np.flatnonzero(self.open & ~source_is_capped & ~destination_is_capped)

    @cached_property
    def finite_ceiling(self) -> float:
        """Return a finite amount to stand in for a ceiling of inf: at least twice what any plan ships or must ship."""
        sides = self.supply, self.demand
        # Every unit shipped passes a site that has a ceiling, or else a route that only its capacity bounds.
        bounds = [side.amount.values[side.has_ceiling] for side in sides]
        bounds += [np.maximum(side.minimum.values, 0) for side in sides if side.minimum]
        if self.min_amount is not None:
            bounds.append(self.min_amount.values * self.open)
        if self.capacity is not None:
            bounds.append(self.capacity.at(self.routes_without_ceilings))
        return 2 * float(sum(values.sum() for values in bounds))

    @cached_property
    def model(self) -> LinearProgram:
        """Return the problem's rows and bounds in floats. `model/integers.py` builds the same in integers."""
        capacity = None if self.capacity is None else np.broadcast_to(self.capacity.values, len(self.routes))
        minimum = None if self.min_amount is None else self.min_amount.values * self.open
        source_rows = SiteRows(self.amounts.supply, of_sources=True)
        destination_rows = SiteRows(self.amounts.demand, of_sources=False)
        side_rows = tuple(rule.rows() for rule in self.rules)
        return LinearProgram(self.routes, self.open, minimum, capacity, (source_rows, destination_rows), side_rows)

    @property
    def same_ratio(self) -> float:
        """Return how close two ratios must be, relative to their size, to count as one level."""
        return max(SAME_RATIO, 2 * (self.actual_time.carried_rounding + self.standard_time.carried_rounding))

    @cached_property
    def levels(self) -> Levels:
        """Return the open routes grouped by ratio. Ratios that differ only by rounding share a level."""
        return levels_within_rounding(ratios(self.actual_time, self.standard_time), self.open, self.same_ratio)

    def exact_ratio(self, route: int) -> Quotient:
        """Return an open route's ratio as a numerator and a denominator. A route that takes no time has ratio 0."""
        actual_numerator, actual_denominator = self.actual_time.quotient(route)
        standard_numerator, standard_denominator = self.standard_time.quotient(route)
        if not actual_numerator:
            return 0, 1
        return actual_numerator * standard_denominator, actual_denominator * standard_numerator

    def ratio(self, route: int) -> float:
        """Return the nearest float to an open route's exact ratio."""
        return nearest_float(*self.exact_ratio(route))

    def is_slower(self, route: int, ratio: Numbers) -> bool:
        """Return whether an open route's ratio is above a stated ratio by more than rounding."""
        return self.ratio(route) > float(ratio.values) * (1 + max(self.same_ratio, ratio.carried_rounding))

    def level_ratio(self, levels: Levels, level: int) -> float:
        """Return the ratio that stands for one of `levels`, which is the ratio of its first route."""
        return self.ratio(levels.first_route(level))

    def ratios_of(self, routes: Indices) -> list[float]:
        """Return the float nearest to each open route's exact ratio.

        Times that are short decimals are divided all at once. Any others take one exact division for each route.
        """
        actual = short_decimals(self.actual_time.at(routes))
        standard = short_decimals(self.standard_time.at(routes))
        has_fractions = self.actual_time.exact or self.standard_time.exact
        if actual is not None and standard is not None and not has_fractions:
            actual_digits, actual_scale = actual
            standard_digits, standard_scale = standard
            numerators = actual_digits * standard_scale
            denominators = standard_digits * actual_scale
            # Where floats hold both whole numbers exactly, one division gives the nearest float to their quotient.
            if max(numerators.max(initial=0), denominators.max(initial=0)) < WHOLE_FLOATS:
                # A standard time of 0 goes with an actual time of 0, and that ratio is 0.
                quotients: list[float] = (numerators / np.maximum(denominators, 1)).tolist()
                return quotients
        return [self.ratio(route) for route in routes.tolist()]

    def route_key(self, route: int) -> RouteKey:
        """Return the names of a route's source and destination, and its mode if some pair has several routes."""
        routes = self.routes
        source = self.sources.names[routes.source[route]]
        destination = self.destinations.names[routes.destination[route]]
        if routes.mode is None:
            return source, destination
        return source, destination, routes.modes[routes.mode[route]]

    def with_labels_as_modes(self) -> Network:
        """Return this network with its routes' labels as modes, so that the routes' keys and titles show them."""
        return self if self.routes.label is None else replace(self, routes=self.routes.with_labels_as_modes())

    def pair_title(self, source: int, destination: int) -> str:
        """Return a pair of sites as running text shows it, such as "Pit -> Mill"."""
        return f"{self.sources.title(source)} -> {self.destinations.title(destination)}"

    def route_title(self, route: int) -> str:
        """Return a route as running text shows it, such as "Pit -> Mill by rail"."""
        routes = self.routes
        pair = self.pair_title(int(routes.source[route]), int(routes.destination[route]))
        mode = None if routes.mode is None else routes.modes[routes.mode[route]]
        return pair if mode is None else f"{pair} by {mode}"

    @cached_property
    def coarsest_rounding(self) -> float:
        """Return the largest relative rounding among the numbers that flows are worked out from.

        Those are the amounts, and the bounds that could bind. A bound that cannot bind has no effect on any flow.
        """
        roundings = [self.amounts.rounding, self.load_rounding]
        for minimum in (self.min_amount, self.min_if_used):
            if minimum is not None:
                roundings.append(minimum.carried_rounding)
        for rows in self.model.side_rows:
            # Finding whether a limit could bind takes a pass over the routes, which only coarse numbers are worth.
            if rows.rounding > FLOAT64_EPS and isinstance(rows, BlendRows) and not self._blend_could_bind(rows):
                continue
            roundings.append(rows.rounding)
        if self.capacity is not None and self._capacity_could_bind(self.capacity):
            roundings.append(self.capacity.carried_rounding)
        return max(roundings)

    @cached_property
    def load_rounding(self) -> float:
        """Return the relative rounding that the load sizes carry.

        A short decimal in a narrow type, such as a float32 of 0.1, was typed in, so it is as good as a float64. The
        exception is where some bound was computed, since it may be a multiple of the size's binary value.
        """
        if self.load_size is None:
            return 0.0
        if not self.load_size.typed:  # The sizes are not short decimals in a narrow float.
            return self.load_size.rounding
        sizes = self.load_size.values
        is_exact_in_binary = (sizes == sizes.astype(np.float32)).all()
        at_sites = (self.supply.amount, self.supply.minimum, self.demand.amount, self.demand.minimum)
        bounds = [bound for bound in (*at_sites, self.capacity, self.min_amount) if bound is not None]
        some_were_computed = not all(bound.is_short for bound in bounds)
        return self.load_size.rounding if some_were_computed and not is_exact_in_binary else FLOAT64_EPS

    @cached_property
    def most_residue(self) -> float:
        """Return the largest flow that the rounding of the input can explain.

        It is a fixed share of the largest amount. Narrow floats may leave more, since the rounding of all the sites can
        gather on one route.
        """
        coarsest = self.coarsest_rounding
        from_narrow_types = INPUT_ROUNDINGS * coarsest * self.amounts.total if coarsest > FLOAT64_EPS else 0.0
        return max(MOST_RESIDUE * self.amounts.largest, from_narrow_types)

    def _blend_could_bind(self, rows: BlendRows) -> bool:
        """Return whether some destination would break its row by receiving nothing, or all from one open route.

        Every other delivery is a mix of those extremes. So if none of them breaks a row, no plan does.
        """
        destination, coefficients, _ = rows.entries(self.routes.select(np.flatnonzero(self.open)))
        activity_if_alone = coefficients * self.amounts.demand.most.take(destination)
        limit = rows.range.most
        return bool((limit < 0).any() or (activity_if_alone > limit.take(destination)).any())

    def _capacity_could_bind(self, capacity: Numbers) -> bool:
        """Return whether some open route's capacity is below the ceilings at both of its ends."""
        supply = self.amounts.supply.most.take(self.routes.source)
        demand = self.amounts.demand.most.take(self.routes.destination)
        return bool((self.open & (capacity.values < np.minimum(supply, demand))).any())


def ratios(actual: Numbers, standard: Numbers) -> Floats:
    """Return each route's actual time over its standard time, in floats. A route that takes no time has ratio 0."""
    with np.errstate(all="ignore"):
        quotients: Floats = actual.values / standard.values
    quotients[actual.values == 0] = 0
    return quotients

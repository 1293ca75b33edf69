"""The slopes of the least cost within a ratio, on either side of each binding number.

With duals y, positive where a row's least binds and negative where its most does, the least cost changes by

    y                 for each unit added to that bound of a row,
    cost - y A        for each unit added to the bound that a route stands on.

Where many duals prove the plan optimal, the cost has a kink. A rise of the number then goes by the highest value that
its factor takes among them, and a fall by the lowest. A factor with no bound shows that the move leaves no plan.

A bound on a quotient, `sum a x <= limit * sum b x`, is in the row's coefficients. A unit added to it is worth as much
as `sum b x` added to the row's most. Where many plans are cheapest, each move takes the divisor that suits it best.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fttpi.analysis.prices.dual_face import DualFace
from fttpi.checking.complementarity import AtBounds, active_set
from fttpi.core.floating.algebra.graphs import spanning_forest
from fttpi.core.floating.algebra.sparse_lu import Entries
from fttpi.core.floating.engine import FloatEngine
from fttpi.core.floating.starts.policy import StartRequest
from fttpi.core.monitor import Monitor
from fttpi.core.standard_form import Face, Variables
from fttpi.model.answer import Answer
from fttpi.model.arrays import Floats, Indices, Mask, max_by
from fttpi.model.errors import NumericalError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.parameter import Parameter
from fttpi.model.price import Price
from fttpi.model.rules.rule import Rule, StatedBounds
from fttpi.model.tolerances import DOUBLE, HOLDING_DUAL, ROUNDINGS
from fttpi.solving.solver import FLOAT_FAILURES

_CONVERTED_DUAL = 4 * ROUNDINGS * DOUBLE  # of the largest: the noise in duals that were found in integers
_SAME_RATE = 1e-9  # relative, between the rates for a rise and a fall


class _TightRow(NamedTuple):
    """A row of a rule that stands on one of its stated bounds."""

    rule: Rule
    bounds: StatedBounds
    row: int  # within the rule
    variable: int


def prices_of(network: Network, certified: Answer) -> list[Price]:
    """Return the price of each number that `replace` can change alone, from an answer whose cost is proven."""
    slopes = _Slopes(network, certified)
    found = [*slopes.at_sites(), *slopes.on_routes(), *slopes.of_rules()]
    return [_without_false_kink(each) for each in found if each.price or each.price_below]


class _Slopes:
    """The variables here are the model's rows, and then the routes within the ratio.

    Each row is divided by its largest entry, so that every factor is a cost for each unit shipped.
    """

    def __init__(self, network: Network, answer: Answer) -> None:
        model, certificate = network.model, answer.certificate
        duals = certificate and certificate.cost and certificate.cost.duals(model.rows)
        if not (certificate and duals):
            raise NumericalError("Floats are too coarse to prove this plan's cost, and so its prices. Try exact=True.")
        assert network.cost is not None
        self._network, self._plan, self._free_levels = network, answer.plan, certificate.free_levels
        self._at = model.routes.select(np.sort(network.levels.up_to(certificate.free_levels - 1)))
        self._ends = self._at.source.astype(np.intp), self._at.destination.astype(np.intp) + network.shape[0]  # rows
        largest_entries = model.largest_entries(self._at)
        self._row_sizes = np.where(largest_entries > 0, largest_entries, 1.0)

        active = active_set(network, answer.plan)
        at_least = np.append(active.rows.at_least, active.routes.at_least[self._at.route])
        at_most = np.append(active.rows.at_most, active.routes.at_most[self._at.route])
        self._bounds = AtBounds(at_least, at_most)

        dearest_in_use = np.abs(network.cost.at(answer.plan.route)).max(initial=0.0)
        scale = max(np.abs(duals.values * largest_entries).max(), dearest_in_use)
        self._noise = scale * (HOLDING_DUAL if duals.exact is None else _CONVERTED_DUAL)
        is_empty = active.idle & active.rows.at_least & active.rows.at_most
        self._factors = self._first_factors(duals.values * (largest_entries > 0), is_empty)

    def at_sites(self) -> Iterator[Price]:
        network, model = self._network, self._network.model
        all_have_minimums = network.supply.has_minimum.all() and network.demand.has_minimum.all()
        would_tip_the_balance = network.allow_unbalanced and not network.amounts.surplus and not all_have_minimums
        can_change = ~self._must_balance()
        for name, side, span in zip(("supply", "demand"), (network.supply, network.demand), model.spans):
            rows = np.arange(span.start, span.stop)
            if not would_tip_the_balance:
                sites = np.flatnonzero(can_change[span] & self._bounds.at_most[span] & side.has_ceiling)
                falls, rises = self._ranges(rows[sites])
                is_an_equation = (model.range.fixed[span] & ~side.has_minimum)[sites]
                of_a_most = self._of_a_most(rows[sites], falls, rises)
                falls, rises = np.where(is_an_equation, (falls, rises), of_a_most)
                yield from self._prices(name, side.amount, sites, falls, rises)
            if side.minimum is not None:
                sites = np.flatnonzero(can_change[span] & self._bounds.at_least[span] & (side.minimum.values > 0))
                rates = self._of_a_least(rows[sites], *self._ranges(rows[sites]))
                yield from self._prices(f"min_{name}", side.minimum, sites, *rates)

    def on_routes(self) -> Iterator[Price]:
        network, routes, first = self._network, self._at.route, self._network.model.rows
        if network.capacity is not None:
            full = np.flatnonzero(self._bounds.at_most[first:])
            rates = self._of_a_most(first + full, *self._ranges(first + full))
            yield from self._prices("capacity", network.capacity, routes[full], *rates)
        if network.min_amount is not None:
            forced = np.flatnonzero(self._bounds.at_least[first:] & (network.min_amount.at(routes) > 0))
            rates = self._of_a_least(first + forced, *self._ranges(first + forced))
            yield from self._prices("min_amount", network.min_amount, routes[forced], *rates)

    def of_rules(self) -> Iterator[Price]:
        """Bounds that share their key in `replace` change together, so their duals add up."""
        for (argument, key), group in self._tight_rows().items():
            rule, bounds, row, _ = group[0]
            variables = np.array([each.variable for each in group])
            weights = 1 / self._row_sizes[variables]
            duals = np.array([[-self._face.highest(variables, -weights)], [self._face.highest(variables, weights)]])
            of_the_bound = self._of_a_most if bounds.is_most else self._of_a_least
            fall, rise = np.ravel(of_the_bound(variables[:1], *duals)).tolist()
            if bounds.rises != bounds.is_most:  # the row's bound is the number, negated
                fall, rise = -rise, -fall
            is_a_quotient = not isinstance(rule.divisors(self._plan), float)
            if is_a_quotient and (fall or rise):
                fall, rise = _with_best_divisors(fall, rise, self._divisors(rule, row))
            may_jump = is_a_quotient and not self._network.amounts.demand.least.all()
            yield Price(argument, key, float(bounds.values[row]), rise, fall, rule.subject(argument, row), may_jump)

    def _ranges(self, variables: Indices) -> tuple[Floats, Floats]:
        """Return each factor's lowest and highest value. A large face is not built for nothing."""
        return self._face.ranges(variables) if len(variables) else (np.zeros(0), np.zeros(0))

    @cached_property
    def _face(self) -> DualFace:
        model = self._network.model
        rows, columns, values = [np.arange(model.rows)], [np.arange(model.rows)], [np.ones(model.rows)]
        for family, span in zip(model.families, model.spans):
            row, value, column = family.entries(self._at)
            rows.append(span.start + row)
            columns.append(model.rows + np.arange(len(self._at.route))[column])
            values.append(-value / self._row_sizes[span].take(row))
        matrix = Entries(np.concatenate(rows), np.concatenate(columns), np.concatenate(values))
        by_column = matrix.column.argsort(kind="stable")
        matrix = matrix.part(by_column[matrix.value[by_column] != 0])
        return DualFace(matrix, model.rows, self._factors, self._bounds, self._noise)

    def _first_factors(self, duals: Floats, is_empty: Mask) -> Floats:
        """Return the factors of the proof. It ignores the routes of a site that has nothing, so those duals are set."""
        model, cost = self._network.model, self._network.cost
        assert cost is not None
        duals = np.where(np.abs(duals) * self._row_sizes > self._noise, duals, 0.0)
        reduced_costs = cost.at(self._at.route) - model.weights(duals, self._at)
        for ends in self._ends:
            excess = max_by(ends, -reduced_costs, model.rows) * is_empty
            duals -= excess
            reduced_costs += excess.take(ends)
        factors = np.append(duals * self._row_sizes, reduced_costs)
        return np.where(np.abs(factors) > self._noise, factors, 0.0)

    def _must_balance(self) -> Mask:
        """Return the sites of each region in which every site must move its whole amount."""
        model, (tails, heads) = self._network.model, self._ends
        region, _ = spanning_forest(tails, heads, model.sites)
        has_play = ~model.range.fixed[: model.sites]
        return ~np.isin(region, region[has_play])

    def _of_a_most(self, variables: Indices, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
        """Return the rates for a fall and a rise of an upper bound, which cannot fall below an equal lower one."""
        return np.where(self._bounds.at_least[variables], -math.inf, np.minimum(lowest, 0)), np.minimum(highest, 0)

    def _of_a_least(self, variables: Indices, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
        """Return the rates for a fall and a rise of a lower bound, which cannot rise above an equal upper one."""
        return np.maximum(lowest, 0), np.where(self._bounds.at_most[variables], math.inf, np.maximum(highest, 0))

    def _prices(self, argument: str, stated: Numbers, places: Indices, falls: Floats, rises: Floats) -> Iterator[Price]:
        for place, value, fall, rise in zip(*(each.tolist() for each in (places, stated.at(places), falls, rises))):
            if rise or (fall and value):  # that a 0 cannot fall is no news
                number = Parameter(argument, place, value, value)
                yield Price(argument, number.key(self._network), value, rise, fall, number.subject(self._network))

    def _tight_rows(self) -> dict[tuple[str, Hashable], list[_TightRow]]:
        groups: dict[tuple[str, Hashable], list[_TightRow]] = defaultdict(list)
        for rule, span in zip(self._network.rules, self._network.model.spans[2:]):
            for bounds in rule.stated_bounds():
                is_tight = (self._bounds.at_most if bounds.is_most else self._bounds.at_least)[span]
                for row in np.flatnonzero(is_tight & np.isfinite(bounds.values)).tolist():
                    groups[bounds.argument, rule.key(row)].append(_TightRow(rule, bounds, row, span.start + row))
        return groups

    def _divisors(self, rule: Rule, row: int) -> list[float]:
        """Return a row's divisor in some cheapest plans, which include those with the least and the greatest."""
        plans, routes = [self._plan], self._network.routes
        with suppress(*FLOAT_FAILURES):  # where floats can hold no other cheapest plan, this one stands for all
            if (engine := self._engine_on_cheapest_plans) is not None:
                _, weights = rule.bounded_quantity(row, routes.select(np.arange(len(routes))))
                assert weights is not None
                for sign in (1, -1):
                    engine.minimise_cost(Numbers(sign * weights))
                    plans.append(engine.plan())
        return [float(np.asarray(rule.divisors(plan))[row]) for plan in plans]

    @cached_property
    def _engine_on_cheapest_plans(self) -> FloatEngine | None:
        """An engine that is held to the plans which cost the least, or None if there is only one."""
        network, first, bounds = self._network, self._network.model.rows, self._bounds
        is_at_one_bound = bounds.at_least != bounds.at_most
        if self._factors[is_at_one_bound].all():
            return None
        at_least, at_most = is_at_one_bound & (self._factors > 0), is_at_one_bound & (self._factors < 0)
        is_shut = network.open.copy()
        is_shut[self._at.route] = at_least[first:]
        empty = Variables(np.flatnonzero(at_most[:first]), np.flatnonzero(is_shut))
        full = Variables(np.flatnonzero(at_least[:first]), self._at.route[at_most[first:]])
        request = StartRequest("cost", self._plan, self._free_levels, cost=np.zeros(len(network.routes)))
        engine = FloatEngine(network, Face(empty, full).of(network.model), Monitor(), request)
        return engine if engine.find_plan() else None


def _with_best_divisors(fall: float, rise: float, divisors: list[float]) -> tuple[float, float]:
    """Return the rates of a quotient's bound from those of its row's. With nothing to divide by, it has no effect."""
    falls = [fall * divisor if divisor else 0.0 for divisor in divisors]
    rises = [rise * divisor if divisor else 0.0 for divisor in divisors]
    return max(falls), min(rises)


def _without_false_kink(price: Price) -> Price:
    """Return the price with one rate where its two differ only by rounding, and with no negative zero."""
    is_smooth = math.isclose(price.price, price.price_below, rel_tol=_SAME_RATE)
    return price._replace(price=price.price + 0.0, price_below=(price.price if is_smooth else price.price_below) + 0.0)

"""This module finds the one-sided derivatives of the least cost with respect to each binding number.

The least cost within a ratio is a convex, piecewise linear function of the bounds on rows and routes. Take optimal
duals y, which are positive where a row's least binds and negative where its most does. The least cost changes by

    y             for each unit added to the bound that a row stands on (its shadow price),
    cost - y A    for each unit added to the bound that a route stands on (its reduced cost).

Either of these is called a *factor*. If the plan is degenerate, many duals are optimal and the cost may have a kink.
The rate for a rise of the bound is then the highest value of its factor among those duals, and the rate for a fall is
the lowest. `dual_face.py` finds both. If the factor has no bound, the move leaves no plan. Both rates are slopes: a
fall by `d` changes the cost by `-d` times its rate.

A limit on a quotient, `sum a x <= limit * sum b x`, is in the row's coefficients and not in its bound. To first order,
a unit added to the limit is worth as much as the *divisor*, `sum b x`, added to the row's most. Where many plans are
cheapest, each move takes the divisor of the plan that makes it cheapest.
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
from fttpi.core.floating.algebra.sparse_lu import SparseMatrix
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
from fttpi.model.tolerances import FLOAT64_EPS, HOLDING_DUAL, INPUT_ROUNDINGS
from fttpi.solving.solver import FLOAT_FAILURES

# Duals that were found in integers are off only by their conversion to floats: at most this share of the largest.
_CONVERTED_DUAL = 4 * INPUT_ROUNDINGS * FLOAT64_EPS

# The rates for a rise and a fall count as one rate if they differ by no more than this share.
_SAME_RATE = 1e-9


class _Rates(NamedTuple):
    """These are the slopes of the least cost for a fall, and for a rise, of each of some numbers."""

    falls: Floats
    rises: Floats


class _TightRow(NamedTuple):
    """A tight row is a row of a rule that stands on one of its stated bounds."""

    rule: Rule
    bounds: StatedBounds
    row: int  # within the rule
    variable: int  # the same row, within the model


def prices_of(network: Network, certified: Answer) -> list[Price]:
    """Return the price of each number that `replace` can change alone, from an answer whose cost is proven.

    A number is left out if both of its rates are 0.
    """
    slopes = _Slopes(network, certified)
    prices = [*slopes.site_prices(), *slopes.route_prices(), *slopes.rule_prices()]
    return [_without_false_kink(price) for price in prices if price.price or price.price_below]


class _Slopes:
    """This class finds the prices of one cheapest plan, for each kind of number in turn.

    Its *variables* are the model's rows, followed by the routes within the ratio. Each row is divided by its largest
    entry, so that every factor is a cost for each unit shipped, and one threshold of noise serves for all.
    """

    def __init__(self, network: Network, answer: Answer) -> None:
        """Find at which bounds the plan of a certified `answer` stands, and its factors at one optimal dual solution.

        The arrays go by variable: the model's rows, and then the routes within the ratio. Each row is divided by its
        largest entry, so that every factor is a cost for each unit shipped, and one threshold of noise serves for all.
        """
        model = network.model
        proof = answer.proof
        duals = None if proof is None or proof.cost is None else proof.cost.duals(model.row_count)
        if proof is None or duals is None:
            raise NumericalError("Floats are too coarse to prove this plan's cost, and so its prices. Try exact=True.")
        assert network.cost is not None
        self._network = network
        self._plan = answer.plan
        self._free_levels = proof.free_levels  # how many levels are within the ratio

        routes_within_ratio = np.sort(network.levels.up_to(self._free_levels - 1))
        self._routes = model.routes.select(routes_within_ratio)
        self._source_rows = self._routes.source.astype(np.intp)
        self._destination_rows = self._routes.destination.astype(np.intp) + network.shape[0]
        largest_entries = model.largest_entries(self._routes)
        self._row_sizes = np.where(largest_entries > 0, largest_entries, 1.0)

        active = active_set(network, answer.plan)
        at_lower = np.append(active.rows.at_lower, active.routes.at_lower[self._routes.route])
        at_upper = np.append(active.rows.at_upper, active.routes.at_upper[self._routes.route])
        self._bounds = AtBounds(at_lower, at_upper)

        dearest_in_use = np.abs(network.cost.at(answer.plan.route)).max(initial=0.0)
        scale = max(np.abs(duals.values * largest_entries).max(), dearest_in_use)
        self._noise = scale * (HOLDING_DUAL if duals.exact is None else _CONVERTED_DUAL)
        is_empty_site = active.idle & active.rows.at_lower & active.rows.at_upper
        duals_of_nonempty_rows = duals.values * (largest_entries > 0)
        self._factors = self._first_factors(duals_of_nonempty_rows, is_empty_site)

    def site_prices(self) -> Iterator[Price]:
        """Yield the prices of the supplies and demands that bind, and of their minimums."""
        network = self._network
        model = network.model
        # With equal totals, any change of an amount would excuse one side from its amounts, which is a change of rules.
        all_have_minimums = network.supply.has_minimum.all() and network.demand.has_minimum.all()
        would_excuse_a_side = network.allow_unbalanced and not network.amounts.surplus and not all_have_minimums
        can_change_alone = ~self._sites_that_must_balance()
        for name, side, span in zip(("supply", "demand"), (network.supply, network.demand), model.spans):
            rows = np.arange(span.start, span.stop)
            if not would_excuse_a_side:
                sites = np.flatnonzero(can_change_alone[span] & self._bounds.at_upper[span] & side.has_ceiling)
                is_an_equation = (model.range.fixed[span] & ~side.has_minimum)[sites]
                rates = self._rates_of_amounts(rows[sites], is_an_equation)
                yield from self._prices(name, side.amount, sites, rates)
            if side.minimum is not None:
                has_binding_minimum = self._bounds.at_lower[span] & (side.minimum.values > 0)
                sites = np.flatnonzero(can_change_alone[span] & has_binding_minimum)
                rates = self._rates_of_lower_bounds(rows[sites], *self._factor_ranges(rows[sites]))
                yield from self._prices(f"min_{name}", side.minimum, sites, rates)

    def route_prices(self) -> Iterator[Price]:
        """Yield the prices of the capacities and the minimum amounts that bind."""
        network = self._network
        routes = self._routes.route
        row_count = network.model.row_count  # The variables are the rows, and then these routes.
        if network.capacity is not None:
            full = np.flatnonzero(self._bounds.at_upper[row_count:])
            variables = row_count + full
            rates = self._rates_of_upper_bounds(variables, *self._factor_ranges(variables))
            yield from self._prices("capacity", network.capacity, routes[full], rates)
        if network.min_amount is not None:
            forced = np.flatnonzero(self._bounds.at_lower[row_count:] & (network.min_amount.at(routes) > 0))
            variables = row_count + forced
            rates = self._rates_of_lower_bounds(variables, *self._factor_ranges(variables))
            yield from self._prices("min_amount", network.min_amount, routes[forced], rates)

    def rule_prices(self) -> Iterator[Price]:
        """Yield the prices of the rules' stated bounds that bind."""
        for (argument, key), tight_rows in self._tight_rows().items():
            rule, bounds, row, _ = tight_rows[0]
            fall, rise = self._rates_of_shared_bound(tight_rows)
            # A limit on a quotient is in the row's coefficients, so its rate is the row's rate times the divisor.
            is_a_quotient = not isinstance(rule.divisors(self._plan), float)  # A plain sum has a constant divisor.
            if is_a_quotient and (fall or rise):
                fall, rise = _with_best_divisors(fall, rise, self._extreme_divisors(rule, row))
            # A destination that may receive nothing can meet any limit on a quotient by dropping out.
            may_jump = is_a_quotient and not self._network.amounts.demand.least.all()
            yield Price(
                argument,
                key,
                value=float(bounds.values[row]),
                price=rise,
                price_below=fall,
                subject=rule.subject(argument, row),
                may_jump=may_jump,
            )

    def _factor_ranges(self, variables: Indices) -> tuple[Floats, Floats]:
        """Return the lowest and the highest value of each variable's factor among the optimal duals."""
        if not len(variables):  # The face can take long to build, and may not be needed at all.
            return np.zeros(0), np.zeros(0)
        return self._dual_face.ranges(variables)

    @cached_property
    def _dual_face(self) -> DualFace:
        """Return the set of optimal duals.

        Its matrix turns a change in the duals into the change in every factor. It is `[I, -A]`, where A has a column
        for each route within the ratio, and each row of A is divided by its largest entry.
        """
        model = self._network.model
        rows = [np.arange(model.row_count)]
        columns = [np.arange(model.row_count)]
        values = [np.ones(model.row_count)]
        route_variables = model.row_count + np.arange(len(self._routes.route))
        for family, span in zip(model.families, model.spans):
            row, value, column = family.entries(self._routes)
            rows.append(span.start + row)
            columns.append(route_variables[column])
            values.append(-value / self._row_sizes[span].take(row))
        matrix = SparseMatrix(np.concatenate(rows), np.concatenate(columns), np.concatenate(values))
        by_column = matrix.column.argsort(kind="stable")
        nonzeros_by_column = by_column[matrix.value[by_column] != 0]
        return DualFace(matrix.part(nonzeros_by_column), model.row_count, self._factors, self._bounds, self._noise)

    def _first_factors(self, duals: Floats, is_empty_site: Mask) -> Floats:
        """Return every variable's factor at one optimal dual solution, made from the duals that prove the cost.

        `is_empty_site` marks the rows of the sites that are fixed at 0. A proof ignores the routes of such a site, so
        their reduced costs may be negative. The site's dual may take any value, and is lowered until none of them is.
        """
        model = self._network.model
        cost = self._network.cost
        assert cost is not None
        duals = np.where(np.abs(duals) * self._row_sizes > self._noise, duals, 0.0)
        reduced_costs = cost.at(self._routes.route) - model.weights(duals, self._routes)
        for site_rows in (self._source_rows, self._destination_rows):
            excess = max_by(site_rows, -reduced_costs, model.row_count) * is_empty_site
            duals -= excess
            reduced_costs += excess.take(site_rows)
        factors = np.append(duals * self._row_sizes, reduced_costs)
        return np.where(np.abs(factors) > self._noise, factors, 0.0)

    def _sites_that_must_balance(self) -> Mask:
        """Return the sites whose amounts cannot change alone, since supply and demand would then differ.

        They are the sites of each connected component of the routes in which every site must move a fixed amount.
        """
        model = self._network.model
        component, _ = spanning_forest(self._source_rows, self._destination_rows, model.site_count)
        is_flexible = ~model.range.fixed[: model.site_count]
        return ~np.isin(component, component[is_flexible])

    def _rates_of_amounts(self, rows: Indices, is_an_equation: Mask) -> _Rates:
        """Return how fast the least cost changes as the supply or demand of each of these site rows falls, or rises.

        The amount is the row's upper bound. Where `is_an_equation`, it is both bounds, and they move together.
        """
        lowest, highest = self._factor_ranges(rows)
        as_upper_bounds = self._rates_of_upper_bounds(rows, lowest, highest)
        return _Rates(
            falls=np.where(is_an_equation, lowest, as_upper_bounds.falls),
            rises=np.where(is_an_equation, highest, as_upper_bounds.rises),
        )

    def _rates_of_upper_bounds(self, variables: Indices, lowest: Floats, highest: Floats) -> _Rates:
        """Return how fast the least cost changes as the upper bound of each row or route falls, or rises.

        `lowest` and `highest` are the range of its factor over the optimal duals. Only the negative part of a factor
        belongs to the upper bound. A fall below an equal lower bound leaves no plan, so its rate is infinite.
        """
        falls = np.where(self._bounds.at_lower[variables], -math.inf, np.minimum(lowest, 0))
        return _Rates(falls=falls, rises=np.minimum(highest, 0))

    def _rates_of_lower_bounds(self, variables: Indices, lowest: Floats, highest: Floats) -> _Rates:
        """Return how fast the least cost changes as the lower bound of each row or route falls, or rises.

        `lowest` and `highest` are the range of its factor over the optimal duals. Only the positive part of a factor
        belongs to the lower bound. A rise above an equal upper bound leaves no plan, so its rate is infinite.
        """
        rises = np.where(self._bounds.at_upper[variables], math.inf, np.maximum(highest, 0))
        return _Rates(falls=np.maximum(lowest, 0), rises=rises)

    def _rates_of_shared_bound(self, tight_rows: list[_TightRow]) -> tuple[float, float]:
        """Return how fast the least cost changes as the one stated number that bounds all these rows falls, or rises.

        The rows' bounds move together, so the factor of the number is the sum of their duals.
        """
        bounds = tight_rows[0].bounds
        variables = np.array([tight_row.variable for tight_row in tight_rows])
        weights = 1 / self._row_sizes[variables]  # They turn the factors of scaled rows back into duals.
        lowest = np.array([-self._dual_face.maximise(variables, -weights)])
        highest = np.array([self._dual_face.maximise(variables, weights)])
        if bounds.is_most:
            rates = self._rates_of_upper_bounds(variables[:1], lowest, highest)
        else:
            rates = self._rates_of_lower_bounds(variables[:1], lowest, highest)
        fall = float(rates.falls[0])
        rise = float(rates.rises[0])
        if bounds.rises != bounds.is_most:  # The row's bound is the stated number, negated.
            return -rise, -fall
        return fall, rise

    def _prices(self, argument: str, stated: Numbers, places: Indices, rates: _Rates) -> Iterator[Price]:
        """Yield a price for each of the `stated` numbers of an argument at `places`, which are sites or routes.

        A number is left out if it has no effect, or if its only effect is that it is 0 and cannot fall.
        """
        network = self._network
        values = stated.at(places).tolist()
        for place, value, fall, rise in zip(places.tolist(), values, rates.falls.tolist(), rates.rises.tolist()):
            if rise or (fall and value):
                parameter = Parameter(argument, place, now=value, farthest=value)
                key = parameter.key(network)
                yield Price(argument, key, value, price=rise, price_below=fall, subject=parameter.subject(network))

    def _tight_rows(self) -> dict[tuple[str, Hashable], list[_TightRow]]:
        """Return the rules' rows that stand on a stated bound, grouped by the bound's argument and key."""
        groups: dict[tuple[str, Hashable], list[_TightRow]] = defaultdict(list)
        spans_of_rules = self._network.model.spans[2:]  # The sources and the destinations come first.
        for rule, span in zip(self._network.rules, spans_of_rules):
            for bounds in rule.stated_bounds():
                is_at_the_bound = self._bounds.at_upper if bounds.is_most else self._bounds.at_lower
                for row in np.flatnonzero(is_at_the_bound[span] & np.isfinite(bounds.values)).tolist():
                    groups[bounds.argument, rule.key(row)].append(_TightRow(rule, bounds, row, span.start + row))
        return groups

    def _extreme_divisors(self, rule: Rule, row: int) -> list[float]:
        """Return the divisor of a rule's row in the given plan, and its least and greatest over all cheapest plans."""
        plans = [self._plan]
        routes = self._network.routes
        with suppress(*FLOAT_FAILURES):  # If floats can find no other cheapest plan, this one stands for all.
            engine = self._engine_on_cheapest_plans
            if engine is not None:
                _, divisor_weights = rule.bounded_quantity(row, routes.select(np.arange(len(routes))))
                assert divisor_weights is not None
                for sign in (1, -1):
                    engine.minimise_cost(Numbers(sign * divisor_weights))
                    plans.append(engine.plan())
        return [float(np.asarray(rule.divisors(plan))[row]) for plan in plans]

    @cached_property
    def _engine_on_cheapest_plans(self) -> FloatEngine | None:
        """Return an engine that is confined to the plans of least cost, or None if no other such plan can be found.

        By complementary slackness, those plans keep each variable with a nonzero factor at its bound.
        """
        network = self._network
        row_count = network.model.row_count
        is_at_one_bound = self._bounds.at_lower != self._bounds.at_upper
        if self._factors[is_at_one_bound].all():  # No variable can leave its bound for free.
            return None
        held_at_lower = is_at_one_bound & (self._factors > 0)
        held_at_upper = is_at_one_bound & (self._factors < 0)
        is_shut = network.open.copy()  # The routes beyond the ratio stay shut.
        is_shut[self._routes.route] = held_at_lower[row_count:]
        # A face names a row by its logical, which is empty when the row is at its most.
        empty = Variables(rows=np.flatnonzero(held_at_upper[:row_count]), routes=np.flatnonzero(is_shut))
        full = Variables(
            rows=np.flatnonzero(held_at_lower[:row_count]), routes=self._routes.route[held_at_upper[row_count:]]
        )
        request = StartRequest("cost", hint=self._plan, levels=self._free_levels, cost=np.zeros(len(network.routes)))
        engine = FloatEngine(network, Face(empty, full).of(network.model), Monitor(), request)
        return engine if engine.find_plan() else None


def _with_best_divisors(fall: float, rise: float, divisors: list[float]) -> tuple[float, float]:
    """Return the rates for a fall and a rise of a limit on a quotient, from the rates for its row's bound.

    Each rate is multiplied by whichever of the cheapest plans' `divisors` leaves the lowest cost after that move. A
    plan whose divisor is 0 is not affected by the limit, even if the row's rate is infinite.
    """
    falls = [fall * divisor if divisor else 0.0 for divisor in divisors]
    rises = [rise * divisor if divisor else 0.0 for divisor in divisors]
    return max(falls), min(rises)  # A fall by d changes the cost by -d times its rate, so the highest is cheapest.


def _without_false_kink(price: Price) -> Price:
    """Return the price with one rate where its two differ only by rounding, and with no negative zero."""
    is_smooth = math.isclose(price.price, price.price_below, rel_tol=_SAME_RATE)
    price_below = price.price if is_smooth else price.price_below
    return price._replace(price=price.price + 0.0, price_below=price_below + 0.0)  # Adding 0.0 turns -0.0 into 0.0.

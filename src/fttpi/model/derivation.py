"""This module derives one problem from another, and lifts the derived problem's plans and duals back.

A derived problem is made by one instruction: take these routes, each from that origin. A route's *origin* is the route
of the stated problem that it stands for, or `NEW_ROUTE` if it stands for none. Several routes may have one origin.
They are then its *parts*, which run side by side and together carry its amount.

Every argument on routes follows the origins as the table in `model/fields.py` says, and every rule follows them
through its rows. So neither a new argument on routes nor a new rule needs a change here.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Indices, Mask, Values, sum_by
from fttpi.model.fields import FLAG_FIELDS, ROUTE_FIELDS, SITE_FIELDS, Field
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers, decimal_quotient, nearest_float, without_rounding_noise
from fttpi.model.plan import ExactPlan, Plan
from fttpi.model.routes import NEW_ROUTE, Routes
from fttpi.model.rules.rule import Carried, Rule
from fttpi.model.tolerances import FLOAT64_EPS


@dataclass(frozen=True)
class Intervals:
    """Intervals say which stretch of its origin's amount each derived route carries.

    The first part of an origin begins at 0, each other part begins where the one before ends, and the last ends at inf.
    """

    begin: Floats
    end: Floats
    exact: bool  # a capacity is divided among the parts to the last digit


@dataclass(frozen=True)
class DerivedProblem:
    """A derived problem is a network that is solved in place of the stated one, with the way back to the stated one.

    Attributes:
        stated: the problem that it was derived from.
        network: the problem to solve. Any new sites come after the stated ones.
        origin: for each route of `network`, a route of `stated` or `NEW_ROUTE`.
        rule_origin: for each rule of `network` that was carried over, its place in `stated.rules`. These come first.
    """

    stated: Network
    network: Network
    origin: Indices
    rule_origin: tuple[int, ...]

    @classmethod
    def on_same_routes(cls, stated: Network, **changes: Any) -> DerivedProblem:
        """Return a derived problem that differs from `stated` only in `changes` to the attributes of its network.

        Each route and each rule is its own origin.
        """
        origin = np.arange(len(stated.routes))
        return cls(stated, replace(stated, **changes), origin, tuple(range(len(stated.rules))))

    def lift_plan(self, plan: Plan) -> Plan:
        """Return a plan of the derived problem as one of the stated problem, where a route carries its parts' sum.

        Every route that the plan uses must have an origin.
        """
        routes, route_of_entry = np.unique(self.origin[plan.route], return_inverse=True)
        amounts = sum_by(route_of_entry, plan.amount, len(routes))
        # Adding up the parts leaves rounding error, which would turn 0.3 into 0.30000000000000004.
        is_a_sum = np.bincount(route_of_entry) > 1
        tidy_amounts = np.where(is_a_sum, without_rounding_noise(amounts, scale=amounts), amounts)
        return Plan.on(self.stated.routes, routes, tidy_amounts)

    def lift_exact_plan(self, plan: ExactPlan) -> ExactPlan:
        """Return an exact plan of the derived problem as one of the stated problem, in lowest terms.

        Each stated route carries the sum of its parts.
        """
        routes, route_of_entry = np.unique(self.origin[plan.rounded.route], return_inverse=True)
        numerators = sum_by(route_of_entry, plan.tops, len(routes))
        common_factor = math.gcd(plan.denominator, *numerators)
        return ExactPlan.on(self.stated.routes, routes, numerators // common_factor, plan.denominator // common_factor)

    def lift_duals(self, duals: Duals) -> Duals:
        """Return the derived problem's duals as a dual for each row of the stated problem.

        A rule that was left out gets zeros, and the duals of new sites and added rules are dropped. So the caller
        must check what the result proves.
        """
        return duals.changed(lambda by_row, _: self._on_stated_rows(by_row))

    def _on_stated_rows(self, by_derived_row: Values) -> Values:
        """Return a value for each row of the stated problem, given one for each row of the derived problem."""
        model = self.stated.model
        source_span, destination_span, *rule_spans = model.spans
        # These are the stated rows of each derived family in turn. Added rules come last, so `zip` leaves them out.
        stated_spans = [source_span, destination_span, *(rule_spans[place] for place in self.rule_origin)]
        by_stated_row = np.zeros(model.row_count, by_derived_row.dtype)
        for span, (_, values) in zip(stated_spans, self.network.model.split(by_derived_row)):
            by_stated_row[span] = values[: span.stop - span.start]  # The row of a new site comes last in its family.
        return by_stated_row


def derive(
    stated: Network,
    routes: Routes,
    origin: Indices,
    *,
    intervals: Intervals | None = None,
    kept_side_rows: Mask | None = None,
    added_rules: tuple[Rule, ...] = (),
    **changes: Any,
) -> DerivedProblem:
    """Return the problem that has the given routes, each with the numbers and the coefficients of its origin.

    A new route has the neutral value of each argument, and counts in no rule of the stated problem. The sites and
    the flags stay as they are, unless `changes` has others.

    Args:
        stated: the problem to derive from.
        routes: the derived problem's routes. The parts of one origin must be neighbours.
        origin: for each of `routes`, a route of `stated` or `NEW_ROUTE`.
        intervals: what each part carries of its origin's amount. It is needed if any origin has several parts.
        kept_side_rows: which side rows of `stated` still hold. By default they all do.
        added_rules: further rules, stated on `routes`.
        changes: attributes of the derived `Network` that are given here, and so are not taken from `stated`.
    """
    attributes: dict[str, Any] = {"units": stated.units}
    for field in (*SITE_FIELDS, *FLAG_FIELDS):
        if hasattr(stated, field.name):  # The sites' minimums are no attributes: they come with `supply` and `demand`.
            attributes[field.name] = getattr(stated, field.name)
    for field in ROUTE_FIELDS:
        if field.name not in changes:
            attributes[field.name] = _values_on_derived_routes(field, getattr(stated, field.name), origin, intervals)
    attributes.update(changes)

    carried = _carried_rules(stated, routes, origin, kept_side_rows)
    attributes["carried"] = (*carried.values(), *added_rules)
    return DerivedProblem(stated, Network(routes=routes, **attributes), origin, tuple(carried))


def _carried_rules(stated: Network, routes: Routes, origin: Indices, kept_side_rows: Mask | None) -> dict[int, Carried]:
    """Return the stated problem's rules on the derived `routes`, each keyed by its place in `stated.rules`.

    `kept_side_rows` marks the side rows that still apply, and is None if all do. A rule with no such row is left out.
    """
    model = stated.model
    is_kept = np.ones(model.row_count, bool)
    if kept_side_rows is not None:
        is_kept[model.site_count :] = kept_side_rows
    carried = {}
    for place, (_, kept_rows) in enumerate(model.split_sides(is_kept)):
        if kept_rows.any():
            carried[place] = Carried(stated.rules[place], kept_rows, routes, origin)
    return carried


def _values_on_derived_routes(
    field: Field, stated: Numbers | None, origin: Indices, intervals: Intervals | None
) -> Numbers | None:
    """Return one argument's values on the derived routes, or None if the derived problem does not state it.

    `stated` has the values on the stated routes. Where a route is split, the field says whether its value is divided
    among the parts by their `intervals`, as a capacity is; goes to the first part, as a minimum does; or is copied to
    every part. A route with no origin gets the neutral value.
    """
    if field.when_split == "divided" and intervals is not None:
        upper_bounds = (stated or Numbers.of(field.neutral)).picked(origin, absent=field.neutral)
        return _bounds_of_parts(upper_bounds, intervals)
    if stated is None:
        return None
    if field.when_split == "first part":
        is_first_part = np.diff(origin, prepend=NEW_ROUTE) != 0
        return stated.picked(np.where(is_first_part, origin, NEW_ROUTE), absent=field.neutral)
    if stated.is_scalar and NEW_ROUTE not in origin:
        return stated
    return stated.picked(origin, absent=field.neutral)


def _bounds_of_parts(origin_bounds: Numbers, intervals: Intervals) -> Numbers:
    """Return an upper bound for each part, given the upper bound of each part's origin.

    Each part carries the stretch of its origin's amount from `intervals.begin` to `intervals.end`, and is bounded by
    the length of that stretch. An origin's last part ends at inf, and gets what the others leave of the origin's bound.
    """
    is_last = intervals.end == math.inf
    bounds = np.where(is_last, origin_bounds.values, intervals.end - intervals.begin)
    exact_bounds = {part: quotient for part, quotient in origin_bounds.exact.items() if is_last[part]}
    takes_the_rest = is_last & (intervals.begin > 0) & (bounds < math.inf)
    for part in np.flatnonzero(takes_the_rest).tolist():
        # The subtraction is done in integers, so that the parts add up to the stated decimal.
        bound_top, bound_bottom = origin_bounds.quotient(part)
        begin_top, begin_bottom = decimal_quotient(float(intervals.begin[part]))
        rest = bound_top * begin_bottom - begin_top * bound_bottom, bound_bottom * begin_bottom
        bounds[part] = nearest_float(*rest)
        if intervals.exact:
            exact_bounds[part] = rest
        else:
            exact_bounds.pop(part, None)
    return Numbers(bounds, max(origin_bounds.carried_rounding, FLOAT64_EPS), exact_bounds)

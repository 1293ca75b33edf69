"""This module carries out Steps 5-8 at one basis: the multipliers, the criteria, and the choice of the entering cell.

There are g classes of actual time and h classes of standard time. A route's costs are the unit vectors alpha and beta
of its two classes, and V1 and V2 are the flows in the classes. The multipliers are vectors too: component c is the
ordinary multiplier for the cost "1 on the routes of class c". They give each variable the reduced vectors alpha~ and
beta~, and its criterion `V2 alpha~ - V1 beta~` has the g x h components

    criterion[c, d] = alpha~[c] * V2[d] - V1[c] * beta~[d],

which are compared lexicographically, by rising c + d and then by falling c. A class's multipliers are worked out only
when a comparison reaches that class, and all g x h components only when a reader asks for them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fttpi.core import lexicographic
from fttpi.core.exact.basis import ExactBasis
from fttpi.model.arrays import Indices, Integers, Mask
from fttpi.paper.setting import Setting, Times


class PublishedMultipliers(NamedTuple):
    """These are the multipliers for alpha or for beta, as the paper prints them. Each last axis is the class."""

    u: Integers  # by source
    v: Integers  # by destination
    w: Integers  # by impurity limit, and then by destination
    denominator: int  # of all three


class CriterionHalf:
    """A half of the criterion is what comes from one kind of time: alpha and V1, or beta and V2.

    All its numbers are numerators over the determinant of the basis.
    """

    def __init__(self, times: Times, basis: ExactBasis) -> None:
        self._basis = basis
        self.class_of_variable = times.of_variable  # -1 for a slack
        self._class_of_basic = self.class_of_variable[basis.variables]
        self._classes_in_basis = set(self._class_of_basic.tolist())
        self._multipliers_by_class: dict[int, Integers] = {}
        self.class_count = len(times.classes)
        self.flows = [0] * self.class_count  # V1 or V2
        for variable, flow in basis.flows.items():
            time_class = self.class_of_variable[variable]
            if time_class >= 0:
                self.flows[time_class] += flow

    def first_class_in_use(self) -> int | None:
        """Return the first class that has any flow, or None if nothing is shipped."""
        return next((time_class for time_class, flow in enumerate(self.flows) if flow), None)

    def is_unused(self, time_class: int) -> bool:
        """Return whether a class has no flow and no basic route, so that its multipliers are all zero."""
        return not self.flows[time_class] and time_class not in self._classes_in_basis

    def multipliers(self, time_class: int) -> Integers:
        """Return each row's multiplier for the cost "1 on the routes of this class" (Step 5). The result is cached."""
        if time_class not in self._multipliers_by_class:
            basic_costs = (self._class_of_basic == time_class).astype(int).tolist()
            self._multipliers_by_class[time_class] = self._basis.multipliers(basic_costs)
        return self._multipliers_by_class[time_class]

    def reduced_costs(self, time_class: int, variables: Indices) -> Integers:
        """Return the reduced cost of each of some variables, for the cost "1 on the routes of this class".

        That is one component of the paper's alpha~ or beta~, as a numerator over the basis's determinant.
        """
        costs: Integers = (self.class_of_variable[variables] == time_class).astype(object) * self._basis.determinant
        if time_class not in self._classes_in_basis:  # Its multipliers are all zero.
            return costs
        reduced: Integers = costs - self._basis.program.weights(self.multipliers(time_class), variables)
        return reduced


class Criteria:
    """The criteria are the paper's reduced costs at one basis: a vector for each nonbasic cell."""

    def __init__(self, setting: Setting, basis: ExactBasis) -> None:
        self.setting = setting
        self.basis = basis
        self.alpha = CriterionHalf(setting.actual, basis)
        self.beta = CriterionHalf(setting.standard, basis)
        basic = set(basis.variables)
        # The nonbasic variables are in the tableau's row order, which breaks ties.
        self.nonbasic: Indices = np.array([variable for variable in setting.cells if variable not in basic], np.intp)
        self.denominator = basis.determinant**2 * setting.program.denominator * setting.unit_denominator

    def vector(self, variable: int) -> lexicographic.Vector:
        """Return all the components of a variable's criterion (Step 6), as numerators over `denominator`."""
        reduced_alpha = self._reduced_vector(self.alpha, variable)
        reduced_beta = self._reduced_vector(self.beta, variable)
        return lexicographic.criterion(reduced_alpha, reduced_beta, self.alpha.flows, self.beta.flows)

    def _reduced_vector(self, half: CriterionHalf, variable: int) -> list[int]:
        """Return a variable's reduced cost for each class of one kind of time: the paper's alpha~ or beta~.

        It is scaled to the unit in which the paper counts that variable.
        """
        variables = np.array([variable])
        unit = self.setting.unit[variable]
        return [half.reduced_costs(time_class, variables)[0] * unit for time_class in range(half.class_count)]

    def published_multipliers(self, half: CriterionHalf) -> PublishedMultipliers:
        """Return the multipliers u, v and w for alpha or for beta, as the paper would print them.

        The engine's multipliers differ from the paper's in three ways, each of which is undone here.
        """
        setting = self.setting
        limits = setting.network.limits
        source_count, destination_count = setting.network.shape
        site_count = source_count + destination_count
        row_count = setting.program.row_count
        by_class = np.array([half.multipliers(time_class) for time_class in range(half.class_count)], object)
        by_row = by_class.reshape(half.class_count, row_count).T

        # All the multipliers are brought to a denominator that also holds the limits and the slacks' units.
        stated_bounds = [limit.stated.integers() for limit in limits]
        denominator = setting.unit_denominator * math.lcm(*(of_bounds for _, of_bounds in stated_bounds))
        u = by_row[:source_count] * denominator
        v = by_row[source_count:site_count] * denominator

        # First, the paper counts a limit's slack in contents that are scaled to whole numbers.
        slack_units = setting.unit[site_count:row_count, None]
        w = by_row[site_count:] * slack_units * (denominator // setting.unit_denominator)
        w = w.reshape(len(limits), destination_count, half.class_count)

        # Second, the paper writes a limit as `content . x <= limit * demand`, and the engine as
        # `(content - limit) . x <= 0`. The two differ by a multiple of the demand's row, which shifts v.
        for index, limit in enumerate(limits):
            if limit.is_on_load or not setting.model.demand.all_fixed:
                continue
            bounds, bounds_denominator = stated_bounds[index]
            first_row = site_count + index * destination_count
            limit_multipliers = by_row[first_row : first_row + destination_count]
            scale = setting.model.side_rows[index].scale * (denominator // bounds_denominator) * limit.sign
            v = v - limit_multipliers * np.broadcast_to(bounds, destination_count)[:, None] * scale

        # Third, a balanced problem has one redundant row, and the paper fixes the multipliers by setting u[0] to 0.
        if setting.model.balanced:
            first_u = u[0]
            u = u - first_u
            v = v + first_u
        return PublishedMultipliers(u, v, w, denominator=self.basis.determinant * denominator)

    def least_criterion_variable(self) -> int | None:
        """Return the variable with the lexicographically least criterion (Step 8), or None if none is negative.

        The criteria are compared a component at a time, keeping only the variables that tie for the lowest. On a tie to
        the end, the last in the tableau's row order is chosen.
        """
        candidates = _EnteringCandidates(self)
        is_negative = False  # whether the remaining candidates' first nonzero component is negative
        for component in candidates.components():
            lowest = component.min()
            is_negative = is_negative or lowest < 0
            if lowest > 0 and not is_negative:
                return None
            candidates.keep(component == lowest)
            if is_negative and len(candidates.variables) == 1:
                break
        return int(candidates.variables[-1]) if is_negative else None

    def first_improving_variable(self) -> int | None:
        """Return the first variable in the tableau's row order whose criterion is negative, or None.

        A criterion is negative if its first nonzero component is, so a variable is undecided while all so far are zero.
        This is Bland's rule, which cannot cycle.
        """
        candidates = _EnteringCandidates(self)
        first = None
        for component in candidates.components():
            is_undecided = np.asarray(component == 0, bool)
            is_negative = component < 0
            if is_negative.any():
                place = int(is_negative.argmax())
                first = int(candidates.variables[place])
                is_undecided[place:] = False  # Only an earlier variable can still take its place.
            candidates.keep(is_undecided)
        return first


class _EnteringCandidates:
    """The candidates are the nonbasic variables that could still be chosen to enter.

    Their criteria are compared one component at a time, and the caller drops the losers after each.
    """

    def __init__(self, criteria: Criteria) -> None:
        self._criteria = criteria
        self.variables = criteria.nonbasic
        # A variable at capacity can only fall, so its criterion counts with the sign reversed.
        is_at_capacity = np.isin(self.variables, list(criteria.basis.full))
        self._signs = np.where(is_at_capacity, -1, 1)

    def components(self) -> Iterator[Integers]:
        """Yield, in order, each component that can decide a comparison, for the variables that are still candidates.

        Component (c, d) of a criterion is `alpha~[c] * V2[d] - V1[c] * beta~[d]`, where alpha~ and beta~ are the
        variable's reduced costs for the actual class c and the standard class d. There are g x h such pairs of classes.

        Let c0 and d0 be the first classes in use. Taking the same multiple of V1 from alpha~ and of V2 from beta~
        leaves a criterion as it is, and can make beta~[d0] zero. The two outer products then have their first nonzero
        components at different places, one in column d0 and one in row c0. The difference of two criteria has the same
        form. So only the g + h - 1 components of that row and that column can decide.
        """
        criteria = self._criteria
        alpha, beta = criteria.alpha, criteria.beta
        c0 = alpha.first_class_in_use()
        d0 = beta.first_class_in_use()
        if c0 is None or d0 is None:  # Nothing is shipped, so every criterion is zero.
            return
        in_column = {(c, d0) for c in range(alpha.class_count)}
        in_row = {(c0, d) for d in range(beta.class_count)}
        for c, d in sorted(in_column | in_row, key=_place_in_criterion):
            if not len(self.variables):
                return
            criteria.basis.tick()  # This checks the time limit.
            if c == c0:
                half, time_class = beta, d
                sign = -1
            else:
                half, time_class = alpha, c
                sign = 1
            if not half.is_unused(time_class):
                yield self._component(c, d)
                continue
            # For an unused class, the component has one size on the class's own routes, and is zero elsewhere. Its
            # signs alone decide the comparison, and they need no multipliers.
            is_in_class = half.class_of_variable[self.variables] == time_class
            if is_in_class.any():
                yield sign * self._signs * is_in_class

    def keep(self, is_kept: Mask) -> None:
        """Drop the candidates that the mask does not mark."""
        self.variables = self.variables[is_kept]
        self._signs = self._signs[is_kept]

    def _component(self, c: int, d: int) -> Integers:
        """Return each candidate's `alpha~[c] * V2[d] - V1[c] * beta~[d]`, negated for a variable at capacity.

        alpha~[c] and beta~[d] are its reduced costs for the actual class c and the standard class d. A term whose flow
        is zero is skipped, which saves solving for its multipliers.
        """
        alpha, beta = self._criteria.alpha, self._criteria.beta
        alpha_term = alpha.reduced_costs(c, self.variables) * beta.flows[d] if beta.flows[d] else 0
        beta_term = beta.reduced_costs(d, self.variables) * alpha.flows[c] if alpha.flows[c] else 0
        component: Integers = (alpha_term - beta_term) * self._criteria.setting.unit[self.variables] * self._signs
        return component


def _place_in_criterion(pair: tuple[int, int]) -> tuple[int, int]:
    """Return the key that sorts pairs of classes (c, d) in the paper's order: by rising c + d, then by falling c."""
    c, d = pair
    return c + d, -c

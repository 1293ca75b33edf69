"""Steps 5-8 at one basis: vector multipliers, and the criterion `V2 alpha~ - V1 beta~`.

Component c of a vector multiplier is the scalar multiplier for the cost "1 on class c". Classes
are worked out only when a comparison reaches them, and a criterion's g x h components are laid
out only when a reader asks for them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from fttpi.core import lexicographic
from fttpi.core.exact.basis import Basis
from fttpi.model.arrays import Indices, Integers
from fttpi.paper.setting import Setting, Times


class Side:
    """The alpha or the beta half. All numbers are over the basis's determinant."""

    def __init__(self, times: Times, basis: Basis) -> None:
        self.classes, self._basis = times.of_variable, basis
        self._basic = self.classes[basis.variables]
        self._in_basis = set(self._basic.tolist())
        self._multipliers: dict[int, Integers] = {}
        self.totals = [0] * len(times.classes)  # V1 or V2
        for variable, flow in basis.flows.items():
            if self.classes[variable] >= 0:
                self.totals[self.classes[variable]] += flow

    def is_idle(self, index: int) -> bool:
        """Whether a class has no flow and no basic route, so that its multipliers are zero."""
        return not self.totals[index] and index not in self._in_basis

    def multipliers(self, index: int) -> Integers:
        if index not in self._multipliers:
            self._multipliers[index] = self._basis.multipliers((self._basic == index).astype(int).tolist())
        return self._multipliers[index]

    def reduced(self, index: int, variables: Indices) -> Integers:
        """One component of alpha~ or beta~ for some variables."""
        reduced: Integers = (self.classes[variables] == index).astype(object) * self._basis.determinant
        if index in self._in_basis:
            reduced = reduced - self._basis.program.weights(self.multipliers(index), variables)
        return reduced


class Criteria:
    def __init__(self, setting: Setting, basis: Basis) -> None:
        self.setting, self.basis = setting, basis
        self.alpha, self.beta = Side(setting.actual, basis), Side(setting.standard, basis)
        basic = set(basis.variables)
        self.nonbasic: Indices = np.array([each for each in setting.cells if each not in basic], np.intp)
        self.denominator = basis.determinant**2 * setting.program.denominator * setting.unit_denominator

    def vector(self, variable: int) -> lexicographic.Vector:
        """A variable's whole criterion, over `denominator`."""
        alpha, beta = (
            [
                side.reduced(index, np.array([variable]))[0] * self.setting.unit[variable]
                for index in range(len(side.totals))
            ]
            for side in (self.alpha, self.beta)
        )
        return lexicographic.criterion(alpha, beta, self.alpha.totals, self.beta.totals)

    def published(self, side: Side) -> tuple[list[Integers], int]:
        """u, v and w over one denominator, as the paper has them. The last axis is the class.

        The paper sets the first u to 0, counts a slack in whole-number contents, and writes a
        limit as `content . x <= limit * demand` where we subtract the limit from the content.
        """
        setting, (m, n) = self.setting, self.setting.network.shape
        duals = np.array([side.multipliers(index) for index in range(len(side.totals))], object)
        duals = duals.reshape(len(side.totals), setting.program.size).T
        bounds = [limit.stated.integers() for limit in setting.network.limits]
        finer = setting.unit_denominator * math.lcm(*(bottom for _, bottom in bounds))
        u, v = duals[:m] * finer, duals[m : m + n] * finer
        w = duals[m + n :] * setting.unit[m + n : setting.program.size, None] * (finer // setting.unit_denominator)
        for k, (limit, (tops, bottom)) in enumerate(zip(setting.network.limits, bounds)):
            if not limit.is_mass and setting.model.demand.all_fixed:
                scale = setting.model.side_rows[k].scale * (finer // bottom) * limit.sign
                v = v - duals[m + n + k * n :][:n] * np.broadcast_to(tops, n)[:, None] * scale
        if setting.model.balanced:
            u, v = u - u[0], v + u[0]
        return [u, v, w.reshape(len(bounds), n, len(side.totals))], self.basis.determinant * finer

    def least(self) -> int | None:
        """Step 8: the variable with the least criterion, if that is negative, the last in row order on a tie."""
        field, negative = _Field(self, self.nonbasic), False
        for values in field.components():
            lowest = values.min()
            negative = negative or lowest < 0
            if lowest > 0 and not negative:
                return None
            field.keep(values == lowest)
            if negative and len(field.variables) == 1:
                break
        return int(field.variables[-1]) if negative else None

    def first_improving(self) -> int | None:
        """Bland's choice, which cannot cycle."""
        field, first = _Field(self, self.nonbasic), None
        for values in field.components():
            keep = np.asarray(values == 0, bool)
            if (values < 0).any():
                place = int((values < 0).argmax())
                first, keep[place:] = int(field.variables[place]), False
            field.keep(keep)
        return first


class _Field:
    """The variables still in the running, as their criteria are compared component by component."""

    def __init__(self, criteria: Criteria, variables: Indices) -> None:
        self._criteria, self.variables = criteria, variables
        # A variable at capacity can only fall, so its criterion counts with the sign reversed.
        self._signs = 1 - 2 * np.isin(variables, list(criteria.basis.full))

    def components(self) -> Iterator[Integers]:
        """The components that can decide a comparison, in order.

        Let c0 and d0 be the first classes in use. Taking the same multiple of V1 from alpha~ and of
        V2 from beta~ leaves a criterion as it is, and can make beta~[d0] zero. The two outer products
        then lead at different places, in column d0 and in row c0. The difference of two criteria has
        the same form, so g + h components decide, not g x h.
        """
        criteria, alpha, beta = self._criteria, self._criteria.alpha, self._criteria.beta
        v1, v2 = alpha.totals, beta.totals
        c0, d0 = (next((index for index, flow in enumerate(totals) if flow), None) for totals in (v1, v2))
        if c0 is None or d0 is None:
            return
        cross = {(c, d0) for c in range(len(v1))} | {(c0, d) for d in range(len(v2))}
        for c, d in sorted(cross, key=lambda pair: (sum(pair), -pair[0])):
            if not len(self.variables):
                return
            criteria.basis.tick()
            side, index, sign = (alpha, c, 1) if c != c0 else (beta, d, -1)
            if side.is_idle(index):  # the component is one positive multiple of the class's own unit vector
                if (members := side.classes[self.variables] == index).any():
                    yield sign * self._signs * members
                continue
            first = alpha.reduced(c, self.variables) * v2[d] if v2[d] else 0
            second = beta.reduced(d, self.variables) * v1[c] if v1[c] else 0
            yield (first - second) * criteria.setting.unit[self.variables] * self._signs

    def keep(self, which: Integers) -> None:
        self.variables, self._signs = self.variables[which], self._signs[which]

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
        self._classes, self._basis = times.of_variable, basis
        self._basic = self._classes[basis.variables]
        self._multipliers: dict[int, Integers] = {}
        self.totals = [0] * len(times.classes)  # V1 or V2
        for variable, flow in basis.flows().items():
            if self._classes[variable] >= 0:
                self.totals[self._classes[variable]] += flow

    def multipliers(self, index: int) -> Integers:
        if index not in self._multipliers:
            self._multipliers[index] = self._basis.multipliers((self._basic == index).astype(int).tolist())
        return self._multipliers[index]

    def reduced(self, index: int, variables: Indices) -> Integers:
        """One component of alpha~ or beta~ for some variables."""
        reduced: Integers = (self._classes[variables] == index).astype(object) * self._basis.determinant
        if index in self._basic:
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
        setting, (m, n) = self.setting, self.setting.data.shape
        prices = np.array([side.multipliers(index) for index in range(len(side.totals))], object)
        prices = prices.reshape(len(side.totals), setting.program.size).T
        bounds = [limit.table.integers() for limit in setting.data.limits]
        finer = setting.unit_denominator * math.lcm(*(bottom for _, bottom in bounds))
        u, v = prices[:m] * finer, prices[m : m + n] * finer
        w = prices[m + n :] * setting.unit[m + n : setting.program.size, None] * (finer // setting.unit_denominator)
        for k, (limit, (tops, bottom)) in enumerate(zip(setting.data.limits, bounds)):
            if limit.kind != "max_load" and setting.whole.destinations_full:
                scale = (
                    setting.whole.limits[k].scale * (finer // bottom) * (1 if limit.kind == "max_concentration" else -1)
                )
                v = v - prices[m + n + k * n :][:n] * np.broadcast_to(tops, n)[:, None] * scale
        if setting.whole.sources_full and setting.whole.destinations_full:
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
        self._known: tuple[dict[int, Integers | None], ...] = ({}, {})
        # A variable at capacity can only fall, so its criterion counts with the sign reversed.
        signs = [-1 if each in criteria.basis.full else 1 for each in variables.tolist()]
        self._weights = criteria.setting.unit[variables] * np.array(signs, object)

    def components(self) -> Iterator[Integers]:
        """Each component that is not plainly zero for all."""
        v1, v2 = self._criteria.alpha.totals, self._criteria.beta.totals
        for c, d in lexicographic.criterion_order(len(v1), len(v2)):
            if not len(self.variables):
                return
            alpha, beta = self._reduced(0, c) if v2[d] else None, self._reduced(1, d) if v1[c] else None
            if alpha is not None or beta is not None:
                yield self._weights * ((0 if alpha is None else alpha * v2[d]) - (0 if beta is None else beta * v1[c]))

    def keep(self, which: Integers) -> None:
        if not which.all():
            self.variables, self._weights = self.variables[which], self._weights[which]
            for known in self._known:
                known.update(
                    {
                        index: values[which] if values[which].any() else None
                        for index, values in known.items()
                        if values is not None
                    }
                )

    def _reduced(self, half: int, index: int) -> Integers | None:
        known = self._known[half]
        if index not in known:
            self._criteria.basis.tick()
            values = (self._criteria.beta if half else self._criteria.alpha).reduced(index, self.variables)
            known[index] = values if values.any() else None
        return known[index]

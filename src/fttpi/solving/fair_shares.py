"""`fair_share`: raise the lowest share of a rank as far as it goes, then the next lowest, and so on.

Ask that each destination that is still *waiting* receive at least the share t of its demand. If no plan does that,
phase 1 ends with duals y whose dual bound B(t) is above 0. B falls with t, at the rate `sum of y * demand` over the
destinations whose floor it leans on, so no share is possible above the root of B. That root is the next t to try
(Newton's method, or Dinkelbach's).

At the first t that has a plan, B(t) is 0. So every such plan stands on each bound that y leans on: those
destinations get just that share, and wait no longer. Earlier duals still bound the others, which saves most solves.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fttpi.checking.duality import DualBound
from fttpi.core.residue import is_speck
from fttpi.core.standard_form import Face, Variables
from fttpi.model.arrays import Indices, Values
from fttpi.model.certificate import Multipliers
from fttpi.model.errors import NumericalError
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.numbers import nearest_float, tidied
from fttpi.model.tolerances import HOLDING_DUAL

_KEPT_DUALS = 12  # from the latest solves
_ROUNDING = 1e-14  # relative, in a share that is found in floats


Refute = Callable[[LinearProgram, str], Duals | None]  # phase 1 on a named trial; its duals, if there is no plan


class Share(NamedTuple):
    """A quotient of integers; or a float, over 1."""

    top: Any
    bottom: int = 1


class FairShares:
    """`model` is the program of the plans that are left, and `proofs` has a link for each share that is settled."""

    def __init__(self, network: Network, model: LinearProgram, refute: Refute, forgiving: bool) -> None:
        """`refute` may be `forgiving` of rounding."""
        self._network, self.model, self._refute, self._forgiving = network, model, refute, forgiving
        self._in_integers = isinstance(model, ExactLinearProgram)
        self.proofs: list[Multipliers] = []
        sites = np.zeros(model.rows, object)  # no plan delivers more than the sources ship
        sites[model.spans[0]], sites[model.spans[1]] = -1, 1
        self._known = [Duals.of_integers(sites, 1) if self._in_integers else Duals(sites.astype(float))]

    def settle(self, destinations: Indices) -> Duals | None:
        """Those of one rank. Returns duals only if there is no plan at all."""
        while len(waiting := destinations[~self._is_settled(destinations)]):
            share, proof = Share(1), None
            for duals in self._known:
                while (lower := self._root(duals, waiting, share)) is not None:
                    share, proof = lower, duals
            while (
                farkas := self._refute(trial := self._with_floors(waiting, share), _name(waiting, share))
            ) is not None:
                if (lower := self._root(farkas, waiting, share)) is None:
                    return farkas
                share, proof = lower, farkas
                self._known[1:] = [farkas, *self._known[1:_KEPT_DUALS]]
            self.model = trial if proof is None else self._face(proof, trial).of(trial)
            if proof is not None:
                self.proofs.append(Multipliers.of_duals(proof))
            if not self._is_settled(waiting).any():
                raise NumericalError("A fair share was lost to rounding. Try exact=True.")
        return None

    def _is_settled(self, destinations: Indices) -> Values:
        bounds = self.model.demand
        return np.asarray(bounds.least[destinations] >= bounds.most[destinations], bool)

    def _demands(self, destinations: Indices) -> Values:
        """In the model's unit. In floats, the model has cut a demand that is far beyond all the supply."""
        most = self.model.demand.most[destinations]
        stated = self._network.demand.amount.values[destinations]
        return most if self._in_integers else np.where(most >= 2 * self._network.supply.total, stated, most)

    def _with_floors(self, waiting: Indices, share: Share) -> LinearProgram:
        model, floors = self.model, self._demands(waiting) * share.top
        if isinstance(model, ExactLinearProgram):
            shared = math.gcd(share.bottom, *floors)
            model, floors = model.finer(share.bottom // shared), floors // shared
        rows, bounds = model.spans[1].start + waiting, model.range
        least, fixed = bounds.least.copy(), bounds.fixed.copy()
        least[rows] = np.maximum(least[rows], floors)
        fixed[rows] = least[rows] == bounds.most[rows]
        return model.with_range(replace(bounds, least=least, fixed=fixed))

    def _root(self, duals: Duals, waiting: Indices, share: Share) -> Share | None:
        """Where the tangent of B at a share meets 0. None unless that is a lower share."""
        model, terms = self.model, _Terms(duals, self.model)
        y, rows, demands = terms.y, model.spans[1].start + waiting, self._demands(waiting)
        is_leaned_on = np.asarray((y[rows] > 0) & (demands * share.top > model.range.least[rows] * share.bottom), bool)
        if not is_leaned_on.any():
            return None
        least = model.range.least.copy()
        least[rows[is_leaned_on]] = 0
        bound = DualBound(y, (least, model.range.most), terms.reduced_costs, (terms.least, terms.most))
        top = max(-bound.row_terms.sum() - bound.route_terms.sum(), 0)
        sizes = abs(bound.row_terms).sum() + abs(bound.route_terms).sum() + abs(terms.of_rows).max() * demands.min()
        if top and self._is_rounding(top, sizes):
            top = 0
        bottom = (y[rows] * demands)[is_leaned_on].sum()
        if not self._in_integers:
            root = float(tidied(np.array([top / bottom]), np.array([top / bottom or 1.0]))[0])
            return Share(root) if root < share.top * (1 - _ROUNDING) else None
        shared = math.gcd(top, bottom)
        return Share(top // shared, bottom // shared) if top * share.bottom < share.top * bottom else None

    def _is_rounding(self, left: Any, terms: Any) -> bool:
        """Whether what is left of a sum of terms, once the others are served, is no goods at all."""
        if self._in_integers:
            return self._forgiving and is_speck(self._network, nearest_float(left, terms))
        return bool(left <= _ROUNDING * terms) or is_speck(self._network, left / terms)

    def _face(self, duals: Duals, model: LinearProgram) -> Face:
        """The plans that stand on every bound that the duals lean on."""
        terms, bounds = _Terms(duals, model), model.range
        at_least, at_most = (
            np.asarray(terms.of_rows > terms.noise, bool),
            np.asarray(terms.of_rows < -terms.noise, bool),
        )
        empty_rows, full_rows = at_most | (at_least & ~bounds.has_most), at_least & bounds.has_most
        empty = Variables(np.flatnonzero(empty_rows), terms.at.route[terms.reduced_costs > terms.noise])
        return Face(empty, Variables(np.flatnonzero(full_rows), terms.at.route[terms.is_full]))


def _name(waiting: Indices, share: Share) -> str:
    """The same in floats and in integers, so that an exact trial can start from the basis that floats found for it."""
    return f"share {share.top / share.bottom:.8g} for {len(waiting)} from {waiting[0]}"


class _Terms:
    """The duals in a model's arithmetic, and the reduced costs of its open routes."""

    def __init__(self, duals: Duals, model: LinearProgram) -> None:
        found, self.at = model.multipliers(duals), model.routes.select(np.flatnonzero(model.open))
        assert found is not None
        self.y, self.reduced_costs = found[0], -model.weights(found[0], self.at)
        self.of_rows = self.y * model.largest_entries(self.at)
        self.noise = 0 if self.y.dtype == object else HOLDING_DUAL * np.abs(self.of_rows).max()
        self.least, self.most = model.minimum_on(self.at.route), model.room(self.at)
        self.is_full = np.zeros(len(self.most), bool)
        if model.capacity is not None:  # a proof can lean on a capacity, but not on the room that the sites leave
            capacity = model.capacity[self.at.route]
            self.is_full = np.asarray(
                (self.reduced_costs < -self.noise) & (capacity < math.inf) & (self.most > 0), bool
            )
            self.most[self.is_full] = capacity[self.is_full]

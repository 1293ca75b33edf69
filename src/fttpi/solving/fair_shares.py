"""This module settles fair shares: it raises a rank's lowest share as far as it goes, then the next lowest, and so on.

Ask that each destination that is still *waiting* receive at least the share t of its demand. If no plan does that,
phase 1 ends with duals y whose dual bound B(t) is above 0. B falls as t does, at the rate `sum of y * demand` over the
destinations whose floor has a positive dual, so no share is possible above the root of B. That root is the next t to
try (Newton's method, or Dinkelbach's).

At the first t that has a plan, B(t) is 0. By complementary slackness, every such plan is then at each bound whose
factor is not zero: those destinations get just that share, and stop waiting. Earlier duals still bound the shares of
the others, which saves most solves.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fttpi.checking.duality import DualBound
from fttpi.core.driver import Engine
from fttpi.core.floating.starts.policy import StartRequest
from fttpi.core.residue import is_rounding_error
from fttpi.core.standard_form import Face, Variables
from fttpi.model.arrays import Indices, Values
from fttpi.model.certificate import Multipliers
from fttpi.model.errors import NumericalError
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.numbers import nearest_float, nearest_floats, without_rounding_noise
from fttpi.model.tolerances import AMOUNT_SLACK, HOLDING_DUAL, MOST_RESIDUE
from fttpi.solving.engines import Engines, Stage

_KEPT_DUALS = 12  # The Farkas certificates of so many of the latest trials are kept, to bound later shares.
_SHARE_ROUNDING = 1e-14  # A share that is found in floats has this relative error.
_LOST_SHARE = "A fair share was lost to rounding. Try exact=True."


class Share(NamedTuple):
    """A share is a quotient of two integers in exact arithmetic, and otherwise a float over 1."""

    top: Any
    bottom: int = 1


class FairShares:
    """This class settles the shares of one rank after another, and starts a new engine for each share that it tries.

    Attributes:
        model: the linear program of the plans that give the shares settled so far.
        proofs: a link of the chain for each settled share below 1.
    """

    def __init__(self, engines: Engines[Engine], model: LinearProgram) -> None:
        self.model = model
        self.proofs: list[Multipliers] = []
        self._engines = engines
        self._network = engines.network
        self._in_integers = isinstance(model, ExactLinearProgram)
        self._balance = _balance_duals(model)
        self._recent_farkas: list[Duals] = []  # the latest first

    def settle(self, destinations: Indices) -> None:
        """Fix what each destination of one rank receives, lowest share first. Raise `NoPlan` if no plan exists."""
        while len(waiting := destinations[~self._is_settled(destinations)]):
            self._settle_lowest_share(waiting)
            if not self._is_settled(waiting).any():  # Only rounding can do this, and the loop would then never end.
                raise NumericalError(_LOST_SHARE)

    def _settle_lowest_share(self, waiting: Indices) -> None:
        """Find the highest share that all the waiting destinations can get, and fix those that can get no more.

        The share starts at an upper bound. While it leaves no plan, the Farkas certificate gives a lower one to try
        (Newton's method). The last such certificate proves that the final share is the highest.
        """
        share, proof = self._bound_from_known_duals(waiting)
        while True:
            trial = self._with_floors(waiting, share)
            farkas = self._farkas_certificate(trial, _trial_stage(waiting, share))
            if farkas is None:
                break
            lower_share = self._newton_step(farkas, waiting, share)
            if lower_share is None:  # No lower share would help, so the floors are not what leaves no plan.
                self._engines.raise_no_plan(farkas)
            share = lower_share
            proof = farkas
            self._recent_farkas = [farkas, *self._recent_farkas][:_KEPT_DUALS]
        if proof is None:  # Every waiting destination gets its whole demand.
            self.model = trial
        else:
            self.model = _complementary_face(proof, trial).of(trial)
            self.proofs.append(Multipliers.of_duals(proof))

    def _bound_from_known_duals(self, waiting: Indices) -> tuple[Share, Duals | None]:
        """Return an upper bound on the share that all the waiting destinations can get, and the duals that prove it.

        It needs no solve, but uses the balance of supply and demand, and recent Farkas certificates. If none of those
        rules out a share of 1, the duals are None.
        """
        share = Share(1)
        proof = None
        for duals in (self._balance, *self._recent_farkas):
            while (lower_share := self._newton_step(duals, waiting, share)) is not None:
                share = lower_share
                proof = duals
        return share, proof

    def _is_settled(self, destinations: Indices) -> Values:
        """Return, for each of the destinations, whether the model fixes what it receives."""
        bounds = self.model.demand
        return np.asarray(bounds.least[destinations] >= bounds.most[destinations], bool)

    def _demands(self, destinations: Indices) -> Values:
        """Return the demands that the shares of some waiting destinations are taken of, in the model's unit."""
        in_model = self.model.demand.most[destinations]
        if self._in_integers:
            return in_model
        # The model in floats cuts down a demand that is far beyond all the supply, but a share is of the stated one.
        was_cut = in_model >= 2 * self._network.supply.total
        return np.where(was_cut, self._network.demand.amount.values[destinations], in_model)

    def _with_floors(self, waiting: Indices, share: Share) -> LinearProgram:
        """Return the model in which each waiting destination must receive at least `share` of its demand."""
        model = self.model
        floors = self._demands(waiting) * share.top
        if isinstance(model, ExactLinearProgram):
            # The floors are over `share.bottom`. A finer unit for all the amounts makes them whole.
            common_factor = math.gcd(share.bottom, *floors)
            model = model.finer(share.bottom // common_factor)
            floors = floors // common_factor
        rows = model.spans[1].start + waiting
        bounds = model.range
        least, fixed = bounds.least.copy(), bounds.fixed.copy()
        least[rows] = np.maximum(least[rows], floors)
        fixed[rows] = least[rows] == bounds.most[rows]
        return model.with_range(replace(bounds, least=least, fixed=fixed))

    def _farkas_certificate(self, trial: LinearProgram, stage: Stage) -> Duals | None:
        """Run phase 1 on `trial`, a model with raised floors. Return its Farkas certificate, or None if it has a plan.

        The new engine starts from the basis of the engine before it.
        """
        engines = self._engines
        last_basis = engines.current.saved_basis() if engines.has_current else None
        if not engines.start(stage, trial, StartRequest("total", hint=last_basis)):
            return engines.current.duals()
        if isinstance(trial, ExactLinearProgram) and engines.forgiving:
            # The engine may have forgiven a miss of a floor as residue, and no later check knows of these floors.
            misses = nearest_floats(trial.demand.least, trial.denominator) - engines.current.plan().received
            allowed_miss = AMOUNT_SLACK / MOST_RESIDUE * self._network.most_residue  # as for a checked plan
            if misses.max() > allowed_miss:
                raise NumericalError(_LOST_SHARE)
        return None

    def _newton_step(self, duals: Duals, waiting: Indices, share: Share) -> Share | None:
        """Return a lower share to try, if the duals prove that the waiting destinations cannot all get `share`.

        If each must get the share t of its demand, the dual bound is a function of t, and there is no plan where it is
        positive. Its tangent at `share` is `slope * t - available`: the floors that rise with t and have a positive
        dual make up the slope, and all the other terms say how much is available for those floors. The result is the
        root of that tangent, or None if these duals allow `share`.
        """
        model = self.model
        factors = _DualFactors(duals, model)
        rows = model.spans[1].start + waiting
        demands = self._demands(waiting)
        raises_floor = demands * share.top > model.range.least[rows] * share.bottom
        is_in_slope = np.asarray((factors.duals[rows] > 0) & raises_floor, bool)
        if not is_in_slope.any():
            return None
        other_floors = model.range.least.copy()
        other_floors[rows[is_in_slope]] = 0
        row_bounds = other_floors, model.range.most
        route_bounds = factors.least, factors.most
        bound = DualBound(factors.duals, row_bounds, factors.reduced_costs, route_bounds)
        available = max(-bound.row_terms.sum() - bound.route_terms.sum(), 0)

        # What is available counts as nothing if it is mere rounding beside its terms and the smallest demand.
        size_of_terms = abs(bound.row_terms).sum() + abs(bound.route_terms).sum()
        size_of_terms += abs(factors.scaled_duals).max() * demands.min()
        if available and self._is_residue(available, size_of_terms):
            available = 0
        slope = (factors.duals[rows] * demands)[is_in_slope].sum()
        return self._share_if_lower(available, slope, share)

    def _share_if_lower(self, top: Any, bottom: Any, share: Share) -> Share | None:
        """Return `top / bottom` as a share if it is lower than `share` by more than rounding, or else None."""
        if self._in_integers:
            if top * share.bottom >= share.top * bottom:
                return None
            common_factor = math.gcd(top, bottom)
            return Share(top // common_factor, bottom // common_factor)
        quotient = top / bottom
        scale = np.array([quotient or 1.0])  # It must be positive.
        tidy_quotient = float(without_rounding_noise(np.array([quotient]), scale)[0])
        return Share(tidy_quotient) if tidy_quotient < share.top * (1 - _SHARE_ROUNDING) else None

    def _is_residue(self, total: Any, size_of_terms: Any) -> bool:
        """Return whether a sum is so small, beside the sizes of its terms, that rounding explains it."""
        if self._in_integers:
            return self._engines.forgiving and is_rounding_error(self._network, nearest_float(total, size_of_terms))
        return bool(total <= _SHARE_ROUNDING * size_of_terms) or is_rounding_error(self._network, total / size_of_terms)


def _balance_duals(model: LinearProgram) -> Duals:
    """Return the duals that say that the destinations cannot receive more in all than the sources ship."""
    by_row = np.zeros(model.row_count, object)
    by_row[model.spans[0]] = -1
    by_row[model.spans[1]] = 1
    if isinstance(model, ExactLinearProgram):
        return Duals.of_integers(by_row, 1)
    return Duals(by_row.astype(float))


def _trial_stage(waiting: Indices, share: Share) -> Stage:
    """Return the key under which the basis is saved when the waiting destinations are asked to get `share`.

    The share is rounded, so that an attempt in integers finds the basis that the attempt in floats saved.
    """
    return Stage("share", trial=f"{share.top / share.bottom:.8g} for {len(waiting)} from {waiting[0]}")


def _complementary_face(duals: Duals, model: LinearProgram) -> Face:
    """Return the face on which each row and route with a nonzero factor is at the bound that its sign points to.

    If the Farkas bound of `duals` is 0, every plan of `model` is on that face, by complementary slackness.
    """
    factors = _DualFactors(duals, model)
    has_most = model.range.has_most
    at_least = np.asarray(factors.scaled_duals > factors.noise, bool)
    at_most = np.asarray(factors.scaled_duals < -factors.noise, bool)
    # A row's logical is its slack below the most, or above the least if the row has no most.
    empty_rows = np.flatnonzero(at_most | (at_least & ~has_most))
    full_rows = np.flatnonzero(at_least & has_most)
    empty_routes = factors.routes[factors.reduced_costs > factors.noise]
    full_routes = factors.routes[factors.is_at_capacity]
    return Face(empty=Variables(empty_rows, empty_routes), full=Variables(full_rows, full_routes))


class _DualFactors:
    """This class holds a Farkas certificate in a model's arithmetic, with what it implies for each open route."""

    def __init__(self, farkas: Duals, model: LinearProgram) -> None:
        """Work out the row duals of a Farkas certificate, and each open route's reduced cost and bounds.

        A factor no larger than `noise` counts as 0. In integers there is no noise.
        """
        multipliers = model.multipliers(farkas)
        assert multipliers is not None
        selection = model.routes.select(np.flatnonzero(model.open))
        self.duals, _ = multipliers
        self.scaled_duals = self.duals * model.largest_entries(selection)  # These compare across rows in any units.
        self.noise = 0 if self.duals.dtype == object else HOLDING_DUAL * np.abs(self.scaled_duals).max()

        # The remaining arrays go by open route.
        self.routes = selection.route
        self.reduced_costs = -model.weights(self.duals, selection)
        self.least = model.minimum_on(self.routes)
        self.most = model.room(selection)
        self.is_at_capacity = np.zeros(len(self.routes), bool)
        if model.capacity is not None:
            # A face can fix a route at its capacity, but not at its room, so such a route is bounded by its capacity.
            capacity = model.capacity[self.routes]
            would_carry_more = self.reduced_costs < -self.noise
            self.is_at_capacity = np.asarray(would_carry_more & (capacity < math.inf) & (self.most > 0), bool)
            self.most[self.is_at_capacity] = capacity[self.is_at_capacity]

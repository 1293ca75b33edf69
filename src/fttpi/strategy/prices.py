"""What each binding number costs, from the duals of the least cost within a ratio.

With duals y, positive where a row's least binds and negative where its most does, the least cost changes by

    y                 for each unit added to that bound of a row,
    cost - y A        for each unit added to the bound that a route stands on.

A bound on a quotient, `sum a x <= limit * sum b x`, is in the row's coefficients. A unit added to it is worth as much
as `sum b x` added to the row's most. Where the least cost has a kink, the duals give a slope between its two sides.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fttpi.checking.figures import cost_of
from fttpi.core.floating.algebra.graphs import spanning_forest
from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.arrays import Floats, Indices, Mask
from fttpi.model.errors import FttpiError, InputError, NumericalError
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.parameter import Parameter
from fttpi.model.plan import Plan
from fttpi.model.tolerances import DOUBLE, HOLDING_DUAL, PROOF_SLACK, ROUNDINGS
from fttpi.report.prices import Price, Prices
from fttpi.strategy.solver import Solver

_WITHIN_A_RATIO = "Solve with an acceptable_ratio that can be met, such as inf, or take a point of tradeoff."
_QUICK_ROUTES, _QUICK_ROWS = 2_500, 200
_CONVERTED_DUAL = 4 * ROUNDINGS * DOUBLE  # of the largest: the noise in duals that were found in integers


@dataclass(frozen=True)
class Pricing:
    """A solution, as far as its prices depend on it."""

    network: Network
    plan: Plan
    goal: Goal | None  # None if the solution does not say what was asked for
    status: Status
    solved_levels: int
    ratio: float
    exact: bool

    @property
    def obstacle(self) -> str | None:
        """Why there are no prices, and how to get them."""
        network, goal = self.network, self.goal
        if network.cost is None:
            return "prices needs costs, but the problem's cost is None. Build it with cost=."
        if arguments := network.discrete_arguments:
            removed = ", ".join(f"{name}=None" for name in arguments)
            return (
                f"With {' and '.join(arguments)} the cost moves in jumps, so a small change has no price. "
                f"The prices of the continuous problem, problem.replace({removed}), are a guide."
            )
        if network.allow_shortfall:
            return (
                "With allow_shortfall, what is shipped comes before the cost, so a change has no price. "
                "Turn it off, and state the least that each destination takes as min_demand."
            )
        if goal is None:
            return (
                "This solution does not say within what ratio its cost is least: it was stored, built by hand, "
                f"or found by method='paper'. {_WITHIN_A_RATIO}"
            )
        if goal.keep is not None:
            return (
                "With keep, the amount moved comes before the cost, so a change has no price. "
                f"Leave keep out. {_WITHIN_A_RATIO}"
            )
        if self.status != Status.OPTIMAL:
            return f"The status is '{self.status}', but prices needs the least cost. Solve again with more time."
        if goal.curve or (goal.acceptable_ratio is not None and not self.solved_levels):
            return None
        cause = "The levels" if goal.acceptable_ratio is None else "acceptable_ratio was missed. The levels above it"
        return (
            f"{cause} were solved before the cost, so a change has no price. {_WITHIN_A_RATIO} "
            "The least that can be met is this solution's bottleneck_ratio."
        )

    def quick_prices(self) -> Prices | None:
        """For a printout: None unless they can be had in a moment."""
        if len(self.network.routes) <= _QUICK_ROUTES and self.network.model.rows <= _QUICK_ROWS:
            with suppress(FttpiError):
                return self.prices()
        return None

    def prices(self) -> Prices:
        if obstacle := self.obstacle:
            raise InputError(obstacle)
        if not self.network.amounts.total:  # one side has nothing, which the model writes as bounds of 0 on both
            return Prices()
        with np.errstate(all="ignore"):
            slopes = _Slopes(self.network, self._certified())
            return Prices.of([*slopes.at_sites(), *slopes.on_routes(), *slopes.of_rules()])

    def _certified(self) -> Answer:
        """The same solve again, from the plan, keeping the duals of the cost."""
        network = self.network
        assert self.goal is not None and network.cost is not None
        ratio = Numbers(np.array(self.ratio), DOUBLE) if self.goal.curve else self.goal.acceptable_ratio
        answer = Solver(network, Goal(acceptable_ratio=ratio, certify=True), self.exact, Monitor()).solve(self.plan)
        terms = float(np.abs(network.cost.at(self.plan.route) * self.plan.amount).sum())
        if (
            not isinstance(answer, Answer)
            or answer.proven_levels
            or abs((cost_of(network, answer.plan) or 0) - (cost_of(network, self.plan) or 0)) > PROOF_SLACK * terms
        ):
            raise InputError("This plan is not the cheapest within its ratio, so it has no prices. Solve again.")
        return answer


class _Slopes:
    """Of the least cost, in each number that `replace` can change alone."""

    def __init__(self, network: Network, answer: Answer) -> None:
        model, certificate = network.model, answer.certificate
        duals = certificate and certificate.cost and certificate.cost.duals(model.rows)
        if not (certificate and duals):
            raise NumericalError("Floats are too coarse to prove this plan's cost, and so its prices. Try exact=True.")
        assert network.cost is not None
        self._network, self._plan = network, answer.plan
        self._at = model.routes.select(network.levels.up_to(certificate.free_levels - 1))
        self._ends = self._at.source.astype(np.intp), self._at.destination.astype(np.intp) + network.shape[0]  # rows
        per_unit_shipped = np.abs(duals.values) * model.largest_entries(self._at)
        scale = max(per_unit_shipped.max(), np.abs(network.cost.at(answer.plan.route)).max(initial=0.0))
        self._noise = scale * (HOLDING_DUAL if duals.exact is None else _CONVERTED_DUAL)
        self._duals = np.where(per_unit_shipped > self._noise, duals.values, 0.0)
        self._reduced_costs = network.cost.at(self._at.route) - model.weights(self._duals, self._at)

    def at_sites(self) -> Iterator[Price]:
        network, model = self._network, self._network.model
        all_have_minimums = network.supply.has_minimum.all() and network.demand.has_minimum.all()
        would_tip_the_balance = network.allow_unbalanced and not network.amounts.surplus and not all_have_minimums
        slopes = self._site_slopes()
        for name, side, span in zip(("supply", "demand"), (network.supply, network.demand), model.spans):
            slope, is_an_equation = slopes[span], model.range.fixed[span] & ~side.has_minimum
            if not would_tip_the_balance:
                yield from self._prices(name, side.amount, np.where(is_an_equation | (slope < 0), slope, 0.0))
            if side.minimum is not None:
                yield from self._prices(f"min_{name}", side.minimum, np.maximum(slope, 0) * (side.minimum.values > 0))

    def on_routes(self) -> Iterator[Price]:
        network, routes = self._network, self._at.route
        slopes, carried = np.zeros((2, len(network.routes)))
        slopes[routes], carried[self._plan.route] = self._reduced_costs, self._plan.amount
        if network.capacity is not None:
            is_full = carried >= network.capacity.values * (1 - PROOF_SLACK)
            yield from self._prices("capacity", network.capacity, np.minimum(slopes, 0) * is_full)
        if network.minimum is not None:
            yield from self._prices("min_amount", network.minimum, np.maximum(slopes, 0) * (network.minimum.values > 0))

    def of_rules(self) -> Iterator[Price]:
        """Bounds that share their key in `replace` change together, so their slopes add up."""
        found: dict[tuple[str, Hashable], Price] = {}
        for rule, (_, duals) in zip(self._network.rules, self._network.model.split_sides(self._duals)):
            for bounds in rule.stated_bounds():
                slopes = duals * rule.divisors(self._plan) * (1 if bounds.rises == bounds.is_most else -1)
                binds = ((duals < 0) == bounds.is_most) & (slopes != 0) & np.isfinite(bounds.values)
                for row in np.flatnonzero(binds).tolist():
                    key, value = rule.key(row), float(bounds.values[row])
                    new = Price(bounds.argument, key, value, 0.0, rule.subject(bounds.argument, row))
                    old = found.get((bounds.argument, key), new)
                    found[bounds.argument, key] = old._replace(price=old.price + float(slopes[row]))
        return iter(found.values())

    def _site_slopes(self) -> Floats:
        """The duals of the sources and then the destinations, with 0 where a site cannot move more or less."""
        model, (sources, _) = self._network.model, self._network.shape
        is_empty = model.range.most[: model.sites] == 0
        has_play = ~model.range.fixed[: model.sites] & ~is_empty
        play = self._play_within_reach(has_play, is_empty)
        slopes = np.where(play > has_play, self._duals[: model.sites], 0.0)
        # The proof ignores the routes of a site that has nothing. Its first unit would take the best of them.
        best = np.full(model.sites, np.inf)
        for own, other in (self._ends, self._ends[::-1]):
            serves = is_empty[own] & (play[other] > 0)
            np.minimum.at(best, own[serves], self._reduced_costs[serves] + self._duals[own[serves]])
        if model.blends:  # with no blend there yet, the duals say nothing of what a destination's limits would cost
            best[sources:] = np.inf
        return np.where(np.isfinite(best), best, slopes)

    def _play_within_reach(self, has_play: Mask, is_empty: Mask) -> Indices:
        """For each site, how many of those that routes connect it with could make up for a change; itself included."""
        tails, heads = self._ends
        is_usable = ~is_empty[tails] & ~is_empty[heads]
        component, _ = spanning_forest(tails[is_usable], heads[is_usable], len(has_play))
        return np.bincount(component[has_play], minlength=len(component)).take(component)

    def _prices(self, argument: str, stated: Numbers, slopes: Floats) -> Iterator[Price]:
        places = np.flatnonzero(np.abs(slopes) > self._noise)
        for place, value in zip(places.tolist(), stated.at(places).tolist()):
            number = Parameter(argument, place, value, value)
            yield Price(argument, number.key(self._network), value, float(slopes[place]), number.subject(self._network))

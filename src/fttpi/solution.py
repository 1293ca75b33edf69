"""This module holds `Solution`, which `solve` returns, and reads the plan of one that is passed back in."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from fttpi.analysis.prices.pricing import Pricing
from fttpi.checking import figures
from fttpi.checking.audit import Audit, strictest_audit
from fttpi.checking.certificates import certificate_of, proof_by_name
from fttpi.checking.figures import concentrations, cost_of, same_profile
from fttpi.checking.quick_bounds import quick_cost_bound
from fttpi.model.answer import Answer, Goal, Status
from fttpi.model.arrays import Floats, Mask
from fttpi.model.certificate import Certificate
from fttpi.model.errors import InputError
from fttpi.model.network import Network, RouteKey
from fttpi.model.plan import EarlierPlan, ExactPlan, Plan, Profile
from fttpi.model.words import number
from fttpi.paper.trace import Iterate
from fttpi.problem import Problem, network_of
from fttpi.reading.extremes import refuses_extreme_input
from fttpi.reading.options import read_flag
from fttpi.reading.plans import earlier_from, read_earlier, read_plan, read_start, start_from
from fttpi.reading.tables.foreign import type_has
from fttpi.report.changes import as_dicts, changes_between
from fttpi.report.figures import Figures, missed_ratio, shortages, total_figures
from fttpi.report.markup import FilePath, save_view
from fttpi.report.measure import Measure
from fttpi.report.prices import Prices, sort_by_largest_rate
from fttpi.report.text import as_text
from fttpi.report.views.solution import solution_picture, solution_view
from fttpi.storage import records

# A bound this near to the cost, relative to it, is the same sum added in another order.
_SAME_COST = 1e-13


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Solution:
    """A solution is a feasible plan with its true figures. It holds the routes in use, and builds `plan` when asked.

    Attributes:
        profile: (ratio, flow) for each level that the plan uses, worst first.
        bottleneck_routes: the (source, destination) keys in use at the worst ratio, with the mode if there are modes.
        proven_levels: the older name of `solved_levels`.
        lower_bound: the ratio that no plan can beat, as far as it is known.
        certificate: the proof of the bottleneck ratio and flow; with `certify=True`, of each level solved and the cost.
        exact: with `exact=True`, the plan as integers over one denominator.
        trace: with `method="paper"`, one record for each iterate.
    """

    problem: Problem
    profile: Profile
    bottleneck_routes: tuple[RouteKey, ...]
    status: Status
    proven_levels: int
    pivots: int
    certificate: Certificate | None
    exact: ExactPlan | None
    trace: tuple[Iterate, ...] | None
    lower_bound: float
    _in_use: Plan
    _goal: Goal | None  # what `solve` was asked for, which the printout and `prices` use; `to_dict` does not store it
    _searched_bound: float | None  # a search's bound on the cost, if it did not prove the least

    @refuses_extreme_input
    def __init__(
        self,
        problem: Problem,
        plan: Any = None,
        profile: Profile = (),
        bottleneck_routes: tuple[RouteKey, ...] = (),
        status: Status = Status.HEURISTIC,
        proven_levels: int = 0,
        pivots: int = 0,
        certificate: Certificate | None = None,
        exact: ExactPlan | None = None,
        trace: tuple[Iterate, ...] | None = None,
        lower_bound: float = 0.0,
        _in_use: Plan | None = None,
        _goal: Goal | None = None,
        _searched_bound: float | None = None,
    ) -> None:
        """Set the attributes. An M x N `plan` takes the place of `_in_use`, so `dataclasses.replace` can swap it."""
        if plan is not None or _in_use is None:
            _in_use = read_plan(plan, network_of(problem))
        vars(self).update(
            problem=problem,
            profile=profile,
            bottleneck_routes=bottleneck_routes,
            status=status,
            proven_levels=proven_levels,
            pivots=pivots,
            certificate=certificate,
            exact=exact,
            trace=trace,
            lower_bound=lower_bound,
            _in_use=_in_use,
            _goal=_goal,
            _searched_bound=_searched_bound,
        )

    @classmethod
    def from_dict(cls, d: Mapping[str, Any]) -> Solution:
        """Open a record that `to_dict` wrote.

        What it claims, such as its status, is trusted until `verify` checks it. But the claims are dropped if the
        record's own shipments contradict them.
        """
        problem = Problem.from_dict(records.problem_in(d))
        network = network_of(problem)
        with np.errstate(all="ignore"):
            claimed, certificate = records.opened_claims(d, network)
            findings = strictest_audit(network, claimed.plan, claimed.exact, proof=None)
        answer = replace(claimed, profile=findings.profile, bottleneck_routes=findings.bottleneck_routes)
        is_feasible_as_stated = not findings.violations and same_profile(claimed.profile, findings.profile)
        if not is_feasible_as_stated or _contradicts_cost_bound(network, claimed):
            answer = records.without_claims(answer)
        return replace(solution_of(problem, answer), certificate=certificate)

    def to_dict(self) -> dict[str, Any]:
        """Return the problem, the shipments and the certificate as strict JSON values. A trace is not stored."""
        # A record does not store the plan that was kept, so it takes only a bound that is true without one.
        # A searched bound of -inf leaves just the quick bound, which is true of every plan.
        has_kept_plan = self._goal is not None and self._goal.keep is not None
        cost_bound = self._cost_bound_from(-math.inf if has_kept_plan else self._searched_bound)
        answer = Answer(
            self._in_use,
            self.profile,
            bottleneck_routes=self._in_use.route[self._is_at_bottleneck()],
            status=Status(self.status),
            proven_levels=self.proven_levels,
            pivots=self.pivots,
            lower_bound=self.lower_bound,
            exact=self.exact,
            cost_bound=cost_bound,
        )
        # A bound that opening the record would work out again need not be stored.
        is_bound_implied = cost_bound == self._cost_bound_from(searched_bound=None)
        return records.record(self._network, answer, self.certificate, is_bound_implied)

    @cached_property
    def plan(self) -> Floats:
        """Return the amounts as a read-only M x N table, summed over the modes. An unused route is exactly 0."""
        return self._in_use.table(self._in_use.amount)

    @property
    def bottleneck_ratio(self) -> float:
        """Return the worst ratio in use, which is 0 if nothing is shipped."""
        return self.profile[0][0] if self.profile else 0.0

    @property
    def bottleneck_flow(self) -> float:
        """Return the amount that is shipped at the worst ratio."""
        return self.profile[0][1] if self.profile else 0.0

    @property
    def solved_levels(self) -> int:
        """Return how many leading entries of `profile` are optimal."""
        return self.proven_levels

    @property
    def concentration(self) -> dict[str, Floats]:
        """Return for each impurity the average that each destination receives, which is 0 where nothing arrives."""
        return concentrations(self._network, self._in_use)

    @property
    def cost(self) -> float | None:
        """Return the plan's total cost, or None for a problem without costs."""
        return cost_of(self._network, self._in_use)

    @property
    def cost_bound(self) -> float | None:
        """Return a cost that no plan tying on the levels solved can beat, or None for a problem without costs.

        With `keep`, those plans tie on the amount moved too.
        """
        return self._cost_bound_from(self._searched_bound)

    @property
    def totals(self) -> dict[str, float]:
        """Return the sum in this plan of each of the problem's totals, by name."""
        return {total.name: total.value for total in total_figures(self._network, self._in_use)}

    @property
    def unmet(self) -> dict[Hashable, float]:
        """Return how far each destination is below its demand, leaving out those that are not."""
        return self._network.destinations.by_name(figures.unmet(self._network, self._in_use, self.exact))

    @property
    def unshipped(self) -> dict[Hashable, float]:
        """Return how far each source is below its supply, leaving out those that are not."""
        return self._network.sources.by_name(figures.unshipped(self._network, self._in_use, self.exact))

    def shipments(self, *, modes: bool = False) -> list[dict[str, Any]]:
        """Return one dict for each route in use, by source and then destination, ready for `pandas.DataFrame`.

        The dicts have a `mode` if some pair of sites has several routes. With `modes=True` they have one whenever
        the routes came with modes. Ask for that in a table that will come back as `keep`.
        """
        network = self._network
        plan = self._in_use
        network_for_keys = network.with_labels_as_modes() if read_flag(modes, "modes") else network
        ratios = network.ratios_of(plan.route)
        actual_times = network.actual_time.at(plan.route).tolist()
        standard_times = network.standard_time.at(plan.route).tolist()
        is_at_bottleneck = self._is_at_bottleneck().tolist()
        load_sizes = None if network.load_size is None else network.load_size.at(plan.route).tolist()

        rows = []
        for entry, (route, amount) in enumerate(zip(plan.route.tolist(), plan.amount.tolist())):
            row: dict[str, Any] = dict(zip(("source", "destination", "mode"), network_for_keys.route_key(route)))
            row["amount"] = amount
            row["ratio"] = ratios[entry]
            row["actual_time"] = actual_times[entry]
            row["standard_time"] = standard_times[entry]
            row["bottleneck"] = is_at_bottleneck[entry]
            if load_sizes is not None:  # A continuous route has a size of inf.
                row["loads"] = None if load_sizes[entry] == math.inf else round(amount / load_sizes[entry])
            if network.cost is not None:
                row["cost"] = amount * float(network.cost.values[route])
            rows.append(row)
        return rows

    @refuses_extreme_input
    def changes(self, plan: Any) -> list[dict[str, Any]]:
        """Return the routes whose amounts differ from an earlier plan's, by more than rounding.

        Each is a dict of `source`, `destination`, any `mode`, `before` and `after`. `plan` is anything that `start`
        takes, and may use routes that are now closed or not listed.
        """
        if plan is None:
            raise InputError("plan is None. Pass the earlier plan: a Solution, a table of shipments or an M x N table.")
        network = self._network
        earlier = earlier_of(plan, network, name="The plan")
        return as_dicts(network, changes_between(network, earlier, self._in_use))

    def prices(self) -> Prices:
        """Return what each binding number costs: dicts of `argument`, `key`, `value`, `price` and `price_below`.

        For a small `d`, `problem.replace(**{argument: {key: value + d}})` costs about `price * d` more if `d` is
        positive, and `price_below * d` more if it is negative. A rate is infinite where that move leaves no plan.
        The largest size of `price` comes first. The first call takes another solve, from this plan.

        Raises:
            InputError: unless the plan is continuous and the cheapest within a ratio, with nothing put before its
                cost. So it serves an `acceptable_ratio` that was met, and a point of `tradeoff`.
        """
        return Prices.of(self._pricing.prices)

    @refuses_extreme_input
    def save(self, path: FilePath) -> None:
        """Write the view as a page that stands alone, for `.html`, or its main picture, for `.svg`."""
        save_view(path, "Transportation plan", self._repr_html_, lambda: solution_picture(self._figures()))

    def __str__(self) -> str:
        return as_text(self._figures())

    def __repr__(self) -> str:
        network = self._network
        measure = Measure.of_ratios(network)
        parts = [f"bottleneck {measure.phrase(self.bottleneck_ratio)}", f"flow {number(self.bottleneck_flow)}"]
        missed = missed_ratio(network, self._goal, self.profile, self.solved_levels)
        if missed is not None:
            parts.insert(0, f"missed the acceptable {measure.phrase(missed)}")
        unmet = shortages(network, figures.unmet(network, self._in_use, self.exact)).sum()
        if unmet:
            parts.append(f"{number(unmet)} unmet")
        return f"<Solution: {self.status}, {', '.join(parts)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the fields alone, and leave out the cached table and prices."""
        return partial(type(self), **{field.name: getattr(self, field.name) for field in fields(self)}), ()

    def _repr_html_(self) -> str:
        return solution_view(self._figures())

    @property
    def _network(self) -> Network:
        return network_of(self.problem)

    def _cost_bound_from(self, searched_bound: float | None) -> float | None:
        """Return the best bound on the cost, given the bound that a search left, or None if there are no costs.

        If no search left a bound and the plan is optimal, the bound is its own cost. So is a bound that differs from
        the cost only by rounding.
        """
        cost = self.cost
        if cost is None or (searched_bound is None and self.status == Status.OPTIMAL):
            return cost
        bound = quick_cost_bound(self._network)
        if searched_bound is not None:
            bound = max(bound, searched_bound)
        return bound if bound < cost - _SAME_COST * abs(cost) else cost

    @cached_property
    def _pricing(self) -> Pricing:
        return Pricing(
            network=self._network,
            plan=self._in_use,
            goal=self._goal,
            status=self.status,
            solved_levels=self.solved_levels,
            ratio=self.bottleneck_ratio,
            exact=self.exact is not None,
        )

    def _quick_prices(self) -> Prices | None:
        """Return the prices with the largest finite rate first, or None if finding them is slow or fails."""
        return sort_by_largest_rate(self.prices()) if self._pricing.is_quick else None

    def _is_at_bottleneck(self) -> Mask:
        """Return which of the routes in use are among `bottleneck_routes`."""
        network = self._network
        keys = set(self.bottleneck_routes)
        return np.array([network.route_key(route) in keys for route in self._in_use.route.tolist()], bool)

    def _audit(self) -> Audit:
        """Check the plan and the certificate afresh, since they may have been edited or opened from a record."""
        network = self._network
        sources, destinations = map(np.arange, network.shape)  # The certificate has the sites in the same order.
        with np.errstate(all="ignore"):
            # The integers are checked only if they still match the plan's floats.
            exact = self.exact if self.exact and self.exact.stands_for(self._in_use) else None
            proof = proof_by_name(self.certificate, network, sources, destinations)
            return strictest_audit(network, self._in_use, exact, proof)

    def _figures(self) -> Figures:
        """Return all that the printout and the view show of this solution."""
        network = self._network
        plan = self._in_use
        findings = self._audit()
        has_prices = not self._pricing.obstacle and not findings.violations
        return Figures(
            network=network,
            plan=plan,
            at_bottleneck=self._is_at_bottleneck(),
            profile=self.profile,
            status=self.status,
            solved_levels=self.solved_levels,
            lower_bound=self.lower_bound,
            findings=findings,
            is_by_paper_method=self.trace is not None,
            cost=self.cost,
            cost_bound=self.cost_bound,
            unmet=figures.unmet(network, plan, self.exact),
            unshipped=figures.unshipped(network, plan, self.exact),
            goal=self._goal,
            quick_prices=self._quick_prices if has_prices else None,
        )


def _contradicts_cost_bound(network: Network, answer: Answer) -> bool:
    """Return whether an answer's plan is cheaper than its own `cost_bound` allows, or that bound is NaN."""
    cost = cost_of(network, answer.plan)
    if cost is None or answer.cost_bound is None:
        return False
    return not answer.cost_bound <= cost + _SAME_COST * abs(cost)


def solution_of(
    problem: Problem, answer: Answer, trace: tuple[Iterate, ...] | None = None, goal: Goal | None = None
) -> Solution:
    """Return an answer as the user sees it. `goal` is what `solve` was asked for, if that is known."""
    network = network_of(problem)
    # An optimal plan with no gap allowed is its own bound on the cost, so no search's bound need be stored.
    is_cheapest = answer.status == Status.OPTIMAL and goal is not None and not goal.gap
    return Solution(
        problem,
        profile=answer.profile,
        bottleneck_routes=tuple(map(network.route_key, answer.bottleneck_routes.tolist())),
        status=answer.status,
        proven_levels=answer.proven_levels,
        pivots=answer.pivots,
        certificate=None if answer.proof is None else certificate_of(answer.proof, network),
        exact=answer.exact,
        trace=trace,
        lower_bound=answer.lower_bound,
        _in_use=answer.plan,
        _goal=goal,
        _searched_bound=None if is_cheapest else answer.cost_bound,
    )


def is_solution(answer: Any) -> bool:
    """Return whether the argument is a `Solution`, or any other object that has its attributes and is no array."""
    return not type_has(answer, "__array__") and all(
        hasattr(answer, name) for name in ("certificate", "problem", "profile")
    )


def routes_in_use(solution: Any) -> Plan:
    """Return the plan of a `Solution`, or of another object that has its attributes.

    Once the M x N table has been built, that table is read, since it is what the caller has seen and may have edited.
    The exception is a problem with modes, whose routes the table does not tell apart.
    """
    network = network_of(solution.problem)
    if isinstance(solution, Solution):
        has_built_table = "plan" in vars(solution)
        if not has_built_table or network.routes.mode is not None:
            return solution._in_use
    return read_plan(solution.plan, network)


def start_of(start: Any, network: Network) -> Plan | None:
    """Return the plan that was passed as `start`, if any. It is a table, or a `Solution` that is matched by name."""
    if is_solution(start):
        return start_from(routes_in_use(start), network_of(start.problem), network).plan
    return None if start is None else read_start(start, network).plan


def earlier_of(earlier: Any, network: Network, name: str) -> EarlierPlan:
    """Return the earlier plan that was passed to `keep` or `changes`. `name` is what an error calls that plan."""
    try:
        if is_solution(earlier):
            return earlier_from(routes_in_use(earlier), network_of(earlier.problem), network)
        return read_earlier(earlier, network)
    except InputError as error:
        raise InputError(f"{name} is read as start would be. {error}") from None

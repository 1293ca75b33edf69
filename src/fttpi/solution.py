"""What `solve` returns."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from fttpi.analysis.prices.pricing import Pricing
from fttpi.checking import figures
from fttpi.checking.audit import Audit, closest_audit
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
from fttpi.reading.extremes import guarded
from fttpi.reading.options import read_flag
from fttpi.reading.plans import earlier_from, read_earlier, read_plan, read_start, start_from
from fttpi.reading.tables.foreign import has
from fttpi.report.changes import as_dicts, changes_between
from fttpi.report.figures import Figures, missed_ratio, shortages, total_figures
from fttpi.report.markup import FilePath, save_view
from fttpi.report.measure import Measure
from fttpi.report.prices import Prices, by_largest_rate
from fttpi.report.text import as_text
from fttpi.report.views.solution import solution_picture, solution_view
from fttpi.storage import records

_SAME_COST = 1e-13  # relative; a bound this near is the same sum, added in another order


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Solution:
    """A feasible plan and its true figures. It holds the routes in use, and builds `plan` when asked.

    Attributes:
        profile: (ratio, flow) for each level that the plan uses, worst first.
        bottleneck_routes: the (source, destination) keys in use at the worst ratio, with the mode if there are modes.
        proven_levels: the older name of `solved_levels`.
        lower_bound: the ratio that no plan can beat, as far as it is known.
        certificate: proves the bottleneck ratio and flow; with `certify=True`, every level solved and the cost.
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
    _searched_bound: float | None  # on the cost, where a search left a gap in it

    @guarded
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
        """An M x N `plan` takes the place of `_in_use`, so `dataclasses.replace` can swap it."""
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
        """Open what `to_dict` stored. Its claims stand until `verify` checks them, unless its shipments belie them."""
        problem = Problem.from_dict(records.problem_in(d))
        network = network_of(problem)
        with np.errstate(all="ignore"):
            claimed, certificate = records.opened_claims(d, network)
            found = closest_audit(network, claimed.plan, claimed.exact, None)
        answer = replace(claimed, profile=found.profile, bottleneck_routes=found.bottleneck_routes)
        cost, bound = cost_of(network, claimed.plan), claimed.cost_bound
        beats_its_bound = cost is not None and bound is not None and not bound <= cost + _SAME_COST * abs(cost)
        if found.violations or beats_its_bound or not same_profile(claimed.profile, found.profile):
            answer = records.without_claims(answer)
        return replace(solution_of(problem, answer), certificate=certificate)

    def to_dict(self) -> dict[str, Any]:
        """The problem, the shipments and the proof, as strict JSON values. A trace is not stored."""
        standing = Status(self.status), self.proven_levels, self.pivots, self.lower_bound
        plan, worst = self._in_use, self._in_use.route[self._worst()]
        # A record does not hold the plan that was kept, so it takes only a bound that is true without one.
        has_kept = self._goal is not None and self._goal.keep is not None
        bound = self._cost_bound_from(-math.inf if has_kept else self._searched_bound)
        answer = Answer(plan, self.profile, worst, *standing, exact=self.exact, cost_bound=bound)
        return records.record(self._network, answer, self.certificate, bound == self._cost_bound_from(None))

    @cached_property
    def plan(self) -> Floats:
        """Read-only M x N amounts, summed over the modes. An unused route is exactly 0."""
        return self._in_use.table(self._in_use.amount)

    @property
    def bottleneck_ratio(self) -> float:
        return self.profile[0][0] if self.profile else 0.0

    @property
    def bottleneck_flow(self) -> float:
        return self.profile[0][1] if self.profile else 0.0

    @property
    def solved_levels(self) -> int:
        """How many leading entries of `profile` are optimal."""
        return self.proven_levels

    @property
    def concentration(self) -> dict[str, Floats]:
        """For each impurity, the average that each destination receives; 0 where nothing arrives."""
        return concentrations(self._network, self._in_use)

    @property
    def cost(self) -> float | None:
        """The plan's total cost, or None for a problem without costs."""
        return cost_of(self._network, self._in_use)

    @property
    def cost_bound(self) -> float | None:
        """A cost that no plan tying on the levels solved can beat, or None for a problem without costs.

        With `keep`, those plans tie on the amount moved too.
        """
        return self._cost_bound_from(self._searched_bound)

    @property
    def totals(self) -> dict[str, float]:
        """For each of the problem's totals, its sum in this plan."""
        return {each.name: each.value for each in total_figures(self._network, self._in_use)}

    @property
    def unmet(self) -> dict[Hashable, float]:
        """For each destination that receives less than its demand, how much less."""
        return self._network.destinations.by_name(figures.unmet(self._network, self._in_use, self.exact))

    @property
    def unshipped(self) -> dict[Hashable, float]:
        """For each source that ships less than its supply, how much less."""
        return self._network.sources.by_name(figures.unshipped(self._network, self._in_use, self.exact))

    def shipments(self, *, modes: bool = False) -> list[dict[str, Any]]:
        """Return one dict for each route in use, by source and then destination, ready for `pandas.DataFrame`.

        The dicts have a `mode` if some pair of sites has several routes. With `modes=True` they have one whenever
        the routes came with modes. Ask for that in a table that will come back as `keep`.
        """
        network, plan, rows = self._network, self._in_use, []
        keyed = network.with_labels_as_modes() if read_flag(modes, "modes") else network
        actual, standard = network.actual_time.at(plan.route).tolist(), network.standard_time.at(plan.route).tolist()
        worst, ratios = self._worst().tolist(), network.ratios_of(plan.route)
        for entry, (route, amount) in enumerate(zip(plan.route.tolist(), plan.amount.tolist())):
            row: dict[str, Any] = dict(zip(("source", "destination", "mode"), keyed.route_key(route)))
            row["amount"], row["ratio"] = amount, ratios[entry]
            row["actual_time"], row["standard_time"], row["bottleneck"] = actual[entry], standard[entry], worst[entry]
            if network.load_size is not None:
                (size,) = network.load_size.at(plan.route[entry : entry + 1]).tolist()
                row["loads"] = None if size == np.inf else round(amount / size)
            if network.cost is not None:
                row["cost"] = amount * float(network.cost.values[route])
            rows.append(row)
        return rows

    @guarded
    def changes(self, plan: Any) -> list[dict[str, Any]]:
        """The routes whose amounts differ from an earlier plan's, by more than rounding.

        Each is a dict of `source`, `destination`, any `mode`, `before` and `after`. `plan` is anything that `start`
        takes, and may use routes that are now closed or not listed.
        """
        if plan is None:
            raise InputError("plan is None. Pass the earlier plan: a Solution, a table of shipments or an M x N table.")
        network = self._network
        return as_dicts(network, changes_between(network, earlier_of(plan, network, "The plan"), self._in_use))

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

    @guarded
    def save(self, path: FilePath) -> None:
        """Write the view as a page that stands alone, for `.html`, or its main picture, for `.svg`."""
        save_view(path, "Transportation plan", self._repr_html_, lambda: solution_picture(self._figures()))

    def __str__(self) -> str:
        return as_text(self._figures())

    def __repr__(self) -> str:
        network, measure = self._network, Measure.of_ratios(self._network)
        parts = [f"bottleneck {measure.phrase(self.bottleneck_ratio)}", f"flow {number(self.bottleneck_flow)}"]
        if (missed := missed_ratio(network, self._goal, self.profile, self.solved_levels)) is not None:
            parts.insert(0, f"missed the acceptable {measure.phrase(missed)}")
        if unmet := shortages(network, figures.unmet(network, self._in_use, self.exact)).sum():
            parts.append(f"{number(unmet)} unmet")
        return f"<Solution: {self.status}, {', '.join(parts)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **{field.name: getattr(self, field.name) for field in fields(self)}), ()

    def _repr_html_(self) -> str:
        return solution_view(self._figures())

    @property
    def _network(self) -> Network:
        return network_of(self.problem)

    def _cost_bound_from(self, searched: float | None) -> float | None:
        cost = self.cost
        if cost is None or (searched is None and self.status == Status.OPTIMAL):
            return cost
        bound = max(quick_cost_bound(self._network), -math.inf if searched is None else searched)
        return bound if bound < cost - _SAME_COST * abs(cost) else cost

    @cached_property
    def _pricing(self) -> Pricing:
        standing = self.status, self.solved_levels, self.bottleneck_ratio
        return Pricing(self._network, self._in_use, self._goal, *standing, exact=self.exact is not None)

    def _quick_prices(self) -> Prices | None:
        """Return the prices in the order of a printout, or None if they cannot be had in a moment."""
        return by_largest_rate(self.prices()) if self._pricing.is_quick else None

    def _worst(self) -> Mask:
        keys, network = set(self.bottleneck_routes), self._network
        return np.array([network.route_key(route) in keys for route in self._in_use.route.tolist()], bool)

    def _audit(self) -> Audit:
        """Check the plan and the certificate afresh, since they may have been edited or opened from a record."""
        network = self._network
        sources, destinations = map(np.arange, network.shape)
        with np.errstate(all="ignore"):
            exact = self.exact if self.exact and self.exact.stands_for(self._in_use) else None
            proof = proof_by_name(self.certificate, network, sources, destinations)
            return closest_audit(network, self._in_use, exact, proof)

    def _figures(self) -> Figures:
        network, plan = self._network, self._in_use
        unmet, unshipped = figures.unmet(network, plan, self.exact), figures.unshipped(network, plan, self.exact)
        findings = self._audit()
        standing = self.status, self.proven_levels, self.lower_bound, findings, self.trace is not None
        costs = self.cost, self.cost_bound
        prices = None if self._pricing.obstacle or findings.violations else self._quick_prices
        worst, goal = self._worst(), self._goal
        return Figures(network, plan, worst, self.profile, *standing, *costs, unmet, unshipped, goal, prices)


def solution_of(
    problem: Problem, answer: Answer, trace: tuple[Iterate, ...] | None = None, goal: Goal | None = None
) -> Solution:
    network = network_of(problem)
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
    """A `Solution`, or a stand-in that has its attributes."""
    return not has(answer, "__array__") and all(hasattr(answer, name) for name in ("certificate", "problem", "profile"))


def routes_in_use(solution: Any) -> Plan:
    """Once a caller has the M x N table, that is the plan to go by, unless it hides modes."""
    network = network_of(solution.problem)
    if isinstance(solution, Solution) and ("plan" not in vars(solution) or network.routes.mode is not None):
        return solution._in_use
    return read_plan(solution.plan, network)


def start_of(start: Any, network: Network) -> Plan | None:
    """A table, or the plan of a `Solution` matched by its names."""
    if is_solution(start):
        return start_from(routes_in_use(start), network_of(start.problem), network).plan
    return None if start is None else read_start(start, network).plan


def earlier_of(earlier: Any, network: Network, name: str) -> EarlierPlan:
    """For `keep` and `changes`. `name` is what their errors call it."""
    try:
        if is_solution(earlier):
            return earlier_from(routes_in_use(earlier), network_of(earlier.problem), network)
        return read_earlier(earlier, network)
    except InputError as error:
        raise InputError(f"{name} is read as start would be. {error}") from None

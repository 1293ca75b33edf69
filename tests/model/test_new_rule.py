"""A rule that the source has never heard of is solved, kept, verified and named in a conflict.

The rule reaches the network as a maintainer would add it: an attribute, and an entry in `rules`.
"""

import pickle
from dataclasses import dataclass, fields, replace

import numpy as np
import pytest

from fttpi import Impurity, InfeasibleError, Problem, Total, solve, verify
from fttpi.model.network import Network
from fttpi.model.rows import ListedRows, Range
from fttpi.model.rules.rule import Rule
from fttpi.problem import network_of

BRIDGE_ROUTES = [("A", "X"), ("B", "Y")]  # These are the two fast routes.


@dataclass(frozen=True, eq=False)
class Bridge(Rule):
    """Some routes cross one bridge, which carries a whole number of units at least and at most."""

    routes: np.ndarray
    least: int
    most: int

    def rows(self):
        return self._rows_in(float)

    def integer_rows(self, reading):
        return self._rows_in(object), 1

    def breach(self, row, plan):
        return f"the bridge carries {plan.amounts_on(self.routes).sum():g}, but bears only {self.most}"

    def name(self, row):
        return "bridge"

    def statement(self, duals):
        return f"The bridge must carry {self.least}." if duals[0] > 0 else f"The bridge bears only {self.most}."

    def shortfall_subject(self):
        return "the traffic on the bridge is"

    def _rows_in(self, dtype):
        bounds = Range.between(np.array([self.least], dtype), np.array([self.most], dtype), np.array([False]))
        return ListedRows.of(bounds, self.routes, np.zeros(len(self.routes), np.intp), np.ones(len(self.routes), dtype))


@dataclass(frozen=True, eq=False)
class BridgeLast(Network):
    bridge: Bridge | None = None

    @property
    def rules(self):
        return *Network.rules.func(self), self.bridge


class BridgeFirst(BridgeLast):
    @property
    def rules(self):
        return self.bridge, *Network.rules.func(self)


def ash(limit):
    return [Impurity("ash", [1, 3], max_concentration=[limit, None])]


def plain(**changes):
    arguments = {"supply": {"A": 6, "B": 4}, "demand": {"X": 5, "Y": 5}, "actual_time": [[10, 15], [13, 11]]}
    return Problem(**arguments | changes)


def with_bridge(network_class, problem, most, least=0):
    network = network_of(problem)
    routes = np.array([route for route in range(len(network.routes)) if network.route_key(route) in BRIDGE_ROUTES])
    attributes = {field.name: getattr(network, field.name) for field in fields(network)}
    bridged = object.__new__(Problem)
    bridged.__setstate__(network_class(**attributes, bridge=Bridge(routes, least, most)))
    return bridged


@pytest.fixture(params=[False, True], ids=["float", "exact"])
def exact(request):
    return request.param


@pytest.fixture(
    params=[(BridgeLast, ()), (BridgeFirst, ash(2)), (BridgeLast, ash(2))],
    ids=["alone", "before blends", "after blends"],
)
def bridged(request):
    """Return a function that builds the problem with a bridge, in one of three orders of the rules."""
    network_class, impurities = request.param
    return lambda most, least=0, **changes: with_bridge(
        network_class, plain(impurities=impurities, **changes), most, least
    )


def conflict_of(problem, **options):
    with pytest.raises(InfeasibleError) as caught:
        solve(problem, **options)
    assert verify(problem, caught.value).infeasibility_proven
    return caught.value


def test_it_is_solved_and_proven(bridged, exact):
    problem = bridged(most=7)
    solution = solve(problem, exact=exact, certify=True)
    same_as_a_total = plain(totals=[Total("bridge", routes=BRIDGE_ROUTES, at_most=7)])
    assert solution.plan.tolist() == solve(same_as_a_total).plan.tolist() == [[4, 2], [1, 3]]
    report = verify(problem, solution)
    assert (report.optimal, report.proven_levels) == (True, 4)


@pytest.mark.parametrize("options", [{}, {"allow_shortfall": True}, {"allow_shortfall": True, "priority": [1, 2, 2]}])
def test_a_certificate_serves_wherever_it_stands_among_the_rules(options, exact):
    problem = Problem(
        {"A": 6, "B": 4, "C": 5},
        {"X": 5, "Y": 5, "Z": 5},
        [[10, 15, 17], [13, 11, 12], [9, 16, 14]],
        impurities=[Impurity("ash", [1, 3, 3], max_concentration=[2.2, None, None])],
        totals=[Total("ferry", routes=[("C", "Z")], at_most=2)],
        **options,
    )
    certificates = []
    for network_class in (BridgeFirst, BridgeLast):
        bridged = with_bridge(network_class, problem, most=4)
        solution = solve(bridged, exact=exact, certify=True)
        certificate = pickle.loads(pickle.dumps(solution.certificate))
        assert (certificate.w.shape, certificate.t.shape, certificate.total_names) == ((1, 3), (1,), ("ferry",))
        certificates.append(certificate)
    for network_class in (BridgeFirst, BridgeLast):
        for certificate in certificates:
            report = verify(with_bridge(network_class, problem, most=4), replace(solution, certificate=certificate))
            assert (report.optimal, report.proven_levels) == (True, len(solution.profile))


@pytest.mark.parametrize("network_class", [BridgeFirst, BridgeLast])
def test_its_dual_is_not_taken_for_that_of_a_limit_or_a_total(network_class, exact):
    loose_ferry = Total("ferry", routes=[("A", "Y")], at_most=9)
    only_bridge_binds = with_bridge(network_class, plain(impurities=ash(2.9), totals=[loose_ferry]), most=7)
    certificate = solve(only_bridge_binds, exact=exact).certificate
    assert (certificate.w.tolist(), certificate.t.tolist()) == ([[0, 0]], [0])

    tight_ferry = Total("ferry", routes=[("A", "Y")], at_least=3)
    only_ferry_binds = with_bridge(network_class, plain(totals=[tight_ferry]), most=9)
    assert solve(only_ferry_binds, exact=exact).certificate.t.tolist() == [1]


def test_a_plan_that_breaks_it_is_reported_in_its_words(bridged):
    assert verify(bridged(most=7), [[5, 1], [0, 4]]).violations == ("the bridge carries 9, but bears only 7",)


def test_it_holds_on_the_parts_of_a_kept_plan(bridged, exact):
    problem = bridged(most=7)
    kept = [[4.5, 1.5], [0.5, 3.5]]
    for options in ({"levels": 1}, {"acceptable_ratio": np.inf}):
        solution = solve(problem, keep=kept, exact=exact, **options)
        assert solution.plan.tolist() == [[4, 2], [1, 3]]
    assert verify(problem, solve(problem, keep=kept, exact=exact)).optimal


@pytest.mark.parametrize("keep", [None, [[4, 2], [1, 3]]])
def test_it_is_named_in_a_conflict(bridged, exact, keep):
    error = conflict_of(bridged(most=3, actual_time=[[10, 15], [None, 11]]), exact=exact, keep=keep)
    assert "X needs 5, but within the limits at most 3 can arrive: 2 short. The bridge bears only 3." in str(error)
    assert (error.destinations, error.impurities, error.totals, error.shortfall) == (("X",), (), (), 2)


def test_it_can_ask_for_goods_by_itself(bridged, exact):
    error = conflict_of(bridged(least=12, most=20, allow_shortfall=True), exact=exact)
    assert "the traffic on the bridge is out of reach, by at least" in str(error)
    assert "The bridge must carry 12." in str(error)


@pytest.mark.parametrize("network_class", [BridgeFirst, BridgeLast])
def test_it_conflicts_with_a_blend(network_class, exact):
    error = conflict_of(with_bridge(network_class, plain(impurities=ash(1.5)), most=3), exact=exact)
    assert "The bridge bears only 3." in str(error)
    assert "The limit on ash is at most 1.5 at X." in str(error)
    assert (error.impurities, error.totals) == (("ash",), ())


@pytest.mark.parametrize(
    ("impurity", "words"),
    [
        (Impurity("ash", [1, 3], max_concentration=[0.5, None]), "the cleanest source that reaches it, A, has 1"),
        (Impurity("ash", [1, 3], min_load=[20, None]), "Even the richest source that reaches it, B, has 3"),
    ],
)
def test_a_blend_that_comes_after_it_is_still_blamed(impurity, words, exact):
    error = conflict_of(with_bridge(BridgeFirst, plain(impurities=[impurity]), most=7), exact=exact)
    assert words in str(error)
    assert "bridge" not in str(error)


def test_a_large_problem_is_screened_for_clean_goods_behind_it():
    sources = dict.fromkeys(["A", "B", *range(48)], 1)
    destinations = dict.fromkeys(["X", "Y", *range(48)], 1)
    too_strict = Impurity("ash", [1, 3] * 25, max_concentration=1.5)
    problem = with_bridge(BridgeFirst, Problem(sources, destinations, np.ones((50, 50)), impurities=[too_strict]), 7)
    phases = []
    error = conflict_of(problem, progress=lambda progress: phases.append(progress.phase))
    assert "the supplies average 2 of ash and the limits allow 1.5" in str(error)
    assert "conflict" not in phases

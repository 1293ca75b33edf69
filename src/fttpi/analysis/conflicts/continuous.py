"""This module finds out why a continuous problem has no plan."""

from __future__ import annotations

import math
from dataclasses import replace

from fttpi.analysis.conflicts.deletion_filter import clean_goods_conflict, deletion_filter, single_site_conflict
from fttpi.analysis.conflicts.trial import Trials
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.model.answer import Answer, Goal
from fttpi.model.conflict import Conflict
from fttpi.model.diagnosis import Diagnosis
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.solving.solver import Solver

ANY_PLAN = Goal(acceptable_ratio=Numbers.of(math.inf))  # It accepts every level, so without costs phase 1 is enough.

_WORTH_SCREENING = 2000  # A problem with fewer routes goes straight to the solver.


def screen_for_conflict(network: Network, exact: bool, monitor: Monitor) -> Diagnosis | None:
    """Return why a large problem has no plan, if a quick test shows it, to spare the problem a long solve.

    None does not show that there is a plan.
    """
    monitor.tick()
    if len(network.routes) < _WORTH_SCREENING:
        return None
    trials = Trials(network, exact, monitor)
    conflict = single_site_conflict(trials) or clean_goods_conflict(trials)
    if conflict is None:
        return None
    return Diagnosis(network, conflict, _shortfall_helps(network, conflict, exact, monitor))


def diagnose(network: Network, farkas: Duals, exact: bool, monitor: Monitor) -> Diagnosis:
    """Narrow the Farkas certificate of a problem that has no plan down to a small conflict."""
    monitor.enter("conflict")
    conflict = deletion_filter(Trials(network, exact, monitor), farkas)
    return Diagnosis(network, conflict, _shortfall_helps(network, conflict, exact, monitor))


def _shortfall_helps(network: Network, conflict: Conflict, exact: bool, monitor: Monitor) -> bool:
    """Return whether the problem is known to have a plan under `allow_shortfall`, which keeps only stated minimums."""
    # The option can help only if the conflict rests on a floor that it would drop.
    frees_a_source = (conflict.sources.obliged & ~network.supply.has_minimum).any()
    frees_a_destination = (conflict.destinations.obliged & ~network.demand.has_minimum).any()
    if network.allow_shortfall or not (frees_a_source or frees_a_destination):
        return False
    must_still_ship = network.has_site_minimums or network.min_amount is not None or network.model.a_rule_excludes_zero
    if not must_still_ship:  # The empty plan would do.
        return True
    supply, demand = network.supply.with_zero_minimums(), network.demand.with_zero_minimums()
    with_shortfall = replace(network, supply=supply, demand=demand, cost=None)
    try:
        outcome = Solver(with_shortfall, ANY_PLAN, exact, monitor.for_inner_solve()).solve()
    except OutOfTime:
        return False
    return isinstance(outcome, Answer)

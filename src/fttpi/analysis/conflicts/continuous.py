"""The error for a problem that has no plan."""

from __future__ import annotations

import math
from dataclasses import replace

from fttpi.analysis.conflicts.deletion_filter import blend_conflict, deletion_filter, plain_conflict
from fttpi.analysis.conflicts.trial import Trials
from fttpi.core.monitor import Monitor, OutOfTime
from fttpi.model.answer import Answer, Goal
from fttpi.model.conflict import Conflict
from fttpi.model.errors import InfeasibleError
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.report.conflict import as_error
from fttpi.solving.solver import Solver

_WORTH_SCREENING = 2000  # routes


def screen(network: Network, exact: bool, monitor: Monitor) -> None:
    """A large problem with a plain fault is spared the search."""
    monitor.tick()
    trials = Trials(network, exact, monitor)
    if len(network.routes) >= _WORTH_SCREENING and (conflict := plain_conflict(trials) or blend_conflict(trials)):
        raise as_error(network, conflict, _shortfall_helps(network, conflict, exact, monitor))


def explained(network: Network, duals: Duals, exact: bool, monitor: Monitor) -> InfeasibleError:
    monitor.enter("conflict")
    conflict = deletion_filter(Trials(network, exact, monitor), duals)
    return as_error(network, conflict, _shortfall_helps(network, conflict, exact, monitor))


def _shortfall_helps(network: Network, conflict: Conflict, exact: bool, monitor: Monitor) -> bool:
    """Whether the problem has a plan under `allow_shortfall`, which keeps only the stated minimums."""
    sides = (network.supply, conflict.sources), (network.demand, conflict.destinations)
    if network.allow_shortfall or not any((strain.obliged & ~side.has_minimum).any() for side, strain in sides):
        return False
    if not (network.has_site_minimums or network.min_amount is not None or network.model.a_rule_obliges):
        return True
    supply, demand = network.supply.with_zero_minimums(), network.demand.with_zero_minimums()
    relaxed = replace(network, supply=supply, demand=demand, cost=None)
    try:
        outcome = Solver(relaxed, Goal(acceptable_ratio=Numbers.of(math.inf)), exact, monitor.aside()).solve()
    except OutOfTime:
        return False
    return isinstance(outcome, Answer)

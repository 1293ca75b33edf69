"""The continuous solver, as a guide to the whole one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fttpi.core.monitor import Monitor
from fttpi.model.answer import Answer, Goal
from fttpi.model.arrays import Floats, sum_by
from fttpi.model.errors import NumericalError
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.plan import Plan
from fttpi.model.tolerances import DOUBLE
from fttpi.strategy.recovery import NoPlan, Solver
from fttpi.strategy.whole.region import Region


def relaxed(network: Network, goal: Goal, monitor: Monitor, start: Plan | None = None) -> Answer | NoPlan:
    aside = monitor.aside()
    try:
        return Solver(network, goal, False, aside).solve(start)
    finally:
        monitor.pivots += aside.pivots


def guided_plan(loads: Loads, region: Region, goal: Goal, monitor: Monitor) -> Floats | None:
    """The continuous optimum within a region's bounds on routes."""
    network = replace(loads.relaxation, capacity=Numbers(region.most, DOUBLE), minimum=Numbers(region.least, DOUBLE))
    try:
        outcome = relaxed(network, goal, monitor)
    except NumericalError:
        return None
    return on_all_routes(outcome.plan, network) if isinstance(outcome, Answer) else None


def on_all_routes(plan: Plan, network: Network) -> Floats:
    listed = plan.route >= 0
    return np.asarray(sum_by(plan.route[listed], plan.amount[listed], len(network.routes)))

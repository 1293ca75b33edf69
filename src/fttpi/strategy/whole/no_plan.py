"""The error for a problem that has no plan in whole loads."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fttpi.core.monitor import Effort, Monitor, OutOfTime
from fttpi.model.answer import Goal
from fttpi.model.errors import InfeasibleError
from fttpi.model.linear import Duals
from fttpi.model.loads import Loads
from fttpi.model.numbers import Numbers
from fttpi.report import loads as words
from fttpi.strategy.conflicts import deletion_filter
from fttpi.strategy.no_plan import explained
from fttpi.strategy.objectives import NoPlan
from fttpi.strategy.trial import Trials
from fttpi.strategy.whole.incumbent import Incumbent
from fttpi.strategy.whole.minimiser import Minimiser
from fttpi.strategy.whole.region import Objective, Region
from fttpi.strategy.whole.stages import relaxed

_MOST_SUSPECTS, _WORK_FOR_EACH = 50, 1000  # destinations, the smallest first; and pivots


def no_whole_plan(loads: Loads, farkas: Duals | None, monitor: Monitor) -> InfeasibleError:
    """`farkas` is given if the rounded problem has no plan."""
    continuous, has_plan = replace(loads.network, load=None, cost=None), None
    with suppress(OutOfTime):
        outcome = relaxed(continuous, Goal(acceptable_ratio=Numbers.of(math.inf)), monitor)
        if isinstance(outcome, NoPlan):
            return words.nor_in_fractions(explained(continuous, outcome.duals, False, monitor))
        has_plan = True
    if loads.is_impossible:
        return words.between_loads(loads, has_plan)
    monitor.enter("conflict")
    if farkas is not None:
        return words.once_rounded(loads, deletion_filter(Trials(loads.relaxation, False, monitor), farkas), has_plan)
    with suppress(OutOfTime):
        smallest_first = loads.at_destinations.most.argsort(kind="stable")
        for destination in smallest_first[loads.at_destinations.least[smallest_first] > 0][:_MOST_SUSPECTS].tolist():
            if _cannot_be_served(loads, destination, monitor):
                return words.no_mix(loads, destination, has_plan)
    return words.no_mix(loads, None, has_plan)


def _cannot_be_served(loads: Loads, destination: int, monitor: Monitor) -> bool:
    """Even if no other site had to move anything, and no other destination had limits, and there were no totals."""
    network = loads.relaxation
    is_it = np.arange(network.shape[1]) == destination
    alone = replace(
        network,
        supply=replace(network.supply, minimum=Numbers.of(0)),
        demand=replace(
            network.demand, minimum=Numbers(loads.at_destinations.least * is_it, network.demand.amount.rounding)
        ),
        capacity=Numbers(loads.on_routes.most * is_it.take(network.routes.destination), network.demand.amount.rounding),
        minimum=None,
        totals=(),
        load=loads.network.load,
    )
    if alone.model.a_rule_obliges:
        return False
    its_loads, aside = Loads(alone), monitor.aside()
    if its_loads.is_impossible:
        return True
    nothing = np.zeros(len(network.routes))
    minimiser = Minimiser(its_loads, Incumbent(its_loads, 0, 1, aside), Effort(aside))
    return minimiser.improve(Region.of(its_loads), Objective(nothing, 0.0), _WORK_FOR_EACH, any_plan=True)

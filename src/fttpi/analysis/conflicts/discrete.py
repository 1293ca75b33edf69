"""The error for a problem that has no plan in whole loads, or under its switches.

Where it has several such rules, each is first tried alone, so that the error blames no more of them than it must.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fttpi.analysis.conflicts.continuous import explained
from fttpi.analysis.conflicts.deletion_filter import deletion_filter
from fttpi.analysis.conflicts.trial import Trials
from fttpi.core.monitor import Effort, Monitor, OutOfTime
from fttpi.model.answer import Goal
from fttpi.model.errors import InfeasibleError, NumericalError
from fttpi.model.linear import Duals
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.report import loads as words
from fttpi.search.guide import relaxed
from fttpi.search.incumbent import Incumbent
from fttpi.search.minimiser import Minimiser
from fttpi.search.region import Region
from fttpi.solving.objectives import NoPlan

_MOST_SUSPECTS = 50  # destinations that are tried alone, the smallest first


def no_whole_plan(loads: Loads, farkas: Duals | None, monitor: Monitor) -> InfeasibleError:
    """`farkas` is given if the rounded problem has no plan."""
    network, has_plan = loads.network, None
    continuous = _with_only(network, None)
    with suppress(OutOfTime):
        if (duals := _farkas_of(continuous, monitor)) is not None:
            return words.nor_in_fractions(explained(continuous, duals, False, monitor), network)
        has_plan = True
    monitor.enter("conflict")
    is_proven = loads.is_impossible or farkas is not None  # then only a cause with a proof will do
    with suppress(OutOfTime, NumericalError):
        for argument in network.discrete_arguments if len(network.discrete_arguments) > 1 else ():
            alone = Loads(_with_only(network, argument), loads.ceiling)
            own_farkas = None if alone.is_impossible else _farkas_of(alone.relaxation, monitor)
            if cause := _quick_cause(alone, own_farkas, not is_proven, monitor):
                return words.concluded(cause, alone.network, network, has_plan)
    return words.concluded(
        _quick_cause(loads, farkas, True, monitor) or words.no_mix(loads), network, network, has_plan
    )


def _with_only(network: Network, argument: str | None) -> Network:
    """Without its other loads and switches."""
    dropped: dict[str, Any] = {name: None for name in network.discrete_arguments if name != argument}
    return replace(network, **dropped, cost=None, move_cost=None)


def _farkas_of(continuous: Network, monitor: Monitor) -> Duals | None:
    outcome = relaxed(continuous, Goal(acceptable_ratio=Numbers.of(math.inf)), monitor)
    return outcome.duals if isinstance(outcome, NoPlan) else None


def _quick_cause(loads: Loads, farkas: Duals | None, may_search: bool, monitor: Monitor) -> InfeasibleError | None:
    """One bound, a conflict of the rounded problem, or one destination. None if it would take the whole search."""
    if loads.is_impossible:
        return words.between_loads(loads)
    if farkas is not None:
        return words.once_rounded(loads, deletion_filter(Trials(loads.relaxation, False, monitor), farkas))
    with suppress(OutOfTime):
        aside = monitor.aside()
        minimiser, region = Minimiser(loads, Incumbent(loads, 0, 1, aside), Effort(aside)), Region.of(loads)
        smallest_first = loads.at_destinations.most.argsort(kind="stable")
        for destination in smallest_first[:_MOST_SUSPECTS].tolist() if may_search else ():
            if minimiser.cannot_serve(region, destination):
                return words.no_mix_for(loads, destination)
    return None

"""This module finds out why a problem has no plan in whole loads, or under its switches.

Where it has several such arguments, each is first tried alone, so that no more of them are blamed than must be.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from fttpi.analysis.conflicts.continuous import ANY_PLAN, diagnose
from fttpi.analysis.conflicts.deletion_filter import deletion_filter
from fttpi.analysis.conflicts.trial import Trials
from fttpi.core.monitor import Effort, Monitor, OutOfTime
from fttpi.model.diagnosis import Diagnosis, DiscreteDiagnosis
from fttpi.model.errors import NumericalError
from fttpi.model.linear import Duals
from fttpi.model.loads import Loads
from fttpi.model.network import Network
from fttpi.search.incumbent import Incumbent
from fttpi.search.minimiser import Minimiser
from fttpi.search.region import Region
from fttpi.search.relax_and_round import solve_subproblem
from fttpi.solving.objectives import NoPlan

_MOST_SUSPECTS = 50  # At most so many destinations are tried alone.


def diagnose_discrete(loads: Loads, farkas: Duals | None, monitor: Monitor) -> Diagnosis | DiscreteDiagnosis:
    """Return why a problem with loads or switches has no plan. `farkas` is given if its rounded problem has none.

    The result is a plain `Diagnosis` if the problem has no plan even without its loads and switches.
    """
    continuous = _with_only(loads.network, argument=None)
    has_continuous_plan = False
    with suppress(OutOfTime):
        continuous_farkas = _farkas_of(continuous, monitor)
        if continuous_farkas is not None:
            return diagnose(continuous, continuous_farkas, exact=False, monitor=monitor)
        has_continuous_plan = True
    monitor.enter("conflict")

    arguments = loads.network.discrete_arguments
    # Each argument, such as `load_size`, is first tried alone, so that no more of them are blamed than must be.
    # One alone gets a search only if it took a search to show that all of them together leave no plan.
    took_a_search = farkas is None and not loads.is_impossible
    if len(arguments) > 1:
        with suppress(OutOfTime, NumericalError):
            for argument in arguments:
                alone = Loads(_with_only(loads.network, argument), loads.ceiling)
                farkas_alone = None if alone.is_impossible else _farkas_of(alone.rounded_network, monitor)
                diagnosis = _quick_diagnosis(
                    alone, farkas_alone, has_continuous_plan, monitor, may_search=took_a_search
                )
                if diagnosis is not None:
                    return diagnosis
    diagnosis = _quick_diagnosis(loads, farkas, has_continuous_plan, monitor, may_search=True)
    return diagnosis or DiscreteDiagnosis(loads, has_continuous_plan)


def _with_only(network: Network, argument: str | None) -> Network:
    """Return the network without costs, and with no loads or switches but those of the named argument."""
    dropped: dict[str, Any] = {name: None for name in network.discrete_arguments if name != argument}
    return replace(network, **dropped, cost=None, move_cost=None)


def _farkas_of(continuous: Network, monitor: Monitor) -> Duals | None:
    """Return the Farkas certificate of a continuous problem, or None if it has a plan."""
    outcome = solve_subproblem(continuous, ANY_PLAN, monitor)
    return outcome.duals if isinstance(outcome, NoPlan) else None


def _quick_diagnosis(
    loads: Loads, farkas: Duals | None, has_continuous_plan: bool, monitor: Monitor, *, may_search: bool
) -> DiscreteDiagnosis | None:
    """Return a simple reason why there is no whole plan, or None if none is found.

    The reason is a site or a route whose bounds allow no amount, a conflict of the rounded problem or, if `may_search`
    is set, one destination that cannot be served. `farkas` is given if the rounded problem has no plan.
    `has_continuous_plan` says that the problem is known to have a plan without its loads and switches.
    """
    if loads.is_impossible:
        return DiscreteDiagnosis(loads, has_continuous_plan)
    if farkas is not None:
        conflict = deletion_filter(Trials(loads.rounded_network, exact=False, monitor=monitor), farkas)
        return DiscreteDiagnosis(loads, has_continuous_plan, rounded_conflict=conflict)
    if may_search and (destination := _unservable_destination(loads, monitor)) is not None:
        return DiscreteDiagnosis(loads, has_continuous_plan, destination=destination)
    return None


def _unservable_destination(loads: Loads, monitor: Monitor) -> int | None:
    """Return a destination that has no plan even when it is taken alone, or None if short searches find none.

    The smallest destinations are tried, since they have the fewest ways to mix their loads.
    """
    side_monitor = monitor.for_inner_solve()
    with suppress(OutOfTime):
        incumbent = Incumbent(loads, accepted_levels=0, levels=1, monitor=side_monitor)
        minimiser = Minimiser(loads, incumbent, Effort(side_monitor))
        region = Region.of(loads)
        smallest_first: list[int] = loads.at_destinations.most.argsort(kind="stable").tolist()
        for destination in smallest_first[:_MOST_SUSPECTS]:
            if minimiser.cannot_serve(region, destination):
                return destination
    return None

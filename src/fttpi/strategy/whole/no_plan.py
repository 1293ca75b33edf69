"""The error for a problem that has no plan in whole loads."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from fttpi.core.monitor import Effort, Monitor, OutOfTime
from fttpi.model.answer import Goal
from fttpi.model.errors import InfeasibleError
from fttpi.model.linear import Duals
from fttpi.model.loads import Loads
from fttpi.model.numbers import Numbers
from fttpi.model.rules.switches import Switches
from fttpi.report import loads as words
from fttpi.strategy.conflicts import deletion_filter
from fttpi.strategy.no_plan import explained
from fttpi.strategy.objectives import NoPlan
from fttpi.strategy.trial import Trials
from fttpi.strategy.whole.incumbent import Incumbent
from fttpi.strategy.whole.minimiser import Minimiser
from fttpi.strategy.whole.region import Region
from fttpi.strategy.whole.stages import relaxed

_MOST_SUSPECTS = 50  # destinations that are tried alone, the smallest first


def no_whole_plan(loads: Loads, farkas: Duals | None, monitor: Monitor) -> InfeasibleError:
    """`farkas` is given if the rounded problem has no plan."""
    continuous, has_plan = replace(loads.network, load=None, switches=Switches(), cost=None), None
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
        aside = monitor.aside()
        minimiser, region = Minimiser(loads, Incumbent(loads, 0, 1, aside), Effort(aside)), Region.of(loads)
        smallest_first = loads.at_destinations.most.argsort(kind="stable")
        for destination in smallest_first[:_MOST_SUSPECTS].tolist():
            if minimiser.cannot_serve(region, destination):
                return words.no_mix(loads, destination, has_plan)
    return words.no_mix(loads, None, has_plan)

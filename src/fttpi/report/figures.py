"""The plain figures that a solution is shown from."""

from __future__ import annotations

from dataclasses import dataclass

from fttpi.checking.audit import Audit
from fttpi.model.answer import Status
from fttpi.model.arrays import Floats, Mask
from fttpi.model.network import Network
from fttpi.model.plan import Plan, Profile


@dataclass(frozen=True)
class Figures:
    network: Network
    plan: Plan
    worst: Mask  # the plan's entries at the bottleneck
    profile: Profile
    status: Status
    solved_levels: int
    lower_bound: float
    findings: Audit  # what the checker makes of it
    is_of_the_paper: bool
    cost: float | None
    unmet: Floats  # by destination
    unshipped: Floats  # by source

"""A first basis, from flows, from a plan or from another basis. Only speed depends on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.tolerances import CLEAR_FLOW, NO_FLOW, SMALL_PIVOT
from fttpi.core.standard_form import SavedBasis
from fttpi.model.arrays import Floats, Indices
from fttpi.model.plan import Plan

_NEARLY_FULL = 1 - 1e-9  # of a bound
_ONE_STRAGGLER_IN = 25  # routes of a given plan, at most
_STRAGGLING = 1.2  # a straggler's rank over that of the next route in use


@dataclass(frozen=True)
class CrashBasis:
    basic: Indices  # likeliest first
    full: Indices
    end: int  # of the variables to open at first
    amounts: Floats | None = None  # of the first so many of `basic`, where it is known that those carry something
    runners_up: Indices | None = None  # the next likeliest, for phase 1 to try before the rest
    is_rough: bool = False  # many pivots are likely to follow
    least_pivot: float = SMALL_PIVOT  # a variable with a smaller one counts as depending on the others
    patience: float = np.inf  # pivots for the bottleneck, after which a cold start is likely to be quicker

    @property
    def sure(self) -> int:
        """How many of `basic` are all wanted alike, so that their order does not matter."""
        return len(self.basic if self.amounts is None else self.amounts)


def from_basis(program: ScaledProgram, saved: SavedBasis, least: int) -> CrashBasis:
    full = program.numbered(saved.full)
    return within_reach(program, program.numbered(saved.basic), full[program.upper[full] < np.inf], least)


def from_plan(program: ScaledProgram, plan: Plan, least: int) -> CrashBasis:
    """The plan need be neither feasible nor a vertex.

    A few routes far slower than the plan's others start shut, and phase 1 empties them together.
    Level by level, their flow would pass through many routes that are nearly as slow.
    """
    first, variables = program.size, program.columns.variables_of(plan.route)
    known, flows = variables >= 0, np.zeros(len(program.room))
    beyond_minimums = plan.amount[known] - program.model.minimum_on(plan.route[known])
    flows[variables[known] - first] = beyond_minimums / program.unit
    flows = np.minimum(flows, program.room)
    crash, used = from_flows(program, flows, least), (flows > NO_FLOW).nonzero()[0]
    slowest = np.maximum(used[-(1 + len(used) // _ONE_STRAGGLER_IN) :], least - first - 1)
    if len(gaps := (slowest[1:] > _STRAGGLING * slowest[:-1]).nonzero()[0]):
        end = program.columns.whole_levels(first + int(slowest[gaps[0]]) + 1)
        crash = CrashBasis(crash.basic, crash.full[crash.full < end], end)
    return crash


def greedy(program: ScaledProgram, end: int, eager: bool = False) -> CrashBasis:
    """Fill the routes fastest first, whatever the blend, for as long as either end needs more."""
    sources, destinations = program.sources, program.destinations
    supply, demand = sources.most.tolist(), destinations.most.tolist()
    may_keep = (sources.most - sources.need).tolist()
    may_lack = (destinations.most - destinations.need).tolist()
    flows = np.zeros(end - program.size)
    ends = (side.of_route[: len(flows)].tolist() for side in (sources, destinations))
    for route, (source, destination, room) in enumerate(zip(*ends, program.room[: len(flows)].tolist())):
        flow = min(supply[source], demand[destination], room)
        if flow > NO_FLOW and not eager:
            flow = min(flow, max(supply[source] - may_keep[source], demand[destination] - may_lack[destination]))
        if flow > NO_FLOW:
            flows[route] = flow
            supply[source] -= flow
            demand[destination] -= flow
    return from_flows(program, flows, end)


def from_flows(program: ScaledProgram, flows: Floats, least: int) -> CrashBasis:
    """`flows` are those of the fastest routes."""
    used = (flows > NO_FLOW).nonzero()[0]
    used = used[np.argsort(-flows[used] / program.room[used], kind="stable")]
    flows, used = flows[used], used + program.size
    full = flows >= program.upper[used] * _NEARLY_FULL
    slack, spare = program.rhs - program.activity(used, flows), program.upper[: program.size]
    at_floor = (spare > 0) & (np.abs(slack - spare) <= CLEAR_FLOW)
    loose = (np.abs(slack) > CLEAR_FLOW) & ~at_floor
    basic = np.concatenate((loose.nonzero()[0], used[~full][: 2 * program.size]))
    return within_reach(program, basic, np.concatenate((at_floor.nonzero()[0], used[full])), least)


def within_reach(program: ScaledProgram, basic: Indices, full: Indices, least: int) -> CrashBasis:
    end = max(least, int(basic.max(initial=0)) + 1, int(full.max(initial=0)) + 1)
    return CrashBasis(basic, full, program.columns.whole_levels(end))

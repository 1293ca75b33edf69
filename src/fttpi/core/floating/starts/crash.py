"""A first basis, from flows, from a plan or from another basis. Only speed depends on it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fttpi.core.floating.program import ScaledProgram
from fttpi.core.floating.tolerances import CLEAR_FLOW, NO_FLOW
from fttpi.core.standard_form import SavedBasis
from fttpi.model.arrays import Floats, Indices
from fttpi.model.plan import Plan

SMALL_ROWS = 100  # below this, pivots are cheaper than any care over the start

_NEARLY_FULL = 1 - 1e-9  # of a bound
_ONE_STRAGGLER_IN = 25  # routes of a given plan, at most
_STRAGGLING = 1.2  # a straggler's rank over that of the next route in use
_FAR_FROM_BOUND = 0.02  # routes in use beyond the lower bound, for each row
_PATIENCE = 0.12  # pivots for each row that a hint is granted: about a quarter of what a cold start costs


@dataclass(frozen=True)
class CrashBasis:
    basic: Indices  # likeliest first
    full: Indices
    end: int  # of the variables to open at first
    amounts: Floats | None = None  # of the first so many of `basic`, where it is known that those carry something
    runners_up: Indices | None = None  # the next likeliest, for phase 1 to try before the rest
    is_shallow: bool = False  # it serves the bottleneck alone
    priced_to: int = 0  # it serves the cost too, if the bottleneck level ends at this variable
    patience: float = np.inf  # pivots for the bottleneck, after which a cold start is likely to be quicker


def from_basis(program: ScaledProgram, saved: SavedBasis, least: int) -> CrashBasis:
    full = program.numbered(saved.full)
    return within_reach(program, program.numbered(saved.basic), full[program.upper[full] < np.inf], least)


def from_plan(program: ScaledProgram, plan: Plan, least: int) -> CrashBasis | None:
    """The plan need be neither feasible nor a vertex. None if it is so far from the bound that a cold start is quicker.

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
    if first < SMALL_ROWS:
        return crash
    if np.count_nonzero(used >= least - first) > _FAR_FROM_BOUND * first:
        return None
    return replace(crash, patience=first * _PATIENCE)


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

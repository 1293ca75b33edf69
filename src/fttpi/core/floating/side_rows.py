"""A program with rows of its own for sums over routes, such as the flow on a level. They join the linking rows."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace

import numpy as np

from fttpi.core.floating.program import ScaledProgram
from fttpi.model.arrays import Floats, Indices


@dataclass(frozen=True)
class SideRows:
    """`sum of entry * x <= allowed[k]` over the variables in row k. A route's variable is in at most one."""

    row: Indices  # for each route's variable; -1 for none
    entry: Floats | float
    allowed: Floats


def with_side_rows(program: ScaledProgram, sides: SideRows) -> ScaledProgram:
    """The new rows come first, and so do their logicals."""
    added = len(sides.allowed)
    if not added:
        return program
    wider = copy.copy(program)
    wider.size, wider.links = program.size + added, program.links + added
    wider.columns = replace(program.columns, first=wider.size)
    rows = np.hstack((program.rows[:, :1].repeat(added, 1), program.rows)) + added
    entries = np.hstack((np.zeros((len(rows), added)), program.entries))
    in_row = np.concatenate((np.arange(added), np.zeros(program.size, np.intp), np.maximum(sides.row, 0)))
    entry = np.concatenate((np.ones(added), np.zeros(program.size), sides.entry * (sides.row >= 0)))
    wider.rows, wider.entries = np.vstack((in_row, rows)), np.vstack((entry, entries))
    wider.rhs, wider.upper = np.append(sides.allowed, program.rhs), np.append(np.full(added, np.inf), program.upper)
    wider.row_scale = np.append(np.ones(added), program.row_scale)
    wider.shared_row = np.append(np.full(added, -1), program.shared_row)
    wider.limit_entries = range(program.limit_entries.start + 1, program.limit_entries.stop + 1)
    wider.sources, wider.destinations = (
        replace(ends, rows=slice(ends.rows.start + added, ends.rows.stop + added))
        for ends in (program.sources, program.destinations)
    )
    return wider

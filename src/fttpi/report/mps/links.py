"""The rows that shut an amount off unless a binary is 1, without a huge big M.

The textbook's row is `amount <= room * binary`. But solvers take 1e-6 for 0, so with a room of 1e6 a whole unit passes
while the binary is off. A smaller M would cut off plans, which a rule that the user adds may need. So a room that is
far above the likely amount is reached through a chain of integers instead:

    amount <= likely * steps_1,    steps_1 <= 100 * steps_2,    ...,    steps_k <= rest * binary

If the binary is 1, the amount may be all of its room. If it is nearly 0, each integer in turn must be 0.
"""

from __future__ import annotations

from itertools import count

import numpy as np

from fttpi.model.arrays import Floats, Indices
from fttpi.model.reach import FAR
from fttpi.model.rows import Range
from fttpi.report.mps.names import picked
from fttpi.report.mps.program import Program

_STEP = 100.0  # between two integers of a chain; no coefficient after the first is above FAR times this


def add_links(program: Program, names: list[str], binaries: Indices, room: Floats, likely: Floats) -> Indices:
    """Add a row under each name, and any chain from it to its binary. Return those rows, which lack the amounts."""
    first_rows = rows = _add_rows(program, names)
    step = likely
    for stage in count(1):
        is_far = room > FAR * step
        program.add_entries(rows[~is_far], binaries[~is_far], -room[~is_far])
        far = np.flatnonzero(is_far)
        if not len(far):
            break
        names, binaries = picked(names, far), binaries[far]
        steps = program.add_columns([f"steps_{stage}.{name}" for name in names], is_integer=True)
        program.add_entries(rows[far], steps, -step[far])
        rows = _add_rows(program, [f"link_{stage}.{name}" for name in names])
        program.add_entries(rows, steps, 1.0)
        room = np.minimum(np.ceil(room[far] / step[far]), np.finfo(float).max)
        step = np.full(len(far), _STEP)
    return first_rows


def _add_rows(program: Program, names: list[str]) -> Indices:
    return program.add_rows(names, Range.up_to(np.zeros(len(names))))

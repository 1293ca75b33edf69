"""This module writes the rows that hold an amount at zero unless a binary is 1, without a huge big M.

The textbook's row is `amount <= room * binary`. But solvers take 1e-6 for 0, so with a room of 1e6 a whole unit passes
while the binary is off. A smaller M would cut off plans, which a rule that the user adds may need. So a room that is
far above the likely amount is reached through a chain of integers instead:

    amount <= likely * steps_1,    steps_1 <= 100 * steps_2,    ...,    steps_k <= rest * binary

If the binary is 1, the amount may be all of its room. If the binary is nearly 0, each integer in turn must be 0.
"""

from __future__ import annotations

from itertools import count

import numpy as np

from fttpi.model.arrays import Floats, Indices
from fttpi.model.mixed_integer.program import ProgramBuilder, Segment
from fttpi.model.network import Network
from fttpi.model.reach import FAR_CEILING_FACTOR, reach_of
from fttpi.model.routes import Selection

# Each integer of a chain may be this many times the next.
# No coefficient after the first is above `FAR_CEILING_FACTOR` times this.
_CHAIN_FACTOR = 100.0


def add_big_m_rows(
    builder: ProgramBuilder, segment: Segment, binaries: Indices, room: Floats, likely: Floats
) -> Indices:
    """Add a row `amount <= room * binary` for each member of the segment, and return the numbers of those rows.

    The caller must add the amounts to the rows, with a coefficient of 1. Solvers take a binary of 1e-6 for 0, so a huge
    room would let real flow through. Where the room is far above the `likely` amount, the row therefore becomes several
    with modest coefficients, joined by new integer columns: `amount <= likely * steps_1`, `steps_1 <= 100 * steps_2`,
    and so on to `steps_k <= rest * binary`.
    """
    first_rows = builder.add_rows(segment, upper=0.0)
    rows = first_rows  # the last row so far of each chain that has yet to reach its binary
    members = segment.members
    factor = likely
    for stage in count(1):
        is_far = room > FAR_CEILING_FACTOR * factor
        builder.add_entries(rows[~is_far], binaries[~is_far], -room[~is_far])
        if not is_far.any():
            break
        members = members[is_far]
        binaries = binaries[is_far]
        steps = builder.add_columns(Segment(f"steps_{stage}.{segment.kind}", segment.per, members), is_integer=True)
        builder.add_entries(rows[is_far], steps, -factor[is_far])
        rows = builder.add_rows(Segment(f"link_{stage}.{segment.kind}", segment.per, members), upper=0.0)
        builder.add_entries(rows, steps, 1.0)
        # The new integer's own room is the count of steps that covers the room before. The quotient may overflow.
        room = np.minimum(np.ceil(room[is_far] / factor[is_far]), np.finfo(float).max)
        factor = np.full(len(members), _CHAIN_FACTOR)
    return first_rows


def likely_amounts(network: Network, open_routes: Selection) -> Floats:
    """Return about the most that each open route needs to carry in an optimal plan of the mixed-integer program.

    These amounts only set the scale of the big-M rows, so a poor estimate cuts off no plan.
    """
    # A route is rewarded if the objective gains by every further unit on it.
    is_rewarded = np.full(len(network.routes), network.allow_shortfall)
    if network.cost is not None:
        is_rewarded |= network.cost.at(np.arange(len(is_rewarded))) < 0
    # `enough` is a proven bound on what a route needs to carry, and `diluting` is a lower estimate.
    reach = reach_of(network, is_rewarded)
    enough = reach.enough.take(open_routes.route)
    room = network.model.room(open_routes)

    # Where no better bound was found, `enough` is the whole room, which says nothing unless the route earns a reward.
    enough_is_informative = is_rewarded.take(open_routes.route) | (enough * FAR_CEILING_FACTOR < room)
    likely = np.where(enough_is_informative, enough, reach.diluting.take(open_routes.route))

    # A route that is not needed may take any scale, so it borrows the largest, or failing that has its room.
    largest = likely.max(initial=0.0)
    return np.where(likely > 0, likely, largest or room)

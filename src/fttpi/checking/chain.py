"""This module follows a proof's chain through the objectives in turn, and finds how many of them it proves.

The order is the total or the ranks and shares, then each level in use from the worst, and then the cost.
`complementarity.py` checks each link.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fttpi.checking.complementarity import ActiveSet, TiedPlans, active_set, exact_active_set
from fttpi.model.arrays import Indices
from fttpi.model.certificate import Multipliers
from fttpi.model.errors import InputError
from fttpi.model.integers import ExactLinearProgram, exact_program, intended_program
from fttpi.model.levels import Levels
from fttpi.model.linear import LinearProgram
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.plan import ExactPlan, Plan
from fttpi.model.proof import Proof


class ProvenObjectives(NamedTuple):
    """This record says which objectives are proven. By default, none is.

    Attributes:
        levels: how many of the levels in use are proven, from the worst.
        cost: whether the least cost is proven, among the plans that tie on those levels.
        cost_within: the ratio that those plans must otherwise keep to, or None if the cost is proven among them all.
        sharing: whether the ranks or the shares are proven. They come before the levels.
    """

    levels: int = 0
    cost: bool = False
    cost_within: float | None = None
    sharing: bool = False

    def extent(self) -> tuple[bool, int, bool]:
        """Return a sort key that is greater the more objectives are proven, in their order of priority."""
        return self.sharing, self.levels, self.cost


def proven_by_chain(network: Network, plan: Plan, proof: Proof | None) -> ProvenObjectives:
    """Return how much the chain proves of a feasible plan in floats.

    If floats are too coarse to confirm all of it and the chain has integers, it is followed in integers too.
    """
    if proof is None or not _has_chain(network, proof):
        return ProvenObjectives()
    plan = plan.without_negatives()
    active = active_set(network, plan)
    claimed = ProvenObjectives(
        levels=len(proof.levels), cost=proof.cost is not None, sharing=bool(network.sharing.arguments)
    )
    furthest = ProvenObjectives()
    for model in _models_to_try(network, proof):
        proven = _follow_chain(network, model, network.levels, plan, active, proof)
        furthest = max(furthest, proven, key=ProvenObjectives.extent)
        if furthest.extent() == claimed.extent():
            break
    return furthest


def exactly_proven_by_chain(
    network: Network, model: ExactLinearProgram, exact: ExactPlan, proof: Proof | None
) -> ProvenObjectives:
    """Return how much the chain proves of a feasible plan in integers, with no tolerance."""
    if proof is None or not _has_chain(network, proof):
        return ProvenObjectives()
    return _follow_chain(network, model, model.levels, exact.rounded, exact_active_set(model, exact), proof)


def readings_in_integers(network: Network) -> Iterator[ExactLinearProgram]:
    """Yield each way in which the solver may have stated the problem in integers. Exact duals hold for one of them."""
    yield intended_program(network)
    yield intended_program(network, eased=True)
    with suppress(InputError):  # `exact_program` raises it if supply and demand balance only to rounding.
        yield exact_program(network)


def _has_chain(network: Network, proof: Proof) -> bool:
    """Return whether there is a chain to follow. Shares need no link if every destination gets all that it asks for."""
    return bool(proof.levels or proof.cost or network.sharing.arguments)


def _models_to_try(network: Network, proof: Proof) -> Iterator[LinearProgram]:
    """Yield the problem in floats and then, if any link has integers, each reading of the problem in integers."""
    yield network.model
    if any(link.denominator for link in proof.links):
        yield from readings_in_integers(network)


def _follow_chain(
    network: Network, model: LinearProgram, levels: Levels, plan: Plan, active: ActiveSet, proof: Proof
) -> ProvenObjectives:
    """Return which objectives the chain proves, in floats or in integers as `model` is.

    `active` marks the bounds that the plan is at. In a shortage, the total, the ranks or the shares come first, and
    nothing is proven without them.
    """
    has_sharing = bool(network.sharing.arguments)
    with np.errstate(all="ignore"):
        tied = TiedPlans(model, levels, active)
        if has_sharing:
            ships_the_most = _proves_sharing(network, tied, active, proof.sharing)
        else:
            ships_the_most = not network.allow_shortfall or tied.proves_total(proof.total)
        if not ships_the_most:
            return ProvenObjectives()
        proven = _follow_levels_and_cost(network, model, levels, plan, tied, proof)
    return proven._replace(sharing=has_sharing)


def _proves_sharing(network: Network, tied: TiedPlans, active: ActiveSet, links: Sequence[Multipliers]) -> bool:
    """Return whether the links prove each rank's total in turn or, under `fair_share`, each rank's shares.

    There is a link for each rank, or for each share at which some destinations stop short of their demand. Destinations
    that get their whole demand need none. `tied` is narrowed to the plans that tie on what is proven.
    """
    ranks = network.sharing.ranks(len(network.destinations))
    if not network.fair_share:
        return len(links) == len(ranks) and all(map(tied.proves_rank, links, ranks))
    unused_links = deque(links)
    destination_rows = network.model.spans[1]
    gets_whole_demand = active.rows.at_upper[destination_rows]
    for destinations in ranks:
        waiting = tied.waiting_destinations(destinations)
        while len(waiting):
            if unused_links and tied.proves_share(
                unused_links[0], _lowest_share_destinations(network, active, waiting)
            ):
                unused_links.popleft()
            elif gets_whole_demand[waiting].all():
                tied.hold_destinations(waiting)
            else:
                return False
            waiting = tied.waiting_destinations(destinations)
    return True


def _lowest_share_destinations(network: Network, active: ActiveSet, waiting: Indices) -> Indices:
    """Return those of the waiting destinations that have the lowest share, to within rounding if the plan is floats."""
    received = active.received[waiting]
    demand = network.demand.amount
    is_in_floats = received.dtype != object
    if is_in_floats:
        # The demands are scaled to at most 1, so that no share is too small for a float.
        demands = demand.values[waiting] / demand.values[waiting].max()
        lowest_share = ((received + active.tolerance) / demands).min()
        return waiting.compress(received - active.tolerance <= demands * lowest_share)

    # In integers, two shares are compared by multiplying across.
    all_demands, _ = demand.integers()
    demands = all_demands[waiting]
    lowest = 0
    for place in range(len(waiting)):
        if received[place] * demands[lowest] < received[lowest] * demands[place]:
            lowest = place
    return waiting.compress(received * demands[lowest] == received[lowest] * demands)


def _follow_levels_and_cost(
    network: Network, model: LinearProgram, levels: Levels, plan: Plan, tied: TiedPlans, proof: Proof
) -> ProvenObjectives:
    """Return how many levels the chain proves among the plans that tie so far, and whether it then proves the cost.

    `tied` stands for those plans, and is narrowed by each link. A level that the plan avoids needs no link, since no
    plan can carry less than nothing on it.
    """
    levels_in_use = np.unique(levels.of(plan.route))[::-1].tolist()  # worst first
    proven_count = 0
    first_settled = levels.count  # This level and all the slower ones are proven, or held at zero.
    for level, link in zip(levels_in_use, proof.levels):
        tied.hold_levels(level + 1, first_settled)
        if not tied.proves_level(link, level):
            return ProvenObjectives(proven_count)
        proven_count += 1
        first_settled = level

    # The cost is proven among the plans that otherwise keep to the free levels, so this plan must be one of them.
    unproven_levels = levels_in_use[proven_count:]
    keeps_to_free_levels = all(level < proof.free_levels for level in unproven_levels)
    if network.cost is None or proof.cost is None or not keeps_to_free_levels:
        return ProvenObjectives(proven_count)
    tied.hold_levels(proof.free_levels, first_settled)
    cost = network.cost.integers() if isinstance(model, ExactLinearProgram) else (network.cost.values, 1)
    if not tied.proves_cost(proof.cost, cost, _typical_cost(network.cost, plan)):
        return ProvenObjectives(proven_count)
    # If plans that tie may use a level above the free ones, the cost is proven only within the slowest free level.
    leaves_out_tied_plans = bool(unproven_levels) and proof.free_levels < first_settled
    cost_within = network.level_ratio(levels, proof.free_levels - 1) if leaves_out_tied_plans else None
    return ProvenObjectives(proven_count, cost=True, cost_within=cost_within)


def _typical_cost(cost: Numbers, plan: Plan) -> float:
    """Return the plan's average absolute cost for a unit, which sets the tolerance on the proof of the cost.

    If that is 0, return the least absolute cost that is not 0, or failing that 1.
    """
    sizes = np.abs(cost.values)
    average = float(sizes.take(plan.route) @ (plan.amount / plan.amount.sum()))
    if average:
        return average
    return float(sizes[sizes > 0].min()) if sizes.any() else 1.0

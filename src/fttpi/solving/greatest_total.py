"""This module finds the plans that ship the most under `allow_shortfall`, and makes their proofs hold everywhere.

The total is greatest where one side's gap below its amounts is least. That objective's duals
y0, less 1 on that side, prove the total. The levels are then solved on the face of the plans that
tie, where the duals y1 can give the wrong sign to a variable that the face holds. But y0 gives
the right sign to just those, so `y1 + reward * y0` is right everywhere for a large enough *reward*.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fttpi.core.driver import Engine
from fttpi.core.standard_form import Face
from fttpi.model.arrays import Indices, Values
from fttpi.model.certificate import Multipliers
from fttpi.model.levels import Levels
from fttpi.model.linear import Duals, LinearProgram
from fttpi.model.network import Network
from fttpi.model.routes import Selection


@dataclass(frozen=True)
class GreatestTotal:
    """The plans on `face` ship the most, and `duals` prove that no plan ships more."""

    face: Face
    duals: Duals


def measures_gap_at_sources(network: Network) -> bool:
    """Return whether the total is maximised by minimising the unshipped supply, and not the unmet demand.

    Either would do. The side with the smaller total can often bring its own down to zero, which needs no proof.
    """
    return network.amounts.surplus <= 0


def maximise_total(engine: Engine) -> GreatestTotal:
    """Move an engine from a feasible plan to one that ships the most, and freeze it at that total.

    Return the face of all such plans, and the duals that prove the total.
    """
    model = engine.network.model
    source_span, destination_span = model.spans[:2]
    span = source_span if measures_gap_at_sources(engine.network) else destination_span
    rows = np.arange(model.row_count)[span]
    duals = Duals.zeros(model.row_count)  # These will do if every site on that side moves its whole amount.
    if engine.minimise_gap(rows):
        engine.freeze()
        duals = engine.duals()
    return GreatestTotal(engine.face(), _duals_of_total(duals, rows))


def serve_rank(engine: Engine, destinations: Indices) -> Multipliers:
    """Move an engine from a feasible plan to one that gives some destinations the most, and freeze it there.

    Return the link of the chain that proves their total.
    """
    model = engine.network.model
    rows = model.spans[1].start + destinations
    duals = Duals.zeros(model.row_count)  # These will do if every one of the destinations gets its whole demand.
    if engine.minimise_gap(rows):
        duals = engine.link().duals(model.row_count) or duals
        engine.freeze()
    return Multipliers.of_duals(_duals_of_total(duals, rows))


def _duals_of_total(duals_of_gap: Duals, rows: Indices) -> Duals:
    """Return the duals that prove the greatest total moved by the sites of `rows`.

    `duals_of_gap` prove the least by which those sites stay below their amounts. That gap is a constant less the total,
    so the two sets of duals differ by 1 on each of those rows.
    """

    def less_one(values: Values, one: int) -> Values:
        """Return a copy of some duals, with 1 taken off at `rows`. For exact duals, `one` is their denominator."""
        values = values.copy()
        values[rows] -= one
        return values

    return duals_of_gap.changed(less_one)


def bottleneck_proof(
    on_face: Duals, total: GreatestTotal, model: LinearProgram, levels: Levels, bottleneck: int
) -> tuple[Duals, int]:
    """Return duals that prove the `bottleneck` level for the whole problem, and the reward that is in them.

    The duals `on_face` prove it only among the plans that ship the most. The result adds `total.duals` to them, times
    the least whole reward that gives the right sign to the factor of each row and route that the face holds.
    """
    face = total.face
    held_rows = np.append(face.empty.rows, face.full.rows)
    held_routes = np.append(face.empty.routes, face.full.routes)
    selection = model.routes.select(held_routes[levels.of(held_routes) <= bottleneck])

    # One objective is the flow on the bottleneck level, and the other is the total, negated.
    level_costs = (levels.of(selection.route) == bottleneck).astype(int)
    total_costs = np.full(len(selection.route), -1)
    level_factors, level_denominator = _factors(model, on_face, level_costs, held_rows, selection)
    total_factors, total_denominator = _factors(model, total.duals, total_costs, held_rows, selection)

    # Over a common denominator, each factor needs a reward of at least `-level_factor / total_factor`.
    responds_to_reward = total_factors != 0
    level_factors = level_factors[responds_to_reward] * total_denominator
    total_factors = total_factors[responds_to_reward] * level_denominator
    if level_factors.dtype != object or on_face.exact is None or total.duals.exact is None:
        rewards_needed = -level_factors / total_factors
        reward = math.ceil(rewards_needed[np.isfinite(rewards_needed)].max(initial=0.0))
        return Duals(model.with_right_signs(on_face.values + reward * total.duals.values)), reward
    rewards_rounded_up = -(level_factors // total_factors)
    reward = int(rewards_rounded_up.max(initial=0))
    level_tops, level_bottom = on_face.exact
    total_tops, total_bottom = total.duals.exact
    tops = level_tops * total_bottom + total_tops * (reward * level_bottom)
    return Duals.of_integers(tops, level_bottom * total_bottom), reward


def _factors(model: LinearProgram, duals: Duals, costs: Values, rows: Indices, routes: Selection) -> tuple[Values, int]:
    """Return the duals of `rows` followed by the reduced costs of `routes`, and their denominator (1 in floats)."""
    multipliers = model.multipliers(duals)
    assert multipliers is not None
    by_row, denominator = multipliers
    reduced_costs = costs.astype(by_row.dtype) * denominator - model.weights(by_row, routes)
    return np.append(by_row[rows], reduced_costs), denominator

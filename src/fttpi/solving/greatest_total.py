"""`allow_shortfall`: find the plans that ship the most, and make their proofs hold for the whole problem.

The total is greatest where one side's gap below its amounts is least. That objective's duals
y0, less 1 on that side, prove the total. The levels are then solved on the face of the plans that
tie, where the duals y1 of a variable that the face holds can have the wrong sign. But y0 has
the right sign on just those, so `y1 + reward * y0` is right everywhere for a large enough reward.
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


@dataclass(frozen=True)
class GreatestTotal:
    face: Face
    duals: Duals


def gap_of_sources(network: Network) -> bool:
    """Either side would do. The smaller can often close its gap, which needs no search for a proof."""
    return network.amounts.surplus <= 0


def greatest_total(engine: Engine) -> GreatestTotal:
    """From a feasible plan."""
    model = engine.network.model
    rows = np.arange(model.rows)[model.spans[0 if gap_of_sources(engine.network) else 1]]
    duals = Duals.zeros(model.rows)
    if engine.minimise_gap(rows):
        engine.freeze()
        duals = engine.duals()
    return GreatestTotal(engine.face(), _less_one(duals, rows))


def serve_rank(engine: Engine, destinations: Indices) -> Multipliers:
    """From a feasible plan, give some destinations the greatest total, and hold it. Returns its proof."""
    model = engine.network.model
    rows, duals = model.spans[1].start + destinations, Duals.zeros(model.rows)
    if engine.minimise_gap(rows):
        duals = engine.link().duals(model.rows) or duals
        engine.freeze()
    return Multipliers.of_duals(_less_one(duals, rows))


def _less_one(duals: Duals, rows: Indices) -> Duals:
    def change(values: Values, one: int) -> Values:
        values = values.copy()
        values[rows] -= one
        return values

    return duals.changed(change)


def rewarded(
    on_face: Duals, total: GreatestTotal, model: LinearProgram, levels: Levels, level: int
) -> tuple[Duals, int]:
    """The proof of a bottleneck `level`, from its duals on the face; and the reward."""
    face = total.face
    rows, routes = np.append(face.empty.rows, face.full.rows), np.append(face.empty.routes, face.full.routes)
    at = model.routes.select(routes[levels.of(routes) <= level])

    def factors(duals: Duals, costs: Values) -> tuple[Values, int]:
        """The duals of the rows that the face holds, and the reduced costs of its routes."""
        found = model.multipliers(duals)
        assert found is not None
        y, one = found
        return np.append(y[rows], costs.astype(y.dtype) * one - model.weights(y, at)), one

    first, first_one = factors(on_face, (levels.of(at.route) == level).astype(int))
    second, second_one = factors(total.duals, np.full(len(at.route), -1))
    first, second = first[second != 0] * second_one, second[second != 0] * first_one
    if first.dtype != object or on_face.exact is None or total.duals.exact is None:
        needs = -first / second
        reward = math.ceil(needs[np.isfinite(needs)].max(initial=0.0))
        return Duals(model.with_right_signs(on_face.values + reward * total.duals.values)), reward
    reward = int((-(first // second)).max(initial=0))
    (ours, over), (theirs, under) = on_face.exact, total.duals.exact
    return Duals.of_integers(ours * under + theirs * (reward * over), over * under), reward

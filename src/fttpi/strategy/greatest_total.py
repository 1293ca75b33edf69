"""`allow_shortfall`: find the plans that ship the most, and make their proofs hold for the whole problem.

The total is greatest where one side's gap below its amounts is least. That objective's multipliers
y0, less 1 on that side, prove the total. The levels are then solved on the face of the plans that
tie, where the multipliers y1 of a variable that the face holds can have the wrong sign. But y0 has
the right sign on just those, so `y1 + reward * y0` is right everywhere for a large enough reward.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fttpi.checking.duality import exact_route_weights, route_weights
from fttpi.core.driver import Engine
from fttpi.core.standard_form import Face, Variables
from fttpi.model.arrays import Indices, Values
from fttpi.model.certificate import Certificate, ExactMultipliers
from fttpi.model.levels import Levels
from fttpi.model.linear import LinearProgram
from fttpi.model.network import Network

_NONE = np.zeros(0, np.intp)


@dataclass(frozen=True)
class GreatestTotal:
    face: Face
    proof: Certificate


def gap_of_sources(network: Network) -> bool:
    """Either side would do. The smaller can often close its gap, which needs no search for a proof."""
    return network.amounts.surplus <= 0


def greatest_total(engine: Engine) -> GreatestTotal:
    """From a feasible plan."""
    network, of_sources = engine.network, gap_of_sources(engine.network)
    if engine.minimise_gap(of_sources):
        engine.freeze()
        multipliers, face = engine.certificate(), engine.face()
    else:
        m, n = network.shape
        rows = np.arange(m) if of_sources else np.arange(m, m + n)
        multipliers = Certificate.of_zeros(network.shape, network.limit_names)
        face = Face(Variables(rows, _NONE), Variables(_NONE, _NONE))
    if (exact := multipliers.exact) is None:
        return GreatestTotal(
            face, replace(multipliers, u=multipliers.u - of_sources, v=multipliers.v - (not of_sources))
        )
    u, v = exact.u - exact.denominator * of_sources, exact.v - exact.denominator * (not of_sources)
    return GreatestTotal(face, Certificate.of_integers(replace(exact, u=u, v=v), multipliers.limits))


def rewarded(
    on_face: Certificate, total: GreatestTotal, model: LinearProgram, levels: Levels, level: int
) -> Certificate:
    """The proof of a bottleneck `level`, from its multipliers on the face."""
    face, proof = total.face, total.proof
    rows = np.concatenate((face.empty.rows, face.full.rows))
    routes = np.concatenate((face.empty.routes, face.full.routes))
    routes = routes[levels.of(routes) <= level]
    charges = (levels.of(routes) == level).astype(int)
    in_integers = model.supply.most.dtype == object
    if not in_integers or on_face.exact is None or proof.exact is None:
        first = np.concatenate((_by_row(on_face)[rows], route_weights(model, on_face, routes) - charges))
        second = np.concatenate((_by_row(proof)[rows], route_weights(model, proof, routes) + 1))
        needs = -first[second != 0] / second[second != 0]
        reward = math.ceil(needs[np.isfinite(needs)].max(initial=0.0))
        u, v, w = (ours + reward * theirs for ours, theirs in zip(_parts(on_face), _parts(proof)))
        return Certificate(u, v, np.minimum(w, 0.0), proof.limits, None, reward, proof)
    over, under = on_face.exact.denominator, proof.exact.denominator
    first = _exact_criteria(model, on_face.exact, rows, routes, charges.astype(object)) * under
    second = _exact_criteria(model, proof.exact, rows, routes, -1) * over
    reward = int((-(first[second != 0] // second[second != 0])).max(initial=0))
    u, v, w = (
        ours * under + theirs * (reward * over) for ours, theirs in zip(_parts(on_face.exact), _parts(proof.exact))
    )
    combined = Certificate.of_integers(ExactMultipliers(u, v, w, over * under), proof.limits)
    return replace(combined, reward=reward, total=proof)


def _exact_criteria(
    model: LinearProgram, exact: ExactMultipliers, rows: Indices, routes: Indices, charges: Values | int
) -> Values:
    weights, finer = exact_route_weights(model, exact, routes)
    return np.concatenate((_by_row(exact)[rows], weights - charges * (exact.denominator * finer)))


def _parts(multipliers: Certificate | ExactMultipliers) -> tuple[Values, Values, Values]:
    return multipliers.u, multipliers.v, multipliers.w


def _by_row(multipliers: Certificate | ExactMultipliers) -> Values:
    return np.concatenate([part.ravel() for part in _parts(multipliers)])

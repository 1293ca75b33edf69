"""The state of the float simplex in the problem's own units and order."""

from __future__ import annotations

import numpy as np

from fttpi.core.columns import Scope, Vertex
from fttpi.core.floating.simplex import Simplex
from fttpi.core.floating.tolerances import NO_FLOW
from fttpi.core.residue import balancing_shift
from fttpi.model.arrays import Floats
from fttpi.model.certificate import Certificate
from fttpi.model.network import Data
from fttpi.model.tolerances import DOUBLE, ROUNDINGS


def plan(data: Data, simplex: Simplex) -> Floats:
    program, full = simplex.program, simplex.at_capacity()
    variables = np.concatenate((simplex.basis.variables, full))
    flows = np.minimum(np.concatenate((simplex.values, simplex.capacity[full])), simplex.capacity[variables])
    is_route = variables >= program.size
    routes, flows = variables[is_route] - program.size, flows[is_route]
    room = program.room[routes]
    flows[flows <= np.maximum(NO_FLOW, ROUNDINGS * data.amounts.rounding * room)] = 0
    amounts = np.zeros(data.shape)
    amounts.ravel()[program.columns.routes[routes]] = _tidy(flows * program.unit, room * program.unit)
    return amounts


def certificate(data: Data, simplex: Simplex, scope: Scope | None) -> Certificate:
    """The last multipliers, rid of noise and of any wrong sign that noise gave them."""
    (m, n), program, amounts = data.shape, simplex.program, data.amounts
    prices = np.zeros(data.constraints)
    prices[program.shared_row] = (
        simplex.prices * (np.abs(simplex.prices) > 1e-3 * simplex.tolerance) / program.row_scale
    )
    u, v, w = prices[:m], prices[m : m + n], np.minimum(prices[m + n :], 0.0).reshape(-1, n)
    if not (amounts.sources_full if scope is None else scope.of_sources):
        u = np.minimum(u, 0.0)
    elif not (amounts.destinations_full if scope is None else not scope.of_sources):
        v = np.minimum(v, 0.0)
    else:
        shift = balancing_shift(data, u, v)
        u, v = u - shift, v + shift
    return Certificate(u, v, w, data.limit_names)


def vertex(data: Data, simplex: Simplex) -> Vertex:
    program, variables = simplex.program, simplex.basis.variables
    first, routes = program.size, program.columns.routes
    basic = np.ones(data.constraints, bool)  # as are the slacks of limits that the program left out
    basic[program.shared_row] = False
    basic[program.shared_row[variables[variables < first]]] = True
    return Vertex(
        basic.nonzero()[0], routes[variables[variables >= first] - first], routes[simplex.at_capacity() - first]
    )


def _tidy(flows: Floats, room: Floats) -> Floats:
    """5.5 for 5.499999999999999: the short decimal, where one lies within rounding."""
    power = 10.0 ** np.clip(11 - np.floor(np.log10(room)), 0, 22)
    short = np.rint(flows * power) / power
    return np.where((np.abs(short - flows) <= 16 * DOUBLE * room) & (short > 0), short, flows)

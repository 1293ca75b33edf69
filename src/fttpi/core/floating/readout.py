"""The state of the float simplex in the problem's own units and order."""

from __future__ import annotations

import numpy as np

from fttpi.core.columns import Variables, Vertex
from fttpi.core.floating.simplex import Simplex
from fttpi.core.floating.tolerances import FAINT_PRICE, NO_FLOW
from fttpi.core.residue import balancing_shift
from fttpi.model.certificate import Certificate, Multipliers, split_rows
from fttpi.model.network import Network
from fttpi.model.numbers import tidied
from fttpi.model.plan import Plan
from fttpi.model.tolerances import ROUNDINGS


def plan(network: Network, simplex: Simplex) -> Plan:
    program, full = simplex.program, simplex.at_capacity()
    constraints = program.constraints
    variables = np.concatenate((simplex.basis.variables, full))
    flows = np.minimum(np.concatenate((simplex.values, simplex.capacity[full])), simplex.capacity[variables])
    is_route = variables >= program.size
    columns, flows = variables[is_route] - program.size, flows[is_route]
    is_real = flows > np.maximum(NO_FLOW, ROUNDINGS * network.amounts.rounding * program.room[columns])
    routes = program.columns.routes[columns[is_real]]
    room = constraints.room(routes, *constraints.routes.ends(routes))
    amounts = tidied(flows[is_real] * program.unit + constraints.minimum_on(routes), room)
    at_minimum = np.setdiff1d(constraints.forced, routes) if len(constraints.forced) else constraints.forced
    routes, amounts = np.append(routes, at_minimum), np.append(amounts, constraints.minimum_on(at_minimum))
    return Plan.on(network.routes, routes, amounts)


def certificate(network: Network, simplex: Simplex) -> Certificate:
    """The last multipliers, rid of noise and of any wrong sign that noise gave them."""
    (m, n), program = network.shape, simplex.program
    is_clear = np.abs(simplex.prices) > FAINT_PRICE * simplex.tolerance
    highest = np.where(program.upper[: program.size] == np.inf, simplex.logical_costs(), np.inf)
    prices = np.zeros(program.constraints.rows)
    prices[program.shared_row] = np.minimum(simplex.prices * is_clear, highest) / program.row_scale
    u, v, w = split_rows(prices, m, n)
    shift = balancing_shift(network, u, v)
    return Certificate(u - shift, v + shift, w, network.limit_names)


def multipliers(simplex: Simplex, unit: float) -> Multipliers:
    """`unit` is what the objective was divided by."""
    program = simplex.program
    is_clear = np.abs(simplex.prices) > FAINT_PRICE * simplex.tolerance
    prices = np.zeros(program.constraints.rows)
    prices[program.shared_row] = simplex.prices * is_clear * unit / program.row_scale
    return Multipliers.of(prices)


def vertex(simplex: Simplex) -> Vertex:
    program = simplex.program
    basic = program.named(simplex.basis.variables)
    left_out = np.setdiff1d(np.arange(program.constraints.rows), program.shared_row)  # limits that never bind
    return Vertex(Variables(np.union1d(basic.rows, left_out), basic.routes), program.named(simplex.at_capacity()))

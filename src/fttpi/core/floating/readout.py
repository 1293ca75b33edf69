"""The state of the float simplex in the problem's own units and order."""

from __future__ import annotations

import numpy as np

from fttpi.core.floating.simplex import Simplex
from fttpi.core.floating.tolerances import FAINT_DUAL, NO_FLOW
from fttpi.core.residue import least_duals
from fttpi.core.standard_form import SavedBasis, Variables
from fttpi.model.certificate import Multipliers
from fttpi.model.linear import Duals
from fttpi.model.network import Network
from fttpi.model.numbers import tidied
from fttpi.model.plan import Plan
from fttpi.model.tolerances import ROUNDINGS


def plan(network: Network, simplex: Simplex) -> Plan:
    program, full = simplex.program, simplex.at_capacity()
    model = program.model
    variables = np.concatenate((simplex.basis.variables, full))
    flows = np.minimum(np.concatenate((simplex.values, simplex.capacity[full])), simplex.capacity[variables])
    is_route = variables >= program.size
    columns, flows = variables[is_route] - program.size, flows[is_route]
    is_real = flows > np.maximum(NO_FLOW, ROUNDINGS * network.amounts.rounding * program.room[columns])
    routes = program.columns.routes[columns[is_real]]
    room = model.room(model.routes.select(routes))
    amounts = tidied(flows[is_real] * program.unit + model.minimum_on(routes), room)
    at_minimum = np.setdiff1d(model.forced, routes) if len(model.forced) else model.forced
    routes, amounts = np.append(routes, at_minimum), np.append(amounts, model.minimum_on(at_minimum))
    return Plan.on(network.routes, routes, amounts)


def duals(network: Network, simplex: Simplex) -> Duals:
    """The last ones, rid of noise and of any wrong sign that noise gave them."""
    program = simplex.program
    is_clear = np.abs(simplex.duals) > FAINT_DUAL * simplex.tolerance
    highest = np.where(program.upper[: program.size] == np.inf, simplex.logical_costs(), np.inf)
    duals = np.zeros(program.model.rows)
    duals[program.model_row] = np.minimum(simplex.duals * is_clear, highest) / program.row_scale
    return Duals(least_duals(network, duals))


def multipliers(simplex: Simplex, unit: float) -> Multipliers:
    """`unit` is what the objective was divided by."""
    program = simplex.program
    is_clear = np.abs(simplex.duals) > FAINT_DUAL * simplex.tolerance
    duals = np.zeros(program.model.rows)
    duals[program.model_row] = simplex.duals * is_clear * unit / program.row_scale
    return Multipliers.of(duals)


def saved_basis(simplex: Simplex) -> SavedBasis:
    program = simplex.program
    basic = program.named(simplex.basis.variables)
    left_out = np.setdiff1d(np.arange(program.model.rows), program.model_row)  # limits that never bind
    return SavedBasis(Variables(np.union1d(basic.rows, left_out), basic.routes), program.named(simplex.at_capacity()))

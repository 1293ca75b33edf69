"""What a certificate proves, by weak duality.

Give each route from i to j the weight `u[i] + v[j] + sum over limits l of w[l, j] * coefficient[l]`.
With `w <= 0`, every feasible plan x has

    sum of weight * x  >=  u . (least or most supply) + v . (least or most demand) + w . allowed,

taking a site's least where its multiplier is positive and its most where it is negative. For any
charge per route, a plan that keeps to a set of routes therefore has

    sum of charge * x  >=  that right side  +  sum over the set of (charge - weight) * (minimum or room),

taking a route's minimum where the bracket is positive, and otherwise its room: the least of its
capacity, supply and demand. Three charges are used.

    0 on every open route                     a positive bound rules out every plan
    -1 on every open route                    the bound, negated, is the most that a plan can ship
    1 on a level, 0 on the faster routes      a positive bound rules out every faster plan, and
                                              bounds the flow on that level

Under `allow_shortfall` the last charge is lowered on every route by the certificate's `reward`, and
the bound is raised by the reward on the plan's total. It then speaks of the plans that ship as much.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import prod

import numpy as np

from fttpi.model.arrays import Floats, Indices, Integers, Values, max_by
from fttpi.model.certificate import Certificate, ExactMultipliers
from fttpi.model.integers import ExactLinearProgram
from fttpi.model.linear import LinearProgram, Range
from fttpi.model.numbers import Quotient, nearest_floats
from fttpi.model.tolerances import DOUBLE, ROUNDINGS


@dataclass(frozen=True)
class Charge:
    routes: Indices  # the set that plans keep to; it holds every route with a minimum
    last: int = 0  # how many routes at its end are charged 1
    reward: int = 0  # taken off the charge of every route

    def on_routes(self, dtype: type) -> Values:
        charges: Values = np.full(len(self.routes), -self.reward, dtype)
        charges[len(charges) - self.last :] += 1
        return charges


def route_weights(model: LinearProgram, multipliers: Certificate, routes: Indices) -> Floats:
    source, destination = model.routes.ends(routes)
    weights: Floats = multipliers.u.take(source) + multipliers.v.take(destination)
    for rows, duals in zip(model.limits, multipliers.w):
        if duals.any():
            weights += rows.coefficients(routes, source, destination) * duals.take(destination)
    return weights


def exact_route_weights(model: LinearProgram, exact: ExactMultipliers, routes: Indices) -> tuple[Integers, int]:
    """The weights, and how much finer than the multipliers' their denominator is."""
    finer = prod(rows.scale for rows in model.limits)
    source, destination = model.routes.ends(routes)
    weights = (exact.u * finer).take(source) + (exact.v * finer).take(destination)
    for rows, duals in zip(model.limits, exact.w):
        if duals.any():
            weights += rows.coefficients(routes, source, destination) * (duals * (finer // rows.scale))[destination]
    return weights, finer


def bound(model: LinearProgram, certificate: Certificate, charge: Charge) -> float:
    """The bound above, less its own rounding error. -inf if the multipliers are not admissible."""
    u, v, w = (np.asarray(part, float) for part in (certificate.u, certificate.v, certificate.w))
    if not _admissible(model, u, v, w):
        return -np.inf
    source, destination = model.routes.ends(charge.routes)
    with np.errstate(all="ignore"):
        terms = [site_terms(u, model.supply), site_terms(v, model.demand)]
        margins = charge.on_routes(float) - (u.take(source) + v.take(destination))
        supply, demand = model.supply.most, model.demand.most
        size = np.abs(u) @ supply + np.abs(v) @ demand + charge.reward * min(supply.sum(), demand.sum())
        heft = np.zeros(len(margins))
        for rows, duals in zip(model.limits, w):
            if duals.any():
                weights = rows.coefficients(charge.routes, source, destination) * duals.take(destination)
                margins -= weights
                heft += np.abs(weights)
                terms.append(duals * rows.allowed)
        # The error in a margin that is surely positive is multiplied by the route's minimum alone.
        may_count = (margins <= 2 * ROUNDINGS * DOUBLE * heft) | (model.minimum_on(charge.routes) > 0)
        size += max_by(destination[may_count], heft[may_count], len(v)) @ demand
        terms.append(_at_routes(margins, model, charge.routes))
        size += sum(np.abs(part).sum() for part in terms[2:])
        found = float(sum(part.sum() for part in terms) - ROUNDINGS * DOUBLE * size)
    return found if np.isfinite(found) else -np.inf


def exact_bound(model: ExactLinearProgram, certificate: Certificate, charge: Charge) -> Quotient | None:
    """The bound with no rounding. None if the multipliers are not admissible."""
    exact = certificate.exact
    if exact is None or exact.denominator <= 0:
        return None
    if not (_admissible(model, exact.u, exact.v, exact.w) and _agree(certificate, exact)):
        return None
    weights, finer = exact_route_weights(model, exact, charge.routes)
    margins = charge.on_routes(object) * (exact.denominator * finer) - weights
    total = (site_terms(exact.u, model.supply).sum() + site_terms(exact.v, model.demand).sum()) * finer
    for rows, duals in zip(model.limits, exact.w):
        total += (duals @ rows.allowed) * (finer // rows.scale)
    total += _at_routes(margins, model, charge.routes).sum()
    return total, exact.denominator * finer * model.denominator


def site_terms(multipliers: Values, allowed: Range) -> Values:
    """What each site on one side adds to the bound."""
    terms: Values = multipliers * np.where(multipliers > 0, allowed.least, allowed.most)
    return terms


def _at_routes(margins: Values, model: LinearProgram, routes: Indices) -> Values:
    """The terms of the last sum that are not zero."""
    drawn = ~(margins >= 0)  # so that NaN spoils the bound
    room = model.room(routes[drawn], *model.routes.ends(routes[drawn]))
    if model.minimum is None:
        return np.asarray(margins[drawn] * room)
    return np.concatenate((margins[drawn] * room, margins[~drawn] * model.minimum[routes[~drawn]]))


def _admissible(model: LinearProgram, u: Values, v: Values, w: Values) -> bool:
    sources, destinations = model.routes.shape
    fits = (u.shape, v.shape, w.shape) == ((sources,), (destinations,), (len(model.limits), destinations))
    return fits and bool((w <= 0).all())


def _agree(certificate: Certificate, exact: ExactMultipliers) -> bool:
    pairs = (certificate.u, exact.u), (certificate.v, exact.v), (certificate.w, exact.w)
    return all(np.array_equal(floats, nearest_floats(tops, exact.denominator)) for floats, tops in pairs)

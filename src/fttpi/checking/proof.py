"""What a certificate proves, by weak duality.

Give each route the weight `u[i] + v[j] + sum over limits l of w[l, j] * coefficient[l][i, j]`.
With `w <= 0`, and `u <= 0` or `v <= 0` on a side that holds upper limits, every feasible plan has

    sum of weight * x  >=  u . supply + v . demand + w . allowed.

For any charge per route, a plan that keeps to a set of routes therefore has

    sum of charge * x  >=  that right side  -  sum over the set of max(0, weight - charge) * room,

where a route's room is the least of its capacity, supply and demand. With a charge of 1 on the
bottleneck level, over the routes no slower than it, a positive bound rules out every faster
plan and bounds the flow at that level. With no charge, over all routes, it rules out every plan.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from fttpi.model.arrays import Floats, Mask
from fttpi.model.certificate import Certificate, ExactMultipliers
from fttpi.model.integers import Whole
from fttpi.model.network import Data
from fttpi.model.numbers import nearest_floats
from fttpi.model.tolerances import DOUBLE, ROUNDINGS


def route_weights(data: Data, certificate: Certificate) -> Floats:
    weights: Floats = np.add.outer(certificate.u, certificate.v)
    for limit, prices in zip(data.limits, certificate.w):
        weights += limit.coefficients() * prices
    return weights


def bound(data: Data, certificate: Certificate, allowed: Mask, charged: Mask) -> float:
    """The bound above, less its own rounding error. -inf if the multipliers are not admissible."""
    amounts = data.amounts
    u, v, w = (np.asarray(part, float) for part in (certificate.u, certificate.v, certificate.w))
    if not _admissible(data, u, v, w, amounts.sources_full, amounts.destinations_full):
        return -np.inf
    with np.errstate(all="ignore"):
        total = u @ amounts.supply + v @ amounts.demand
        size = np.abs(u) @ amounts.supply + np.abs(v) @ amounts.demand
        excess = np.add.outer(u, v) - charged
        for limit, prices in zip(data.limits, w):
            if prices.any():
                terms = limit.coefficients() * prices
                excess += terms
                total += prices @ limit.allowed
                size += np.abs(terms * allowed).max(axis=0) @ amounts.demand - prices @ limit.allowed
        lost = np.einsum("ij,ij", np.maximum(excess, 0.0), data.room() * allowed)
        found = float(total - lost - ROUNDINGS * DOUBLE * (size + lost))
    return found if np.isfinite(found) else -np.inf


def exact_bound(data: Data, whole: Whole, certificate: Certificate, allowed: Mask, charged: Mask) -> tuple[int, int]:
    """The bound as a numerator and a denominator. Negative if the multipliers are not admissible."""
    exact = certificate.exact
    if not (
        exact is not None
        and exact.denominator > 0
        and _admissible(data, exact.u, exact.v, exact.w, whole.sources_full, whole.destinations_full)
        and _agree(certificate, exact)
    ):
        return -1, 1
    scale = int(np.prod([limit.scale for limit in whole.limits], dtype=object))
    i, j = np.nonzero(allowed)
    total = (exact.u @ whole.supply + exact.v @ whole.demand) * scale
    excess = (exact.u[i] + exact.v[j] - charged[i, j].astype(object) * exact.denominator) * scale
    for limit, prices in zip(whole.limits, exact.w):
        prices = prices * (scale // limit.scale)
        excess += limit.coefficients[i, j] * prices[j]
        total += prices @ limit.allowed
    room = np.minimum(whole.supply[i], whole.demand[j])
    room = np.where(whole.bounded[i, j], np.minimum(room, whole.capacity[i, j]), room)
    return total - (np.maximum(excess, 0) * room).sum(), exact.denominator * scale * whole.denominator


def _admissible(data: Data, u: Any, v: Any, w: Any, sources_full: bool, destinations_full: bool) -> bool:
    sources, destinations = data.shape
    if (u.shape, v.shape, w.shape) != ((sources,), (destinations,), (len(data.limits), destinations)):
        return False
    return bool((w <= 0).all() and (sources_full or (u <= 0).all()) and (destinations_full or (v <= 0).all()))


def _agree(certificate: Certificate, exact: ExactMultipliers) -> bool:
    pairs = (certificate.u, exact.u), (certificate.v, exact.v), (certificate.w, exact.w)
    return all(np.array_equal(floats, nearest_floats(tops, exact.denominator)) for floats, tops in pairs)

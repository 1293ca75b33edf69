"""A certificate of one problem, for another that has the same sites and limits in its own order."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.certificate import Certificate, ExactMultipliers, Multipliers
from fttpi.model.network import Network


def reordered(certificate: Any, network: Network, rows: Indices, columns: Indices) -> Certificate | None:
    """With the sites and limits in the network's order. A limit that the certificate lacks gets multipliers of 0."""
    if not isinstance(certificate, Certificate):
        return None
    shape = (len(rows),), (len(columns),), (len(certificate.limits), len(columns))
    if tuple(map(np.shape, (certificate.u, certificate.v, certificate.w))) != shape:
        return None
    unmatched: list[Any] = list(certificate.limits)
    limits = []
    for name in network.limit_names:
        limits.append(unmatched.index(name) if name in unmatched else -1)
        if name in unmatched:
            unmatched[limits[-1]] = None
    if len(limits) == len(unmatched):  # a renamed impurity keeps its place
        limits = [place if place >= 0 else index for index, place in enumerate(limits)]

    def moved(parts: Certificate | ExactMultipliers) -> dict[str, Any]:
        u, v, w = map(np.asarray, (parts.u, parts.v, parts.w))
        w = np.vstack((w, np.zeros(len(columns), w.dtype)))
        return {"u": u[rows], "v": v[columns], "w": w[np.ix_(np.array(limits, np.intp), columns)]}

    exact = certificate.exact and replace(certificate.exact, **moved(certificate.exact))
    total = reordered(certificate.total, network, rows, columns)
    chain = _reordered_chain(certificate, rows, columns, limits)
    return replace(certificate, **moved(certificate), **chain, limits=network.limit_names, exact=exact, total=total)


def _reordered_chain(certificate: Certificate, rows: Indices, columns: Indices, limits: list[int]) -> dict[str, Any]:
    """`limits` says where the certificate has each of the network's, or -1."""
    m, n = len(rows), len(columns)
    new_row = np.full(m + n + n * len(certificate.limits) + 1, -1)
    new_row[rows], new_row[m + columns] = np.arange(m), m + np.arange(n)
    for ours, theirs in enumerate(limits):
        if theirs >= 0:
            new_row[m + n + theirs * n + columns] = m + n + ours * n + np.arange(n)

    def moved(link: Any) -> Multipliers | None:
        if not isinstance(link, Multipliers) or link.rows.shape != link.values.shape:
            return None
        places = new_row.take(link.rows, mode="clip")
        return replace(link, rows=places[places >= 0], values=link.values[places >= 0])

    return {"levels": tuple(map(moved, certificate.levels)), "cost": moved(certificate.cost)}

"""A certificate of one problem, for another that has the same sites and rules in its own order."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fttpi.model.arrays import Indices
from fttpi.model.certificate import Certificate, Multipliers, duals_of
from fttpi.model.network import Network


def reordered(certificate: Any, network: Network, sources: Indices, destinations: Indices) -> Certificate | None:
    """`sources` and `destinations` say where the certificate has the network's. A row that it lacks gets 0."""
    duals = duals_of(certificate, (len(sources), len(destinations)))
    if duals is None or (len(certificate.w), len(certificate.t)) != (
        len(certificate.limits),
        len(certificate.total_names),
    ):
        return None
    origin = _origin_of_rows(certificate, network, sources, destinations)
    new_row = np.full(len(duals.values) + 1, -1)
    new_row[origin[origin >= 0]] = np.flatnonzero(origin >= 0)

    def moved(link: Any) -> Any:
        if not isinstance(link, Multipliers) or link.rows.shape != link.values.shape:
            return None
        places = new_row.take(link.rows, mode="clip")
        return replace(link, rows=places[places >= 0], values=link.values[places >= 0])

    return replace(
        Certificate.of(duals.changed(lambda values, _: np.append(values, 0).take(origin)), network),
        reward=certificate.reward,
        total=reordered(certificate.total, network, sources, destinations),
        levels=tuple(map(moved, certificate.levels)),
        sharing=tuple(map(moved, certificate.sharing)),
        cost=moved(certificate.cost),
        free_levels=certificate.free_levels,
    )


def _origin_of_rows(certificate: Certificate, network: Network, sources: Indices, destinations: Indices) -> Indices:
    """For each of the network's rows, the certificate's; or -1."""
    m, n = network.shape
    origins = [sources, m + destinations]
    for place in _places(network.limit_names, certificate.limits):
        origins.append(m + n + place * n + destinations if place >= 0 else np.full(n, -1))
    totals = np.array(_places(network.total_names, certificate.total_names), np.intp)
    return np.concatenate([*origins, np.where(totals >= 0, m + n + len(certificate.limits) * n + totals, -1)])


def _places(ours: Sequence[Hashable], theirs: Sequence[Hashable]) -> list[int]:
    """Where each of our names is among theirs, or -1. If there are as many, one that was renamed keeps its place."""
    unmatched: dict[Hashable, list[int]] = {}
    for place, name in enumerate(theirs):
        unmatched.setdefault(name, []).append(place)
    places = [unmatched[name].pop(0) if unmatched.get(name) else -1 for name in ours]
    if len(ours) == len(theirs):
        return [place if place >= 0 else index for index, place in enumerate(places)]
    return places

"""A plan's figures, from the problem's data alone."""

from __future__ import annotations

import math
from itertools import groupby

import numpy as np

from fttpi.model.arrays import Floats, Indices
from fttpi.model.certificate import ExactPlan
from fttpi.model.levels import Levels
from fttpi.model.network import Data
from fttpi.model.numbers import nearest_float

Profile = tuple[tuple[float, float], ...]


def routes_by_level(plan: Floats, levels: Levels) -> list[list[int]]:
    """The flat indices of the routes in use, a list for each level, worst first."""
    used: Indices = np.flatnonzero(plan.ravel() > 0)
    depth = -levels.matrix.ravel()[used]
    pairs = sorted(zip(depth.tolist(), used.tolist()))
    return [[route for _, route in group] for _, group in groupby(pairs, lambda pair: pair[0])]


def profile_of(data: Data, plan: Floats, groups: list[list[int]], exact: ExactPlan | None = None) -> Profile:
    """(ratio, flow) for each group of `routes_by_level`. Closed routes have an infinite ratio."""
    flat = plan.ravel()
    entries = []
    for routes in groups:
        if exact is None:
            flow = total([float(flat[route]) for route in routes])
        else:
            flow = nearest_float(sum(exact.numerators.flat[route] for route in routes), exact.denominator)
        entries.append((data.ratio(routes[0]) if data.open.flat[routes[0]] else math.inf, flow))
    return tuple(entries)


def total(terms: list[float]) -> float:
    try:
        return math.fsum(terms)
    except (OverflowError, ValueError):  # beyond the floats
        return sum(terms)


def loads(content: Floats, plan: Floats) -> Floats:
    """How much of an impurity, given as M x 1 or M x N, each destination receives."""
    received: Floats = np.einsum("ij,ij->j", np.broadcast_to(content, plan.shape), plan)
    return received


def concentrations(data: Data, plan: Floats) -> dict[str, Floats]:
    """The average at each destination; 0 where nothing arrives."""
    received = plan.sum(axis=0)
    shares = plan / np.where(received > 0, received, 1.0)
    return {each.name: loads(each.by_route, shares) for each in data.substances}

"""A few points of a trade-off, spread along it. Each is solved for by itself.

The two ends come first. Then the longest stretch between two neighbours is halved, with the ratio and the cost each
measured as a share of its whole range, so the points crowd where the curve is steep.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fttpi.checking.figures import cost_of
from fttpi.model.answer import Answer
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.tolerances import DOUBLE

Within = Callable[[Numbers | None], Answer]  # the last efficient plan within a ratio; for None, the first of all


@dataclass
class _Point:
    answer: Answer
    level: int
    cost: float
    flat_to: int  # no level up to this one makes it cheaper


def spread(network: Network, count: int, within: Within) -> Iterator[Answer]:
    """At most `count` efficient plans, fastest first. They are all there are, if there are no more."""
    levels = network.levels

    def point(ratio: float | None, level: int) -> _Point:
        answer = within(None if ratio is None else Numbers(np.array(ratio), DOUBLE))
        reached = int(levels.of(answer.bottleneck_routes).max(initial=-1))
        return _Point(answer, reached, cost_of(network, answer.plan) or 0.0, max(reached, level))

    first = point(None, -1)
    yield first.answer
    points = _efficient([first, point(math.inf, levels.count - 1)])
    while len(points) < count and (stretch := _longest(points)):
        left, right = stretch
        level = right.level - 1  # after a try that found nothing new, this one finds a point or ends the stretch
        if left.flat_to == left.level:
            middle = levels.routes[(levels.level.searchsorted((left.level + 1, right.level)).sum() - 1) // 2]
            level = int(levels.of(np.array([middle]))[0])
        found = point(network.level_ratio(levels, level), level)
        if found.level <= left.level or found.cost >= left.cost:
            left.flat_to = level
        else:
            points = _efficient(sorted([*points, found], key=lambda each: each.level))
    yield from (replace(each.answer, lower_bound=first.answer.lower_bound) for each in points[1:])


def _efficient(points: list[_Point]) -> list[_Point]:
    """Those that are slower and cheaper than the one before. A search may leave others."""
    kept = points[:1]
    for each in points[1:]:
        if each.level > kept[-1].level and each.cost < kept[-1].cost:
            kept.append(each)
    return kept


def _longest(points: list[_Point]) -> tuple[_Point, _Point] | None:
    """Among the neighbours that may have another point between them."""
    ratios, costs = points[-1].answer.ratio - points[0].answer.ratio, points[0].cost - points[-1].cost

    def length(stretch: tuple[_Point, _Point]) -> float:
        left, right = stretch
        return math.hypot((right.answer.ratio - left.answer.ratio) / ratios, (left.cost - right.cost) / costs)

    return max(
        (pair for pair in zip(points, points[1:]) if pair[0].flat_to + 1 < pair[1].level), key=length, default=None
    )

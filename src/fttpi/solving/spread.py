"""A few points of a trade-off, spread along it. Each is solved for by itself.

The two ends come first. Then the longest stretch between two neighbours is split at its middle ratio, again and
again. A stretch's length counts the ratio and the cost each as a share of its whole range.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from fttpi.checking.figures import cost_of
from fttpi.model.answer import Answer
from fttpi.model.network import Network
from fttpi.model.numbers import Numbers
from fttpi.model.tolerances import DOUBLE

Within = Callable[[Numbers | None], Answer]  # the last efficient plan within a ratio; for None, the first of all
RatioOf = Callable[[int], float]  # from a level

# After so many splits in a row that find no new point, a stretch is likely to be one step. A solve at its last
# level then settles that, where halving would take a solve for each halving of its levels.
_MOST_MISSES = 2


@dataclass
class _Point:
    answer: Answer
    level: int
    cost: float
    flat_to: int  # no level up to this one makes it cheaper
    misses: int = 0  # splits in a row of the stretch after it that found no new point


def spread(network: Network, count: int, within: Within) -> Iterator[Answer]:
    """Yield at most `count` efficient plans, fastest first. They are all there are, if there are no more."""
    levels = network.levels
    ratio_of = partial(network.level_ratio, levels)

    def point(ratio: float | None, level: int) -> _Point:
        answer = within(None if ratio is None else Numbers(np.array(ratio), DOUBLE))
        reached = int(levels.of(answer.bottleneck_routes).max(initial=-1))
        return _Point(answer, reached, cost_of(network, answer.plan) or 0.0, max(reached, level))

    first = point(None, -1)
    yield first.answer
    points = _efficient([first, point(math.inf, levels.count - 1)])
    while len(points) < count and (stretch := _longest(points, ratio_of)):
        left, right = stretch
        level = _level_to_try(left, right, ratio_of)
        found = point(ratio_of(level), level)
        if found.level <= left.level or found.cost >= left.cost:
            left.flat_to = level
            left.misses += 1
        else:
            left.misses = 0
            points = _efficient(sorted([*points, found], key=lambda each: each.level))
    yield from (replace(each.answer, lower_bound=first.answer.lower_bound) for each in points[1:])


def _level_to_try(left: _Point, right: _Point, ratio_of: RatioOf) -> int:
    """Return the level at the middle ratio of those between two neighbours that have not been ruled out."""
    untried = range(left.flat_to + 1, right.level)
    if left.misses >= _MOST_MISSES:
        return untried[-1]
    middle = ratio_of(untried[0]) / 2 + ratio_of(untried[-1]) / 2
    return untried[max(bisect_right(untried, middle, key=ratio_of) - 1, 0)]


def _efficient(points: list[_Point]) -> list[_Point]:
    """Return those that are slower and cheaper than the one before. A search may leave others."""
    kept = points[:1]
    for each in points[1:]:
        if each.level > kept[-1].level and each.cost < kept[-1].cost:
            kept.append(each)
    return kept


def _longest(points: list[_Point], ratio_of: RatioOf) -> tuple[_Point, _Point] | None:
    """Return the neighbours that are furthest apart, not counting the parts between them that are known to be flat."""
    ratio_range = points[-1].answer.ratio - points[0].answer.ratio
    cost_range = points[0].cost - points[-1].cost

    def length(stretch: tuple[_Point, _Point]) -> float:
        left, right = stretch
        across = (ratio_of(right.level - 1) - ratio_of(left.flat_to)) / ratio_range
        down = (left.cost - right.cost) / cost_range
        return math.hypot(across, down)

    may_hold_points = [(left, right) for left, right in pairwise(points) if left.flat_to + 1 < right.level]
    return max(may_hold_points, key=length, default=None)

"""This module chooses a few points that are spread along a trade-off. Each point is solved for by itself.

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

# This function returns the last efficient plan within a ratio or, for None, the first efficient plan of all.
PointWithin = Callable[[Numbers | None], Answer]
# This function returns the ratio of a level.
RatioOf = Callable[[int], float]

# After so many splits in a row that find no new point, a stretch is likely to be one step. A solve at its last
# level then settles that, where halving would take a solve for each halving of its levels.
_MOST_MISSES = 2
_NO_LEVEL = -1  # the bottleneck level of a plan that ships nothing


@dataclass
class _Point:
    """A point is an efficient plan, with what is known of the stretch of the curve that follows it."""

    answer: Answer
    level: int  # of its bottleneck
    cost: float
    flat_to: int  # the highest level that is known to give no cheaper plan
    misses: int = 0  # how many splits of the stretch, in a row, have found no new point


def spread(network: Network, count: int, point_within: PointWithin) -> Iterator[Answer]:
    """Yield at most `count` efficient plans, fastest first. If the curve has no more than that, yield them all."""
    levels = network.levels
    ratio_of = partial(network.level_ratio, levels)

    def solve_within(ratio: float | None, top_level: int) -> _Point:
        """Return the last point within a ratio. `top_level` is the highest level within that ratio."""
        answer = point_within(None if ratio is None else Numbers(np.array(ratio), DOUBLE))
        level = int(levels.of(answer.bottleneck_routes).max(initial=_NO_LEVEL))
        return _Point(answer, level, cost_of(network, answer.plan) or 0.0, flat_to=max(level, top_level))

    first = solve_within(ratio=None, top_level=_NO_LEVEL)
    yield first.answer
    last = solve_within(ratio=math.inf, top_level=levels.count - 1)
    points = _efficient([first, last])
    while len(points) < count and (stretch := _longest_stretch(points, ratio_of)):
        left, right = stretch
        level = _level_to_try(left, right, ratio_of)
        middle = solve_within(ratio_of(level), level)
        if middle.level <= left.level or middle.cost >= left.cost:
            left.flat_to = level
            left.misses += 1
        else:
            left.misses = 0
            points = _efficient(sorted([*points, middle], key=lambda point: point.level))
    for point in points[1:]:
        yield replace(point.answer, lower_bound=first.answer.lower_bound)


def _level_to_try(left: _Point, right: _Point, ratio_of: RatioOf) -> int:
    """Return the level at which to split the stretch between two neighbours: the middle of its untried ratios."""
    untried = range(left.flat_to + 1, right.level)
    if left.misses >= _MOST_MISSES:
        return untried[-1]
    middle_ratio = ratio_of(untried[0]) / 2 + ratio_of(untried[-1]) / 2
    count_up_to_middle = bisect_right(untried, middle_ratio, key=ratio_of)
    return untried[max(count_up_to_middle - 1, 0)]


def _efficient(points: list[_Point]) -> list[_Point]:
    """Keep each point that is slower and cheaper than the last one kept. An unproven search may give other points."""
    kept = points[:1]
    for point in points[1:]:
        if point.level > kept[-1].level and point.cost < kept[-1].cost:
            kept.append(point)
    return kept


def _longest_stretch(points: list[_Point], ratio_of: RatioOf) -> tuple[_Point, _Point] | None:
    """Return the two neighbours that are furthest apart, or None if no level between any two is left to try."""
    ratio_range = points[-1].answer.ratio - points[0].answer.ratio
    cost_range = points[0].cost - points[-1].cost

    def length(stretch: tuple[_Point, _Point]) -> float:
        """Return the distance between two neighbours, without the part that is known to be flat."""
        left, right = stretch
        across = (ratio_of(right.level - 1) - ratio_of(left.flat_to)) / ratio_range
        down = (left.cost - right.cost) / cost_range
        return math.hypot(across, down)

    may_hold_points = [(left, right) for left, right in pairwise(points) if left.flat_to + 1 < right.level]
    return max(may_hold_points, key=length, default=None)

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
from fttpi.model.tolerances import FLOAT64_EPS

# This function returns the last efficient plan within a ratio or, for None, the first efficient plan of all.
PointWithin = Callable[[Numbers | None], Answer]
# This function returns the ratio of a level.
RatioOf = Callable[[int], float]

# After so many splits in a row that find no new point, a stretch is likely to be one step. A solve at its last
# level then settles that, where halving would take a solve for each halving of its levels.
_MOST_FRUITLESS_SPLITS = 2
_NO_LEVEL = -1  # the bottleneck level of a plan that ships nothing


@dataclass
class _Point:
    """A point is an efficient plan, with what is known of the stretch of the curve that follows it."""

    answer: Answer
    level: int  # of its bottleneck
    cost: float
    no_cheaper_up_to: int  # the highest level that is known to give no cheaper plan
    fruitless_splits: int = 0  # how many splits of the stretch, in a row, have found no new point


def spread_points(network: Network, count: int, point_within: PointWithin) -> Iterator[Answer]:
    """Yield at most `count` efficient plans, fastest first. If the curve has no more than that, yield them all.

    The two ends are solved first, and the longest stretch between two neighbours is then split, again and again.
    `point_within(ratio)` solves for the cheapest efficient plan within a ratio or, for None, for the fastest one.
    """
    levels = network.levels
    ratio_of = partial(network.level_ratio, levels)

    def solve_within(ratio: float | None, top_level: int) -> _Point:
        """Return the cheapest point within a ratio or, for None, the fastest point.

        `top_level` is the highest level within that ratio, so no level up to it gives a cheaper plan.
        """
        answer = point_within(None if ratio is None else Numbers(np.array(ratio), FLOAT64_EPS))
        level = int(levels.of(answer.bottleneck_routes).max(initial=_NO_LEVEL))
        return _Point(answer, level, cost_of(network, answer.plan) or 0.0, no_cheaper_up_to=max(level, top_level))

    first = solve_within(ratio=None, top_level=_NO_LEVEL)
    yield first.answer
    last = solve_within(ratio=math.inf, top_level=levels.count - 1)
    points = _without_dominated([first, last])
    while len(points) < count and (stretch := _longest_stretch(points, ratio_of)):
        left, right = stretch
        level = _level_to_try(left, right, ratio_of)
        middle = solve_within(ratio_of(level), level)
        is_nothing_new = middle.level <= left.level or middle.cost >= left.cost
        if is_nothing_new:
            left.no_cheaper_up_to = level
            left.fruitless_splits += 1
        else:
            left.fruitless_splits = 0
            points = _without_dominated(sorted([*points, middle], key=lambda point: point.level))
    for point in points[1:]:  # No plan is faster than the first point, so its lower bound is that of them all.
        yield replace(point.answer, lower_bound=first.answer.lower_bound)


def _level_to_try(left: _Point, right: _Point, ratio_of: RatioOf) -> int:
    """Return the level at which to look for a new point between two neighbouring points of a trade-off.

    It is the one at the middle of the untried ratios. After a few splits that found nothing, there is probably no point
    between, and one solve at the last untried level can show that.
    """
    untried = range(left.no_cheaper_up_to + 1, right.level)
    if left.fruitless_splits >= _MOST_FRUITLESS_SPLITS:
        return untried[-1]
    middle_ratio = ratio_of(untried[0]) / 2 + ratio_of(untried[-1]) / 2
    count_up_to_middle = bisect_right(untried, middle_ratio, key=ratio_of)
    return untried[max(count_up_to_middle - 1, 0)]


def _without_dominated(points: list[_Point]) -> list[_Point]:
    """Return the points, given fastest first, without any that is not both slower and cheaper than the last kept.

    A search that stops short of its proof can give such points.
    """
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
        """Return the distance between two neighbouring points, with the ratio and the cost as shares of their ranges.

        Ratios that are known to give no cheaper plan than the left point do not count.
        """
        left, right = stretch
        ratio_share = (ratio_of(right.level - 1) - ratio_of(left.no_cheaper_up_to)) / ratio_range
        cost_share = (left.cost - right.cost) / cost_range
        return math.hypot(ratio_share, cost_share)

    with_untried_levels = [(left, right) for left, right in pairwise(points) if left.no_cheaper_up_to + 1 < right.level]
    return max(with_untried_levels, key=length, default=None)

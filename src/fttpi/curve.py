"""What `tradeoff` returns."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Generator
from functools import cached_property
from time import monotonic
from typing import Any

from fttpi.model.errors import FttpiError
from fttpi.reading.extremes import guarded
from fttpi.report.markup import FilePath, Markup, save_view
from fttpi.report.measure import Measure
from fttpi.report.views.curve import curve_picture, curve_view, point_status
from fttpi.solution import Solution

Plans = Generator[Solution, None, None]

_SECONDS_AHEAD = 1.0  # that a view spends on points that were not yet asked for
_POINTS_IN_VIEW = 20  # of a curve that takes longer


class Curve(Generator[Solution, None, None]):
    """A lazy iterator. To draw itself it works ahead, and keeps those plans until they are asked for."""

    def __init__(self, make: Callable[[int | None], Plans], count: int | None, measure: Measure) -> None:
        """`make` gives at most so many plans, or all of them for None."""
        self._make, self._count, self._plans, self._measure = make, count, make(count), measure
        self._points: list[tuple[float, float]] = []
        self._statuses: list[str] = []
        self._waiting: deque[Solution] = deque()
        self._error: FttpiError | None = None  # met while working ahead
        self._is_whole = self._has_ended = False

    def send(self, value: None) -> Solution:
        if self._waiting:
            return self._waiting.popleft()
        if error := self._error:
            self._error = None
            raise error
        return self._next_plan()

    def throw(self, *error: Any) -> Solution:
        self._waiting.clear()
        self._error, self._has_ended = None, True
        return self._plans.throw(*error)

    @guarded
    def save(self, path: FilePath) -> None:
        """Write the whole curve as a page that stands alone, for `.html`, or as a picture, for `.svg`.

        This works out every point. The plans that were not yet asked for are still yielded afterwards.
        """
        save_view(path, "Trade-off", self._whole_view, self._whole_picture)

    def __repr__(self) -> str:
        return f"<Trade-off: {len(self._points):,} efficient plans{'' if self._is_whole else ' so far'}>"

    def _repr_html_(self) -> str:
        self._work_ahead(_SECONDS_AHEAD if self._count is None else math.inf)
        if not self._has_ended:
            return self._outline._repr_html_()
        is_a_sample = len(self._points) == self._count
        return curve_view(self._points, self._statuses, self._is_whole, is_a_sample, self._error, self._measure)

    @cached_property
    def _outline(self) -> Curve:
        return Curve(self._make, _POINTS_IN_VIEW, self._measure)

    def _whole_view(self) -> str:
        self._finish()
        return self._repr_html_()

    def _whole_picture(self) -> Markup:
        self._finish()
        return curve_picture(self._points, self._measure)

    def _finish(self) -> None:
        self._work_ahead(math.inf)
        if self._error is not None:
            raise self._error

    def _work_ahead(self, seconds: float) -> None:
        deadline = monotonic() + seconds
        try:
            while not self._has_ended and monotonic() < deadline:
                self._waiting.append(self._next_plan())
        except StopIteration:
            pass
        except FttpiError as error:
            self._error = error

    def _next_plan(self) -> Solution:
        try:
            plan = next(self._plans)
        except BaseException as end:
            self._is_whole |= isinstance(end, StopIteration) and not self._has_ended
            self._has_ended = True
            raise
        self._points.append((plan.bottleneck_ratio, plan.cost or 0.0))
        self._statuses.append(point_status(plan.status, plan.cost, plan.cost_bound))
        return plan

"""This module holds the lazy iterator that `tradeoff` returns, which can also draw itself."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Generator
from functools import cached_property
from time import monotonic
from typing import Any

from fttpi.model.errors import FttpiError
from fttpi.reading.extremes import refuses_extreme_input
from fttpi.report.markup import FilePath, Markup, save_view
from fttpi.report.measure import Measure
from fttpi.report.views.curve import curve_picture, curve_view, point_status
from fttpi.solution import Solution

Plans = Generator[Solution, None, None]

_SECONDS_AHEAD = 1.0  # A view spends so long on the points that were not yet asked for.
_POINTS_IN_VIEW = 20  # If the curve takes longer than that, the view shows so many points, spread along it.


class Curve(Generator[Solution, None, None]):
    """A curve is a lazy iterator of plans. To draw itself it works ahead, and keeps those plans until they are due."""

    def __init__(self, make_plans: Callable[[int | None], Plans], count: int | None, measure: Measure) -> None:
        """Prepare a curve of at most `count` plans, or of all of them if `count` is None.

        `make_plans(count)` must return a new generator of those plans. `measure` says how a view writes their ratios.
        """
        self._make_plans = make_plans
        self._count = count
        self._measure = measure
        self._plans = make_plans(count)
        self._points: list[tuple[float, float]] = []  # the ratio and the cost of every plan found so far
        self._statuses: list[str] = []  # one for each point
        self._found_ahead: deque[Solution] = deque()  # the plans that were found ahead, and are not yet yielded
        self._error: FttpiError | None = None  # an error that was met while working ahead, and is not yet raised
        self._has_ended = False  # whether `_plans` has stopped, for any reason
        self._is_complete = False  # whether it stopped because it had no more plans

    def send(self, value: None) -> Solution:
        """Return the next plan, as `next` does.

        A view may already have solved for later plans, and met an error. Those plans come first, and then that error.
        """
        if self._found_ahead:
            return self._found_ahead.popleft()
        if error := self._error:
            self._error = None
            raise error
        return self._find_next_plan()

    def throw(self, *error: Any) -> Solution:
        """End the curve with an exception, as `close` does, and drop the plans that a view found in advance."""
        self._found_ahead.clear()
        self._error = None
        self._has_ended = True
        return self._plans.throw(*error)

    @refuses_extreme_input
    def save(self, path: FilePath) -> None:
        """Write the whole curve as a page that stands alone, for `.html`, or as a picture, for `.svg`.

        This works out every point. The plans that were not yet asked for are still yielded afterwards.
        """
        save_view(path, "Trade-off", self._complete_view, self._complete_picture)

    def __repr__(self) -> str:
        return f"<Trade-off: {len(self._points):,} efficient plans{'' if self._is_complete else ' so far'}>"

    def _repr_html_(self) -> str:
        """Return the view for a notebook. A curve that is slow to finish is shown by a sample of its points."""
        # A curve with a count is a sample already, so it is always finished.
        self._work_ahead(seconds=_SECONDS_AHEAD if self._count is None else math.inf)
        if not self._has_ended:
            return self._sampled_curve._repr_html_()
        is_a_sample = len(self._points) == self._count
        return curve_view(self._points, self._statuses, self._is_complete, is_a_sample, self._error, self._measure)

    @cached_property
    def _sampled_curve(self) -> Curve:
        """Return a curve of a few points of the same trade-off, which a view shows if this one is slow to finish."""
        return Curve(self._make_plans, _POINTS_IN_VIEW, self._measure)

    def _complete_view(self) -> str:
        """Solve for every remaining point, and return the curve as HTML."""
        self._find_all_plans()
        return self._repr_html_()

    def _complete_picture(self) -> Markup:
        """Solve for every remaining point, and return the curve as an SVG picture."""
        self._find_all_plans()
        return curve_picture(self._points, self._measure)

    def _find_all_plans(self) -> None:
        """Solve for every remaining plan without yielding it. Raise any error that stops the curve early."""
        self._work_ahead(seconds=math.inf)
        if self._error is not None:
            raise self._error

    def _work_ahead(self, seconds: float) -> None:
        """Solve for later plans for about `seconds`, and store them, and any error, for `send` to hand over."""
        deadline = monotonic() + seconds
        try:
            while not self._has_ended and monotonic() < deadline:
                self._found_ahead.append(self._find_next_plan())
        except StopIteration:
            pass
        except FttpiError as error:
            self._error = error

    def _find_next_plan(self) -> Solution:
        """Solve for the next plan, and record its point for the view."""
        try:
            plan = next(self._plans)
        except BaseException as end:
            # A generator that has failed raises StopIteration from then on, so only its first end counts.
            if isinstance(end, StopIteration) and not self._has_ended:
                self._is_complete = True
            self._has_ended = True
            raise
        self._points.append((plan.bottleneck_ratio, plan.cost or 0.0))
        self._statuses.append(point_status(plan.status, plan.cost, plan.cost_bound))
        return plan

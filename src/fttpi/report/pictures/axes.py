"""This module chooses a chart's axes, and places values between them. Positions are pixels from the top left."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from fttpi.report.markup import BASELINE_DROP, LETTER_WIDTH, Markup, line, tag, text

# These are the size of the area in which values are drawn, and where its upper and lower edges lie.
PLOT_WIDTH = 620
_PLOT_HEIGHT = 140
_PLOT_TOP = 12
PLOT_BOTTOM = _PLOT_TOP + _PLOT_HEIGHT

# These margins lie around the plot. The left one is widened by the vertical axis's labels.
_LEFT_MARGIN = 34
_RIGHT_MARGIN = 40
_BOTTOM_MARGIN = 40

_AXIS_INSET = 8  # The ends of the horizontal axis lie this far inside the plot.
_TICK_LENGTH = 4
_LABEL_GAP = 6  # The vertical axis's labels end this far to the left of the plot.
_VERTICAL_TITLE_X = 12

# The baselines of the horizontal axis's labels and title lie this far below the plot.
_LABEL_DROP = 16
_TITLE_DROP = 33

# Ticks are written out in full if their step lies between these two. Otherwise they may have a power of ten.
_FINEST_PLAIN_STEP = 1e-9
_COARSEST_PLAIN_STEP = 1e12

_LEAST_RELATIVE_SPAN = 1e-12  # Values that are this close, relative to their size, are drawn as one.
_LEAST_SPAN = 1e-300  # A span below this has no round step that a float can hold.
_NEARLY_WHOLE = 1e-9  # A count of steps, or a logarithm, that misses a whole number by this much is taken as whole.


@dataclass(frozen=True)
class Axis:
    """An axis has a title, and evenly spaced ticks with a label each. It runs from its first tick to its last."""

    title: str
    ticks: tuple[float, ...]
    labels: tuple[str, ...]

    @classmethod
    def over(cls, title: str, low: float, high: float, steps: int) -> Axis:
        """Return an axis that covers `low` to `high` in about `steps` steps, each 1, 2 or 5 times a power of ten."""
        low, high = _widen_range(float(low), float(high))
        step = _round_step(high / steps - low / steps)  # Dividing first keeps the difference from overflowing.
        first_multiple = math.floor(low / step + _NEARLY_WHOLE)
        last_multiple = math.ceil(high / step - _NEARLY_WHOLE)
        ticks = tuple(_clamp_to_finite(step * multiple) for multiple in range(first_multiple, last_multiple + 1))
        if _FINEST_PLAIN_STEP <= step < _COARSEST_PLAIN_STEP:  # Write the ticks in full, to the step's last decimal.
            decimals = max(-math.floor(math.log10(step) + _NEARLY_WHOLE), 0)
            return cls(title, ticks, tuple(f"{tick:,.{decimals}f}" for tick in ticks))
        return cls(title, ticks, tuple(f"{tick:.14g}" for tick in ticks))

    def position(self, value: float) -> float:
        """Return how far along the axis a value lies, from 0 to 1. Halving keeps the differences from overflowing."""
        return (value / 2 - self.ticks[0] / 2) / (self.ticks[-1] / 2 - self.ticks[0] / 2)


@dataclass(frozen=True)
class ChartFrame:
    """A chart's frame is its axes and grid lines. It turns values into pixels."""

    vertical: Axis
    horizontal: Axis | None = None  # None if the chart writes its own labels along the foot
    least_left_margin: float = 0.0  # the narrowest that the left margin may be

    @property
    def left(self) -> float:
        """Return the x of the plot's left edge, which leaves room for the vertical axis's title and labels."""
        return max(_LEFT_MARGIN + LETTER_WIDTH * max(map(len, self.vertical.labels)), self.least_left_margin)

    @property
    def width(self) -> float:
        """Return the width of the whole picture, with its margins."""
        return self.left + PLOT_WIDTH + _RIGHT_MARGIN

    @property
    def height(self) -> float:
        """Return the height of the whole picture, with room for the horizontal axis's labels and title."""
        return PLOT_BOTTOM + _BOTTOM_MARGIN

    def x(self, value: float) -> float:
        """Return the pixel x of a value on the horizontal axis, whose ends lie a little inside the plot."""
        assert self.horizontal is not None
        axis_length = PLOT_WIDTH - 2 * _AXIS_INSET
        return self.left + _AXIS_INSET + axis_length * self.horizontal.position(value)

    def y(self, value: float) -> float:
        """Return the pixel y of a value on the vertical axis. Pixels count downwards, so a higher value gets less."""
        return _PLOT_TOP + _PLOT_HEIGHT * (1 - self.vertical.position(value))

    def parts(self) -> Iterator[Markup]:
        """Yield the SVG elements of the base line, the grid lines, and each axis's labels and title."""
        left, right = self.left, self.left + PLOT_WIDTH
        yield line(left, PLOT_BOTTOM, right, PLOT_BOTTOM, opacity=0.6)
        for tick, label in zip(self.vertical.ticks, self.vertical.labels):
            y = self.y(tick)
            yield line(left, y, right, y, opacity=0.12)
            yield text(left - _LABEL_GAP, y + BASELINE_DROP, label, anchor="end")
        upright = f"translate({_VERTICAL_TITLE_X} {_PLOT_TOP + _PLOT_HEIGHT / 2:g}) rotate(-90)"
        yield tag("g", text(0, 0, self.vertical.title, anchor="middle"), transform=upright, font_weight=600)
        if self.horizontal is not None:
            for tick, label in zip(self.horizontal.ticks, self.horizontal.labels):
                x = self.x(tick)
                yield line(x, PLOT_BOTTOM, x, PLOT_BOTTOM + _TICK_LENGTH)
                yield text(x, PLOT_BOTTOM + _LABEL_DROP, label, anchor="middle")
            title = text(left + PLOT_WIDTH / 2, PLOT_BOTTOM + _TITLE_DROP, self.horizontal.title, anchor="middle")
            yield tag("g", title, font_weight=600)


def _widen_range(low: float, high: float) -> tuple[float, float]:
    """Return the ends of a range, moved apart if they are too close to draw an axis between.

    Each end moves by a tenth of the size of `high`, or by 1 if that is about 0. A `low` of 0 stays at 0.
    """
    if high - low > max(_LEAST_RELATIVE_SPAN * abs(high), _LEAST_SPAN):
        return low, high
    margin = abs(high) / 10 if abs(high) > _LEAST_SPAN else 1.0
    return _clamp_to_finite(low - margin if low else 0.0), _clamp_to_finite(high + margin)


def _round_step(least_step: float) -> float:
    """Return the smallest step of 1, 2 or 5 times a power of ten that reaches `least_step`, within rounding."""
    power = 10.0 ** math.floor(math.log10(least_step))
    round_steps = (power * factor for factor in (1, 2, 5, 10))
    return next(step for step in round_steps if step >= least_step * (1 - _LEAST_RELATIVE_SPAN))


def _clamp_to_finite(value: float) -> float:
    """Return the value, or the largest float if it has overflowed, as the round tick beyond a huge value may."""
    return max(-sys.float_info.max, min(value, sys.float_info.max))

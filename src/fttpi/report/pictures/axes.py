"""This module chooses a chart's axes, and places values between them. Positions are pixels from the top left."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from fttpi.report.markup import LETTER_WIDTH, Markup, line, tag, text

# These are the size of the area in which values are drawn, and where its upper and lower edges lie.
PLOT_WIDTH = 620
_PLOT_HEIGHT = 140
_PLOT_TOP = 12
PLOT_BOTTOM = _PLOT_TOP + _PLOT_HEIGHT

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
        """Return an axis that covers `low` to `high` in about so many steps of 1, 2 or 5 times a power of ten."""
        low, high = _widened(float(low), float(high))
        step = _round_step(high / steps - low / steps)  # Dividing first keeps the difference from overflowing.
        first_multiple = math.floor(low / step + _NEARLY_WHOLE)
        last_multiple = math.ceil(high / step - _NEARLY_WHOLE)
        ticks = tuple(_finite(step * multiple) for multiple in range(first_multiple, last_multiple + 1))
        if _FINEST_PLAIN_STEP <= step < _COARSEST_PLAIN_STEP:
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
    least_left: float = 0.0  # the narrowest that the left margin may be

    @property
    def left(self) -> float:
        """Return the x of the plot's left edge, which leaves room for the vertical axis's title and labels."""
        return max(34 + LETTER_WIDTH * max(map(len, self.vertical.labels)), self.least_left)

    @property
    def width(self) -> float:
        """Return the width of the whole picture, with its margins."""
        return self.left + PLOT_WIDTH + 40

    @property
    def height(self) -> float:
        """Return the height of the whole picture, with room for the horizontal axis's labels and title."""
        return PLOT_BOTTOM + 40

    def x(self, value: float) -> float:
        """Return the x of a value on the horizontal axis, whose ends lie a little inside the plot."""
        assert self.horizontal is not None
        return self.left + 8 + (PLOT_WIDTH - 16) * self.horizontal.position(value)

    def y(self, value: float) -> float:
        """Return the y of a value on the vertical axis."""
        return _PLOT_TOP + _PLOT_HEIGHT * (1 - self.vertical.position(value))

    def parts(self) -> Iterator[Markup]:
        """Yield the SVG elements of the base line, the grid lines, and each axis's labels and title."""
        left, right = self.left, self.left + PLOT_WIDTH
        yield line(left, PLOT_BOTTOM, right, PLOT_BOTTOM, opacity=0.6)
        for tick, label in zip(self.vertical.ticks, self.vertical.labels):
            y = self.y(tick)
            yield line(left, y, right, y, opacity=0.12)
            yield text(left - 6, y + 4, label, "end")
        upright = f"translate(12 {_PLOT_TOP + _PLOT_HEIGHT / 2:g}) rotate(-90)"
        yield tag("g", text(0, 0, self.vertical.title, "middle"), transform=upright, font_weight=600)
        if self.horizontal is not None:
            for tick, label in zip(self.horizontal.ticks, self.horizontal.labels):
                x = self.x(tick)
                yield line(x, PLOT_BOTTOM, x, PLOT_BOTTOM + 4)
                yield text(x, PLOT_BOTTOM + 16, label, "middle")
            title = text(left + PLOT_WIDTH / 2, PLOT_BOTTOM + 33, self.horizontal.title, "middle")
            yield tag("g", title, font_weight=600)


def _widened(low: float, high: float) -> tuple[float, float]:
    """Return the ends of a range, moved apart if they are too close to draw an axis between. A low of 0 stays."""
    if high - low > max(_LEAST_RELATIVE_SPAN * abs(high), _LEAST_SPAN):
        return low, high
    margin = abs(high) / 10 if abs(high) > _LEAST_SPAN else 1.0
    return _finite(low - margin if low else 0.0), _finite(high + margin)


def _round_step(least_step: float) -> float:
    """Return the smallest step of 1, 2 or 5 times a power of ten that reaches `least_step`, within rounding."""
    power = 10.0 ** math.floor(math.log10(least_step))
    round_steps = (power * factor for factor in (1, 2, 5, 10))
    return next(step for step in round_steps if step >= least_step * (1 - _LEAST_RELATIVE_SPAN))


def _finite(value: float) -> float:
    """Return the value, or the largest float if it has overflowed, as the round tick beyond a huge value may."""
    return max(-sys.float_info.max, min(value, sys.float_info.max))

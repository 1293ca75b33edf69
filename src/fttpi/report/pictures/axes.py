"""A plotting area with round ticks and titled axes."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from fttpi.report.markup import LETTER, Markup, line, tag, text

WIDTH, HEIGHT, TOP = 620, 140, 12  # pixels
_FINEST, _COARSEST = 1e-9, 1e12  # steps whose ticks are written out in full
_LEAST_SPAN = 1e-12  # relative; values this close are drawn as one
_TINIEST = 1e-300  # a span below this has no round step that a float can hold


@dataclass(frozen=True)
class Axis:
    title: str
    ticks: tuple[float, ...]
    labels: tuple[str, ...]

    @classmethod
    def over(cls, title: str, low: float, high: float, steps: int) -> Axis:
        """About so many steps of 1, 2 or 5 times a power of ten, that cover the values."""
        low, high = float(low), float(high)
        if not high - low > max(_LEAST_SPAN * abs(high), _TINIEST):
            margin = abs(high) / 10 if abs(high) > _TINIEST else 1.0
            low, high = _finite(low - margin if low else 0.0), _finite(high + margin)
        rough = high / steps - low / steps
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * times for times in (1, 2, 5, 10) if power * times >= rough * (1 - _LEAST_SPAN))
        counts = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
        ticks = tuple(_finite(step * count) for count in counts)
        if _FINEST <= step < _COARSEST:
            decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
            return cls(title, ticks, tuple(f"{tick:,.{decimals}f}" for tick in ticks))
        return cls(title, ticks, tuple(f"{tick:.14g}" for tick in ticks))

    def share(self, value: float) -> float:
        return (value / 2 - self.ticks[0] / 2) / (self.ticks[-1] / 2 - self.ticks[0] / 2)


@dataclass(frozen=True)
class Frame:
    up: Axis
    across: Axis | None = None
    least_left: float = 0.0

    @property
    def left(self) -> float:
        return max(34 + LETTER * max(map(len, self.up.labels)), self.least_left)

    @property
    def size(self) -> tuple[float, float]:
        return self.left + WIDTH + 40, TOP + HEIGHT + 40

    def x(self, value: float) -> float:
        assert self.across is not None
        return self.left + 8 + (WIDTH - 16) * self.across.share(value)

    def y(self, value: float) -> float:
        return TOP + HEIGHT * (1 - self.up.share(value))

    def parts(self) -> Iterator[Markup]:
        left, bottom = self.left, TOP + HEIGHT
        yield line(left, bottom, left + WIDTH, bottom, 0.6)
        for tick, label in zip(self.up.ticks, self.up.labels):
            yield line(left, self.y(tick), left + WIDTH, self.y(tick), 0.12)
            yield text(left - 6, self.y(tick) + 4, label, "end")
        turned = f"translate(12 {TOP + HEIGHT / 2:g}) rotate(-90)"
        yield tag("g", text(0, 0, self.up.title, "middle"), transform=turned, font_weight=600)
        if self.across is not None:
            for tick, label in zip(self.across.ticks, self.across.labels):
                yield line(self.x(tick), bottom, self.x(tick), bottom + 4)
                yield text(self.x(tick), bottom + 16, label, "middle")
            yield tag("g", text(left + WIDTH / 2, bottom + 33, self.across.title, "middle"), font_weight=600)


def _finite(value: float) -> float:
    """An axis ends at the largest float, where its next round tick would overflow."""
    return max(-sys.float_info.max, min(value, sys.float_info.max))

"""The profile, a blend and the trade-off, and their axes."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fttpi.model.plan import Profile
from fttpi.model.routes import Sites
from fttpi.model.words import number
from fttpi.report.blends import Blend
from fttpi.report.layout import TIME_UNITS, short_names, shortened, width
from fttpi.report.markup import BLUE, LETTER, ORANGE, SLANT, Markup, line, picture, tag, text
from fttpi.report.measure import Measure

_FEW_MARKS = 60  # so few are drawn large, each with a tooltip
_MOST_DESTINATIONS = 30  # that can be named along a chart
_FAR_LIMIT = 100  # times the largest value; a limit beyond this would flatten the picture

WIDTH, HEIGHT, TOP = 620, 140, 12  # pixels
_FINEST, _COARSEST = 1e-9, 1e12  # steps whose ticks are written out in full
_LEAST_SPAN = 1e-12  # relative; values this close are drawn as one
_TINIEST = 1e-300  # a span below this has no round step that a float can hold


def profile_chart(profile: Profile, measure: Measure) -> Markup:
    """A stem for each level, as tall as its flow. Of those on one pixel, the tallest is drawn."""
    (worst, flow), best, most = profile[0], profile[-1][0], max(amount for _, amount in profile)
    title = "Ratio of actual to standard time" if measure.noun == "ratio" else measure.title
    frame = Frame(Axis.over("Flow", 0, most, 4), _ratio_axis(title, best, worst, measure))
    parts, ground = list(frame.parts()), frame.y(0)
    tallest = {round(frame.x(ratio)): amount for ratio, amount in sorted(profile[1:], key=lambda entry: entry[1])}
    thickness = 5 if len(profile) <= _FEW_MARKS else 1
    stems = "".join(f"M{x} {ground:.0f}V{min(frame.y(amount), ground - 1):.1f}" for x, amount in tallest.items())
    parts.append(tag("path", d=stems, stroke=BLUE, stroke_width=thickness))
    parts.append(line(frame.x(worst), ground, frame.x(worst), frame.y(flow), 1, ORANGE, max(thickness, 2)))
    tip = tag("title", f"Bottleneck: flow {number(flow)} at {measure.phrase(worst)}")
    parts.append(tag("circle", tip, cx=frame.x(worst), cy=frame.y(flow), r=5, fill=ORANGE))
    return picture(f"Flow at each {measure.noun}", *frame.size, parts)


def fits_a_chart(blend: Blend) -> bool:
    received = blend.values[~np.isnan(blend.values)]
    return len(blend.values) <= _MOST_DESTINATIONS and len(received) > 0 and bool(np.isfinite(received).all())


def blend_chart(blend: Blend, destinations: Sites) -> Markup:
    """A dot for what each destination receives, and a bar for each of its limits."""
    values, bounds = blend.values[~np.isnan(blend.values)], np.concatenate((blend.lower, blend.upper))
    seen = np.concatenate((values, bounds[np.abs(bounds) / _FAR_LIMIT <= np.abs(values).max()]))
    low, high, step = float(seen.min()), float(seen.max()), WIDTH / len(destinations)
    names = short_names(destinations.names)
    longest = LETTER * max(map(width, names))
    is_level = longest < step
    frame = Frame(Axis.over(shortened(blend.title), low, high, 4), least_left=0 if is_level else longest - step)
    parts, half, foot = list(frame.parts()), min(0.4 * step, 22), TOP + HEIGHT + 15
    for j, (name, value, is_tight) in enumerate(zip(names, blend.values.tolist(), blend.at_limit.tolist())):
        x = frame.left + (j + 0.5) * step
        parts.append(text(x, foot, name, "middle") if is_level else text(x + 4, foot, name, "end", slant=True))
        bars = [frame.y(bound) for bound in (blend.lower[j], blend.upper[j]) if low <= bound <= high]
        parts += [line(x - half, bar, x + half, bar, 0.8, width=1.5) for bar in bars]
        if not math.isnan(value):
            parts += [line(x, frame.y(value), x, bar, 0.2) for bar in bars]
            tip = tag("title", f"{destinations.title(j)}: {number(value)} (limit {blend.limit_texts[j]})")
            parts.append(tag("circle", tip, cx=x, cy=frame.y(value), r=4.5, fill=ORANGE if is_tight else BLUE))
    bottom = foot + 18 + (0 if is_level else SLANT * longest)
    parts.append(tag("g", text(frame.left + WIDTH / 2, bottom, "Destination", "middle"), font_weight=600))
    return picture(f"{blend.title} at each destination", frame.size[0], bottom + 7, parts)


def curve_chart(points: Sequence[tuple[float, float]], measure: Measure) -> Markup:
    """(ratio, cost), fastest first. A cost holds until the next ratio, so the curve is a staircase."""
    (fastest, dearest), (slowest, cheapest) = points[0], points[-1]
    across = _ratio_axis(f"Bottleneck {measure.noun}", fastest, slowest, measure)
    frame = Frame(Axis.over("Least cost", cheapest, dearest, 4), across)
    stairs = "".join(f"H{frame.x(ratio):.1f}V{frame.y(cost):.1f}" for ratio, cost in points[1:])
    start = f"M{frame.x(fastest):.1f} {frame.y(dearest):.1f}"
    parts = [*frame.parts(), tag("path", d=start + stairs, fill="none", stroke=BLUE, stroke_width=2)]
    for index, (ratio, cost) in enumerate(points if len(points) <= _FEW_MARKS else points[:1]):
        tip = tag("title", f"{measure.title} {measure.text(ratio)} costs {number(cost)}")
        parts.append(tag("circle", tip, cx=frame.x(ratio), cy=frame.y(cost), r=4, fill=BLUE if index else ORANGE))
    return picture(f"The least cost at each bottleneck {measure.noun}", *frame.size, parts)


def _ratio_axis(title: str, low: float, high: float, measure: Measure) -> Axis:
    """Durations are marked in the longest unit that the axis reaches twice over."""
    if not measure.is_duration:
        return Axis.over(title, low, high, 7)
    unit = next((unit for unit, length in TIME_UNITS.items() if high >= 2 * length), "s")
    axis = Axis.over(f"{title} ({unit})", low / TIME_UNITS[unit], high / TIME_UNITS[unit], 7)
    return replace(axis, ticks=tuple(tick * TIME_UNITS[unit] for tick in axis.ticks))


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

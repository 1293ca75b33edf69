"""The profile, a blend and the trade-off."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fttpi.model.plan import Profile
from fttpi.model.routes import Sites
from fttpi.model.words import number
from fttpi.report.blends import Blend
from fttpi.report.layout import TIME_UNITS
from fttpi.report.markup import BLUE, LETTER, ORANGE, SLANT, Markup, line, picture, tag, text
from fttpi.report.measure import Measure
from fttpi.report.names import short_names, shortened, width
from fttpi.report.pictures.axes import HEIGHT, TOP, WIDTH, Axis, Frame

_FEW_MARKS = 60  # so few are drawn large, each with a tooltip
_MOST_DESTINATIONS = 30  # that can be named along a chart
_FAR_LIMIT = 100  # times the largest value; a limit beyond this would flatten the picture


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

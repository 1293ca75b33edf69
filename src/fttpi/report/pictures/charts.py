"""This module draws the charts of a profile, of a blend and of a trade-off."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fttpi.model.plan import Profile
from fttpi.model.routes import Sites
from fttpi.model.words import number
from fttpi.report.blends import Blend
from fttpi.report.layout import TIME_UNITS, short_names, shorten_name, width
from fttpi.report.markup import BLUE, LETTER_WIDTH, ORANGE, SLANT_RISE, Markup, line, picture, tag, text
from fttpi.report.measure import Measure
from fttpi.report.pictures.axes import PLOT_BOTTOM, PLOT_WIDTH, Axis, ChartFrame

_FEW_MARKS = 60  # Up to this many levels get thick stems, and up to this many points of a trade-off get a dot each.
_MOST_DESTINATIONS = 30  # This many can be named along a chart.
_FAR_LIMIT = 100  # A limit of more than this many times the largest value is not drawn: it would flatten the chart.

# An axis has about this many steps.
_VERTICAL_STEPS = 4
_HORIZONTAL_STEPS = 7

# These sizes are in pixels.
_THICK_STEM = 5
_THIN_STEM = 1
_LEAST_BOTTLENECK_STEM = 2
_MOST_HALF_BAR = 22  # A limit's bar reaches at most this far to each side of its destination.
_NAME_DROP = 15  # The baseline of the destinations' names lies this far below the plot.
_SLANTED_NAME_SHIFT = 4  # A slanted name ends this far to the right of its destination.
_TITLE_DROP = 18  # The baseline of the title lies this far below the names.
_BOTTOM_MARGIN = 7

_HALF_BAR_SHARE = 0.4  # A limit's bar reaches at most this share of the way to the next destination.


def profile_chart(profile: Profile, measure: Measure) -> Markup:
    """Return a chart with a stem for each level, as tall as its flow. The bottleneck's is orange, with a dot on top."""
    bottleneck_ratio, bottleneck_flow = profile[0]
    lowest_ratio, _ = profile[-1]
    largest_flow = max(flow for _, flow in profile)
    title = "Ratio of actual to standard time" if measure.noun == "ratio" else measure.title
    frame = ChartFrame(
        vertical=Axis.over("Flow", 0, largest_flow, _VERTICAL_STEPS),
        horizontal=_ratio_axis(title, lowest_ratio, bottleneck_ratio, measure),
    )
    parts = list(frame.parts())
    ground = frame.y(0)

    # Of the levels that fall on one pixel only the tallest is drawn. Every stem is at least one pixel high.
    by_rising_flow = sorted(profile[1:], key=lambda level: level[1])
    flow_at_pixel = {round(frame.x(ratio)): flow for ratio, flow in by_rising_flow}
    top_at_pixel = {x: min(frame.y(flow), ground - 1) for x, flow in flow_at_pixel.items()}
    stems = "".join(f"M{x} {ground:.0f}V{top:.1f}" for x, top in top_at_pixel.items())
    thickness = _THICK_STEM if len(profile) <= _FEW_MARKS else _THIN_STEM
    parts.append(tag("path", d=stems, stroke=BLUE, stroke_width=thickness))

    x, y = frame.x(bottleneck_ratio), frame.y(bottleneck_flow)
    tooltip = tag("title", f"Bottleneck: flow {number(bottleneck_flow)} at {measure.phrase(bottleneck_ratio)}")
    parts.append(line(x, ground, x, y, colour=ORANGE, width=max(thickness, _LEAST_BOTTLENECK_STEM)))
    parts.append(tag("circle", tooltip, cx=x, cy=y, r=5, fill=ORANGE))
    return picture(f"Flow at each {measure.noun}", frame.width, frame.height, parts)


def fits_a_chart(blend: Blend) -> bool:
    """Return whether `blend_chart` can draw the blend: its destinations are few, and it has values, all finite."""
    received = blend.known_values
    return len(blend.values) <= _MOST_DESTINATIONS and len(received) > 0 and bool(np.isfinite(received).all())


def blend_chart(blend: Blend, destinations: Sites) -> Markup:
    """Return a chart of one impurity: a dot for its value at each destination, and a bar for each limit there."""
    low, high = _drawn_range(blend)
    spacing = PLOT_WIDTH / len(destinations)
    names = short_names(destinations.names)
    name_width = LETTER_WIDTH * max(map(width, names))
    names_are_slanted = name_width >= spacing
    frame = ChartFrame(
        vertical=Axis.over(shorten_name(blend.title), low, high, _VERTICAL_STEPS),
        # The first slanted name reaches to the left of the plot.
        least_left_margin=name_width - spacing if names_are_slanted else 0,
    )
    parts = list(frame.parts())
    half_bar = min(_HALF_BAR_SHARE * spacing, _MOST_HALF_BAR)
    names_y = PLOT_BOTTOM + _NAME_DROP
    for site, name in enumerate(names):
        x = frame.left + (site + 0.5) * spacing
        if names_are_slanted:
            parts.append(text(x + _SLANTED_NAME_SHIFT, names_y, name, anchor="end", slant=True))
        else:
            parts.append(text(x, names_y, name, anchor="middle"))
        limit_ys = [frame.y(bound) for bound in (blend.lower[site], blend.upper[site]) if low <= bound <= high]
        parts += [line(x - half_bar, y, x + half_bar, y, opacity=0.8, width=1.5) for y in limit_ys]
        value = float(blend.values[site])
        if not math.isnan(value):  # A destination that receives nothing gets no dot.
            parts += [line(x, frame.y(value), x, y, opacity=0.2) for y in limit_ys]
            tooltip = tag("title", f"{destinations.title(site)}: {number(value)} (limit {blend.limit_texts[site]})")
            colour = ORANGE if blend.at_limit[site] else BLUE
            parts.append(tag("circle", tooltip, cx=x, cy=frame.y(value), r=4.5, fill=colour))
    title_y = names_y + _TITLE_DROP + (SLANT_RISE * name_width if names_are_slanted else 0)
    parts.append(tag("g", text(frame.left + PLOT_WIDTH / 2, title_y, "Destination", anchor="middle"), font_weight=600))
    return picture(f"{blend.title} at each destination", frame.width, title_y + _BOTTOM_MARGIN, parts)


def _drawn_range(blend: Blend) -> tuple[float, float]:
    """Return the lowest and the highest of a blend's values and limits.

    A limit far larger than all the values is left out, since it would flatten the chart.
    """
    received = blend.known_values
    limits = np.concatenate((blend.lower, blend.upper))
    is_near = np.abs(limits) / _FAR_LIMIT <= np.abs(received).max()
    drawn = np.concatenate((received, limits[is_near]))
    return float(drawn.min()), float(drawn.max())


def curve_chart(points: Sequence[tuple[float, float]], measure: Measure) -> Markup:
    """Return a chart of a trade-off's (ratio, cost) points, which come fastest first.

    The least cost stays the same until the next ratio, so the curve is a staircase.
    """
    first_ratio, first_cost = points[0]
    last_ratio, last_cost = points[-1]
    frame = ChartFrame(
        vertical=Axis.over("Least cost", last_cost, first_cost, _VERTICAL_STEPS),
        horizontal=_ratio_axis(f"Bottleneck {measure.noun}", first_ratio, last_ratio, measure),
    )
    start = f"M{frame.x(first_ratio):.1f} {frame.y(first_cost):.1f}"
    stairs = "".join(f"H{frame.x(ratio):.1f}V{frame.y(cost):.1f}" for ratio, cost in points[1:])
    parts = [*frame.parts(), tag("path", d=start + stairs, fill="none", stroke=BLUE, stroke_width=2)]
    dotted_points = points if len(points) <= _FEW_MARKS else points[:1]
    for index, (ratio, cost) in enumerate(dotted_points):
        tooltip = tag("title", f"{measure.title} {measure.text(ratio)} costs {number(cost)}")
        colour = ORANGE if index == 0 else BLUE  # Orange marks the fastest plan.
        parts.append(tag("circle", tooltip, cx=frame.x(ratio), cy=frame.y(cost), r=4, fill=colour))
    return picture(f"The least cost at each bottleneck {measure.noun}", frame.width, frame.height, parts)


def _ratio_axis(title: str, low: float, high: float, measure: Measure) -> Axis:
    """Return a horizontal axis of ratios. Durations are labelled in the longest unit that is at most `high` / 2."""
    if not measure.is_duration:
        return Axis.over(title, low, high, _HORIZONTAL_STEPS)
    unit = next((unit for unit, length in TIME_UNITS.items() if high >= 2 * length), "s")
    unit_seconds = TIME_UNITS[unit]
    axis = Axis.over(f"{title} ({unit})", low / unit_seconds, high / unit_seconds, _HORIZONTAL_STEPS)
    return replace(axis, ticks=tuple(tick * unit_seconds for tick in axis.ticks))  # Values are placed in seconds.

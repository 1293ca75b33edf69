"""The notebook's three pictures: the plan, the profile, and a blend."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fttpi.model.arrays import Mask
from fttpi.model.network import Network
from fttpi.model.plan import Plan, Profile
from fttpi.model.sites import Sites
from fttpi.report.blends import Blend
from fttpi.report.layout import number
from fttpi.report.names import shortened
from fttpi.report.names import width as columns
from fttpi.report.svg import BLUE, ORANGE, Markup, line, picture, tag, text
from fttpi.report.text import limit_text

_SIDE = 600  # pixels for the plan's grid
_WIDTH, _HEIGHT, _LEFT, _TOP = 620, 120, 78, 12  # of the other charts' plotting areas
_LETTER = 6.6  # pixels
_MOST_TIPS = 1500  # marks that carry a tooltip

Scale = Callable[[float], float]


class _Cell(NamedTuple):
    row: int
    column: int
    entries: list[int]  # of the plan: one for each mode in use
    amount: float
    is_worst: bool


def plan_chart(network: Network, plan: Plan, worst: Mask) -> Markup:
    """Sources down, destinations across. Marks that fall on the same few pixels are drawn once."""
    m, n = plan.shape
    wide, tall = min(56, _SIDE / n), min(28, _SIDE / m)
    down, across = dict(_labels(network.sources, tall, 14)), dict(_labels(network.destinations, wide, 20))
    left = 14 + _LETTER * max(map(columns, down.values()))
    slanted = _LETTER * max(map(columns, across.values()))
    top = 18 + 0.66 * slanted
    parts = [
        tag(
            "rect",
            x=left,
            y=top,
            width=wide * n,
            height=tall * m,
            fill="none",
            stroke="currentColor",
            stroke_opacity=0.4,
        )
    ]
    parts += [text(left - 6, top + (i + 0.5) * tall + 4, name, "end") for i, name in down.items()]
    parts += [text(left + (j + 0.5) * wide - 2, top - 6, name, slant=True) for j, name in across.items()]
    if min(wide, tall) >= 10:
        parts += [line(left, top + i * tall, left + n * wide, top + i * tall, 0.12) for i in range(1, m)]
        parts += [line(left + j * wide, top, left + j * wide, top + m * tall, 0.12) for j in range(1, n)]
    cells = _cells(plan, worst, wide, tall)
    width, height, largest = max(wide - 2, 3), max(tall - 2, 3), max(cell.amount for cell in cells)
    written, roomy = wide >= 44 and tall >= 16, min(wide, tall) >= 10
    rings = np.count_nonzero(worst) <= 60 and not roomy
    for cell in cells:
        x, y, share = left + (cell.column + 0.5) * wide, top + (cell.row + 0.5) * tall, math.sqrt(cell.amount / largest)
        has_tip = len(cells) <= _MOST_TIPS or (cell.is_worst and rings)
        tips = [tag("title", "; ".join(_tip(network, plan, entry) for entry in cell.entries))] if has_tip else []
        opacity = 0.15 + 0.4 * share if written else 1.0 if cell.is_worst else 0.5 + 0.5 * share
        box = {"x": x - width / 2, "y": y - height / 2, "width": width, "height": height}
        edge: dict[str, str | float] = {"stroke": ORANGE, "stroke_width": 2} if cell.is_worst and roomy else {}
        parts.append(tag("rect", *tips, fill=ORANGE if cell.is_worst else BLUE, fill_opacity=opacity, **box, **edge))
        if written:
            label = number(cell.amount, 4) if cell.amount < 1e7 else f"{cell.amount:.2g}"
            parts.append(tag("g", *tips, text(x, y + 4, label, "middle")))
        if cell.is_worst and rings:
            parts.append(tag("circle", *tips, cx=x, cy=y, r=8, fill="none", stroke=ORANGE, stroke_width=2))
    return picture(
        "The plan, with the bottleneck routes marked", left + wide * n + 12 + 0.78 * slanted, top + tall * m + 12, parts
    )


def profile_chart(profile: Profile) -> Markup:
    """A stem for each level, as tall as its flow."""
    (worst, flow), best, most = profile[0], profile[-1][0], max(amount for _, amount in profile)
    across, up = _scale(best, worst, _LEFT + 12, _LEFT + _WIDTH - 12), _scale(0, most, _TOP + _HEIGHT, _TOP + 14)
    parts = list(_axes(up, 0, most))
    for ratio in np.unique(np.linspace(best, worst, 5)).tolist():
        parts += [
            line(across(ratio), up(0), across(ratio), up(0) + 4),
            text(across(ratio), up(0) + 16, number(ratio, 5), "middle"),
        ]
    tallest = {round(across(ratio)): amount for ratio, amount in sorted(profile[1:], key=lambda entry: entry[1])}
    thickness = 5 if len(profile) <= 40 else 1
    parts += [line(x, up(0), x, min(up(amount), up(0) - 1), 1, BLUE, thickness) for x, amount in tallest.items()]
    parts.append(line(across(worst), up(0), across(worst), up(flow), 1, ORANGE, max(thickness, 2)))
    tip = tag("title", f"Bottleneck: flow {number(flow)} at ratio {number(worst)}")
    parts.append(tag("circle", tip, cx=across(worst), cy=up(flow), r=5, fill=ORANGE))
    return picture("Flow at each ratio", _LEFT + _WIDTH + 30, _TOP + _HEIGHT + 24, parts)


def blend_chart(blend: Blend, destinations: Sites) -> Markup:
    """A dot for what each destination receives, and a bar for each of its limits."""
    values = blend.values[~np.isnan(blend.values)]
    bounds = np.concatenate((blend.lower, blend.upper))
    seen = np.concatenate((values, bounds[np.isfinite(bounds) & (np.abs(bounds) <= 100 * np.abs(values).max())]))
    low, high, step = float(seen.min()), float(seen.max()), _WIDTH / len(destinations)
    up, at_limit = _scale(low, high, _TOP + _HEIGHT - 10, _TOP + 4), blend.at_limit
    names = dict(_labels(destinations, step, 22))
    parts = list(_axes(up, low, high))
    parts += [
        text(_LEFT + (j + 0.5) * step + 4, _TOP + _HEIGHT + 12, name, "end", slant=True) for j, name in names.items()
    ]
    half, radius = min(max(0.4 * step, 1.5), 22), min(max(0.3 * step, 1.6), 4.5)
    for j in range(0, len(destinations), 1 + len(destinations) // _MOST_TIPS):
        x, value = _LEFT + (j + 0.5) * step, blend.values[j]
        bars = [bound for bound in (blend.lower[j], blend.upper[j]) if low <= bound <= high]
        parts += [line(x - half, up(bound), x + half, up(bound), 0.8, width=1.5) for bound in bars]
        if not math.isnan(value):
            parts += [line(x, up(value), x, up(bound), 0.2) for bound in bars]
            tip = tag("title", f"{destinations.title(j)}: {number(value)} (limit {limit_text(blend, j)})")
            parts.append(tag("circle", tip, cx=x, cy=up(value), r=radius, fill=ORANGE if at_limit[j] else BLUE))
    below = 22 + 0.66 * _LETTER * max(map(columns, names.values()))
    return picture(f"{blend.title} at each destination", _LEFT + _WIDTH + 30, _TOP + _HEIGHT + below, parts)


def _cells(plan: Plan, worst: Mask, wide: float, tall: float) -> list[_Cell]:
    """The pairs in use, one for each spot of two pixels, the bottleneck last so that it lies on top."""
    pairs: dict[tuple[int, int], list[int]] = {}
    for entry, pair in enumerate(zip(plan.source.tolist(), plan.destination.tolist())):
        pairs.setdefault(pair, []).append(entry)
    amounts, is_worst, spots = plan.amount.tolist(), worst.tolist(), {}
    for (i, j), entries in pairs.items():
        cell = _Cell(i, j, entries, sum(amounts[each] for each in entries), any(is_worst[each] for each in entries))
        spots[j * wide // 2, i * tall // 2, cell.is_worst] = cell
    return sorted(spots.values(), key=lambda cell: cell.is_worst)


def _tip(network: Network, plan: Plan, entry: int) -> str:
    route = int(plan.route[entry])
    return f"{network.route_title(route)}: {number(plan.amount[entry])} at ratio {number(network.ratio(route))}"


def _labels(axis: Sites, pixels: float, needed: float) -> Iterator[tuple[int, str]]:
    """Every name that there is room for."""
    for index in range(0, len(axis), math.ceil(needed / pixels) * (1 if pixels >= 5 else 2)):
        yield index, shortened(str(axis.names[index]))


def _scale(low: float, high: float, start: float, end: float) -> Scale:
    return lambda value: start + (end - start) * ((value - low) / (high - low) if high > low else 0.5)


def _axes(up: Scale, low: float, high: float) -> Iterator[Markup]:
    yield line(_LEFT, _TOP + _HEIGHT, _LEFT + _WIDTH, _TOP + _HEIGHT, 0.6)
    for value in np.unique(np.linspace(low, high, 3)).tolist():
        yield line(_LEFT, up(value), _LEFT + _WIDTH, up(value), 0.12)
        yield text(_LEFT - 6, up(value) + 4, f"{value:.4g}", "end")

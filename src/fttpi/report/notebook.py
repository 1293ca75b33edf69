"""A solution in a notebook: HTML with inline SVG, no script, and the page's own text colour."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fttpi.problem import data_of
from fttpi.report.blends import blends
from fttpi.report.charts import blend_chart, plan_chart, profile_chart
from fttpi.report.layout import count
from fttpi.report.svg import Markup, tag
from fttpi.report.text import blend_summary, headlines

if TYPE_CHECKING:
    from fttpi.solution import Solution


def as_html(solution: Solution) -> str:
    data, (headline, *details) = data_of(solution.problem), headlines(solution)
    parts = [tag("div", headline, style="font-weight:600;font-size:15px"), *(tag("div", each) for each in details)]
    if solution.profile:
        worst = np.zeros(data.shape, bool)
        for source, destination in solution.bottleneck_routes:
            worst[data.sources.position[source], data.destinations.position[destination]] = True
        routes = count(int(np.count_nonzero(solution.plan)), "route")
        parts.append(_caption("Plan", f"{routes}; sources down, destinations across. Orange marks the bottleneck."))
        parts.append(plan_chart(data, solution.plan, worst))
        parts += [_caption("Profile", "The flow at each ratio in use."), profile_chart(solution.profile)]
        for blend in blends(data, solution.plan):
            parts.append(_caption("Blend", f"{blend_summary(blend)} (orange). Bars are limits."))
            parts.append(blend_chart(blend, data.destinations))
    # The classes keep notebooks from typesetting names that hold dollar signs.
    style = "font-family:system-ui,sans-serif;font-size:13px;line-height:1.45;max-width:860px"
    return str.__str__(tag("div", *parts, class_="tex2jax_ignore mathjax_ignore", style=style))


def _caption(title: str, words: str) -> Markup:
    return tag("div", tag("b", title), f" {words}", style="margin-top:12px")

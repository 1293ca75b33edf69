"""A solution in a notebook: HTML with inline SVG, no script, and the page's own text colour."""

from __future__ import annotations

from fttpi.report.blends import blends
from fttpi.report.charts import blend_chart, plan_chart, profile_chart
from fttpi.report.figures import Figures
from fttpi.report.layout import count
from fttpi.report.svg import Markup, tag
from fttpi.report.text import blend_summary, headlines


def as_html(figures: Figures) -> str:
    network, lines = figures.network, headlines(figures)
    leading = 2 if figures.unmet.any() else 1
    parts = [tag("div", line, style="font-weight:600;font-size:15px") for line in lines[:leading]]
    parts += [tag("div", line) for line in lines[leading:]]
    if figures.profile:
        routes = count(len(figures.plan), "route")
        parts.append(_caption("Plan", f"{routes}; sources down, destinations across. Orange marks the bottleneck."))
        parts.append(plan_chart(network, figures.plan, figures.worst))
        parts += [_caption("Profile", "The flow at each ratio in use."), profile_chart(figures.profile)]
        for blend in blends(network, figures.plan):
            parts.append(_caption("Blend", f"{blend_summary(blend)} (orange). Bars are limits."))
            parts.append(blend_chart(blend, network.destinations))
    # The classes keep notebooks from typesetting names that hold dollar signs.
    style = "font-family:system-ui,sans-serif;font-size:13px;line-height:1.45;max-width:860px"
    return str.__str__(tag("div", *parts, class_="tex2jax_ignore mathjax_ignore", style=style))


def _caption(title: str, words: str) -> Markup:
    return tag("div", tag("b", title), f" {words}", style="margin-top:12px")

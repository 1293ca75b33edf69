"""The parts of a notebook view: HTML with no script, in the page's own text colour."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from fttpi.report.markup import ORANGE, Markup, tag

_PAGE = "font-family:system-ui,sans-serif;font-size:13px;line-height:1.45;max-width:860px"
_RULE = "1px solid rgba(128,128,128,.35)"


def page(parts: Iterable[Markup]) -> str:
    # The classes keep notebooks from typesetting names that hold dollar signs.
    return str.__str__(tag("div", *parts, class_="tex2jax_ignore mathjax_ignore", style=_PAGE))


def headings(lines: Sequence[str], bold: int = 1) -> list[Markup]:
    leading = [tag("div", line, style="font-weight:600;font-size:15px") for line in lines[:bold]]
    return leading + [tag("div", line) for line in lines[bold:]]


def caption(title: str, words: str = "") -> Markup:
    return tag("div", tag("b", title), f" {words}", style="margin-top:12px")


def bullets(lines: Iterable[str]) -> Markup:
    return tag("ul", *(tag("li", line) for line in lines), style="margin:4px 0")


def html_table(rows: Sequence[Sequence[str]], left: int = 1, marked: Collection[int] = ()) -> Markup:
    """The first row is the header. The first `left` columns are flush left. `marked` rows get an orange edge."""
    written = []
    for index, row in enumerate(rows):
        cells = []
        for column, cell in enumerate(row):
            alignment = "text-align:left" if column < left else "text-align:right;white-space:nowrap"
            style = f"{alignment};padding:2px 10px;border-bottom:{_RULE}"
            edge = f";box-shadow:inset 3px 0 {ORANGE}" if index in marked and not column else ""
            cells.append(tag("td" if index else "th", cell, style=style + edge))
        written.append(tag("tr", *cells))
    style = "border-collapse:collapse;margin:4px 0;color:inherit;font:inherit;font-variant-numeric:tabular-nums"
    return tag("div", tag("table", *written, style=style), style="overflow-x:auto")

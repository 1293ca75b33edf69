"""Markup in which every attribute and every piece of text is escaped."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from fttpi.report.names import printable

# Both keep a contrast of 3:1 or more on white and on near-black. All else uses the page's text colour.
BLUE, ORANGE = "#2f86d6", "#e2600a"

LETTER = 6.6  # pixels
SLANT = 0.66  # the height of slanted text, for each pixel of its length


class Markup(str):
    """Text that is already escaped."""


def tag(name: str, *children: str, **attributes: str | float) -> Markup:
    values = (escape(value) if isinstance(value, str) else f"{round(value, 2):g}" for value in attributes.values())
    names = (key.rstrip("_").replace("_", "-") for key in attributes)
    written = "".join(f' {key}="{value}"' for key, value in zip(names, values))
    inside = "".join(child if isinstance(child, Markup) else escape(printable(child)) for child in children)
    return Markup(f"<{name}{written}>{inside}</{name}>")


def picture(label: str, width: float, height: float, parts: Iterable[Markup]) -> Markup:
    return tag(
        "svg",
        *parts,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:.0f} {height:.0f}",
        width=round(width),
        height=round(height),
        role="img",
        aria_label=printable(label),
        fill="currentColor",
        font_size=11,
        font_family="system-ui,sans-serif",
        style="display:block;max-width:100%;height:auto",
    )


def note_picture(words: str) -> Markup:
    """A sentence in the place of a picture that cannot be drawn."""
    return picture(words, LETTER * len(words) + 16, 28, [text(8, 18, words)])


def text(x: float, y: float, words: str, anchor: str = "start", slant: bool = False) -> Markup:
    turn = {"transform": f"rotate(-40 {x:.1f} {y:.1f})"} if slant else {}
    return tag("text", words, x=x, y=y, text_anchor=anchor, **turn)


def line(
    x1: float, y1: float, x2: float, y2: float, opacity: float = 1.0, colour: str = "currentColor", width: float = 1.0
) -> Markup:
    return tag("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=colour, stroke_opacity=opacity, stroke_width=width)

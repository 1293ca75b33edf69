"""Markup with every attribute and piece of text escaped: its tags, the parts of a view, and a view saved as a file."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from html import escape
from pathlib import Path

from fttpi.model.errors import InputError
from fttpi.report.layout import printable

# Both keep a contrast of 3:1 or more on white and on near-black. All else uses the page's text colour.
BLUE, ORANGE = "#2f86d6", "#e2600a"

LETTER = 6.6  # pixels
SLANT = 0.66  # the height of slanted text, for each pixel of its length

_PAGE = "font-family:system-ui,sans-serif;font-size:13px;line-height:1.45;max-width:860px"
_RULE = "1px solid rgba(128,128,128,.35)"

FilePath = str | os.PathLike[str]

# A notebook lends a view its colours. A file has to bring its own.
_COLOURS = "background:white;color:black"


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


def save_view(path: FilePath, title: str, view: Callable[[], str], picture: Callable[[], Markup]) -> None:
    """Only what the path's ending asks for is drawn, and the file is not touched until that is done."""
    file = Path(os.fsdecode(path)) if isinstance(path, str | bytes | os.PathLike) else None
    if file is None or file.suffix.lower() not in (".html", ".svg"):
        shown = repr(path) if file is None else repr(file.name)
        raise InputError(f"path is {shown:.60}. Write a file name that ends in .html for a page or .svg for a picture.")
    content = _document(title, view()) if file.suffix.lower() == ".html" else _image(picture())
    file.write_text(f"{content}\n", encoding="utf-8", newline="\n")


def _document(title: str, view: str) -> str:
    settings = Markup('<meta charset="utf-8"/><meta name="viewport" content="width=device-width,initial-scale=1"/>')
    body = tag("body", Markup(view), style=f"{_COLOURS};margin:24px")
    return f"<!DOCTYPE html>\n{tag('html', tag('head', settings, tag('title', title)), body, lang='en')}"


def _image(picture: Markup) -> str:
    """The first style in a picture is that of its own `svg` element."""
    return picture.replace(' style="', f' style="{_COLOURS};', 1)

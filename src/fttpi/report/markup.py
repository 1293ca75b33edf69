"""This module writes HTML and SVG with every attribute and piece of text escaped, and saves a view as a file."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from html import escape
from pathlib import Path

from fttpi.model.errors import InputError
from fttpi.report.layout import printable

# Both keep a contrast of 3:1 or more on white and on near-black. All else uses the page's text colour.
BLUE, ORANGE = "#2f86d6", "#e2600a"

LETTER_WIDTH = 6.6  # A letter in a picture takes about this many pixels.
BASELINE_DROP = 4  # Text looks centred on a y if its baseline is this many pixels lower.
_SLANT_DEGREES = 40  # Slanted text is turned anticlockwise by this angle.
SLANT_RISE = 0.66  # Slanted text is this many pixels high for each pixel of its length.

# The picture that holds only a sentence has this layout, in pixels.
_NOTE_MARGIN = 8
_NOTE_BASELINE = 18
_NOTE_HEIGHT = 28

_PAGE_STYLE = "font-family:system-ui,sans-serif;font-size:13px;line-height:1.45;max-width:860px"
_ROW_BORDER = "1px solid rgba(128,128,128,.35)"

# A view in a notebook takes the notebook's colours. A saved file has to state its own.
_FILE_COLOURS = "background:white;color:black"

FilePath = str | os.PathLike[str]


class Markup(str):
    """Markup is text that is already escaped, which `tag` therefore leaves as it is."""


def tag(name: str, *children: str, **attributes: str | float) -> Markup:
    """Return an element. Each child is escaped unless it is `Markup`, and every attribute's value is escaped.

    In an attribute's name a final underscore is dropped and the others become hyphens, as in `class_` and `font_size`.
    """
    written_attributes = ""
    for keyword, value in attributes.items():
        attribute = keyword.rstrip("_").replace("_", "-")
        value_text = escape(value) if isinstance(value, str) else f"{round(value, 2):g}"
        written_attributes += f' {attribute}="{value_text}"'
    inside = "".join(child if isinstance(child, Markup) else escape(printable(child)) for child in children)
    return Markup(f"<{name}{written_attributes}>{inside}</{name}>")


def picture(label: str, width: float, height: float, parts: Iterable[Markup]) -> Markup:
    """Return an SVG picture of so many pixels, which shrinks to fit a narrow page. Screen readers say the label."""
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
    """Return a picture that holds only a sentence, to stand in for one that cannot be drawn."""
    width = LETTER_WIDTH * len(words) + 2 * _NOTE_MARGIN
    return picture(words, width, _NOTE_HEIGHT, parts=[text(_NOTE_MARGIN, _NOTE_BASELINE, words)])


def text(x: float, y: float, words: str, anchor: str = "start", *, slant: bool = False) -> Markup:
    """Return SVG text whose `anchor`, which is "start", "middle" or "end", lies at (x, y). Slanted text runs uphill."""
    rotation = {"transform": f"rotate(-{_SLANT_DEGREES} {x:.1f} {y:.1f})"} if slant else {}
    return tag("text", words, x=x, y=y, text_anchor=anchor, **rotation)


def line(
    x1: float, y1: float, x2: float, y2: float, *, opacity: float = 1.0, colour: str = "currentColor", width: float = 1
) -> Markup:
    """Return an SVG line from (x1, y1) to (x2, y2), by default in the page's text colour."""
    return tag("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=colour, stroke_opacity=opacity, stroke_width=width)


def page(parts: Iterable[Markup]) -> str:
    """Return a whole view made of these parts, as the plain `str` that a notebook expects of `_repr_html_`."""
    # The classes keep notebooks from typesetting names that hold dollar signs.
    return str.__str__(tag("div", *parts, class_="tex2jax_ignore mathjax_ignore", style=_PAGE_STYLE))


def headings(lines: Sequence[str], bold: int = 1) -> list[Markup]:
    """Return an element for each line of text. The first `bold` of them are large and bold."""
    leading = [tag("div", line, style="font-weight:600;font-size:15px") for line in lines[:bold]]
    return leading + [tag("div", line) for line in lines[bold:]]


def caption(title: str, words: str = "") -> Markup:
    """Return the line above a table or a picture: a bold title, and then some words."""
    return tag("div", tag("b", title), f" {words}", style="margin-top:12px")


def bullets(lines: Iterable[str]) -> Markup:
    return tag("ul", *(tag("li", line) for line in lines), style="margin:4px 0")


def html_table(rows: Sequence[Sequence[str]], left: int = 1, marked: Collection[int] = ()) -> Markup:
    """Return a table whose header is row 0. The first `left` columns are flush left, and `marked` rows have an edge."""
    row_tags = []
    for row_number, row in enumerate(rows):
        cell_name = "th" if row_number == 0 else "td"
        cell_tags = []
        for column_number, cell in enumerate(row):
            alignment = "text-align:left" if column_number < left else "text-align:right;white-space:nowrap"
            style = f"{alignment};padding:2px 10px;border-bottom:{_ROW_BORDER}"
            if column_number == 0 and row_number in marked:
                style += f";box-shadow:inset 3px 0 {ORANGE}"
            cell_tags.append(tag(cell_name, cell, style=style))
        row_tags.append(tag("tr", *cell_tags))
    style = "border-collapse:collapse;margin:4px 0;color:inherit;font:inherit;font-variant-numeric:tabular-nums"
    return tag("div", tag("table", *row_tags, style=style), style="overflow-x:auto")


def save_view(path: FilePath, title: str, view: Callable[[], str], picture: Callable[[], Markup]) -> None:
    """Write `view()` as a page if the path ends in .html, or `picture()` if it ends in .svg.

    Only the one that is asked for is drawn, and the file is not touched until that is done.
    """
    file = Path(os.fsdecode(path)) if isinstance(path, str | bytes | os.PathLike) else None
    if file is None or file.suffix.lower() not in (".html", ".svg"):
        shown = repr(path) if file is None else repr(file.name)
        raise InputError(f"path is {shown:.60}. Write a file name that ends in .html for a page or .svg for a picture.")
    content = _html_document(title, view()) if file.suffix.lower() == ".html" else _svg_document(picture())
    file.write_text(f"{content}\n", encoding="utf-8", newline="\n")


def _html_document(title: str, view: str) -> str:
    """Return a page that stands alone, around a view's HTML, which is already escaped."""
    settings = Markup('<meta charset="utf-8"/><meta name="viewport" content="width=device-width,initial-scale=1"/>')
    head = tag("head", settings, tag("title", title))
    body = tag("body", Markup(view), style=f"{_FILE_COLOURS};margin:24px")
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}"


def _svg_document(picture: Markup) -> str:
    """Return a picture with colours of its own. They go in its first style, which is that of the `svg` element."""
    return picture.replace(' style="', f' style="{_FILE_COLOURS};', 1)

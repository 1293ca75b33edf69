"""A view saved as a page that stands alone, or its main picture saved as an image."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from fttpi.model.errors import InputError
from fttpi.report.markup import Markup, tag

FilePath = str | os.PathLike[str]

# A notebook lends a view its colours. A file has to bring its own.
_COLOURS = "background:white;color:black"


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

"""This module defines a section of a report, which `report/text.py` and `report/views/solution.py` can both render.

A section holds plain text, except in a body of `Markup`. Each renderer escapes the text in its own way.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Flag, auto

from fttpi.report.markup import Markup
from fttpi.report.tables import Rows

MOST_PRINTED_ROWS = 80  # The printout sums up a longer table, or cuts it short.
MOST_LEADING_ROWS = 8  # This many rows make a table, or a list, that shows only what matters most.


class Form(Flag):
    """A form is one of the ways in which a solution is shown. The view has three, and the plan decides which."""

    PRINTOUT = auto()
    GRID_VIEW = auto()  # The plan is drawn as a grid.
    LIST_VIEW = auto()  # The problem has too many sites for a grid.
    EMPTY_VIEW = auto()  # Nothing is shipped.
    ALL = PRINTOUT | GRID_VIEW | LIST_VIEW | EMPTY_VIEW


@dataclass(frozen=True)
class Sentences:
    """Sentences are shown one to a line. The view sets the first `bold` of them as headings."""

    lines: Sequence[str]
    bold: int = 0


@dataclass(frozen=True)
class Bullets:
    """Bullets are shown one to a line, and the view sets them as a list."""

    lines: Sequence[str]


@dataclass(frozen=True)
class Table:
    """A table is rows of text, of which row 0 is the header.

    Attributes:
        left: how many columns are flush left. The others are flush right.
        marked: the numbers of the rows that get a star in the printout, and an orange edge in the view.
    """

    rows: Rows
    left: int = 1
    marked: Collection[int] = ()


@dataclass(frozen=True)
class Section:
    """A section is one part of a report.

    Attributes:
        title: the caption in the view. The printout has a blank line in its place. A section with no title runs on
            from the one before.
        body: what is shown. `Markup`, such as a picture, is for the view alone.
        note: a sentence that the reader must not miss, such as how many rows were left out. The view has it beside
            the title, and the printout below the body.
        legend: a sentence on how to read the body. The view has it beside the title, unless there is a note.
    """

    title: str = ""
    body: Sentences | Bullets | Table | Markup | None = None
    note: str = ""
    legend: str = ""

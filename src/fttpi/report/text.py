"""This module renders a solution's sections as the plain text that `print(solution)` shows."""

from __future__ import annotations

from fttpi.report.figures import Figures
from fttpi.report.layout import printable, table
from fttpi.report.sections.contents import solution_sections
from fttpi.report.sections.section import Bullets, Form, Section, Sentences, Table


def as_text(figures: Figures) -> str:
    """Return a solution's printout."""
    sections = solution_sections(figures, Form.PRINTOUT)
    return "\n".join(line for section in sections for line in _section_lines(section))


def _section_lines(section: Section) -> list[str]:
    """Return a section's lines: a blank one in place of any title, then the body, and then any note."""
    lines = [""] if section.title else []
    body = section.body
    if isinstance(body, Sentences | Bullets):
        lines += map(printable, body.lines)
    elif isinstance(body, Table):
        starred_rows = [[*row, "*" if index in body.marked else ""] for index, row in enumerate(body.rows)]
        lines += table(starred_rows, left=body.left)
    if section.note:
        lines.append(printable(section.note))
    return lines

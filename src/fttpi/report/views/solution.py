"""This module renders a solution's sections as HTML, and chooses the picture that is saved as SVG."""

from __future__ import annotations

from fttpi.report.figures import Figures
from fttpi.report.markup import Markup, bullets, caption, headings, html_table, note_picture, page
from fttpi.report.pictures import grid
from fttpi.report.pictures.charts import profile_chart
from fttpi.report.sections.contents import solution_sections
from fttpi.report.sections.section import Bullets, Form, Section, Sentences, Table


def solution_view(figures: Figures) -> str:
    """Return the HTML that a notebook shows for a solution."""
    sections = solution_sections(figures, _form_of_view(figures))
    return page(part for section in sections for part in _section_parts(section))


def solution_picture(figures: Figures) -> Markup:
    """Return the picture that is saved as SVG: the plan's grid, or the chart of its profile if the grid is too large.

    A file need not fit a page's width, so the grid may have as many columns as it may have rows.
    """
    if max(figures.network.shape) <= grid.MOST_DOWN:
        return grid.plan_grid(figures.network, figures.plan, figures.at_bottleneck)
    return profile_chart(figures.profile, figures.measure) if figures.profile else note_picture("Nothing to ship.")


def _form_of_view(figures: Figures) -> Form:
    """Return the form that suits the plan: a grid if one fits, a list if not, and neither if nothing is shipped."""
    if not figures.profile or not len(figures.plan):
        return Form.EMPTY_VIEW
    return Form.GRID_VIEW if grid.fits_a_page(figures.network) else Form.LIST_VIEW


def _section_parts(section: Section) -> list[Markup]:
    """Return a section's HTML elements: a caption if it has a title, and then its body."""
    parts = [caption(section.title, section.note or section.legend)] if section.title else []
    body = section.body
    if isinstance(body, Sentences):
        parts += headings(body.lines, bold=body.bold)
    elif isinstance(body, Bullets):
        parts.append(bullets(body.lines))
    elif isinstance(body, Table):
        parts.append(html_table(body.rows, left=body.left, marked=body.marked))
    elif body is not None:
        parts.append(body)
    return parts

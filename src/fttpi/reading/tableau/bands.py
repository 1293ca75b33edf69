"""A band is one label, such as "Source", in a merged cell beside the names of all the sites on one side.

This file removes one from the left of a sheet, and from the levels of a pandas index.
"""

from __future__ import annotations

import re
from typing import Any

from fttpi.reading.tableau.kinds import (
    Row,
    Rows,
    filled_places,
    is_dated,
    is_figure,
    is_text,
    says_destinations,
    says_sources,
    tidy_label,
    whole_name,
)
from fttpi.reading.tableau.margins import is_demand_label, turned_by_band

_NUMBERED_COPY = re.compile(r"(.+)\.\d+")


def without_side_band(header: Row | None, rows: Rows) -> tuple[Row | None, Rows]:
    """Return the header and the rows below it, with a band and the names beside it made into one column."""
    band = _side_band(header, rows)
    if band is None:
        return header, rows
    if says_destinations(band):
        raise turned_by_band(band, "beside its rows")
    names = [whole_name(row[1]) if row[0] is None or row[0] == band else row[0] for row in rows]
    return header and [None, *header[2:]], [[name, *row[2:]] for name, row in zip(names, rows)]


def _side_band(header: Row | None, rows: Rows) -> str | None:
    """Return the label of the band, if the first column is one and the second has the sources' names."""
    band = next((row[0] for row in rows if row[0] is not None), None)
    if not is_text(band) or len(rows[0]) < 4:
        return None
    # The band ends at the demand's row, whose own label may be merged across both columns.
    others = (place for place, row in enumerate(rows) if isinstance(row[0], str) and row[0] != band)
    end = next(others, len(rows) - 1)
    names = [row[1] for row in rows[:end]]
    label, beside_label = rows[end][:2]
    ends_at_demand = beside_label is None or is_demand_label(label) or is_demand_label(beside_label)
    has_a_demand = any(is_figure(row[1]) for row in rows[end:])
    if not names or not ends_at_demand or has_a_demand or any(name is None for name in names):
        return None
    # One source with a column of contents beside its name looks much the same, so two of these signs must agree.
    has_no_header = header is not None and header[1] is None
    signs = says_sources(band), len(names) > 1, has_no_header or not any(map(is_figure, names))
    return band if sum(signs) >= 2 else None


def levels_of(labels: list[Any]) -> Rows:
    """Return a frame's labels as the rows of cells that they were read from: one, or one for each level."""
    if not _have_levels(labels):
        return [list(map(tidy_label, labels))]
    return [_without_copies(list(map(tidy_label, level))) for level in zip(*labels)]


def as_typed(level: Row) -> Row:
    """Return an upper level with each label once. pandas repeats it in the blank cells to its right."""
    return [None if label == before else label for before, label in zip([None, *level], level)]


def names_of(labels: list[Any]) -> Row:
    """Return one name for each of a frame's labels, without the levels that came from a title or a band."""
    if not _have_levels(labels) or _are_compound_names(labels):
        return list(map(tidy_label, labels))
    *upper_levels, names = levels_of(labels)
    # A label in the margin, such as "Supply", may be merged across the levels. It then stands in the upper one.
    own_end = max(filled_places(names), default=-1) + 1
    return names[:own_end] + upper_levels[-1][own_end:]


def _have_levels(labels: list[Any]) -> bool:
    depths = {len(label) if isinstance(label, tuple) else 1 for label in labels}
    return len(depths) == 1 and min(depths) > 1


def _without_copies(level: Row) -> Row:
    """Blank the labels such as "Leeds.1", with which pandas fills the blank cells to the right of "Leeds"."""
    originals = {label for label in level if is_text(label)}

    def is_a_copy(label: Any) -> bool:
        numbered = _NUMBERED_COPY.fullmatch(label) if isinstance(label, str) else None
        return numbered is not None and numbered[1] in originals

    return [None if is_a_copy(label) else label for label in level]


def _are_compound_names(labels: list[tuple[Any, ...]]) -> bool:
    """Return whether the upper levels are part of the sites' names, as a region is in ("North", "Leeds")."""
    *_, groups, names = levels_of(labels)
    sites = filled_places(names[:-1])
    if len({names[site] for site in sites}) < len(sites):
        return True
    of_sites = {groups[site] for site in sites}
    has_a_band = any(says_sources(group) or says_destinations(group) for group in of_sites)
    starts_in_the_corner = names[0] is None and groups[0] in of_sites
    if None in of_sites or has_a_band or starts_in_the_corner or is_figure(groups[-1]):
        return False
    if len(of_sites) > 1:
        is_a_title_with_dates = sum(not is_dated(group) for group in of_sites) == 1
        return not is_a_title_with_dates
    # One label over all the sites is a band, unless the frame was built in code, where a margin is ("Supply", "").
    return bool(labels[-1][-1] == "")

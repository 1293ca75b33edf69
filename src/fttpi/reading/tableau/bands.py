"""This module removes a band from the left of a sheet, and from the levels of a pandas index.

A band is one label in a merged cell, beside or above the names of all the sites on one side. A merged cell is read
as its label followed by blanks. Here "Source" is a band:

                    Leeds   York   Supply
    Source  Pit     4       6      10
            Quarry  5       3      20
    Demand          12      18
"""

from __future__ import annotations

import re
from typing import Any

from fttpi.reading.tableau.kinds import (
    Row,
    Rows,
    filled_positions,
    int_if_whole,
    is_figure,
    is_text,
    is_word_for_destinations,
    is_word_for_sources,
    mentions_a_date,
    tidy_label,
)
from fttpi.reading.tableau.margins import is_demand_label, transposed_band_error

_NUMBERED_COPY = re.compile(r"(.+)\.\d+")  # such as "Leeds.1"

# A sheet with a band at its left has columns for the band, the names, one destination at least, and the supply.
_FEWEST_COLUMNS_WITH_A_BAND = 4

# One source with a column of contents beside its name looks much like a band, so this many signs must agree.
_FEWEST_SIGNS_OF_A_BAND = 2


def without_side_band(header: Row | None, rows: Rows) -> tuple[Row | None, Rows]:
    """Return a sheet's header and the rows below it, without a band such as "Source" to the left of the names.

    The band's column and the column of names become one, so that a label such as "Demand" is kept from either.
    """
    band = _side_band(header, rows)
    if band is None:
        return header, rows
    if is_word_for_destinations(band):
        raise transposed_band_error(band, "beside its rows")
    named_rows = []
    for first_cell, second_cell, *figures in rows:
        is_in_band = first_cell is None or first_cell == band
        name = int_if_whole(second_cell) if is_in_band else first_cell
        named_rows.append([name, *figures])
    if header:
        header = [None, *header[2:]]
    return header, named_rows


def _side_band(header: Row | None, rows: Rows) -> str | None:
    """Return a band's label, such as "Source", if the first column is a band and the second names the sources."""
    band = next((row[0] for row in rows if row[0] is not None), None)
    if not is_text(band) or len(rows[0]) < _FEWEST_COLUMNS_WITH_A_BAND:
        return None

    # The band ends at the row of demands, whose own label may be merged across both columns.
    rows_with_other_labels = (
        position for position, row in enumerate(rows) if isinstance(row[0], str) and row[0] != band
    )
    demand_row = next(rows_with_other_labels, len(rows) - 1)
    label, beside_label = rows[demand_row][:2]
    ends_at_demand = beside_label is None or is_demand_label(label) or is_demand_label(beside_label)
    second_column_has_a_demand = any(is_figure(row[1]) for row in rows[demand_row:])
    if not ends_at_demand or second_column_has_a_demand:
        return None

    names = [row[1] for row in rows[:demand_row]]
    if not names or any(name is None for name in names):
        return None
    has_blank_header = header is not None and header[1] is None
    look_like_names = has_blank_header or not any(map(is_figure, names))
    # One source with a column of contents beside its name looks much like a band, so no one sign is enough.
    signs = [is_word_for_sources(band), len(names) > 1, look_like_names]
    return band if sum(signs) >= _FEWEST_SIGNS_OF_A_BAND else None


def levels_of(labels: list[Any]) -> Rows:
    """Return the labels along one axis of a frame as the sheet's rows or columns that they were read from.

    Plain labels give one list of cells. A MultiIndex, as from `read_excel(header=[0, 1])`, gives one for each level.
    """
    if not _have_levels(labels):
        return [list(map(tidy_label, labels))]
    return [_without_numbered_copies(list(map(tidy_label, level))) for level in zip(*labels)]


def without_repeats(level: Row) -> Row:
    """Return an upper level of a MultiIndex as it was typed, with a blank for each label that repeats the one before.

    pandas fills the blank cells to the right of a merged label, such as "Destination", with that label.
    """
    return [None if label == before else label for before, label in zip([None, *level], level)]


def names_of(labels: list[Any]) -> Row:
    """Return one name for each label along a frame's axis, without the levels that came from a title or a band.

    ("Destination", "Leeds") gives "Leeds", but a compound name such as ("North", "Leeds") stays whole.
    """
    if not _have_levels(labels) or _are_compound_names(labels):
        return list(map(tidy_label, labels))
    *_, level_above, names = levels_of(labels)
    # A margin's label, such as "Supply", may be merged across the levels. It then stands in the level above.
    end_of_names = max(filled_positions(names), default=-1) + 1
    return names[:end_of_names] + level_above[end_of_names:]


def _have_levels(labels: list[Any]) -> bool:
    """Return whether the labels are those of a MultiIndex: tuples that all have the same length, of two or more."""
    depths = {len(label) if isinstance(label, tuple) else 1 for label in labels}
    return len(depths) == 1 and min(depths) > 1


def _without_numbered_copies(level: Row) -> Row:
    """Return a level of a MultiIndex without labels such as "Leeds.1", which pandas puts in blanks after "Leeds"."""
    originals = {label for label in level if is_text(label)}

    def is_a_copy(label: Any) -> bool:
        numbered = _NUMBERED_COPY.fullmatch(label) if isinstance(label, str) else None
        return numbered is not None and numbered[1] in originals

    return [None if is_a_copy(label) else label for label in level]


def _are_compound_names(labels: list[tuple[Any, ...]]) -> bool:
    """Return whether the upper levels of a MultiIndex are part of the sites' names, and not a title or a band.

    A region is part of the name in ("North", "Leeds"). The last of the `labels` is that of the supply or the demand.
    """
    *_, groups, names = levels_of(labels)
    sites = filled_positions(names[:-1])
    names_repeat = len({names[site] for site in sites}) < len(sites)
    if names_repeat:  # Only the upper levels can tell the sites apart.
        return True

    site_groups = {groups[site] for site in sites}
    has_a_band = any(is_word_for_sources(group) or is_word_for_destinations(group) for group in site_groups)
    if None in site_groups or has_a_band:
        return False
    starts_at_top_left = names[0] is None and groups[0] in site_groups
    if starts_at_top_left or is_figure(groups[-1]):  # The upper level is a title.
        return False

    if len(site_groups) > 1:
        # Several upper labels are regions, unless they are one title with dates beside it.
        is_a_title_with_dates = sum(not mentions_a_date(group) for group in site_groups) == 1
        return not is_a_title_with_dates
    # One label over all the sites is a band, unless the frame was built in code, where a margin is ("Supply", "").
    return bool(labels[-1][-1] == "")

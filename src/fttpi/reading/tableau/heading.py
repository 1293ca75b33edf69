"""The rows above a tableau's times: titles, a band such as "Destination", and the header that names each destination.

The header is the row that has a different name above each demand. The rows above it are dropped. The search ends at
the first row of times, so that a source is not lost with them.
"""

from __future__ import annotations

from dataclasses import dataclass

from fttpi.model.errors import InputError
from fttpi.reading.tableau.kinds import (
    Row,
    Rows,
    cell_at,
    filled_places,
    heads_the_names,
    is_dated,
    is_figure,
    is_text,
    says_destinations,
    says_sources,
)
from fttpi.reading.tableau.margins import is_supply_label, turned_by_band


@dataclass(frozen=True)
class _Body:
    """Where the figures of a sheet stand."""

    first_row: int
    first_column: int
    last_column: int
    destination_columns: list[int]  # perhaps not all, if a row of limits with gaps is the last


def from_the_header(rows: Rows) -> Rows:
    """Return the rows without the titles and the band above them."""
    body = _body_of(rows)
    place = header_place(rows)
    if body is None or place is None:
        return rows[_count_titles(rows) :]
    if place == 0:
        return rows
    band = rows[place - 1]
    _refuse_band_of_sources(band, body)
    return [_with_merged_labels(rows[place], band, body), *rows[place + 1 :]]


def count_rows_above(rows: Rows) -> int:
    """Return how many rows `from_the_header` drops."""
    place = header_place(rows)
    return _count_titles(rows) if place is None else place


def header_place(rows: Rows) -> int | None:
    """Return the place of the row that names every destination, if there is one. Two such rows are refused."""
    body = _body_of(rows)
    if body is None:
        return None
    places = [place for place in range(body.first_row + 1) if _could_be_the_header(rows[place], body)]
    if not places:
        return None
    header = rows[places[-1]]
    for place in places[:-1]:
        if not _gives_way(rows[place], header, body):
            raise InputError(
                f"table has two rows that could name the destinations: {_shown(rows[place])} and {_shown(header)}. "
                "Keep one row of names, with no row of units or notes below it."
            )
    return places[-1]


def _body_of(rows: Rows) -> _Body | None:
    last_row = next((place for place in reversed(range(len(rows))) if any(map(is_figure, rows[place]))), 0)
    if last_row == 0:
        return None
    first_row = next((place for place in range(last_row) if _holds_times(rows[place])), last_row - 1)
    filled = {place for row in rows[first_row : last_row + 1] for place in filled_places(row)}
    last_column = max(filled)
    # A column of contents may follow the supply, whose total is then among the demands.
    totals = [place for place, cell in enumerate(rows[last_row]) if is_figure(cell) and place != last_column]
    if len(totals) > 1 and any(is_supply_label(cell_at(row, totals[-1])) for row in rows[:first_row]):
        totals.pop()
    return _Body(first_row, min(filled), last_column, totals) if totals else None


def _holds_times(row: Row) -> bool:
    """Return whether a row has several figures and no words after the first, unlike the title "Week, 12, of, 52"."""
    figures = [place for place, cell in enumerate(row) if is_figure(cell)]
    return len(figures) > 1 and not any(map(is_text, row[figures[0] :]))


def _could_be_the_header(row: Row, body: _Body) -> bool:
    names = [cell_at(row, place) for place in body.destination_columns]
    has_a_gap = any(name is None for name in names)
    has_a_repeat = len(set(map(str, names))) < len(names)
    is_a_title_at_the_left = filled_places(row) == [0] and is_text(row[0])
    if has_a_gap or has_a_repeat or is_a_title_at_the_left:
        return False
    if not any(map(is_figure, row)):
        return True
    # The destinations may be numbered. Only the two ends of the row then tell it from a source's.
    left, right = cell_at(row, body.first_column), cell_at(row, body.last_column)
    names_no_source = left is None or heads_the_names(left)
    return is_supply_label(right) or (names_no_source and not is_figure(right))


def _gives_way(upper: Row, lower: Row, body: _Body) -> bool:
    """Return whether the lower of two rows is plainly the header. A title can fill the columns of a narrow table."""
    is_a_band = says_destinations(cell_at(upper, body.destination_columns[0]))
    upper_end, lower_end = cell_at(upper, body.last_column), cell_at(lower, body.last_column)
    upper_labels_the_supply = is_text(upper_end) and not is_dated(upper_end)
    return is_a_band or _is_a_title(upper) or (is_supply_label(lower_end) and not upper_labels_the_supply)


def _is_a_title(row: Row) -> bool:
    """Return whether a row has no figures and at most one phrase, apart from dates and captions such as "Date:"."""
    cells = [cell for cell in row if cell is not None]
    phrases = {str(cell) for cell in cells if not is_dated(cell) and not str(cell).endswith(":")}
    ends_with_the_supply = len(set(map(str, cells))) > 1 and is_supply_label(cells[-1])
    return len(phrases) <= 1 and not ends_with_the_supply and not any(map(is_figure, cells))


def _count_titles(rows: Rows) -> int:
    """Count the rows to drop from a sheet in which no row names every destination.

    A row of words that is no title may be a faulty header. The last such row stays, so that its fault is reported.
    """
    wordy = next((place for place, row in enumerate(rows) if any(map(is_figure, row))), 0)
    return max((place for place in range(wordy) if not _is_a_title(rows[place])), default=wordy)


def _with_merged_labels(header: Row, band: Row, body: _Body) -> Row:
    """Return the header with the labels, such as "Supply", whose merged cells start in the band above it."""
    own_end = filled_places(header)[-1] + 1
    if _is_a_title(band) or is_supply_label(header[own_end - 1]):
        return header
    labels = band[own_end : body.last_column + 1]
    return [*header[:own_end], *labels, *header[own_end + len(labels) :]]


def _refuse_band_of_sources(band: Row, body: _Body) -> None:
    labels = [cell_at(band, place) for place in body.destination_columns]
    labels = [label for label in labels if label is not None]
    if labels and all(map(says_sources, labels)):
        raise turned_by_band(labels[0], "above its columns")


def _shown(row: Row) -> str:
    return f"{[cell for cell in row if cell is not None]!r:.80}"

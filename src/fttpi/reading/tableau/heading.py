"""This module finds a tableau's header among the rows above its times, and drops the rows above the header.

    Coal deliveries, May 2024                a title
              Destination                    a band, which is one label in a merged cell
              Leeds   York    Supply         the header
    Pit       4       6       10             the body
    Demand    4       6

The header is the row that has a different name above each demand. The search for it ends at the first row of times,
so that a source is never dropped as a title.
"""

from __future__ import annotations

from dataclasses import dataclass

from fttpi.model.errors import InputError
from fttpi.reading.tableau.kinds import (
    Row,
    Rows,
    cell_at,
    filled_positions,
    is_figure,
    is_header_of_source_names,
    is_text,
    is_word_for_destinations,
    is_word_for_sources,
    mentions_a_date,
)
from fttpi.reading.tableau.margins import is_supply_label, transposed_band_error


@dataclass(frozen=True)
class _Body:
    """The body of a sheet is the block of rows that hold its figures, from the first times down to the demands."""

    first_row: int
    first_column: int
    last_column: int
    destination_columns: list[int]  # Some may be missing, if the last row holds impurity limits and has gaps.


def without_titles(rows: Rows) -> Rows:
    """Return the rows of a sheet from its header down, without any titles or band above the header."""
    body = _body_of(rows)
    position = header_position(rows)
    if body is None or position is None:  # No row names every destination.
        return rows[_count_titles(rows) :]
    if position == 0:
        return rows
    row_above = rows[position - 1]
    _refuse_band_of_sources(row_above, body)
    header = _with_merged_labels(rows[position], row_above, body)
    return [header, *rows[position + 1 :]]


def count_rows_above(rows: Rows) -> int:
    """Return how many rows of titles and bands stand above a sheet's header. `without_titles` drops those rows."""
    position = header_position(rows)
    return _count_titles(rows) if position is None else position


def header_position(rows: Rows) -> int | None:
    """Return the position of the row that names every destination, or None if no row does.

    Of several such rows the lowest is the header, if the others are plainly titles or bands. Otherwise the sheet is
    refused, since the lowest may hold units or notes.
    """
    body = _body_of(rows)
    if body is None:
        return None
    candidates = [position for position in range(body.first_row + 1) if _could_be_the_header(rows[position], body)]
    if not candidates:
        return None
    *upper_positions, lowest_position = candidates
    header = rows[lowest_position]
    for position in upper_positions:
        if not _lower_row_is_the_header(rows[position], header, body):
            raise InputError(
                f"table has two rows that could name the destinations: {_shown(rows[position])} and {_shown(header)}. "
                "Keep one row of names, with no row of units or notes below it."
            )
    return lowest_position


def _body_of(rows: Rows) -> _Body | None:
    """Return where the figures of a sheet stand, or None if it has no row of demands below another row.

    The last row with a figure is taken for the demands, and each of its figures marks a destination's column. A figure
    in the last column does not, since it is the corner's total.
    """
    last_row = next((position for position in reversed(range(len(rows))) if any(map(is_figure, rows[position]))), 0)
    if last_row == 0:  # No row has a figure, or only the top one has.
        return None
    first_row = next((position for position in range(last_row) if _is_row_of_times(rows[position])), last_row - 1)
    filled_columns = {position for row in rows[first_row : last_row + 1] for position in filled_positions(row)}
    last_column = max(filled_columns)
    demand_columns = [
        position for position, cell in enumerate(rows[last_row]) if is_figure(cell) and position != last_column
    ]
    if not demand_columns:
        return None
    # A column of impurity contents may follow the supply. The total supply then looks like one more demand.
    if len(demand_columns) > 1 and _is_supply_column(demand_columns[-1], last_column, rows[:first_row]):
        demand_columns.pop()
    return _Body(first_row, min(filled_columns), last_column, demand_columns)


def _is_supply_column(column: int, last_column: int, rows_above: Rows) -> bool:
    """Return whether the rows above a sheet's body show that a column before the last one holds the supply.

    They do if they call it the supply, or if they leave it unlabelled and call the last column something else.
    """
    labels = [cell_at(row, column) for row in rows_above]
    if any(label is not None for label in labels):
        return any(map(is_supply_label, labels))
    last_labels = [cell_at(row, last_column) for row in rows_above]
    return any(map(is_text, last_labels)) and not any(map(is_supply_label, last_labels))


def _is_row_of_times(row: Row) -> bool:
    """Return whether a row has several figures and no words after the first, unlike the title "Week, 12, of, 52"."""
    figure_positions = [position for position, cell in enumerate(row) if is_figure(cell)]
    return len(figure_positions) > 1 and not any(map(is_text, row[figure_positions[0] :]))


def _could_be_the_header(row: Row, body: _Body) -> bool:
    """Return whether a row has a different name above each demand, and is neither a title nor a source's times."""
    names = [cell_at(row, position) for position in body.destination_columns]
    has_a_gap = any(name is None for name in names)
    has_a_repeat = len(set(map(str, names))) < len(names)
    is_a_title_at_the_left = filled_positions(row) == [0] and is_text(row[0])
    if has_a_gap or has_a_repeat or is_a_title_at_the_left:
        return False
    if not any(map(is_figure, row)):
        return True
    # The destinations may be numbered 1, 2, 3. Only the two ends of the row then tell it from a source's times.
    left_end = cell_at(row, body.first_column)
    right_end = cell_at(row, body.last_column)
    names_no_source = left_end is None or is_header_of_source_names(left_end)
    return is_supply_label(right_end) or (names_no_source and not is_figure(right_end))


def _lower_row_is_the_header(upper: Row, lower: Row, body: _Body) -> bool:
    """Return whether, of two rows that could each name the destinations, the lower is plainly the header.

    In a narrow table, a title or a band can fill every destination's column. The lower row is the header if the upper
    is one of those, or if the lower alone has a label for the supply.
    """
    upper_is_a_band = is_word_for_destinations(cell_at(upper, body.destination_columns[0]))
    upper_end = cell_at(upper, body.last_column)
    upper_labels_the_supply = is_text(upper_end) and not mentions_a_date(upper_end)
    lower_labels_the_supply = is_supply_label(cell_at(lower, body.last_column))
    only_lower_labels_the_supply = lower_labels_the_supply and not upper_labels_the_supply
    return upper_is_a_band or _is_a_title(upper) or only_lower_labels_the_supply


def _is_a_title(row: Row) -> bool:
    """Return whether a row has no figures and at most one phrase, apart from dates and captions such as "Date:"."""
    cells = [cell for cell in row if cell is not None]
    phrases = {str(cell) for cell in cells if not mentions_a_date(cell) and not str(cell).endswith(":")}
    # A header such as "2024, 2025, Supply" has only one phrase too.
    ends_with_the_supply = len(set(map(str, cells))) > 1 and is_supply_label(cells[-1])
    return len(phrases) <= 1 and not ends_with_the_supply and not any(map(is_figure, cells))


def _count_titles(rows: Rows) -> int:
    """Return how many rows to drop from the top of a sheet in which no row names every destination.

    The rows above the first figure are dropped. But a row of words that is no title may be a faulty header, so the
    last such row stays, and its fault is reported later.
    """
    first_with_figures = next((position for position, row in enumerate(rows) if any(map(is_figure, row))), 0)
    possible_headers = [position for position in range(first_with_figures) if not _is_a_title(rows[position])]
    return max(possible_headers, default=first_with_figures)


def _with_merged_labels(header: Row, row_above: Row, body: _Body) -> Row:
    """Return the header, with the blanks at its right end filled from the row above.

    Beside a band, a label such as "Supply" is often merged across both rows, and is then read in the upper one.
    """
    end_of_header = filled_positions(header)[-1] + 1
    if _is_a_title(row_above) or is_supply_label(header[end_of_header - 1]):
        return header
    labels = row_above[end_of_header : body.last_column + 1]
    return [*header[:end_of_header], *labels, *header[end_of_header + len(labels) :]]


def _refuse_band_of_sources(row_above: Row, body: _Body) -> None:
    """Refuse a sheet with a band such as "From" in the row above its header, which shows that it is transposed."""
    cells = [cell_at(row_above, position) for position in body.destination_columns]
    labels = [cell for cell in cells if cell is not None]
    if labels and all(map(is_word_for_sources, labels)):
        raise transposed_band_error(labels[0], "above its columns")


def _shown(row: Row) -> str:
    """Return the cells of a row that are not blank, as a message quotes them."""
    return f"{[cell for cell in row if cell is not None]!r:.80}"

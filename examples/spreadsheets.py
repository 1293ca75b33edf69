"""CSV files as spreadsheets save them, and as they open them."""

import codecs
import csv
import io
import re
from dataclasses import dataclass

from fttpi import InputError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Where a formula could begin: at the start of a cell, or after a separator that a spreadsheet might split it on.
FORMULA = re.compile(r"""(?:^|(?<=[;\t|\r\n]))(?=[\s"]*[=+\-@])""")
NUMBER = re.compile(r"\W*\d")  # at the start of a cell
BARE_NUMBER = re.compile(r"\W*\d[\d\W]*\w{0,3}")  # a whole cell, with at most a short unit
FILLER = re.compile(r"[-\u2013\u2014]*|n/a|name|text|id", re.I)  # in a row of units, under a column that has none
HEADER_UNIT = re.compile(  # as in "Load size (t)", "fat %" and "actual_time_min"
    r"(?P<name>.+?)[\s_,]*(?:[(\[](?!total)(?P<bracketed>.+)[)\]]|(?:in )?(?P<trailing>[%$€£]"
    r"|(?<=time[ _])(?:h|hours|min|mins|minutes|days)|(?<=[ _])(?:t|tonnes|tons|kg|litres|liters|pct|usd|eur)))",
    re.I,
)


class Row(dict):
    """Trimmed text by column, and where it stands."""

    def __init__(self, file, line, cells):
        super().__init__(cells)
        self.line, self.place = line, f"{file}, line {line}"


@dataclass
class Sheet:
    name: str
    separator: str
    header: list
    units: dict  # for each column, those in its header and in a row of units
    rows: list

    def columns(self, names):
        """Each of these that the sheet has, as (sheet, name)."""
        return [(self, name) for name in names if name in self.header]


def read_sheet(path, required, optional=(), encoding=None, ignored=()):
    """The header is the first line with the `required` columns, under any separator."""
    text, ignored = _decoded(path, encoding), set(map(_plain, ignored)) - set(required)
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        try:
            for cells in reader:
                headings = _headings(cells, (*required, *optional), ignored)
                if set(required) <= {name for name, _ in headings.values()}:
                    return _sheet(path.name, reader, cells, headings)
        except csv.Error as error:
            raise InputError(f"{path.name}, line {reader.line_num}: {error}") from None
    raise InputError(f"{path.name} has no header line with the columns {', '.join(required)}.")


def write_rows(path, rows):
    """UTF-8 with a byte-order mark, which spreadsheets recognise. Text that looks like a formula stays text."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(rows[0] if rows else ["source", "destination", "amount"])
        for row in rows:
            writer.writerow(FORMULA.sub("'", cell) if isinstance(cell, str) else cell for cell in row.values())


def _decoded(path, encoding):
    raw = path.read_bytes()
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path.name} is a workbook, not text. Save the sheet as CSV UTF-8.")
    marked = next((name for mark, name in MARKS.items() if raw.startswith(mark)), None)
    if not marked and raw[:200].count(0) > len(raw[:200]) // 8:  # a stray zero byte is no sign of UTF-16
        marked = "utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"
    for attempt in [marked] if marked else ["utf-8", encoding or "utf-8"]:
        try:
            return raw.decode(attempt).rstrip("\x1a")
        except LookupError:
            raise InputError(f"There is no encoding named {attempt!r}.") from None
        except UnicodeDecodeError as error:
            line = raw[: error.start].count(b"\n") + 1
    raise InputError(
        f"{path.name}, line {line} is not {attempt} text. Save it as CSV UTF-8, or name its code page: "
        "--encoding cp1252 for Western European Windows."
    )


def _headings(cells, known, ignored):
    """The name and unit of each column that is not ignored, by its place. Names are spelt as in `known`."""
    spelling = {name.replace("_", ""): name for name in known}
    whole = [spelling.get(_plain(cell).replace("_", ""), _plain(cell)) for cell in cells]
    headings = {}
    for index, cell in enumerate(cells):
        name, unit = whole[index], ""
        if parts := HEADER_UNIT.fullmatch(cell.strip()):
            short = spelling.get(_plain(parts["name"]).replace("_", ""), _plain(parts["name"]))
            if short not in whole:  # beside "cost", the column "cost (old)" is another one
                name, unit = short, (parts["bracketed"] or parts["trailing"]).strip()
        if ignored.isdisjoint((name, whole[index])):
            headings[index] = name, unit
    return headings


def _plain(text):
    return re.sub(r"[\s_-]+", "_", text.strip().casefold())


def _sheet(file, reader, header_cells, headings):
    width = max(place for place, cell in enumerate(header_cells, 1) if cell.strip())
    names = {index: name for index, (name, _) in headings.items() if index < width}
    header = list(names.values())
    if repeated := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{file} has the column {repeated[0]!r} twice. Keep one.")
    lines = {}
    for line in reader:
        cells = [cell.strip() for cell in line]
        if any(cells) and not cells[0].startswith("```"):  # the end of a table copied from a chat
            lines[reader.line_num] = cells + [""] * (width - len(cells))
    _refuse_split_cells(file, lines, width, len(header_cells))
    rows = [Row(file, line, {name: cells[index] for index, name in names.items()}) for line, cells in lines.items()]
    unit_row = rows.pop(0) if rows and _holds_units(rows[0]) else {}
    if not rows:
        raise InputError(f"{file} has no rows below its header.")
    units = {}
    for name, unit in headings.values():
        stated = unit, unit_row.get(name, "").strip("()[]")
        units[name] = [each for each in stated if not FILLER.fullmatch(each)]
    return Sheet(file, reader.dialect.delimiter, header, units, rows)


def _holds_units(row):
    """Such a row has no number, and names no site."""
    names = [row[column] for column in ("site", "source", "destination") if column in row]
    has_no_name = all(FILLER.fullmatch(name) or re.fullmatch(r"\W*units?\W*", name, re.I) for name in names)
    return has_no_name and not any(map(NUMBER.match, row.values()))


def _refuse_split_cells(file, lines, width, header_width):
    """A cell beyond the last named column is a note, unless it may have been pushed there by a stray separator."""
    last_cells = [cells[width - 1] for cells in lines.values() if any(map(NUMBER.match, cells))]
    ends_in_text = any(cell and not NUMBER.match(cell) for cell in last_cells)
    for line, cells in lines.items():
        beyond = cells[width:]
        has_number = any(BARE_NUMBER.fullmatch(cell) for cell in beyond)
        is_longer = any(cells[header_width:])
        may_be_pushed = any(beyond[1:]) or (ends_in_text and NUMBER.match(cells[width - 1]))
        if has_number or (is_longer and may_be_pushed):
            raise InputError(
                f"{file}, line {line} has more cells than the header. "
                "A separator inside a number or a name needs quotes around it."
            )

"""CSV files as spreadsheets save them, and as they open them."""

import codecs
import csv
import io
import re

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


def read_rows(path, required, encoding=None):
    """Dicts of trimmed text. The header is the first line with the `required` columns, under any separator."""
    text = _decoded(path, encoding)
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        try:
            for cells in reader:
                header = list(map(plain_header, cells))
                if {name.replace("_", "") for name in required} <= {name.replace("_", "") for name in header}:
                    return _body(path, reader, header)
        except csv.Error as error:
            raise InputError(f"{path.name}, line {reader.line_num}: {error}") from None
    raise InputError(f"{path.name} has no header line with the columns {', '.join(required)}.")


def plain_header(text):
    return re.sub(r"[\s_-]+", "_", text.strip().casefold())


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


def _body(path, reader, header):
    if repeated := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path.name} has the column {repeated[0]!r} twice. Keep one.")
    rows, width = [], max(place for place, name in enumerate(header, 1) if name)
    for line in reader:
        cells = [cell.strip() for cell in line]
        if any(cells[width:]):
            raise InputError(
                f"{path.name}, line {reader.line_num} has more cells than the header. "
                "A separator inside a number or a name needs quotes around it."
            )
        if any(cells):
            rows.append(dict(zip(header[:width], cells + [""] * width)))
    if not rows:
        raise InputError(f"{path.name} has no rows below its header.")
    return rows

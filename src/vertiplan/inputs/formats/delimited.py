"""The one reader of CSV and xlsx files."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from vertiplan.basics.errors import InputError, some, suggest
from vertiplan.basics.limits import within_limit
from vertiplan.inputs.reading import Reading, split_part
from vertiplan.inputs.tables.cells import heading
from vertiplan.inputs.tables.table import Table, cell_text

SEPARATORS = "\t;|,"
"""In order of preference: a comma may also be a decimal mark."""
PREAMBLE = 40
"""The header is among this many first rows."""
_INVISIBLE = " \t\n\u00a0\u2007\u202f\u3000\u200b\u200e\u200f\ufeff"

Row = tuple[int, list[str]]
Recognise = Callable[[set[str]], bool]
"""Whether a row with these headings is the header of the table that is wanted."""


def has(*groups: Iterable[str | None]) -> Recognise:
    """Recognises a header that has one name from each group."""
    wanted = [{heading(name) for name in group if name} for group in groups]
    return lambda headings: all(headings & names for names in wanted)


def read_table(source: Path, reading: Reading, recognise: Recognise, limit: str = "rows") -> Table:
    path, sheet = split_part(source)
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError("This kind of workbook cannot be read.", "Save it as xlsx or CSV.", path)
    try:
        if reading.data(path).startswith(b"PK\x03\x04"):
            table = _read_workbook(path, sheet, reading, recognise, limit)
        else:
            table = _read_text(path, reading, recognise, limit)
    except InputError as error:
        raise error.at(path) from None
    return replace(table, decimal=reading.decimal)


def _read_text(path: Path, reading: Reading, recognise: Recognise, limit: str) -> Table:
    text = reading.text(path, reading.encoding)
    within_limit(limit, text.count("\n") - PREAMBLE * (text.count("\n") < 2_000))
    if hint := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):
        separator, text = hint[1], "\n" + text[hint.end() :]
    else:
        separator = _separator(text)
    if separator == " ":
        text = re.sub(r"[ \t]+", " ", re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text))
    rows = list(_csv_rows(text, separator, path))
    table = _table(path, rows, recognise, "line")
    header = next(row for number, row in rows if number == table.header_row)
    width = min(len(header), len(table.header))
    short = [number for number, row in rows if len(row) < width and number >= table.rows[0]]
    unfinished = not text.rstrip(" \t").endswith("\n")
    # Some programs leave out a row's empty cells at its end, but then many rows are short.
    if short and (len(short) == 1 or len(short) < 0.02 * len(table)):
        raise InputError(
            f"The row has fewer cells than the header's {width}.",
            "If the file was cut short, export it again. Else fill or remove the row.",
            path,
            short[0],
        )
    if unfinished:
        reading.warn(path, f"line {table.rows[-1]} has no line end. Check that it is complete.")
    return replace(table, point_is_decimal=separator == ",")


def _separator(text: str) -> str:
    """The one that splits most of the first lines into the same number of cells."""
    lines = [
        line for line in text[:500_000].split("\n", 2 * PREAMBLE)[: 2 * PREAMBLE] if line.strip()
    ]

    def agreement(separator: str) -> int:
        unquoted = (re.sub(r'"[^"]*"', "", line) for line in lines)
        counts = Counter(line.count(separator) for line in unquoted)
        return max((lines for count, lines in counts.items() if count), default=0)

    best = max(SEPARATORS, key=agreement)
    return best if agreement(best) > len(lines) / 4 else " "


def _csv_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), 10**8))  # A geometry can be long.
    if '"' in text and separator not in " \t":
        text = re.sub(rf'(?m)(?<=[^"]") +(?={re.escape(separator)}|$)', "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip(_INVISIBLE) for cell in row]
            if '="' in text[:5000]:
                cells = [re.sub(r'^="(.*)"$', r"\1", cell) for cell in cells]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            "A quote in this row is not closed properly.",
            "If the file was cut short, export it again. Else mend the quotes.",
            path,
            line,
        ) from None


def _read_workbook(
    path: Path, sheet: str | None, reading: Reading, recognise: Recognise, limit: str
) -> Table:
    sheets = _sheets(path, reading, limit)
    if sheet is not None and sheet not in sheets:
        raise InputError(f"There is no sheet '{sheet}'.", suggest(sheet, sheets))
    filled = [sheet] if sheet else [name for name, rows in sheets.items() if len(rows) > 1]
    names = [
        name for name in filled if _named_header(sheets[name], recognise) is not None
    ] or filled
    if len(names) > 1:
        raise InputError(
            f"Several sheets could be meant: {some(names)}.",
            f'Name one in the scenario, as in "{path.name}#{names[0]}".',
        )
    if not names:
        raise InputError("The workbook has no table.", "Export it again.")
    return _table(path, sheets[names[0]], recognise, f"sheet '{names[0]}', row")


def _sheets(path: Path, reading: Reading, limit: str) -> dict[str, list[Row]]:
    import openpyxl

    sheets: dict[str, list[Row]] = {}
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(reading.data(path)), read_only=True, data_only=True
            )
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs record them wrongly.
                rows = sheets[sheet.title] = []
                for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                    if any(cells := [cell_text(value).strip(_INVISIBLE) for value in values]):
                        rows.append((number, cells))
                        within_limit(limit, len(rows) - 1)
    except InputError:
        raise
    except Exception:  # A damaged workbook can fail anywhere in zipfile, XML or openpyxl.
        raise InputError("The workbook is damaged, or is not xlsx.", "Save it again.") from None
    return sheets


def _named_header(rows: Sequence[Row], recognise: Recognise) -> int | None:
    headings = ({heading(cell) for cell in row} for _, row in rows[:PREAMBLE])
    return next((i for i, names in enumerate(headings) if recognise(names)), None)


def _table(path: Path, rows: list[Row], recognise: Recognise, unit: str) -> Table:
    start = _named_header(rows, recognise)
    if start is None:  # Then it is the first row that is about as full as any: a title is not.
        filled = [sum(map(bool, row)) for _, row in rows[:PREAMBLE]]
        start = next((i for i, n in enumerate(filled) if n > 1 and n >= max(filled) - 1), 0)
    if len(rows) < start + 2:
        raise InputError("The table has no rows under a header.", "Export it again.", path)
    header_row, header = rows[start]
    body = [(n, row) for n, row in rows[start + 1 :] if row != header and not _is_remark(row)]
    if not body:
        raise InputError("The table has no rows under a header.", "Export it again.", path)
    width = max(i for i, name in enumerate(header) if name) + 1
    table = Table(path, header[:width], [], [number for number, _ in body], unit, header_row)
    for record, (_, row) in enumerate(body):
        if len(row) > width and any(row[width:]):
            raise table.error(
                f"The row has more cells than the header's {width}.",
                "Name every column, and put quotes around cells that hold the separator, such as "
                "numbers with decimal commas.",
                record,
            )
    columns = [[row[i] if i < len(row) else "" for _, row in body] for i in range(width)]
    named = [i for i in range(width) if header[i] or any(columns[i])]
    return replace(table, header=[header[i] for i in named], columns=[columns[i] for i in named])


def _is_remark(row: list[str]) -> bool:
    return row[0].startswith("# ") and sum(map(bool, row)) < 3

"""CSV, and other text with a separator between its cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from vertiplan.basics.errors import InputError
from vertiplan.basics.limits import within_limit
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.tables.rows import INVISIBLE, PREAMBLE, Row, table_in
from vertiplan.inputs.tables.table import Table, Wanted

SEPARATORS = "\t;|,"
"""In order of preference: a comma may also be a decimal mark."""
_QUOTED_DECIMAL_COMMA = re.compile(r'"-?[\d.]+,(\d{1,2}|\d{4,})"')


def read_table(path: Path, reading: Reading, wanted: Wanted) -> Table:
    text = reading.text(path, reading.encoding)
    within_limit(wanted.limit, text.count("\n") - PREAMBLE)
    if hint := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):
        separator, text = hint[1], "\n" + text[hint.end() :]
    else:
        separator = _separator(text)
    if separator == " ":
        text = re.sub(r"[ \t]+", " ", re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text))
    rows = list(_csv_rows(text, separator, path))
    table = table_in(path, rows, wanted, "line")
    header = next((row for number, row in rows if number == table.header_row), table.header)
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
    point_is_decimal = separator == "," and not _QUOTED_DECIMAL_COMMA.search(text)
    return replace(table, point_is_decimal=point_is_decimal, decimal=reading.decimal)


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
            cells = [cell.strip(INVISIBLE) for cell in row]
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

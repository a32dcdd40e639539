"""Excel workbooks."""

from __future__ import annotations

import io
import warnings
from dataclasses import replace
from pathlib import Path

from vertiplan.basics.errors import InputError, some, suggest
from vertiplan.basics.limits import within_limit
from vertiplan.inputs.reading import Reading, split_part
from vertiplan.inputs.tables.rows import INVISIBLE, Row, named_header, table_in
from vertiplan.inputs.tables.table import Table, Wanted, cell_text


def read_table(source: Path, reading: Reading, wanted: Wanted) -> Table:
    path, sheet = split_part(source)
    sheets = _sheets(path, reading, wanted.limit)
    if sheet is not None and sheet not in sheets:
        raise InputError(f"There is no sheet '{sheet}'.", suggest(sheet, sheets))
    filled = [sheet] if sheet else [name for name, rows in sheets.items() if len(rows) > 1]
    names = [name for name in filled if named_header(sheets[name], wanted) is not None] or filled
    if len(names) > 1:
        raise InputError(
            f"Several sheets could be meant: {some(names)}.",
            f'Name one in the scenario, as in "{path.name}#{names[0]}".',
        )
    if not names:
        raise InputError("The workbook has no table.", "Export it again.")
    table = table_in(path, sheets[names[0]], wanted, f"sheet '{names[0]}', row")
    return replace(table, decimal=reading.decimal)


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
                    if any(cells := [cell_text(value).strip(INVISIBLE) for value in values]):
                        rows.append((number, cells))
                        within_limit(limit, len(rows) - 1)
    except InputError:
        raise
    except Exception:  # A damaged workbook can fail anywhere in zipfile, XML or openpyxl.
        raise InputError("The workbook is damaged, or is not xlsx.", "Save it again.") from None
    return sheets

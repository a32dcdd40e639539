"""Excel workbooks."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from vertiplan.basics.errors import InputError, some, suggest
from vertiplan.basics.limits import within_limit
from vertiplan.inputs.files import split_part, within_size
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.tables.rows import INVISIBLE, Row, named_header, table_in
from vertiplan.inputs.tables.table import Table, Wanted, cell_text

UNSAVED = "\0"
"""Stands for a formula without a value. No cell can hold this character."""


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
    unit = f"sheet '{names[0]}', row"
    for number, cells in sheets[names[0]]:
        if UNSAVED in cells:
            raise InputError(
                f"The formula in column {cells.index(UNSAVED) + 1} has no saved value.",
                "Open the workbook in a spreadsheet program, let it calculate, and save it.",
                path,
                f"{unit} {number}",
            )
    table = table_in(path, sheets[names[0]], wanted, unit)
    return replace(table, decimal=reading.decimal, point_is_decimal=False)


def _sheets(path: Path, reading: Reading, limit: str) -> dict[str, list[Row]]:
    import openpyxl

    content = reading.data(path)
    try:
        with (
            zipfile.ZipFile(io.BytesIO(content)) as packed,
            warnings.catch_warnings(action="ignore"),
        ):
            within_size(sum(part.file_size for part in packed.infolist()), path)
            parts = (name for name in packed.namelist() if "worksheets/" in name)
            has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", packed.read(name)) for name in parts)
            saved, written = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
                for values in (True, not has_formulas)
            )
            return {
                sheet.title: _rows(sheet, written[sheet.title] if has_formulas else None, limit)
                for sheet in saved.worksheets
            }
    except InputError:
        raise
    except Exception:  # A damaged workbook can fail anywhere in zipfile, XML or openpyxl.
        raise InputError("The workbook is damaged, or is not xlsx.", "Save it again.") from None


def _rows(sheet: Any, formulas: Any, limit: str) -> list[Row]:
    sheet.reset_dimensions()  # Some programs record them wrongly.
    unsaved, rows = set() if formulas is None else _unsaved(sheet, formulas), []
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [v.strip(INVISIBLE) if isinstance(v, str) else cell_text(v) for v in values]
        if unsaved:
            cells = [UNSAVED if (number, i) in unsaved else cell for i, cell in enumerate(cells, 1)]
        if any(cells):
            rows.append((number, cells))
            within_limit(limit, len(rows) - 1)
    return rows


def _unsaved(sheet: Any, formulas: Any) -> set[tuple[int, int]]:
    """Programs that cannot calculate leave a formula's value out, or write 0 for every one."""
    formulas.reset_dimensions()
    results = {
        (written.row, written.column): saved
        for both in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True)
        for saved, written in zip(*both, strict=True)
        if written.data_type == "f"
    }
    if sheet.parent.calculation.fullCalcOnLoad and all(c.value == 0 for c in results.values()):
        return set(results)
    return {at for at, cell in results.items() if cell.value is None and cell.data_type == "n"}

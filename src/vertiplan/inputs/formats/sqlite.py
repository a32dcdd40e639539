"""Tables in a SQLite database, such as an AequilibraE project, with SpatiaLite's shapes."""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.basics.errors import InputError, some, suggest
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import Floats
from vertiplan.inputs.files import split_part
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.tables.table import Conventions, Geometry, Table, Wanted, cell_text
from vertiplan.model.roads.shapes import Shapes


def read_table(source: Path, reading: Reading, wanted: Wanted) -> Table:
    path, name = split_part(source)
    with _opened(path, reading) as database:
        headers = _headers(database)
        name = _choose(headers, name, wanted, path)
        within_limit(
            wanted.limit, database.execute(f"SELECT count(*) FROM {_quoted(name)}").fetchone()[0]
        )
        records = database.execute(f"SELECT * FROM {_quoted(name)}").fetchall()
        conventions = _aequilibrae(database, headers)
    fields = dict(zip(headers[name], zip(*records, strict=True), strict=False))
    blobs = [key for key, values in fields.items() if any(isinstance(v, bytes) for v in values)]
    plain = {
        key: [cell_text(v) for v in values] for key, values in fields.items() if key not in blobs
    }
    table = Table(
        path, list(plain), list(plain.values()), range(1, len(records) + 1), f"table '{name}', row"
    )
    geometry = next(filter(None, (_geometry(fields[key]) for key in blobs)), None)
    return replace(table, geometry=geometry, conventions=conventions, decimal=reading.decimal)


def nodes_within(source: Path) -> Path | None:
    path = split_part(source)[0]
    with _opened(path, Reading()) as database:
        names = [name for name in _headers(database) if name.lower() in ("nodes", "node")]
    return Path(f"{path}#{names[0]}") if names else None


@contextmanager
def _opened(path: Path, reading: Reading) -> Iterator[sqlite3.Connection]:
    """A copy in memory, so that the user's file is neither locked nor changed."""
    journal = path.with_name(f"{path.name}-wal")
    if journal.is_file() and journal.stat().st_size:
        raise InputError(
            "The database has changes that are not saved into it yet.",
            "Close the program that has it open.",
            path,
        )
    data = bytearray(reading.data(path))
    data[18:20] = b"\1\1"  # A copy in memory cannot have a write-ahead log.
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(bytes(data))
            database.text_factory = lambda text: text.decode(errors="replace")
            yield database
    except (sqlite3.Error, UnicodeError, MemoryError):
        raise InputError(
            "The database is damaged, or is not SQLite.", "Copy it again.", path
        ) from None


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _headers(database: sqlite3.Connection) -> dict[str, list[str]]:
    plain = "SELECT name FROM sqlite_master WHERE type = 'table' AND sql NOT LIKE '%VIRTUAL TABLE%'"
    return {
        str(name): [
            str(column[1])
            for column in database.execute(f"PRAGMA table_xinfo({_quoted(str(name))})")
        ]
        for (name,) in database.execute(plain).fetchall()
    }


def _choose(headers: dict[str, list[str]], name: str | None, wanted: Wanted, path: Path) -> str:
    if name is not None and name not in headers:
        raise InputError(f"There is no table '{name}'.", suggest(name, headers))
    fitting = [key for key in headers if key.lower().rstrip("s") == wanted.role.rstrip("s")]
    fitting = fitting or [key for key in headers if wanted.is_header(headers[key])] or list(headers)
    if name is None and len(fitting) != 1:
        raise InputError(
            f"It is not clear which table holds the {wanted.role}: {some(fitting, 12) or 'none'}.",
            f'Name one in the scenario, as in "{path.name}#{wanted.role}".',
        )
    return name or fitting[0]


def _aequilibrae(database: sqlite3.Connection, headers: dict[str, list[str]]) -> Conventions:
    """Its distances are always in metres, and a table says what each mode's letter means."""
    if not {"mode_name", "mode_id"} <= set(headers.get("modes", ())):
        return Conventions()
    modes = database.execute("SELECT mode_name, mode_id FROM modes").fetchall()
    cars = tuple(str(letter) for name, letter in modes if str(name).lower() in ("car", "auto"))
    return Conventions(length_unit="m", car_uses=cars or None)


def _geometry(blobs: tuple[Any, ...]) -> Geometry | None:
    """None unless every one is a point or a line."""
    try:
        systems, lines = zip(*map(_spatialite, blobs), strict=True)
    except (struct.error, ValueError, TypeError, IndexError):
        return None
    return Geometry(Shapes.of(lines), f"EPSG:{systems[0]}" if systems[0] > 0 else None)


def _spatialite(blob: bytes) -> tuple[int, Floats]:
    """A marker, the byte order, the reference system, a bounding box, the kind, the points."""
    order = "<" if blob[1] else ">"
    (system,), (kind,) = (
        struct.unpack_from(f"{order}i", blob, 2),
        struct.unpack_from(f"{order}i", blob, 39),
    )
    if blob[0] != 0 or blob[38] != 0x7C or kind % 1000 not in (1, 2):
        raise ValueError
    width, is_line = (2, 3, 3, 4)[kind // 1000], kind % 1000 == 2
    count = struct.unpack_from(f"{order}I", blob, 43)[0] if is_line else 1
    points = np.frombuffer(blob, f"{order}f8", count * width, 43 + 4 * is_line).reshape(
        count, width
    )
    if not count or not (np.abs(points[:, :2]) < 1e12).all():
        raise ValueError
    return system, points[:, :2].astype(float)

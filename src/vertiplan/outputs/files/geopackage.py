"""All of a result's layers in one GeoPackage, by version 1.2 of the OGC's standard.

GDAL could write it, but takes longer to load than a small city takes to plan. The tests read it
with GDAL.
"""

from __future__ import annotations

import sqlite3
import struct
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.outputs.result.layers import Layer, Layers

FILE = "results.gpkg"
WGS84, ON_A_PLANE, UNKNOWN_DEGREES = 4326, -1, 0
"""The three reference systems that every GeoPackage lists."""
WGS84_TEXT = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
)
SQL_TYPES = {"f": "REAL", "i": "INTEGER", "b": "BOOLEAN", "U": "TEXT"}
"""By NumPy's kind."""
CATALOGUE = f"""
PRAGMA application_id = {int.from_bytes(b"GPKG", "big")};
PRAGMA user_version = 10200;
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TABLE gpkg_spatial_ref_sys (
  srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
  organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
CREATE TABLE gpkg_contents (
  table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
  description TEXT DEFAULT '',
  last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
  min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
  srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
CREATE TABLE gpkg_geometry_columns (
  table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name),
  column_name TEXT NOT NULL, geometry_type_name TEXT NOT NULL,
  srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
  z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
INSERT INTO gpkg_spatial_ref_sys VALUES
  ('WGS 84', {WGS84}, 'EPSG', {WGS84}, '{WGS84_TEXT}', NULL),
  ('Undefined Cartesian SRS', {ON_A_PLANE}, 'NONE', {ON_A_PLANE}, 'undefined', NULL),
  ('Undefined geographic SRS', {UNKNOWN_DEGREES}, 'NONE', {UNKNOWN_DEGREES}, 'undefined', NULL);
"""


def geopackage_file(layers: Layers) -> dict[str, bytes]:
    if not layers.by_name:
        return {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / FILE
        with closing(sqlite3.connect(path)) as database, database:
            database.executescript(CATALOGUE)
            for name, layer in layers.by_name.items():
                _add(database, name, layer, WGS84 if layers.on_globe else ON_A_PLANE)
        return {FILE: path.read_bytes()}


def _add(database: sqlite3.Connection, name: str, layer: Layer, system: int) -> None:
    """The names of layers and columns are our own. Users' text goes in only as values."""
    import shapely

    table, kind = layer.table, layer.kind.upper()
    fields = ", ".join(f'"{key}" {SQL_TYPES[column.dtype.kind]}' for key, column in table.items())
    key = "fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL"
    database.execute(f'CREATE TABLE "{name}" ({key}, geom {kind}, {fields})')
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id) VALUES (?, ?, ?, ?)",
        (name, "features", name, system),
    )
    database.execute(
        "INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, ?, 0, 0)", (name, kind, system)
    )
    header = struct.pack("<2sBBi", b"GP", 0, 1, system)  # Little-endian, with no envelope.
    shapes = [None if wkb is None else header + wkb for wkb in shapely.to_wkb(layer.shapes)]
    database.executemany(
        f'INSERT INTO "{name}" VALUES (NULL, ?{", ?" * len(table)})',
        zip(shapes, *map(_cells, table.values()), strict=True),
    )


def _cells(column: Any) -> list[Any]:
    """SQLite stores NaN as null. Text may hold halves of characters, which it would refuse."""
    if column.dtype.kind == "U":
        return [text.encode(errors="replace").decode() for text in column.tolist()]
    if column.dtype.kind == "f":
        column = np.where(np.isfinite(column), column, np.nan)
    return list(column.tolist())

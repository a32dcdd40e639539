"""GIS layers as tables, with the shape of each feature."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from vertiplan.basics.errors import InputError, some, suggest
from vertiplan.basics.limits import within_limit
from vertiplan.inputs.files import exists, plain_name, split_part, stored_bytes
from vertiplan.inputs.formats.geojson import read_features
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.tables.table import Geometry, Table, Wanted, cell_text
from vertiplan.model.roads.coordinates import geodesic_km, to_lonlat
from vertiplan.model.roads.shapes import Shapes

_TYPE_IDS = {"Point": (0, 4), "LineString": (1, 5), "Polygon": (3, 6)}
"""Shapely's numbers for the single and the multiple form of each."""


def read_table(source: Path, reading: Reading, wanted: Wanted) -> Table:
    path, layer = split_part(source)
    takes_areas = wanted.role in ("places", "zones")
    if wanted.role == "links" or not plain_name(path).endswith((".geojson", ".json")):
        with on_disk(path, reading) as stored:
            kind = "LineString" if wanted.role == "links" else "Point"
            areas = _layer_names(path, stored, "Polygon") if takes_areas else []
            return _read_layer(
                path, stored, layer, "Polygon" if areas and layer in (None, *areas) else kind
            )
    features, crs = read_features(source, reading)
    records = [(f.number, {k: cell_text(v) for k, v in f.properties.items()}) for f in features]
    places = Shapes.of([np.array([feature.point(takes_areas)]) for feature in features])
    return replace(
        Table.of_records(source, records), unit="feature", geometry=Geometry(places, crs)
    )


def nodes_within(source: Path) -> Path | None:
    """A GeoPackage's only layer of points holds the nodes of its lines."""
    path = split_part(source)[0]
    if not plain_name(path).endswith(".gpkg"):
        return None
    with on_disk(path, Reading()) as stored:
        points = _layer_names(path, stored, "Point")
    return Path(f"{path}#{points[0]}") if len(points) == 1 else None


@contextmanager
def on_disk(path: Path, reading: Reading) -> Iterator[Path]:
    """GDAL wants real files, so those from an archive are unpacked for a moment."""
    parts = [path]
    if path.suffix.lower() == ".shp":
        parts += filter(exists, (path.with_suffix(suffix) for suffix in (".dbf", ".prj")))
    contents = {part: reading.data(part) for part in parts}
    if path.is_file() and path.suffix.lower() != ".gz":
        yield path
        return
    for part in filter(exists, map(path.with_suffix, (".shx", ".cpg"))):
        contents[part] = stored_bytes(part)
    with tempfile.TemporaryDirectory() as folder:
        for part, content in contents.items():
            (Path(folder) / plain_name(part)).write_bytes(content)
        yield Path(folder) / plain_name(path)


def _layer_names(path: Path, stored: Path, kind: str) -> list[str]:
    """The layers that hold this kind of geometry, or may."""
    try:
        import pyogrio
    except ImportError:
        raise InputError(
            "Reading a GIS layer needs pyogrio, which is not installed.",
            'In vertiplan\'s folder, run: pip install ".[gis]"',
            path,
        ) from None
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = pyogrio.list_layers(stored)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"The file cannot be read: {error}", "Export it again.", path) from None
    return [name for name, held in layers if held and (kind in held or held == "Unknown")]


def _read_layer(path: Path, stored: Path, layer: str | None, kind: str) -> Table:
    """An area is given as a point within it."""
    names = _layer_names(path, stored, kind)
    if layer is not None and layer not in names:
        raise InputError(f"There is no {kind} layer '{layer}'.", suggest(layer, names), path)
    if layer is None and len(names) != 1:
        raise InputError(
            f"The file has {len(names)} {kind} layers: {some(names) or 'none'}.",
            f'Name one in the scenario, as in "{path.name}#roads".',
            path,
        )
    import pyogrio
    import shapely

    try:
        with warnings.catch_warnings(action="ignore"):
            info = pyogrio.read_info(stored, layer=layer or names[0])
            within_limit("links", info["features"])
            meta, keys, encoded, fields = pyogrio.raw.read(
                stored, layer=layer or names[0], force_2d=True, return_fids=True
            )
            shapes = shapely.from_wkb(encoded, on_invalid="ignore")
    except InputError as error:
        raise error.at(path) from None
    except (RuntimeError, ValueError) as error:
        raise InputError(f"The layer cannot be read: {error}", "Export it again.", path) from None
    columns = [[cell_text(value) for value in field.tolist()] for field in fields]
    table = Table(path, list(meta["fields"]), columns, range(1, len(shapes) + 1), "feature")
    if info.get("fid_column") and info["fid_column"] not in table.header:
        table = table.with_column(info["fid_column"], list(map(str, keys.tolist())))
    wrong = ~np.isin(shapely.get_type_id(shapes), _TYPE_IDS[kind]) | shapely.is_empty(shapes)
    if wrong.any() or not len(shapes):
        record = int(wrong.argmax()) if len(shapes) else None
        raise table.error(f"There is no {kind} here.", "Mend or remove the feature.", record)
    shapes = shapely.point_on_surface(shapes) if kind == "Polygon" else shapes
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    length = None
    if meta["crs"] == "EPSG:4326" and np.abs(points[:, 1]).max() > 90:
        meta["crs"] = None  # GDAL takes any GeoJSON without a reference system for degrees.
    if meta["crs"] and kind == "LineString":
        lon, lat = to_lonlat(points[:, 0], points[:, 1], meta["crs"])
        steps = geodesic_km(lon[:-1], lat[:-1], lon[1:], lat[1:]) * (np.diff(owner) == 0)
        length = np.bincount(owner[1:], steps, len(shapes)).astype(float)
    lines = Shapes(np.searchsorted(owner, np.arange(len(shapes) + 1)), points)
    return replace(table, geometry=Geometry(lines, meta["crs"], length))

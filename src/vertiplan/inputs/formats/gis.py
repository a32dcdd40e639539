"""GIS layers as tables, with the ends of each feature."""

from __future__ import annotations

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from vertiplan.basics.errors import InputError, some, suggest
from vertiplan.basics.limits import within_limit
from vertiplan.inputs.formats.geojson import read_features
from vertiplan.inputs.reading import Reading, require, split_part
from vertiplan.inputs.tables.table import Geometry, Table, Wanted, cell_text
from vertiplan.model.coordinates import geodesic_km, to_lonlat


def read_table(source: Path, reading: Reading, wanted: Wanted) -> Table:
    if wanted.role == "links":
        return _read(source, reading, "LineString")
    if split_part(source)[0].suffix.lower() not in (".geojson", ".json"):
        return _read(source, reading, "Point")
    features, crs = read_features(source, reading)
    header = list(dict.fromkeys(name for feature in features for name in feature.properties))
    columns = [[cell_text(f.properties.get(name)) for f in features] for name in header]
    table = Table(source, header, columns, range(1, len(features) + 1), "feature")
    places = np.array([feature.point() for feature in features])
    return replace(table, geometry=Geometry(places, places, crs))


def nodes_within(source: Path) -> Path | None:
    """A GeoPackage's only layer of points holds the nodes of its lines."""
    path = split_part(source)[0]
    points = layer_names(path, "Point") if path.suffix.lower() == ".gpkg" else []
    return Path(f"{path}#{points[0]}") if len(points) == 1 else None


def layer_names(path: Path, kind: str) -> list[str]:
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
        layers = pyogrio.list_layers(path)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"The file cannot be read: {error}", "Export it again.", path) from None
    return [name for name, held in layers if held and (kind in held or held == "Unknown")]


def _read(source: Path, reading: Reading, kind: str) -> Table:
    path, layer = split_part(source)
    beside = [path.with_suffix(s) for s in (".dbf", ".prj") if path.suffix.lower() == ".shp"]
    for part in (require(path), *filter(Path.exists, beside)):
        reading.data(part)
    names = layer_names(path, kind)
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
            within_limit("links", pyogrio.read_info(path, layer=layer or names[0])["features"])
            meta, _, encoded, fields = pyogrio.raw.read(
                path, layer=layer or names[0], force_2d=True
            )
            shapes = shapely.from_wkb(encoded, on_invalid="ignore")
    except InputError as error:
        raise error.at(path) from None
    except (RuntimeError, ValueError) as error:
        raise InputError(f"The layer cannot be read: {error}", "Export it again.", path) from None
    columns = [[cell_text(value) for value in field.tolist()] for field in fields]
    table = Table(path, list(meta["fields"]), columns, range(1, len(shapes) + 1), "feature")
    wanted = (0, 4) if kind == "Point" else (1, 5)
    wrong = ~np.isin(shapely.get_type_id(shapes), wanted) | shapely.is_empty(shapes)
    if wrong.any() or not len(shapes):
        record = int(wrong.argmax()) if len(shapes) else None
        raise table.error(f"There is no {kind} here.", "Mend or remove the feature.", record)
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    starts = np.searchsorted(owner, np.arange(len(shapes) + 1))
    length = None
    if meta["crs"]:
        lon, lat = to_lonlat(points[:, 0], points[:, 1], meta["crs"])
        steps = geodesic_km(lon[:-1], lat[:-1], lon[1:], lat[1:]) * (np.diff(owner) == 0)
        length = np.bincount(owner[1:], steps, len(shapes)).astype(float)
    ends = points[starts[:-1]], points[starts[1:] - 1]
    return replace(table, geometry=Geometry(*ends, meta["crs"], length))

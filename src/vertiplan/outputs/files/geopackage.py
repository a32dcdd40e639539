"""All of a result's layers in one GeoPackage, if the `gis` extra is installed."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path

import numpy as np

from vertiplan.outputs.result.layers import Layers

FILE = "results.gpkg"


def geopackage_file(layers: Layers) -> dict[str, bytes]:
    if not layers.by_name:
        return {}
    try:
        from pyogrio import raw
    except ImportError:
        return {}
    import shapely

    # GDAL warns of a layer with no reference system, which a network on a plane does not have.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder) / FILE
        for name, (table, shapes, kind) in layers.by_name.items():
            columns = [
                np.where(np.isfinite(c), c, np.nan) if c.dtype.kind == "f" else c
                for c in table.values()
            ]
            raw.write(
                path,
                shapely.to_wkb(shapes),
                [
                    column.astype(object) if column.dtype.kind == "U" else column
                    for column in columns
                ],
                list(table),
                layer=name,
                driver="GPKG",
                geometry_type=kind,
                crs="EPSG:4326" if layers.on_globe else None,
                dataset_options={"VERSION": "1.2"},  # Older GIS programs warn of later ones.
            )
        return {FILE: path.read_bytes()}

"""Proposed sites as a file that a scenario can name."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.outputs.files.csv_files import csv_bytes
from vertiplan.outputs.files.publishing import json_bytes, replacing
from vertiplan.starter.candidates import Candidate


def write_candidates(sites: list[Candidate], path: Path) -> None:
    records = [site.record() for site in sites]
    if path.suffix.lower() == ".csv":
        kinds = dict.fromkeys(("lon", "lat"), float)
        content = csv_bytes(
            {k: np.array([r[k] for r in records], kinds.get(k)) for k in records[0]}
        )
    elif path.suffix.lower() == ".geojson" and sites[0].lon is not None:
        features = [
            {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": [r.pop("lon"), r.pop("lat")]},
                "properties": r,
            }
            for r in records
        ]
        content = json_bytes({"type": "FeatureCollection", "features": features})
    else:
        mend = "Give a name that ends in .csv or, if the nodes are on the globe, .geojson."
        raise InputError("The sites cannot be written in this format.", mend, path)
    with replacing(path) as draft:
        draft.write_bytes(content)

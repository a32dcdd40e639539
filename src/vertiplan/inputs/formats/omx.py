"""Open Matrix files: HDF5, with matrices under /data and zone numbers under /lookup."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.basics.errors import InputError, some, suggest
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import Floats, Ids, ids
from vertiplan.inputs.reading import Reading, split_part
from vertiplan.inputs.tables.trips import TripRows


def read_trips(source: Path, reading: Reading, matrix: str | None, lookup: str | None) -> TripRows:
    import h5py

    path, part = split_part(source)
    content = reading.data(path)
    try:
        with h5py.File(io.BytesIO(content)) as file:
            name, trips, zones = _read(file, part or matrix, lookup)
    except InputError as error:
        raise error.at(path) from None
    except Exception:  # h5py has no one error type for a damaged file.
        raise InputError("The file is damaged, or is not OMX.", "Export it again.", path) from None
    if zones is None:
        zones = np.arange(1, len(trips) + 1)
        reading.warn(path, f"there are no zone numbers, so they are taken as 1 to {zones.size}.")
    row, column = np.nonzero(trips)
    rows = TripRows(
        path,
        zones[row],
        zones[column],
        trips[row, column],
        lambda i: f"matrix '{name}', row {row[i] + 1}, column {column[i] + 1}",
    )
    if (bad := np.flatnonzero(~np.isfinite(rows.trips) | (rows.trips < 0))).size:
        mend = "Give a finite number that is 0 or more."
        raise rows.error(f"The number of trips is {rows.trips[bad[0]]}.", mend, bad[0])
    return rows


def _read(file: Any, matrix: str | None, lookup: str | None) -> tuple[str, Floats, Ids | None]:
    name = _choose(list(file.get("data", ())), matrix, "matrix")
    shape = file["data"][name].shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"Matrix '{name}' has shape {shape}.", "Export a square matrix.")
    within_limit("zones", shape[0])
    trips = np.asarray(file["data"][name], dtype=float)
    lookups = {key: data[()] for key, data in file.get("lookup", {}).items()}
    if not lookups and lookup is None:
        return name, trips, None
    first = next(iter(lookups.values()), np.zeros(0))
    if lookup is not None or not all(np.array_equal(first, other) for other in lookups.values()):
        first = lookups[_choose(list(lookups), lookup, "lookup")]
    zones = ids(
        "zone", np.array([z.decode() if isinstance(z, bytes) else z for z in first.tolist()])
    )
    if np.unique(zones).size != shape[0] or zones.size != shape[0]:
        raise InputError("The lookup does not give each row its own zone.", "Export it again.")
    return name, trips, zones


def _choose(names: list[str], given: str | None, key: str) -> str:
    if given is not None and given not in names:
        raise InputError(f"There is no {key} '{given}'.", suggest(given, names))
    if not names:
        raise InputError("The file has no matrices under /data.", "Export it as OMX.")
    if given is None and len(names) > 1:
        raise InputError(
            f"The file has more than one {key}: {some(names, 12)}.",
            f'Under [demand], name the right one, as in {key} = "{names[0]}".',
        )
    return given or names[0]

"""Open Matrix files: HDF5, with matrices under /data and zone numbers under /lookup."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.basics.errors import InputError, some, suggest
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import Floats, Ids, ids
from vertiplan.inputs.files import split_part
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.tables.trip_rows import TripRows, Weights, choose_matrices


def read_trips(
    source: Path, reading: Reading, matrix: Weights | None, lookup: str | None
) -> TripRows:
    import h5py

    path, part = split_part(source)
    content = reading.data(path)
    try:
        with h5py.File(io.BytesIO(content)) as file:
            weights = choose_matrices(list(file.get("data", ())), part or matrix)
            trips = sum(w * _matrix(file, name, path, reading) for name, w in weights.items())
            zones = _zones(file, lookup, np.shape(trips))
    except InputError as error:
        raise error.at(path) from None
    except Exception:  # h5py has no one error type for a damaged file.
        raise InputError("The file is damaged, or is not OMX.", "Export it again.", path) from None
    trips = np.asarray(trips)
    if zones is None:
        zones = [np.arange(1, len(trips) + 1)] * 2
        reading.warn(path, f"there are no zone numbers, so they are taken as 1 to {len(trips)}.")
    row, column = np.nonzero(trips)
    name = "' + '".join(weights)
    return TripRows(
        path,
        zones[0][row],
        zones[1][column],
        trips[row, column],
        lambda i: f"matrix '{name}', row {row[i] + 1}, column {column[i] + 1}",
    ).checked()


def _matrix(file: Any, name: str, path: Path, reading: Reading) -> Floats:
    """The attribute NA is the value that stands for "not available"."""
    stored = file["data"][name]
    if len(stored.shape) != 2:
        raise InputError(f"Matrix '{name}' has shape {stored.shape}.", "Export rows and columns.")
    within_limit("zones", max(stored.shape))
    values = np.asarray(stored)
    for marker in np.ravel(stored.attrs.get("NA", file.attrs.get("NA", []))).astype(float):
        missing = np.isnan(values) if np.isnan(marker) else values == marker
        if values.dtype.kind == "f":
            missing |= values == values.dtype.type(marker)
        if marker and missing.any():
            reading.note(
                path, f"{missing.sum():,} cells of '{name}' are NA, and count as no trips."
            )
            values = np.where(missing, 0, values)
    return values.astype(float)


def _zones(file: Any, lookup: str | None, shape: tuple[int, ...]) -> list[Ids] | None:
    """Those of the rows, and of the columns. A lookup's attribute DIM ties it to one of them."""
    lookups = dict(file.get("lookup", {}))
    if lookup is not None and lookup not in lookups:
        raise InputError(f"There is no lookup '{lookup}'.", suggest(lookup, lookups))
    if not lookups and shape[0] == shape[1]:
        return None
    found = []
    for axis, size in enumerate(shape):
        fitting = {
            name: stored[()]
            for name, stored in lookups.items()
            if stored.shape == (size,) and stored.attrs.get("DIM", axis) == axis
        }
        first = fitting.get(lookup, next(iter(fitting.values()), np.zeros(0)))
        if lookup not in fitting and not all(
            np.array_equal(first, other) for other in fitting.values()
        ):
            raise InputError(
                f"The file has more than one lookup: {some(fitting, 12)}.",
                f'Under [demand], name the right one, as in lookup = "{next(iter(fitting))}".',
            )
        zones = ids(
            "zone", np.array([z.decode() if isinstance(z, bytes) else z for z in first.tolist()])
        )
        if np.unique(zones).size != size:
            raise InputError(
                "No lookup gives each row and column its own zone.", "Export it again."
            )
        found.append(zones)
    return found

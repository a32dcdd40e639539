"""The US Census's LODES files: jobs by the blocks of work and of home, and the blocks' positions.

The work block comes first in them. A trip here is the morning's, from home to work.
"""

from __future__ import annotations

import io
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.basics.errors import InputError, suggest
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import Floats, Ints, positions
from vertiplan.inputs.demand.points import Points, PointTrips
from vertiplan.inputs.files import split_part
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.scenario.schema import DemandKeys
from vertiplan.inputs.tables.trip_rows import weights_of

CAR_SHARE, PEAK_SHARE = 0.75, 0.3
"""Assumed: the workers who drive, and those of them who set out in the busiest hour."""
ALL_JOBS = "S000"
_MEND = "Use the file as the Census Bureau publishes it. A spreadsheet rounds its 15-digit codes."


def is_lodes(content: bytes) -> bool:
    header = content[:300].lower()
    return b"w_geocode" in header and b"h_geocode" in header


def read_lodes(source: Path, crosswalk: Path, reading: Reading, keys: DemandKeys) -> PointTrips:
    """A name such as `file.csv.gz#SE03` takes one band of earnings, ages or industries."""
    path, part = split_part(source)
    weights = {
        name.lower(): w for name, w in weights_of(part or keys.columns.trips or ALL_JOBS).items()
    }
    jobs = _columns(path, reading, ["w_geocode", "h_geocode", *weights])
    header = reading.data(crosswalk)[:300].lower()
    block = "tabblk2010" if b"tabblk2010" in header else "tabblk2020"
    blocks = _columns(crosswalk, reading, [block, "blklondd", "blklatdd"])
    known = _codes(blocks[block], crosswalk)
    home, work = (positions(known, _codes(jobs[end], path)) for end in ("h_geocode", "w_geocode"))
    car, peak = keys.car_share or CAR_SHARE, keys.peak_share or PEAK_SHARE
    count: Any = sum(w * _numbers(jobs[name], path, least=0) for name, w in weights.items())
    if not (placed := (home >= 0) & (work >= 0)).any():
        mend = "Use the crosswalk of the same state and LODES version."
        raise InputError(f"None of its blocks are in {crosswalk.name}.", mend, path)
    if lost := count[~placed].sum():
        reading.warn(
            path, f"{lost:,.0f} jobs are in blocks that {crosswalk.name} lacks, and are left out."
        )
    reading.note(
        path,
        f"trips go from home to work: {car:.0%} of the jobs by car, {peak:.0%} of those in the "
        "hour.",
    )
    lonlat = np.column_stack(
        [_numbers(blocks[axis], crosswalk, least=-180) for axis in ("blklondd", "blklatdd")]
    )
    points = Points(crosswalk, lonlat, lambda row: row + 2)
    return PointTrips(points, home[placed], work[placed], car * peak * count[placed], True)


def _columns(path: Path, reading: Reading, names: Collection[str]) -> Any:
    """By pandas, since a state has millions of rows."""
    import pandas as pd

    content = reading.data(path)
    within_limit("rows", content.count(b"\n"))
    options: dict[str, Any] = {
        "encoding": "utf-8-sig",
        "encoding_errors": "replace",
        "index_col": False,
        "low_memory": False,
    }
    try:
        header = [
            str(name).strip().lower()
            for name in pd.read_csv(io.BytesIO(content), nrows=0, **options)
        ]
        if not (lacking := [name for name in names if name not in header]):
            frame: Any = pd.read_csv(
                io.BytesIO(content),
                usecols=lambda name: str(name).strip().lower() in names,
                **options,
            )
            return frame.rename(columns=lambda name: name.strip().lower())
    except ValueError as error:
        raise InputError(
            f"The file is damaged ({str(error).strip()[:100]}).", "Download it again.", path
        ) from None
    raise InputError(f"There is no column '{lacking[0]}'.", suggest(lacking[0], header), path, 1)


def _numbers(column: Any, path: Path, least: float) -> Floats:
    import pandas as pd

    if column.ndim != 1:
        raise InputError("Two columns have the same name.", _MEND, path, 1)
    values = pd.to_numeric(column, errors="coerce").to_numpy(float)
    for row in np.flatnonzero(~((values >= least) & (values < 1e15))).tolist():
        raise InputError(f"'{column.name}' is {str(column.iloc[row])[:40]}.", _MEND, path, row + 2)
    return np.asarray(values)


def _codes(column: Any, path: Path) -> Ints:
    """As numbers they still match if a leading zero was lost, and 15 digits are exact."""
    codes = _numbers(column, path, least=1e13)
    if column.dtype.kind == "f":
        raise InputError(f"The codes in '{column.name}' are not written out in full.", _MEND, path)
    return codes.astype(np.int64)

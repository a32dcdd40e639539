"""Whether a result's saved figures and tables equal those worked out afresh, to rounding."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from vertiplan.outputs.result.result import Result
from vertiplan.outputs.result.tables import Columns
from vertiplan.outputs.text.objective_words import objective_of

FIGURES = (
    "model", "plan", "cost", "objective", "loading", "ground_loading", "air_loading", "saving",
    "ground_saving", "links_fell", "links_rose", "trips", "sites", "baseline", "risk",
    "travel_time", "air_travel_time", "fares", "riders", "travellers", "flights", "road_saving",
    "environment", "other_loading", "other_travel_time", "door_to_door", "from_outside",
    "appraisal", "catchments", "counts", "existing", "daily", "hours", "year", "currency",
    "cost_unit", "ledger", "zone_groups", "switching_values", "riders_to_break_even",
    "road_changes",
)  # fmt: skip


def differences(again: Result, result: Result, written: dict[str, Any]) -> Iterator[str]:
    """One with no key `ledger` is from a release that saved less. What it has must be right."""
    fresh, whole = again.to_dict(), "ledger" in written
    for key in FIGURES:
        is_difference = key.endswith(("saving", "risk", "travellers", "existing", "daily", "door"))
        is_difference |= key == "objective" and not objective_of(again).follows_loading
        margin = 1e-9 * (abs(again.loading) if is_difference else 1)
        if key in ("ledger", "zone_groups"):  # Parts of a sum, which may be about 0.
            margin = 1e-9 * abs(again.loading) * (again.appraisal.years if again.appraisal else 1)
        is_recorded = whole or written.get(key) not in (None, [], "")
        if is_recorded and not alike(fresh[key], written.get(key), margin, whole):
            yield f"{key} in result.json"
    details = again._details.light() if result._details.is_light else again._details
    for name, table in details.tables.items():
        columns = unlike_columns(table, result._details.tables.get(name, {}), whole)
        yield from (f"{column} in {name}.csv" for column in columns)


def alike(fresh: Any, saved: Any, margin: float, whole: bool = True) -> bool:
    if isinstance(fresh, dict) and isinstance(saved, dict):
        names = fresh.keys() if whole else {k for k, value in saved.items() if value is not None}
        return names <= saved.keys() <= fresh.keys() and all(
            k == "loading_max" or alike(fresh[k], saved[k], margin, whole) for k in names
        )
    if isinstance(fresh, list) and isinstance(saved, list):
        pairs = zip(fresh, saved, strict=False)
        return len(fresh) == len(saved) and all(alike(*pair, margin, whole) for pair in pairs)
    if isinstance(fresh, int | float) and isinstance(saved, int | float):
        return math.isclose(fresh, saved, rel_tol=1e-9, abs_tol=margin)
    return bool(fresh == saved)


def unlike_columns(fresh: Columns, saved: Columns, whole: bool) -> Iterator[str]:
    for name, column in fresh.items():
        if name not in saved:
            yield from [name] * whole
        elif column.shape != saved[name].shape:
            yield name
        elif column.dtype.kind == "f":
            margin = 1e-7 if name.endswith(("time_min", "saved_min", "gain")) else 1e-9
            if not np.allclose(column, saved[name], rtol=margin, atol=margin, equal_nan=True):
                yield name
        elif (column.astype(str) != saved[name].astype(str)).any():
            yield name

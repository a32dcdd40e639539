"""Tables averaged over conditions, by their probabilities."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vertiplan.outputs.result.tables import Columns


def blend(
    tables: Sequence[dict[str, Columns]], probabilities: Sequence[float]
) -> dict[str, Columns]:
    likely = [(table, p) for table, p in zip(tables, probabilities, strict=True) if p > 0]
    first = likely[0][0]
    if len(likely) == 1:
        return first

    def mean(name: str) -> Columns:
        return {
            column: values
            if values.dtype.kind != "f"
            or all(np.array_equal(values, t[name][column]) for t, _ in likely)
            else np.sum([p * table[name][column] for table, p in likely], axis=0)
            for column, values in first[name].items()
        }

    pairs = _pairs([(table["pairs"], p) for table, p in likely])
    return {"links": mean("links"), "sites": mean("sites"), "pairs": pairs, "nodes": first["nodes"]}


def _pairs(tables: Sequence[tuple[Columns, float]]) -> Columns:
    """Conditions may have different pairs. Times and shares are means over the expected trips."""
    joined = {name: np.concatenate([table[name] for table, _ in tables]) for name in tables[0][0]}
    trips = np.concatenate([p * table["trips"] for table, p in tables])
    origin, destination = (
        np.unique(joined[end], return_inverse=True)[1] for end in ("origin", "destination")
    )
    _, first, pair = np.unique(
        origin * (destination.max() + 1) + destination, return_index=True, return_inverse=True
    )
    total = np.bincount(pair, trips)
    means = {name: np.bincount(pair, trips * joined[name]) / total for name in [*joined][3:]}
    return {end: joined[end][first] for end in ("origin", "destination")} | {"trips": total} | means

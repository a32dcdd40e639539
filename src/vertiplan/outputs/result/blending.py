"""Tables averaged over periods and conditions, by their weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vertiplan.basics.values import Ids, Ints
from vertiplan.impacts.count_fit import geh
from vertiplan.outputs.result.tables import Columns, per


def blend(tables: Sequence[dict[str, Columns]], weights: Sequence[float]) -> dict[str, Columns]:
    likely = [(table, p) for table, p in zip(tables, weights, strict=True) if p > 0]
    first = likely[0][0]
    if len(likely) == 1:
        return first

    def mean(name: str) -> Columns:
        return _mean([(table[name], p) for table, p in likely])

    pairs = _pairs([(table["pairs"], p) for table, p in likely])
    blended = {
        "links": mean("links"),
        "sites": mean("sites"),
        "pairs": pairs,
        "nodes": first["nodes"],
    }
    blended["zones"] = _summed([(table["zones"], p) for table, p in likely], keyed_by=1)
    for name in ("riders", "empty_flights"):
        if parts := [(table[name], p) for table, p in likely if name in table]:
            blended[name] = _summed(parts)
    if parts := [(table["door_to_door"], p) for table, p in likely if "door_to_door" in table]:
        blended["door_to_door"] = _per_rider(parts)
    if "air_routes" in first:
        routes = blended["air_routes"] = mean("air_routes")
        own = [(table["air_routes"], p) for table, p in likely]
        waited = sum(p * np.nan_to_num(r["riders"] * r["mean_wait_min"]) for r, p in own)
        routes["load"] = per(routes["riders"], routes["flights"])
        routes["mean_wait_min"] = per(np.asarray(waited), routes["riders"])
    if parts := [(t["count_comparison"], p) for t, p in likely if "count_comparison" in t]:
        counted = sum(p for _, p in parts) if len(parts) < len(likely) else 1  # Of one period.
        counts = blended["count_comparison"] = _mean([(table, p / counted) for table, p in parts])
        counts["geh"] = geh(counts["flow"], counts["count"])
    return blended


def _mean(tables: Sequence[tuple[Columns, float]]) -> Columns:
    return {
        column: values
        if values.dtype.kind != "f" or all(np.array_equal(values, t[column]) for t, _ in tables)
        else np.sum([p * table[column] for table, p in tables], axis=0)
        for column, values in tables[0][0].items()
    }


def _summed(tables: Sequence[tuple[Columns, float]], keyed_by: int = 2) -> Columns:
    """Rows add up if they have the same in so many first columns."""
    joined = {name: np.concatenate([table[name] for table, _ in tables]) for name in tables[0][0]}
    keys, amounts = [*joined][:keyed_by], [*joined][keyed_by:]
    weight = np.concatenate([np.full(table[keys[0]].size, p) for table, p in tables])
    first, row = _groups(joined[keys[0]], joined[keys[-1]])
    return {k: joined[k][first] for k in keys} | {
        k: np.bincount(row, weight * joined[k]) for k in amounts
    }


def _per_rider(tables: Sequence[tuple[Columns, float]]) -> Columns:
    """`_summed`, where all but the first three columns are means over the riders."""
    means = [*tables[0][0]][3:]
    total = _summed([(t | {name: t[name] * t["riders"] for name in means}, p) for t, p in tables])
    return total | {name: total[name] / total["riders"] for name in means}


def _groups(major: Ids, minor: Ids) -> tuple[Ints, Ints]:
    """The first row of each distinct pair of keys, and each row's pair."""
    a, b = (np.unique(key, return_inverse=True)[1] for key in (major, minor))
    _, first, group = np.unique(a * (b.max() + 1) + b, return_index=True, return_inverse=True)
    return first, group


def _pairs(tables: Sequence[tuple[Columns, float]]) -> Columns:
    """Conditions may have different pairs. Times and shares are means over the expected trips."""
    joined = {name: np.concatenate([table[name] for table, _ in tables]) for name in tables[0][0]}
    trips = np.concatenate([p * table["trips"] for table, p in tables])
    first, pair = _groups(joined["origin"], joined["destination"])
    total = np.bincount(pair, trips)
    means = {name: np.bincount(pair, trips * joined[name]) / total for name in [*joined][3:]}
    return {end: joined[end][first] for end in ("origin", "destination")} | {"trips": total} | means

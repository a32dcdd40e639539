"""What the report says of one result, worked out from its tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from vertiplan.basics.values import Floats, positions
from vertiplan.model.roads.coordinates import Coordinates
from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.tables import Columns, loading_change, rows, select

LISTED = 8
NEAR_KM = 5


@dataclass(frozen=True, eq=False)
class View:
    """One state of the report's control: a budget, a condition or a phase."""

    label: str
    record: Record
    tables: dict[str, Columns]

    @property
    def sites(self) -> list[dict[str, Any]]:
        return sorted(rows(self.tables["sites"]), key=lambda site: not site["open"])

    @property
    def roads(self) -> Columns:
        links = self.tables["links"]
        return select(links, links["kind"] == "road")

    @property
    def flights(self) -> Columns:
        links = self.tables["links"]
        return select(links, (links["kind"] == "air") & (links["flow"] > 1e-9))

    def road_change(self) -> Floats:
        roads = self.roads
        if self.record.baseline is None:
            return np.zeros(roads["link"].size)
        return loading_change(roads["baseline_loading"], roads["loading"], self.record.gap or 0)

    def zones(self) -> Columns:
        """By origin: trips, the minutes that they save in all and each, and the share flying."""
        pairs = self.tables["pairs"]
        zone, number = np.unique(pairs["origin"], return_inverse=True)
        saved = np.nan_to_num(pairs["baseline_time_min"] - pairs["time_min"])
        trips, minutes, flying = (
            np.bincount(number, pairs["trips"] * part) for part in (1, saved, pairs["share_flying"])
        )
        minutes = np.where(np.abs(minutes) > 1e-4 * trips, minutes, 0)
        return {
            "zone": zone,
            "trips": trips,
            "saving": minutes,
            "each": minutes / trips,
            "flying": flying / trips,
        }

    def gainers(self, sign: int) -> tuple[int, float, list[dict[str, Any]]]:
        """The zones that gain (1) or lose (-1): how many, by how much, and the foremost."""
        zones = self.zones()
        some = np.flatnonzero(sign * zones["saving"] > 0)
        foremost = some[np.argsort(-sign * zones["saving"][some], kind="stable")[:LISTED]]
        return some.size, float(sign * zones["saving"][some].sum()), rows(select(zones, foremost))

    def worse_roads(self) -> tuple[int, list[dict[str, Any]]]:
        """Roads near an open site whose loading rose: how many, and the worst."""
        change = self.road_change()
        worse = select(self.roads | {"change": change}, change > 0)
        built = select(self.tables["sites"], self.tables["sites"]["open"])
        nodes, unit = self.tables["nodes"], self.record.coordinate_unit
        axes = ("x", "y") if unit else ("lon", "lat")
        if not (built["name"].size and nodes["node"].size and np.isfinite(nodes[axes[0]]).all()):
            return 0, []
        place = Coordinates(nodes["node"], nodes[axes[0]], nodes[axes[1]], unit)
        km = np.full((built["name"].size, worse["link"].size), np.inf)
        for end in ("from_node", "to_node"):
            at = positions(place.node, worse[end])
            for row, site in enumerate(positions(place.node, built["node"])):
                away = place.km(np.full(at.size, site), at)
                km[row] = np.minimum(km[row], np.where((at >= 0) & (site >= 0), away, np.inf))
        worse |= {"site": built["name"][km.argmin(axis=0)], "km": km.min(axis=0)}
        near = np.flatnonzero(worse["km"] <= NEAR_KM)
        worst = near[np.argsort(-worse["change"][near], kind="stable")[:LISTED]]
        return near.size, rows(select(worse, worst))

"""Joins zones to the roads, and names them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vertiplan.basics.clustering import cluster
from vertiplan.basics.errors import InputError, OutsideError
from vertiplan.basics.values import KM_PER_UNIT, Bools, Floats, Ids, Ints, numbered_apart, positions
from vertiplan.inputs.areas import inside
from vertiplan.inputs.demand.points import Points
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.roads import Roads
from vertiplan.inputs.scenario.schema import DemandKeys
from vertiplan.inputs.snapping import usable_nodes
from vertiplan.model.roads.coordinates import from_lonlat, from_plane_km
from vertiplan.model.roads.network import Network, with_connectors


@dataclass(frozen=True)
class ConnectorParams:
    winding: float = 1.3
    speed_kmh: float = 25
    """A connector stands for side streets, which are so much longer than a straight line."""
    considered: int = 60
    reach_km: float = 1.0
    """Among so many nearest nodes, those at most this much farther than the very nearest."""
    place_name_km: float = 1.5
    """A zone is named after a place that is so near, and else after a street."""


PARAMS = ConnectorParams()


class Surroundings:
    """The roads, as seen from places on the globe."""

    def __init__(self, roads: Roads, keys: DemandKeys, reading: Reading) -> None:
        from scipy.spatial import KDTree

        self._roads, self._keys, self._reading = roads, keys, reading
        network, place = roads.network, roads.network.coordinates
        if place is None or place.lonlat is None:
            mend = "Give the network node coordinates, and their crs under [network]."
            raise InputError("Trips between places need roads that are on the globe.", mend)
        self._place = place
        usable = (usable_nodes(network) & ~network.is_zone)[network.index(place.node)]
        if not usable.any():
            raise InputError("No node of the main road network has coordinates.")
        on_street = usable & (positions(roads.motorway_nodes, place.node) < 0)
        self._access = np.flatnonzero(on_street if on_street.any() else usable)
        self._access_km = self.plane_km(place.map_points[self._access])
        self._nodes = KDTree(self._access_km)
        along = [network.shapes.points] if network.shapes and place.crs is None else []
        self._road_points = KDTree(self.plane_km(np.vstack([place.map_points[usable], *along])))

    def plane_km(self, lonlat: Floats) -> Floats:
        return self._place.plane_km(lonlat)

    def _km_to_roads(self, lonlat: Floats) -> Floats:
        return np.asarray(self._road_points.query(self.plane_km(lonlat))[0])

    def within(self, points: Points, weight: Floats, may_drop: bool) -> Bools:
        """Which points the roads serve. Any other with weight is an error, unless `may_drop`."""
        most, boundary = self._keys.max_connector_km, self._roads.boundary
        km = self._km_to_roads(points.lonlat)
        is_asked = inside(boundary, points.lonlat) if boundary else np.ones(km.size, bool)
        served, far = is_asked & (km <= most), is_asked & (km > most) & (weight > 0)
        left_out = weight[~served].sum() / (weight.sum() or 1)
        if not weight[served].any() or (far.any() and not may_drop):
            row = int((far if far.any() else weight > 0).argmax())
            is_swapped = (
                weight[self._km_to_roads(points.lonlat[:, ::-1]) <= most].sum()
                > weight[served].sum()
            )
            mend = "Check that the file is for this city."
            if is_swapped:
                mend = "The longitudes and latitudes look swapped."
            elif weight[served].any():
                mend = (
                    "Correct them or, under [demand], raise max_connector_km or set drop_outside "
                    "= true."
                )
            error = OutsideError(
                f"{np.count_nonzero(~served & (weight > 0)):,} of {np.count_nonzero(weight):,} "
                "places lie outside the "
                f"roads' area. This one is {km[row]:,.1f} km from a road.",
                mend, points.path, points.place(row),
            )  # fmt: skip
            error.share = left_out
            raise error
        if left_out > 0:
            say = self._reading.warn if far.any() else self._reading.note
            say(
                points.path,
                f"places with {left_out:.1%} of its total lie outside the roads' area, and are "
                "left out.",
            )
        return np.asarray(served)

    def clustered(self, lonlat: Floats, weight: Floats) -> tuple[Floats, Ints]:
        """The zones' centres, and each point's zone."""
        found = cluster(self.plane_km(lonlat), weight, self._keys.zones)
        return from_plane_km(found.centres, self._place.map_points), found.of_point

    def with_zones(self, zone: Ids, lonlat: Floats, names: Sequence[str]) -> Network:
        """The network with these zones, each joined both ways to several nodes around it."""
        network, place, centres = self._roads.network, self._place, self.plane_km(lonlat)
        chosen = [self._connected(centre) for centre in centres]
        own, node = np.repeat(np.arange(zone.size), list(map(len, chosen))), np.concatenate(chosen)
        km = np.tile(PARAMS.winding * np.hypot(*(self._access_km[node] - centres[own]).T), 2)
        ends = zone[own], place.node[self._access[node]].astype(str)
        x, y = from_lonlat(lonlat, place.crs).T
        unique = _told_apart(names, *self._nearby_names(centres))
        names_by_node = {key: name for key, name in zip(zone.tolist(), unique, strict=True) if name}
        everywhere = replace(
            place,
            node=np.append(place.node.astype(str), zone),
            x=np.append(place.x, x),
            y=np.append(place.y, y),
        )
        return with_connectors(
            network,
            np.append(*ends),
            np.append(*ends[::-1]),
            60 * km / PARAMS.speed_kmh,
            km / KM_PER_UNIT[network.length_unit or "km"],
            coordinates=everywhere,
            zones=np.append(network.zones.astype(str), zone),
            node_name={**network.node_name, **names_by_node},
        )

    def _connected(self, centre: Floats) -> Ints:
        """The nearest node in each direction, so that a zone's trips do not all take one street."""
        count = min(PARAMS.considered, self._access.size)
        km, near = (np.ravel(np.asarray(part)) for part in self._nodes.query(centre, count))
        near = near[km <= km[0] + PARAMS.reach_km]
        east, north = (self._access_km[near] - centre).T
        sector = np.floor((np.arctan2(north, east) / (2 * np.pi) % 1) * self._keys.connectors)
        leading = np.sort(np.unique(sector % self._keys.connectors, return_index=True)[1])
        order = np.append(leading, np.setdiff1d(np.arange(near.size), leading))
        return np.asarray(near[order[: self._keys.connectors]])

    def _nearby_names(self, centres: Floats) -> tuple[list[str], list[str]]:
        """For each: of a place that is near, and of the nearest street. Either may be empty."""
        from scipy.spatial import KDTree

        network, near_places = self._roads.network, [""] * len(centres)
        streets = [""] * len(centres)
        if network.link_name is not None and (named := network.link_name != "").any():
            at = positions(self._place.node, network.from_node[named])
            ends = KDTree(self.plane_km(self._place.map_points[at]))
            streets = network.link_name[named][ends.query(centres)[1]].tolist()
        if places := [mark for mark in self._roads.landmarks if mark.kind == "place"]:
            km, closest = KDTree(self.plane_km(np.array([p[2:] for p in places]))).query(centres)
            nearest = np.array([place.name for place in places])[closest]
            near_places = np.where(km <= PARAMS.place_name_km, nearest, "").tolist()
        return near_places, streets


def _told_apart(given: Sequence[str], places: Sequence[str], streets: Sequence[str]) -> list[str]:
    """Zones in one place are told apart by their streets, and those on one street by a number."""
    names = [
        own or place or street for own, place, street in zip(given, places, streets, strict=True)
    ]
    uses = Counter(names)
    return numbered_apart(
        [
            f"{name}, {street}" if uses[name] > 1 and street not in ("", name) else name
            for name, street in zip(names, streets, strict=True)
        ]
    )

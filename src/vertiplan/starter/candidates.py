"""Proposes sites where trips start and end, by weighted k-means."""

from __future__ import annotations

import itertools
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.basics.clustering import cluster
from vertiplan.basics.control import log
from vertiplan.basics.errors import InputError
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import NodeId, amount, ids
from vertiplan.inputs.areas import inside, read_areas
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.snapping import usable_nodes
from vertiplan.model.air import Air
from vertiplan.model.problem import Problem
from vertiplan.model.roads.network import Network
from vertiplan.model.sites import Option, Site
from vertiplan.siting.settings import whole

RESTARTS = 8
STARTING_OPTIONS = (Option(66, 1), Option(198, 2))
"""One pad or three, for a problem that has no sizes of its own."""


@dataclass(frozen=True, kw_only=True)
class Candidate(Site):
    """A site. `trips` start or end in its cluster each hour. lon and lat are None if unknown."""

    lon: float | None
    lat: float | None
    trips: float

    def record(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("name", "node", "lon", "lat", "trips")}


def _usual_options(problem: Problem) -> Sequence[Option]:
    if problem.source and problem.source.options:
        return problem.source.options
    counted = Counter(tuple(site.options) for site in problem.sites if site.options)
    return counted.most_common(1)[0][0] if counted else STARTING_OPTIONS


def candidates(
    problem: Problem,
    count: int,
    *,
    min_spacing_km: float = 0,
    exclude: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
    seed: int = 0,
    options: Sequence[Option] | None = None,
) -> list[Candidate]:
    """Up to `count` sites, the busiest first, outside the areas of the GIS layers `exclude`.

    Each is the allowed node nearest to a cluster's centre. A node where trips start or end is
    preferred, unless another is much nearer. They can be a problem's `sites`: their `options` are
    by default those of the problem.
    """
    whole("The number of sites", count, 1)
    whole("The seed", seed, 0)
    within_limit("sites", count)
    amount("The spacing", min_spacing_km)
    network, instance, place = problem.network, problem.instance, problem.network.coordinates
    if place is None or not place.measurable:
        raise InputError(
            "Proposing sites needs node coordinates in known units.",
            "Under [network], name a node file with nodes, and set coordinate_unit or crs.",
        )
    number = network.index(place.node)
    ends = np.append(instance.origin, instance.destination)
    flies = [one.flies for one in problem.classes]
    could_fly = instance.trips
    if not all(flies):
        could_fly = could_fly * problem._case.roads.table.class_share[flies].sum(axis=0)
    weight = np.bincount(ends, np.tile(could_fly, 2), instance.nodes)[number].astype(float)
    if not weight.any():
        raise InputError("No node with trips has coordinates.", "Add them to the node file.")
    allowed = usable_nodes(network)[number]
    for path in [exclude] if isinstance(exclude, str | os.PathLike) else exclude:
        if place.lonlat is None:
            raise InputError("Areas need nodes on the globe.", "Set crs under [network].", path)
        allowed &= ~inside(read_areas(Path(path), Reading()), place.map_points)
    if isinstance(problem.air, Air) and problem.air.no_fly:
        allowed &= ~inside(problem.air.no_fly, place.map_points)
    points, busy = place.plane_km(place.map_points), weight > 0
    centres, served, *_ = cluster(points[busy], weight[busy], count, seed, RESTARTS)
    proposed: list[Candidate] = []
    for group in np.argsort(-served, kind="stable"):
        if not allowed.any():
            break
        km = np.hypot(*(points - centres[group]).T)
        best = int(np.where(allowed, np.where(busy, km, 2 * km + 1.5), np.inf).argmin())
        apart = place.km(np.full(number.size, best), np.arange(number.size))
        allowed &= (apart >= min_spacing_km) & (apart > 0)
        lon, lat = (float(axis[best]) for axis in place.lonlat) if place.lonlat else (None, None)
        node = place.node[best].item()
        lon = lon if lon is None or abs(lon) <= 180 else (lon + 180) % 360 - 180
        sizes, trips = options or _usual_options(problem), float(served[group])
        name = unique_name(place_name(network, node), [site.name for site in proposed])
        proposed.append(Candidate(name, node, sizes, lon=lon, lat=lat, trips=trips))
    if not proposed:
        raise InputError("Every usable node lies in an excluded area.", "Shrink the areas.")
    if len(proposed) < count:
        why = "zones" if len(centres) == len(proposed) else "room, given the spacing and the areas"
        log.warning(f"Only {len(proposed)} of {count} sites are proposed, for lack of {why}.")
    return proposed


def place_name(network: Network, node: NodeId) -> str:
    """After its place or one of its streets, where the files have names."""
    name = re.sub(r" #\d+$", "", network.node_name.get(str(node), ""))  # See `numbered_apart`.
    if not name and network.link_name is not None:
        here = network.index(ids("node", [node]))[0]
        name = max(
            network.link_name[(network.tail == here) | (network.head == here)].tolist(), default=""
        )
    return name if name.strip() else f"Node {node}"


def unique_name(name: str, taken: Sequence[str]) -> str:
    numbered = (f"{name} {number}" for number in itertools.count(2))
    return next(one for one in itertools.chain([name], numbered) if one not in taken)

"""Proposes sites where trips start and end, by weighted k-means (Lloyd, seeded by k-means++)."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.basics.control import log
from vertiplan.basics.errors import InputError
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import KM_PER_UNIT, Floats, Ints, amount
from vertiplan.inputs.areas import inside, read_areas
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.snapping import usable_nodes
from vertiplan.model.air import Air
from vertiplan.model.problem import Problem
from vertiplan.model.roads.coordinates import Coordinates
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
    """Up to `count` sites, the busiest first, outside the areas of the GeoJSON files `exclude`.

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
    weight = np.bincount(ends, np.tile(instance.trips, 2), instance.nodes)[number].astype(float)
    if not weight.any():
        raise InputError("No node with trips has coordinates.", "Add them to the node file.")
    allowed = usable_nodes(network)[number]
    for path in [exclude] if isinstance(exclude, str | os.PathLike) else exclude:
        if place.lonlat is None:
            raise InputError("Areas need nodes on the globe.", "Set crs under [network].", path)
        allowed &= ~inside(read_areas(Path(path), Reading()), place.map_points)
    if isinstance(problem.air, Air) and problem.air.no_fly:
        allowed &= ~inside(problem.air.no_fly, place.map_points)
    points, busy = _plane_km(place), weight > 0
    centres, served = _clusters(points[busy], weight[busy], count, np.random.default_rng(seed))
    proposed = []
    for cluster in np.argsort(-served, kind="stable"):
        if not allowed.any():
            break
        km = np.hypot(*(points - centres[cluster]).T)
        best = int(np.where(allowed, np.where(busy, km, 2 * km + 1.5), np.inf).argmin())
        apart = place.km(np.full(number.size, best), np.arange(number.size))
        allowed &= (apart >= min_spacing_km) & (apart > 0)
        lon, lat = (float(axis[best]) for axis in place.lonlat) if place.lonlat else (None, None)
        node = place.node[best].item()
        lon = lon if lon is None or abs(lon) <= 180 else (lon + 180) % 360 - 180
        sizes, trips = options or _usual_options(problem), float(served[cluster])
        proposed.append(Candidate(f"Node {node}", node, sizes, lon=lon, lat=lat, trips=trips))
    if not proposed:
        raise InputError("Every usable node lies in an excluded area.", "Shrink the areas.")
    if len(proposed) < count:
        why = "zones" if len(centres) == len(proposed) else "room, given the spacing and the areas"
        log.warning(f"Only {len(proposed)} of {count} sites are proposed, for lack of {why}.")
    return proposed


def _plane_km(place: Coordinates) -> Floats:
    if place.unit is not None or place.lonlat is None:
        return np.column_stack([place.x, place.y]) * KM_PER_UNIT[place.unit or "km"]
    lon, lat = place.lonlat
    east = (lon - lon[0] + 180) % 360 - 180
    return 111.2 * np.column_stack([east * np.cos(np.radians(lat.mean())), lat])


def _clusters(
    points: Floats, weight: Floats, count: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """The best of several runs of Lloyd's method: the centres, and the weight of each."""

    def nearest(centres: Floats) -> tuple[Ints, Floats]:
        squared = ((points[:, None] - centres) ** 2).sum(axis=2)
        return squared.argmin(axis=1), weight * squared.min(axis=1)

    runs = []
    for _ in range(RESTARTS):
        chosen: list[int] = []
        squared = np.full(len(points), np.inf)
        odds = weight
        while len(chosen) < count and odds.any():  # The seeding of k-means++.
            chosen.append(random.choice(len(points), p=odds / odds.sum()))
            squared = np.minimum(squared, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
            odds = weight * squared
        centres, spread = points[chosen], np.inf
        while True:
            owner, error = nearest(centres)
            served = np.bincount(owner, weight, len(centres)).astype(float)
            if error.sum() >= spread * (1 - 1e-6):
                break
            sums = np.column_stack(
                [np.bincount(owner, weight * axis, len(centres)) for axis in points.T]
            )
            centres = np.where(
                served[:, None] > 0, sums / np.maximum(served, 1e-300)[:, None], centres
            )
            spread = error.sum()
        runs.append((spread, centres, served))
    return min(runs, key=lambda run: run[0])[1:]

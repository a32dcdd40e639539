"""A synthetic city: two shores of a bay and its river, a few bridges, an airport."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vertiplan.basics.values import Bools, Floats, Ints
from vertiplan.model.roads.coordinates import Coordinates
from vertiplan.model.roads.network import Network
from vertiplan.model.trips.demand import Demand

WIDTH_KM, HEIGHT_KM = 44.0, 32.0
STREET, AVENUE, FREEWAY, BRIDGE = (38, 1300), (52, 2600), (90, 5400), (70, 3600)
"""Speed in km/h, and capacity in trips per hour."""
BUSINESS_SHARE = 0.04
"""Trips to and from the airport on business, for each of the residents' trips."""


@dataclass(frozen=True)
class District:
    """Its centre in km, and its weight in homes and in jobs."""

    name: str
    x: float
    y: float
    homes: float
    jobs: float


DISTRICTS = (
    District("Downtown", 15, 12, 0.8, 5.0),
    District("Airport", 34, 3, 0.9, 3.0),
    District("Old Harbour", 10, 3, 1.0, 1.0),
    District("University", 9, 24, 1.0, 1.8),
    District("West Hills", 2, 14, 1.5, 0.2),
    District("Eastgate", 30, 15, 1.8, 1.2),
    District("Tech Park", 38, 25, 0.5, 2.2),
    District("Northfield", 27, 30, 1.5, 0.3),
    District("Orchard", 42, 12, 1.4, 0.2),
)


@dataclass(frozen=True, eq=False)
class City:
    """Zones are nodes 1, 2, 3 and so on. The first of them are the centres of `DISTRICTS`."""

    network: Network
    demand: Demand
    business: Demand
    """Trips between the airport and the districts' offices, beside the residents' `demand`."""
    shores: list[str]
    """By zone."""


def generate(columns: int = 25, zones: int = 60, trips: float = 48_000, seed: int = 7) -> City:
    """A city on a jittered grid `columns` wide, with about 2.4 links for each column squared."""
    random = np.random.default_rng(seed)
    rows = round(columns * HEIGHT_KM / WIDTH_KM)
    row, column = np.divmod(np.arange(rows * columns), columns)
    step = WIDTH_KM / (columns - 1)
    x = (column + random.uniform(-0.22, 0.22, row.size)) * step
    y = (row + random.uniform(-0.22, 0.22, row.size)) * HEIGHT_KM / (rows - 1)
    offshore = x - (22 + 2.2 * np.sin(y / 5))
    land = np.abs(offshore) > 0.6 * step + 6.5 * np.exp(-((y / 11) ** 2))

    a, b, kind = _roads(row, column, land, offshore > 0)
    joined = np.flatnonzero(np.bincount(np.append(a, b), minlength=x.size))
    centre = _zone_centres(x[joined], y[joined], zones, random)
    anchor = joined[centre]
    number = np.zeros(x.size, dtype=int)
    number[joined] = zones + 1 + np.arange(joined.size)
    km = 1.08 * np.hypot(x[a] - x[b], y[a] - y[b])
    zone = np.arange(1, zones + 1)

    def both_ways(road: Floats, connector: float) -> Floats:
        return np.tile(np.append(road, np.full(zones, connector)), 2).round(3)

    start, end = np.append(number[a], zone), np.append(number[b], number[anchor])
    east = np.append(x[anchor] + 0.2 * step, x[joined])
    north = np.append(y[anchor] + 0.2 * step, y[joined])
    network = Network(
        np.append(start, end),
        np.append(end, start),
        both_ways(60 * km / kind[:, 0], 1.0),
        both_ways(kind[:, 1], 20_000),
        # In the open Atlantic, so that nobody takes it for a real place.
        Coordinates(
            np.arange(1, east.size + 1), (east / 91.2 - 40).round(5), (north / 111 + 35).round(5)
        ),
        zones=zone,
        length=both_ways(km, 0.3 * step),
        length_unit="km",
    )
    residents = Demand.from_matrix(_gravity(x[anchor], y[anchor], trips, random), zone)
    shores = np.where(offshore[anchor] > 0, "East", "West").tolist()
    return City(network, residents, _airport_trips(BUSINESS_SHARE * trips), shores)


def _airport_trips(total: float) -> Demand:
    """In the morning, most business travellers have just landed."""
    airport = [district.name for district in DISTRICTS].index("Airport")
    offices = np.array([district.jobs for district in DISTRICTS])
    offices[airport] = 0
    trips = np.zeros((offices.size, offices.size))
    trips[airport], trips[:, airport] = 0.6 * offices, 0.4 * offices
    return Demand.from_matrix((trips * total / trips.sum()).round(1), 1 + np.arange(offices.size))


def _roads(row: Ints, column: Ints, land: Bools, east: Bools) -> tuple[Ints, Ints, Floats]:
    """Two-way roads between grid points, with the speed and capacity of each."""
    rows, columns = row.max() + 1, column.max() + 1
    finer = max(round(columns / 25), 1)  # A finer grid stands for a busier city.
    bridges = np.linspace(0.42 * (rows - 1), 0.9 * (rows - 1), 3 * finer).round().tolist()
    freeways = np.linspace(0.24 * (columns - 1), 0.78 * (columns - 1), 2 * finer).round().tolist()
    roads = []
    for a in np.flatnonzero(land):
        for b, line, fast in (
            (a + 1 if column[a] + 1 < columns else -1, row[a], bridges[: 2 * finer]),
            (a + columns if row[a] + 1 < rows else -1, column[a], freeways),
        ):
            if b >= 0 and land[b] and east[a] == east[b]:
                roads.append((a, b, *(FREEWAY if line in fast else STREET if line % 3 else AVENUE)))
    for line in bridges:
        shore = np.flatnonzero(land & (row == line))
        roads.append((shore[~east[shore]].max(), shore[east[shore]].min(), *BRIDGE))
    table = np.array(roads)
    return table[:, 0], table[:, 1], table[:, 2:].astype(float)


def _zone_centres(x: Floats, y: Floats, zones: int, random: np.random.Generator) -> Ints:
    """The districts' centres, then points that fill the largest gaps."""
    chosen = [int(np.hypot(x - d.x, y - d.y).argmin()) for d in DISTRICTS]
    gap = np.min([np.hypot(x - x[i], y - y[i]) for i in chosen], axis=0)
    while len(chosen) < zones:
        chosen.append(int((gap * random.uniform(0.6, 1, x.size)).argmax()))
        gap = np.minimum(gap, np.hypot(x - x[chosen[-1]], y - y[chosen[-1]]))
    return np.array(chosen)


def _gravity(x: Floats, y: Floats, total: float, random: np.random.Generator) -> Floats:
    """Morning trips from homes to jobs, fewer the farther apart they are."""
    near = np.array([np.exp(-np.hypot(x - d.x, y - d.y) / 2.6) for d in DISTRICTS])
    homes = (0.35 + np.array([d.homes for d in DISTRICTS]) @ near) * random.uniform(
        0.8, 1.2, x.size
    )
    jobs = (0.15 + np.array([d.jobs for d in DISTRICTS]) @ near) * random.uniform(0.8, 1.2, x.size)
    trips = np.outer(homes, jobs) * np.exp(-np.hypot(x[:, None] - x, y[:, None] - y) / 22)
    np.fill_diagonal(trips, 0)
    return (trips * total / trips.sum()).round(1 if x.size < 200 else 4)

"""Places with people and jobs, zones as polygons, and trips between coordinates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.basics.values import Floats, Ids, Ints
from vertiplan.inputs.formats.registry import read_table
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.scenario.schema import DemandColumns
from vertiplan.inputs.tables.columns import Columns, Role
from vertiplan.inputs.tables.table import Table, Wanted
from vertiplan.inputs.tables.trips import ORIGIN, TRIPS, trip_columns, weighted_sum
from vertiplan.model.roads.coordinates import to_lonlat

_LON, _LAT = "lon longitude lng long x", "lat latitude y"
LON = Role("lon", "the longitudes", _LON.split())
LAT = Role("lat", "the latitudes", _LAT.split())
PEOPLE = Role(
    "people",
    "the people who live there",
    ["population people", "pop residents inhabitants total_pop tot_pop"],
)
JOBS = Role("jobs", "the jobs there", ["jobs", "employment employees emp total_jobs tot_emp"])
ZONE = Role("zone", "the zones' ids", ["zone_id", "zone taz taz_id", "geoid", "id no", "name"])
NAME = Role("name", "the zones' names", ["name", "zone_name"])


def _end(key: str, words: str, axis: str, names: str) -> Role:
    forms = [f"{a}_{b} {b}_{a}" for a in words.split() for b in names.split()]
    return Role(f"{key}_{axis}", f"the {key}s' {axis}", forms)


ENDS = tuple(
    _end(key, words, axis, names)
    for key, words in (
        ("origin", "origin o orig from start home pickup"),
        ("destination", "destination d dest to end work dropoff"),
    )
    for axis, names in (("lon", _LON), ("lat", _LAT))
)


@dataclass(frozen=True, eq=False)
class Points:
    """Longitudes and latitudes from a file, with where each stands in it."""

    path: Path
    lonlat: Floats
    place: Callable[[int], int | str | None]


@dataclass(frozen=True, eq=False)
class PointTrips:
    """`origin` and `destination` count the points."""

    points: Points
    origin: Ints
    destination: Ints
    trips: Floats
    covers_a_region: bool = False
    """If so, trips beyond the roads' area are to be expected."""


@dataclass(frozen=True, eq=False)
class Places:
    points: Points
    people: Floats
    jobs: Floats


def read_places(source: Path, reading: Reading, named: DemandColumns) -> Places:
    table = read_table(
        source,
        reading,
        Wanted("places", [[*PEOPLE.names, named.people], [*JOBS.names, named.jobs]]),
    )
    columns = Columns(table, reading, (LON, LAT, PEOPLE, JOBS), vars(named), "demand")
    amounts = []
    for role in (PEOPLE, JOBS):
        values = table.numbers(columns.require(role).column, blank=np.nan)
        if empty := np.isnan(values).sum():
            reading.note(
                table.path, f"{empty:,} places give no {role.key}, and count as having none."
            )
        if not 0 < np.nansum(values) < 1e11:
            raise table.error(
                f"The {role.key} add up to {np.nansum(values):g}.", "Check the column."
            )
        amounts.append(np.nan_to_num(values))
    points = _points(columns)
    columns.finish()
    return Places(points, *amounts)


def read_zone_layer(
    source: Path, reading: Reading, named: DemandColumns
) -> tuple[Points, Ids, list[str]]:
    """A point within each zone, its id, and its name."""
    table = read_table(source, reading, Wanted("zones", [[*ZONE.names, named.zone]]))
    columns = Columns(table, reading, (ZONE, NAME, LON, LAT), vars(named), "demand")
    zone, name = table.ids(columns.require(ZONE).column).astype(str), columns.find(NAME)
    first = np.unique(zone, return_index=True)[1]
    for record in np.setdiff1d(np.arange(zone.size), first).tolist():
        raise table.error(f"Zone {zone[record]} is listed twice.", "Merge its parts.", record)
    points = _points(columns)
    columns.finish()
    return points, zone, list(table.columns[name.column]) if name else [""] * zone.size


def _points(columns: Columns) -> Points:
    table = columns.table
    if (layer := table.geometry) is None:
        x, y = (table.numbers(columns.require(role).column, signed=True) for role in (LON, LAT))
    else:
        x, y = layer.shapes.ends()[0].T
        x, y = to_lonlat(x, y, layer.crs) if layer.crs else (x, y)
    return _on_the_globe(Points(table.path, np.column_stack([x, y]), table.place))


def _on_the_globe(points: Points) -> Points:
    for row in np.flatnonzero((np.abs(points.lonlat) > [360, 90]).any(axis=1)).tolist():
        is_swapped = (np.abs(points.lonlat) <= [90, 360]).all()
        mend = (
            "The longitudes and latitudes look swapped."
            if is_swapped
            else "Give degrees of longitude and latitude."
        )
        lon, lat = points.lonlat[row]
        raise InputError(
            f"Longitude {lon:g} and latitude {lat:g} are not on the globe.",
            mend,
            points.path,
            points.place(row),
        )
    return points


def has_coordinates(table: Table, named: DemandColumns) -> bool:
    """Whether a trip table says where its trips start, and not in which zone."""
    has_zones = named.origin or any(map(ORIGIN.meaning, table.header))
    return bool(named.origin_lon) or (not has_zones and any(map(ENDS[0].meaning, table.header)))


def trips_between_points(table: Table, reading: Reading, named: DemandColumns) -> PointTrips:
    columns = Columns(table, reading, (*ENDS, TRIPS), vars(named), "demand")
    ends = tuple(columns.require(role).column for role in ENDS)
    lonlat = np.column_stack([table.numbers(column, signed=True) for column in ends]).reshape(-1, 2)
    if named.trips or columns.find(TRIPS):
        trips = weighted_sum(table, trip_columns(columns, ends, named.trips, reading))
    else:
        trips = np.ones(len(table))
        reading.warn(
            table.path,
            f"each row is read as one trip. If a column has more, say so {columns.mapping(TRIPS)}.",
        )
    columns.finish()
    points = _on_the_globe(Points(table.path, lonlat, lambda point: table.place(point // 2)))
    origin = 2 * np.arange(len(table))
    return PointTrips(points, origin, origin + 1, trips)

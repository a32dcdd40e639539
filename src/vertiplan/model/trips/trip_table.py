"""The trips of every class, as one list of OD pairs between numbered nodes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from vertiplan.basics.errors import InputError, some
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import Floats, Ids, Ints, places
from vertiplan.model.periods import ANY_HOUR, Period
from vertiplan.model.roads.network import Network
from vertiplan.model.trips.demand import Demand
from vertiplan.model.trips.travellers import Traveller


class TripTable(NamedTuple):
    origin: Ints
    destination: Ints
    trips: Floats
    class_share: Floats
    """By class and pair."""
    within_zones: float
    """The trips that are left out, since they end where they start."""
    road_trips: Floats
    """Without those of the classes that go by another mode."""


class _Pairs(NamedTuple):
    """One table's pairs, sorted, among these nodes."""

    nodes: Ids
    origin: Ints
    destination: Ints
    trips: Floats
    within_zones: float


_NUMBERED: WeakKeyDictionary[Demand, _Pairs] = WeakKeyDictionary()
"""Sorting a region's pairs takes seconds, and every fare and condition has the same ones."""


def trip_table(
    network: Network, shared: Demand, classes: Sequence[Traveller], period: Period = ANY_HOUR
) -> TripTable:
    """With the period's reversed share and its classes' scales, but not its `demand_scale`."""
    demands = [one.demand or shared for one in classes]
    ways = [(d, reversed_share(one, period)) for d, one in zip(demands, classes, strict=True)]
    turned = {(d, share): _turned(_pairs_of(network, d), share) for d, share in set(ways)}
    tables = [turned[way] for way in ways]
    scales = class_scales(classes, period)
    within = float(scales @ [table.within_zones for table in tables])
    if any(one.demand or one.from_outside for one in classes) or period.traveller_scale:
        origin, destination, by_class = _merged(tables, network.nodes.size)
        by_class *= scales[:, None]
        made = np.flatnonzero(by_class.any(axis=0))
        origin, destination, by_class = origin[made], destination[made], by_class.take(made, axis=1)
        trips = by_class.sum(axis=0)
        class_share = by_class / trips
    else:
        _, origin, destination, trips, _ = tables[0]
        class_share = np.broadcast_to(scales[:, None], (scales.size, trips.size))
    if trips.size == 0:
        raise InputError("The trip table has no trips between two different zones.")
    origins = int(np.count_nonzero(np.bincount(origin)))
    within_limit("zones", origins)
    within_limit("origins times nodes", origins * network.nodes.size)
    drives = np.array([one.ground_time is None for one in classes])
    by_road = trips if drives.all() else trips * class_share[drives].sum(axis=0)
    return TripTable(origin, destination, trips, class_share, within, by_road)


def class_scales(classes: Sequence[Traveller], period: Period) -> Floats:
    """By class: what its table is multiplied by, for its share and in this period."""
    shares = np.array([one.share or 0.0 for one in classes], dtype=float)
    shares /= shares.sum() or 1
    scales = np.where([one.demand is None for one in classes], shares, 1)
    return np.asarray(scales * [period.traveller_scale.get(one.name, 1) for one in classes])


def reversed_share(one: Traveller, period: Period) -> float:
    """An external station's volumes are given for each direction, and must stay so."""
    return 0.0 if one.from_outside else period.reversed_share


def homeward_share(
    network: Network, table: TripTable, demand: Demand, share: float
) -> Floats | None:
    """By pair: the part of one class's trips that were reversed, if this share of them all was."""
    if not share:
        return None
    own, nodes = _pairs_of(network, demand), network.nodes.size
    codes, trips = own.origin * nodes + own.destination, np.append(own.trips, 0)
    onward = (1 - share) * trips[places(codes, table.origin * nodes + table.destination)]
    returning = share * trips[places(codes, table.destination * nodes + table.origin)]
    return np.asarray(returning / np.where(returning > 0, onward + returning, 1))


def _turned(table: _Pairs, share: float) -> _Pairs:
    """With this share of every pair's trips going the other way."""
    if not share:
        return table
    back = table._replace(origin=table.destination, destination=table.origin)
    origin, destination, (onward, returning) = _merged([table, back], table.nodes.size)
    trips = (1 - share) * onward + share * returning
    made = trips > 0
    return table._replace(origin=origin[made], destination=destination[made], trips=trips[made])


def _merged(tables: Sequence[_Pairs], nodes: int) -> tuple[Ints, Ints, Floats]:
    """The pairs that any table has, and each table's trips between them."""
    codes = [table.origin * nodes + table.destination for table in tables]
    pairs = np.unique(np.concatenate(codes))
    trips = np.zeros((len(tables), pairs.size))
    for row, table, own in zip(trips, tables, codes, strict=True):
        row[np.searchsorted(pairs, own)] = table.trips
    return pairs // nodes, pairs % nodes, trips


def _pairs_of(network: Network, demand: Demand) -> _Pairs:
    nodes, known = network.nodes, _NUMBERED.get(demand)
    if known and known.nodes.dtype == nodes.dtype and np.array_equal(known.nodes, nodes):
        return known
    origin, destination = network.index(demand.origin), network.index(demand.destination)
    if unknown := {*demand.origin[origin < 0], *demand.destination[destination < 0]}:
        raise InputError(
            f"Trips start or end at nodes that the network lacks: {some(sorted(unknown))}.",
            "Check that the trip table belongs to this network.",
        )
    moving = origin != destination
    codes, trips = (origin * nodes.size + destination)[moving], demand.trips[moving]
    if (np.diff(codes) <= 0).any():
        order = np.lexsort((trips, codes))  # Else a pair's sum would depend on its rows' order.
        codes, trips = codes[order], trips[order]
        first = np.flatnonzero(np.diff(codes, prepend=-1))
        codes, trips = codes[first], np.add.reduceat(trips, first)
    origin, destination = np.divmod(codes, nodes.size)
    _NUMBERED[demand] = _Pairs(nodes, origin, destination, trips, demand.within_zones)
    return _NUMBERED[demand]

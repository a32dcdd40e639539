"""The trips of every class, as one list of OD pairs between numbered nodes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vertiplan.basics.errors import InputError, some
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import Floats, Ints
from vertiplan.model.roads.network import Network
from vertiplan.model.trips.demand import Demand
from vertiplan.model.trips.travellers import Traveller


class TripTable(NamedTuple):
    origin: Ints
    destination: Ints
    trips: Floats
    class_share: Floats
    """By class and pair."""


def trip_table(network: Network, shared: Demand, classes: Sequence[Traveller]) -> TripTable:
    tables = list(dict.fromkeys(one.demand or shared for one in classes))
    codes, trips = zip(*(_moving(network, table) for table in tables), strict=True)
    pairs, pair = np.unique(np.concatenate(codes), return_inverse=True)
    if pairs.size == 0:
        raise InputError("The trip table has no trips between two different zones.")
    size = network.nodes.size
    origins = int(np.count_nonzero(np.bincount(pairs // size)))
    within_limit("zones", origins)
    within_limit("origins times nodes", origins * size)

    rows = np.split(pair, np.cumsum([part.size for part in codes])[:-1])
    by_table = {
        table: np.bincount(own, count, pairs.size).astype(float)
        for table, own, count in zip(tables, rows, trips, strict=True)
    }
    shares = np.array([[one.share or 0.0] for one in classes], dtype=float)
    shares /= shares.sum() or 1
    if not any(one.demand for one in classes):
        total, shares = by_table[shared], np.broadcast_to(shares, (len(classes), pairs.size))
    else:
        by_class = np.array([by_table[one.demand or shared] for one in classes])
        by_class *= np.where([[one.demand is None] for one in classes], shares, 1)
        total = by_class.sum(axis=0)
        shares = by_class / total
    return TripTable(pairs // size, pairs % size, total, shares)


def _moving(network: Network, demand: Demand) -> tuple[Ints, Floats]:
    """A code for each row's pair, and its trips, without those that stay in their zone."""
    origin, destination = network.index(demand.origin), network.index(demand.destination)
    if unknown := {*demand.origin[origin < 0], *demand.destination[destination < 0]}:
        raise InputError(
            f"Trips start or end at nodes that the network lacks: {some(sorted(unknown))}.",
            "Check that the trip table belongs to this network.",
        )
    moving = origin != destination
    return (origin * network.nodes.size + destination)[moving], demand.trips[moving]

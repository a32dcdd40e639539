"""What the air problem reads of an instance: who may fly, what it costs them, what a seat uses."""

from __future__ import annotations

import numpy as np

from vertiplan.basics.values import Floats, Ints
from vertiplan.model.instance import Instance


class Market:
    """Travellers come in *bands*, within which all count money and time alike.

    A *row* is a hard capacity in the air: the air links, then the sites. So a row's number is its
    resource's, less the number of roads.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.flights, self.pairs = instance.links - instance.roads, instance.trips.size
        self.origins, origin = np.unique(instance.origin, return_inverse=True)
        self.destinations, destination = np.unique(instance.destination, return_inverse=True)
        self.origin, self.destination = origin.astype(np.int32), destination.astype(np.int32)
        """By pair: its place among the nodes that are `origins`, and `destinations`."""
        rows = (
            np.arange(self.flights),
            *(self.flights + e for e in (instance.from_site, instance.to_site)),
        )
        self.rows = np.vstack([np.column_stack(rows), [-1] * 3]).astype(np.int32)
        """By air link: the rows that each of its trips uses. The last is for the padding, -1."""
        self.classes = [[0]]
        """The bands of each class, from the one that minds a fare least."""

    def trips(self, band: Ints | int, pair: Ints) -> Floats:
        return self.instance.trips[pair]

    def flight_cost(self, band: Ints | int, flight: Ints) -> Floats:
        """In minutes, without queues."""
        return self.instance.free_time[self.instance.roads + flight]

    def capacity(self, site_capacity: Floats, link_capacity: Floats | None = None) -> Floats:
        """By row. An air link that the plan closes has none."""
        instance = self.instance
        is_open = instance.open_links(site_capacity)[instance.roads :]
        seats = instance.capacity[instance.roads :] if link_capacity is None else link_capacity
        return np.append(np.where(is_open, seats, 0), site_capacity)

"""Traffic counts."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.basics.values import Bools, Floats, Ids, amounts, ids, places, settle
from vertiplan.model.roads.network import Network


@dataclass(frozen=True, eq=False)
class Counts:
    """Vehicles an hour from one node to the next or, with `two_way`, in both directions."""

    from_node: Ids
    to_node: Ids
    volume: Floats
    two_way: Bools = field(default_factory=lambda: np.array(False))

    def __post_init__(self) -> None:
        start, end = ids("from_node", self.from_node), ids("to_node", self.to_node)
        if start.size != end.size or not start.size:
            raise InputError("from_node and to_node must list the same counts, at least one.")
        volume = amounts("volume", self.volume, start.size)
        two_way = np.broadcast_to(np.asarray(self.two_way, bool), start.size).copy()
        settle(self, from_node=start, to_node=end, volume=volume, two_way=two_way)

    def modelled(self, network: Network, flow: Floats) -> Floats:
        """What these flows by link would have counted, or NaN where there is no such link."""
        size = network.nodes.size
        joined, link = np.unique(network.tail * size + network.head, return_inverse=True)
        between = np.append(np.bincount(link, flow), np.nan)
        start, end = network.index(self.from_node), network.index(self.to_node)
        forth, back = (
            between[places(joined, a * size + b)] for a, b in ((start, end), (end, start))
        )
        total = forth + np.nan_to_num(back) * self.two_way
        return np.where((start >= 0) & (end >= 0), total, np.nan)

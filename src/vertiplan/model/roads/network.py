"""The road network."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vertiplan.basics.errors import InputError, some, suggest
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import (
    KM_PER_UNIT,
    Bools,
    Floats,
    Ids,
    Ints,
    amounts,
    ids,
    positions,
    settle,
)
from vertiplan.model.roads.coordinates import Coordinates, to_lonlat
from vertiplan.model.roads.graphs import graph_fields
from vertiplan.model.roads.shapes import Shapes

if TYPE_CHECKING:
    import pandas as pd

BPR_B = 0.15
BPR_POWER = 4.0


class LeftOut(NamedTuple):
    """Nodes that a file's reader did not keep. `why` ends a sentence that starts "The node"."""

    nodes: Ids
    why: str
    mend: str
    is_on_a_road: bool = True
    """If not, the id may simply be wrong."""


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """One-way road links, as arrays of equal length.

    Capacities are trips per hour. An infinite time closes a link. No trip drives through a
    node listed in `zones`. `b` and `power` are the parameters of the BPR function.
    """

    from_node: Ids
    to_node: Ids
    time_min: Floats
    capacity: Floats
    coordinates: Coordinates | None = None
    zones: Ids = field(default_factory=lambda: np.array([], dtype=np.int64))
    b: Floats = field(default_factory=lambda: np.array(BPR_B))
    power: Floats = field(default_factory=lambda: np.array(BPR_POWER))
    toll: Floats = field(default_factory=lambda: np.array(0.0))
    length: Floats | None = None
    length_unit: str | None = None
    link_id: Ids | None = None
    _: KW_ONLY
    link_name: Ids | None = None
    node_name: Mapping[str, str] = field(default_factory=dict)
    """Names of streets by link, and of places by node id. They only label results."""
    road_class: Ids | None = None
    """By link, such as "motorway". It only groups results."""
    shapes: Shapes | None = None
    """In the nodes' coordinates, each from its link's start to its end."""
    left_out: tuple[LeftOut, ...] = ()
    """Only for explaining why the network lacks a node."""

    def __post_init__(self) -> None:
        tail, head = ids("from_node", self.from_node), ids("to_node", self.to_node)
        size = tail.size
        if size == 0 or head.size != size:
            raise InputError("from_node and to_node must list the same links, at least one.")
        within_limit("links", size)
        if self.length_unit is not None and self.length_unit not in KM_PER_UNIT:
            raise InputError(
                f"Unknown unit '{self.length_unit}'.", suggest(self.length_unit, KM_PER_UNIT)
            )
        link_id = np.arange(1, size + 1) if self.link_id is None else ids("link_id", self.link_id)
        if link_id.size != size:
            raise InputError("link_id must hold one id for each link.")
        labels = self.link_name, self.road_class, self.shapes
        if any(part is not None and len(part) != size for part in labels):
            raise InputError("link_name, road_class and shapes must hold one entry for each link.")
        settle(
            self,
            link_name=None if self.link_name is None else np.array(self.link_name, dtype=str),
            road_class=None if self.road_class is None else np.array(self.road_class, dtype=str),
            from_node=tail,
            to_node=head,
            time_min=amounts("time_min", self.time_min, size, infinite=True),
            capacity=amounts("capacity", self.capacity, size, infinite=True),
            zones=ids("zones", self.zones),
            b=amounts("b", self.b, size),
            power=amounts("power", self.power, size),
            toll=amounts("toll", self.toll, size),
            length=None if self.length is None else amounts("length", self.length, size),
            link_id=link_id,
        )
        if (unknown := self.zones[self.index(self.zones) < 0]).size:
            raise InputError(f"zones lists nodes that the network lacks: {some(unknown)}.")

    @classmethod
    def from_frame(
        cls,
        links: pd.DataFrame,
        nodes: pd.DataFrame | None = None,
        *,
        zones: ArrayLike = (),
        coordinate_unit: str | None = None,
        length_unit: str | None = None,
        crs: str | None = None,
    ) -> Network:
        """From `links`, whose columns are named like the fields, and `nodes` (node, x, y)."""
        required = ("from_node", "to_node", "time_min", "capacity")
        optional = [name for name in ("b", "power", "toll", "length", "link_id") if name in links]
        coordinates = None
        if nodes is not None:
            place = frame_columns(nodes, ("node", "x", "y"))
            coordinates = Coordinates(place["node"], place["x"], place["y"], coordinate_unit, crs)
        return cls(
            **frame_columns(links, (*required, *optional)),
            coordinates=coordinates,
            zones=np.asarray(zones),
            length_unit=length_unit,
        )

    @classmethod
    def from_graph(
        cls, graph: Any, *, lane_capacity: float | None = None, zones: ArrayLike = ()
    ) -> Network:
        """From a NetworkX or OSMnx graph. An undirected edge is a link each way.

        Edges need `time_min`, or OSMnx's `travel_time` in seconds; and `capacity`, or else their
        `lanes` times `lane_capacity`. Nodes may have `x` and `y`, in the graph's `crs`.
        """
        return cls(**graph_fields(graph, lane_capacity), zones=np.asarray(zones))

    @cached_property
    def nodes(self) -> Ids:
        """Every node's id. Solvers number the nodes in this order."""
        parts = [self.from_node, self.to_node]
        if self.coordinates is not None:
            parts.append(self.coordinates.node)
        if len({part.dtype.kind for part in parts}) > 1:
            parts = [part.astype(str) for part in parts]
        return np.unique(np.concatenate(parts))

    def index(self, nodes: Ids) -> Ints:
        """The number of each node, or -1 for an unknown one."""
        return positions(self.nodes, nodes)

    @cached_property
    def tail(self) -> Ints:
        return self.index(self.from_node)

    @cached_property
    def head(self) -> Ints:
        return self.index(self.to_node)

    @cached_property
    def is_zone(self) -> Bools:
        return positions(self.zones, self.nodes) >= 0

    @cached_property
    def is_connector(self) -> Bools:
        """By link: whether it only joins a zone to the roads."""
        found = self.is_zone[self.tail] | self.is_zone[self.head]
        if self.road_class is not None:
            found |= np.char.find(np.char.lower(self.road_class), "connector") >= 0
        return found if not found.all() else ~found

    def km(self, a: Ids, b: Ids) -> Floats:
        """Distances between nodes, as the crow flies."""
        if self.coordinates is None:
            raise InputError(
                "Distances between sites need node coordinates, and the network has none.",
                "Put a node file beside the links, or name one with nodes = under [network].",
            )
        first, second = positions(self.coordinates.node, a), positions(self.coordinates.node, b)
        if missing := [*a[first < 0], *b[second < 0]]:
            raise InputError(f"Node {missing[0]} has no coordinates.", "Add it to the node file.")
        return self.coordinates.km(first, second)

    def lines(self) -> Shapes:
        """Each link's line in map points: its shape, or else a straight one. It may have none."""
        assert self.coordinates is not None
        place, links = self.coordinates, np.arange(len(self))
        ends = np.column_stack(
            [positions(place.node, end) for end in (self.from_node, self.to_node)]
        )
        straight = Shapes(np.arange(0, ends.size + 1, 2), place.map_points[ends.ravel()])
        own = np.where((ends >= 0).all(axis=1), links, -1)
        if (shapes := self.shapes) is None:
            return straight.take(own)
        if place.crs is not None:
            points = to_lonlat(shapes.points[:, 0], shapes.points[:, 1], place.crs)
            shapes = Shapes(shapes.start, np.column_stack(points))
        return straight.joined(shapes).take(np.where(shapes.sizes > 1, links.size + links, own))

    def __len__(self) -> int:
        return self.from_node.size

    def __repr__(self) -> str:
        return f"Network({self.nodes.size:,} nodes, {len(self):,} links)"


def why_left_out(network: Network, node: Any) -> LeftOut | None:
    wanted = ids("node", [node])
    return next((part for part in network.left_out if positions(part.nodes, wanted)[0] >= 0), None)


def with_connectors(
    network: Network, from_node: Ids, to_node: Ids, time_min: Floats, length: Floats, **changes: Any
) -> Network:
    """With more links, which never slow down."""
    added = from_node.size

    def extended(values: Ids, filler: Any) -> Ids:
        return np.append(values, np.broadcast_to(filler, added))

    connectors = [f"connector-{number + 1}" for number in range(added)]
    return replace(
        network,
        from_node=extended(network.from_node.astype(str), from_node),
        to_node=extended(network.to_node.astype(str), to_node),
        time_min=extended(network.time_min, time_min),
        capacity=extended(network.capacity, np.inf),
        b=extended(network.b, 0),
        power=extended(network.power, 1),
        toll=extended(network.toll, 0),
        length=None if network.length is None else extended(network.length, length),
        link_id=extended(np.asarray(network.link_id).astype(str), connectors),
        link_name=None if network.link_name is None else extended(network.link_name, ""),
        road_class=None
        if network.road_class is None
        else extended(network.road_class, "connector"),
        shapes=network.shapes and network.shapes.take(extended(np.arange(len(network)), -1)),
        **changes,
    )


def frame_columns(frame: pd.DataFrame, names: Iterable[str]) -> dict[str, Any]:
    """The named columns of a data frame, as arrays."""
    columns = {}
    for name in names:
        if name not in frame:
            raise InputError(
                f"The data frame has no column '{name}'.",
                f"Rename one of its columns: {some(frame.columns, 15)}.",
            )
        columns[name] = frame[name].to_numpy()
    return columns

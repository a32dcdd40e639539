"""The graph that shortest paths run on.

A trip that reaches a zone by road may end there or take off, but not drive on. So a zone has a
second *state*, "arrived by road", whose only ways out are flights. Every other state is a node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vertiplan.basics.values import Ints
from vertiplan.model.instance import Instance


class Graph(NamedTuple):
    out_start: Ints
    """The arcs out of state s are `out_start[s]:out_start[s + 1]`."""
    out_link: Ints
    out_state: Ints
    head_state: Ints
    """The state that each link leads to."""
    state_node: Ints
    by_road: Ints
    """The state in which each node is reached by road."""


class Pairs(NamedTuple):
    origin: Ints
    """The node of each origin. Its pairs are `start[i]:start[i + 1]`."""
    start: Ints
    destination: Ints


def build_graph(instance: Instance) -> Graph:
    zones = np.flatnonzero(instance.is_zone)
    by_road = np.arange(instance.nodes)
    by_road[zones] = instance.nodes + np.arange(zones.size)
    is_road = np.arange(instance.links) < instance.roads
    head_state = np.where(is_road, by_road[instance.head], instance.head)
    links = np.flatnonzero(instance.usable)
    from_zones = links[~is_road[links] & instance.is_zone[instance.tail[links]]]
    tails = np.concatenate([instance.tail[links], by_road[instance.tail[from_zones]]])
    order = np.argsort(tails, kind="stable")
    out_link = np.concatenate([links, from_zones])[order]
    state_node = np.concatenate([np.arange(instance.nodes), zones])
    out_start = np.searchsorted(tails[order], np.arange(state_node.size + 1))
    parts = out_start, out_link, head_state[out_link], head_state, state_node, by_road
    return Graph(*(part.astype(np.int32) for part in parts))


def build_pairs(instance: Instance) -> Pairs:
    first = np.flatnonzero(instance.starts_origin)
    origin, start = instance.origin[first], np.append(first, instance.origin.size)
    return Pairs(*(part.astype(np.int32) for part in (origin, start, instance.destination)))

"""From steps between every two nodes to links between junctions."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from vertiplan.basics.values import Bools, Ints
from vertiplan.inputs.osm.segments import Segments


def main_part(segments: Segments, nodes: int) -> Bools:
    """The segments of the longest part in which every node can be reached from every other."""
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(segments.km.size), (segments.tail, segments.head)), (nodes, nodes))
    part = connected_components(graph, connection="strong")[1]
    within = part[segments.tail] == part[segments.head]
    longest = np.bincount(part[segments.tail], segments.km * within, 1).argmax()
    return np.asarray(within & (part[segments.tail] == longest))


def chains(segments: Segments, street: Ints, kept: Bools) -> tuple[Ints, Ints]:
    """The segments in order along their chains, and where each chain starts in that order.

    A chain runs on through a node where there is no choice, and the street and its capacity stay
    the same. Its time under any flow is then exactly the sum of its segments'. `kept` marks the
    nodes that must stay.
    """
    before = _predecessors(segments, street, kept)
    first, distance = _follow(before)
    if (in_ring := before[first] >= 0).any():  # A ring without a junction keeps all of its nodes.
        first, distance = _follow(np.where(in_ring, -1, before))
    order = np.lexsort((distance, first))
    return order, np.flatnonzero(distance[order] == 0)


def _predecessors(segments: Segments, street: Ints, kept: Bools) -> Ints:
    """For each segment, the one that it merely continues, or -1."""
    tail, head, nodes = segments.tail, segments.head, kept.size
    arriving, leaving = np.bincount(head, minlength=nodes), np.bincount(tail, minlength=nodes)
    by_head, first_in = np.argsort(head, kind="stable"), np.cumsum(arriving) - arriving
    one, other = (by_head[np.minimum(first_in[tail] + n, head.size - 1)] for n in (0, 1))
    turns_back, is_two_way = tail[one] == head, arriving[tail] == 2
    before = np.where(turns_back & is_two_way, other, one)
    continues = np.where(is_two_way, turns_back != (tail[other] == head), ~turns_back)
    for alike in (street, segments.capacity, segments.is_motorway):
        continues &= alike[before] == alike
    is_plain = (arriving == leaving) & (arriving <= 2) & ~kept
    is_plain &= np.bincount(tail, ~continues, nodes) == 0
    is_plain &= np.bincount(head, np.bincount(before, minlength=head.size) != 1, nodes) == 0
    return np.where(is_plain[tail], before, -1)


def _follow(before: Ints) -> tuple[Ints, Ints]:
    """Each segment's first, and how many come before it. Each round looks twice as far back."""
    first, distance = np.where(before < 0, np.arange(before.size), before), 1 * (before >= 0)
    for _ in range(before.size.bit_length()):
        if (before[first] < 0).all():
            break
        first, distance = first[first], distance + distance[first]
    return first, distance

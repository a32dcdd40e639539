"""Shortest paths, and the search for routes that beat those already known."""

from __future__ import annotations

import numpy as np

from vertiplan.equilibrium.paths.graph import Graph, Pairs
from vertiplan.equilibrium.paths.kernels import kernel
from vertiplan.equilibrium.paths.kernels.forest import Forest, enlarged
from vertiplan.model.values import Floats, Ints


@kernel
def shortest_tree(
    graph: Graph,
    arc_time: Floats,
    source: int,
    wanted: Ints,
    missing: int,
    distance: Floats,
    via_link: Ints,
    via_state: Ints,
    heap_time: Floats,
    heap_state: Ints,
) -> None:
    """Dijkstra's method, until the `missing` nodes with `wanted[node] == -1` are reached.

    Each of those entries becomes the state in which its node is reached soonest.
    """
    out_start, out_state, state_node = graph.out_start, graph.out_state, graph.state_node
    for state in range(distance.size):
        distance[state] = np.inf
        via_link[state] = -1
    distance[source] = 0.0
    heap_time[1], heap_state[1], size = 0.0, source, 1
    while size:
        time, state = heap_time[1], heap_state[1]
        last_time, last_state = heap_time[size], heap_state[size]
        heap_time[size] = np.inf  # Lets the loop below compare both children without a branch.
        size -= 1
        if size:
            hole = 1
            while 2 * hole <= size:
                child = 2 * hole + (heap_time[2 * hole + 1] < heap_time[2 * hole])
                heap_time[hole], heap_state[hole] = heap_time[child], heap_state[child]
                hole = child
            while hole > 1 and heap_time[hole >> 1] > last_time:
                heap_time[hole], heap_state[hole] = heap_time[hole >> 1], heap_state[hole >> 1]
                hole >>= 1
            heap_time[hole], heap_state[hole] = last_time, last_state
        if time > distance[state]:
            continue
        if wanted[state_node[state]] == -1:
            wanted[state_node[state]] = state
            missing -= 1
            if missing == 0:
                return
        for arc in range(out_start[state], out_start[state + 1]):
            onward, arrival = out_state[arc], time + arc_time[arc]
            if arrival < distance[onward]:
                distance[onward] = arrival
                via_link[onward], via_state[onward] = graph.out_link[arc], state
                size += 1
                hole = size
                while hole > 1 and heap_time[hole >> 1] > arrival:
                    heap_time[hole], heap_state[hole] = heap_time[hole >> 1], heap_state[hole >> 1]
                    hole >>= 1
                heap_time[hole], heap_state[hole] = arrival, onward


@kernel
def price(
    origins: Ints,
    graph: Graph,
    pairs: Pairs,
    forest: Forest,
    key: Ints,
    other_pair: Ints,
    other_leaf: Ints,
    link_time: Floats,
    arc_time: Floats,
    floor: Floats,
    tolerance: float,
    best: Floats,
    found: Ints,
    gain: Floats,
) -> tuple[Ints, Ints, Ints]:
    """Find the pairs of these origins that have a route shorter than all their known ones.

    Known routes are each pair's `key` (or -1) and the others, sorted by pair. A pair whose known
    time is down to its `floor` needs no search. Fills `best` with each pair's shortest time, and
    `found` with the leaf of its new route, which must be shorter by `tolerance` or the pair's
    first, and `gain` with how much shorter that is. Returns the number of new steps of each
    origin, and their parents and links.
    """
    states = graph.state_node.size
    distance = np.empty(states)
    via_link, via_state = np.empty(states, np.int32), np.empty(states, np.int32)
    heap_time, heap_state = np.empty(arc_time.size + 3), np.empty(arc_time.size + 3, np.int32)
    wanted, step_of = np.empty(states, np.int32), np.empty(states, np.int32)
    trail = np.empty(states, np.int32)
    counts = np.zeros(origins.size, np.int32)
    new_parent, new_link = np.empty(states, np.int32), np.empty(states, np.int32)
    most = 0
    for origin in origins:
        most = max(most, forest.start[origin + 1] - forest.start[origin])
    step_time = np.zeros(most + 1)  # Shifted by one, so that parent -1 reads 0.
    size = other = 0
    wanted[:] = -2
    for number in range(origins.size):
        origin = origins[number]
        first, steps = forest.start[origin], forest.start[origin + 1] - forest.start[origin]
        for step in range(steps):
            before = step_time[forest.parent[first + step] + 1]
            step_time[step + 1] = before + link_time[forest.link[first + step]]
        missing = 0
        for pair in range(pairs.start[origin], pairs.start[origin + 1]):
            known = step_time[key[pair] + 1] if key[pair] >= 0 else np.inf
            while other < other_pair.size and other_pair[other] <= pair:
                if other_pair[other] == pair:
                    known = min(known, step_time[other_leaf[other] + 1])
                other += 1
            best[pair] = known
            if known > floor[pair] + 1e-12 * known or known == np.inf:
                wanted[pairs.destination[pair]] = -1
                missing += 1
        if missing == 0:
            continue
        source = pairs.origin[origin]
        shortest_tree(
            graph, arc_time, source, wanted, missing, distance, via_link, via_state,
            heap_time, heap_state,
        )  # fmt: skip
        matched = False
        for pair in range(pairs.start[origin], pairs.start[origin + 1]):
            state = wanted[pairs.destination[pair]]
            wanted[pairs.destination[pair]] = -2
            if state < 0:
                continue
            known, best[pair] = best[pair], distance[state]
            if key[pair] >= 0 and not distance[state] + tolerance < known * (1 - 1e-14):
                continue
            if not matched:  # Note which known steps the shortest routes can start with.
                matched = True
                step_of[:] = -2
                step_of[source] = -1
                for step in range(steps):
                    link = forest.link[first + step]
                    at = graph.head_state[link]
                    if (
                        via_link[at] == link
                        and step_of[via_state[at]] == forest.parent[first + step]
                    ):
                        step_of[at] = step
                new_parent = enlarged(new_parent, size + states)
                new_link = enlarged(new_link, size + states)
            length, at = 0, state
            while step_of[at] == -2:
                trail[length] = at
                length += 1
                at = via_state[at]
            for i in range(length - 1, -1, -1):
                at = trail[i]
                new_parent[size], new_link[size] = step_of[via_state[at]], via_link[at]
                step_of[at] = steps + counts[number]
                counts[number] += 1
                size += 1
            found[pair], gain[pair] = step_of[state], known - distance[state]
    return counts, new_parent[:size].copy(), new_link[:size].copy()

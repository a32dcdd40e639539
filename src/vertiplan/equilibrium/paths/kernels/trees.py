"""Shortest-path trees: Dijkstra's method, and a quicker way when the times have hardly changed.

Both find the nodes with `wanted[node] == -1`, and set each of those entries to the state in which
its node is reached soonest. `order` lists the states as the origin's last search reached them, and
ends with -1. If it has no room for them, nothing is remembered.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vertiplan.basics.values import Floats, Ints
from vertiplan.equilibrium.compiler import inner
from vertiplan.equilibrium.paths.graph import Graph

MOST_RESCANS = 0.3
"""As a share of the states. Past it, a new search is quicker, and gives a better order."""


class Tree(NamedTuple):
    """By state: the time to it, and the link and state before it. The heap is room to work in."""

    distance: Floats
    via_link: Ints
    via_state: Ints
    heap_time: Floats
    heap_state: Ints


@inner
def shortest_tree(
    graph: Graph, arc_time: Floats, source: int, wanted: Ints, missing: int, order: Ints, tree: Tree
) -> None:
    """Dijkstra's method on a binary heap, until the `missing` wanted nodes are reached."""
    out_start, out_state, state_node = graph.out_start, graph.out_state, graph.state_node
    distance, via_link, via_state, heap_time, heap_state = tree
    for state in range(distance.size):
        distance[state] = np.inf
        via_link[state] = -1
    distance[source] = 0.0
    heap_time[1], heap_state[1], size = 0.0, source, 1
    reached, remember = 0, order.size > distance.size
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
        order[reached] = state
        reached += remember
        if wanted[state_node[state]] == -1:
            wanted[state_node[state]] = state
            missing -= 1
            if missing == 0:
                break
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
    order[reached] = -1


@inner
def repair_tree(
    graph: Graph, arc_time: Floats, source: int, goals: Ints, wanted: Ints, order: Ints, tree: Tree
) -> bool:
    """Label correction with no heap: scan the states in their last order, then mend what is left.

    `goals` holds the wanted nodes, and may hold more. Returns False, and leaves `wanted` as it
    was, if the order no longer serves.
    """
    if order[0] < 0:
        return False
    out_start, out_state, out_link = graph.out_start, graph.out_state, graph.out_link
    distance, via_link, via_state, scanned_at, queue = tree
    states = distance.size
    if queue.size < states:
        return False
    for state in range(states):
        distance[state] = scanned_at[state] = np.inf
        via_link[state] = -1
    distance[source] = 0.0
    for state in order:
        if state < 0:
            break
        time = scanned_at[state] = distance[state]
        for arc in range(out_start[state], out_start[state + 1]):
            onward, arrival = out_state[arc], time + arc_time[arc]
            if arrival < distance[onward]:
                distance[onward] = arrival
                via_link[onward], via_state[onward] = out_link[arc], state

    # No state beyond the farthest goal can lead to a quicker route.
    horizon = 0.0
    for node in goals:
        if wanted[node] == -1:
            horizon = max(horizon, min(distance[node], distance[graph.by_road[node]]))
    waiting, most = 0, int(MOST_RESCANS * states)
    for state in range(states):
        if distance[state] < scanned_at[state] and distance[state] < horizon:
            queue[waiting] = state
            waiting += 1
    done = 0
    while done < waiting:
        state = queue[done]
        done += 1
        time = distance[state]
        if time == scanned_at[state]:
            continue
        scanned_at[state] = time
        for arc in range(out_start[state], out_start[state + 1]):
            onward, arrival = out_state[arc], time + arc_time[arc]
            if arrival < distance[onward]:
                distance[onward] = arrival
                via_link[onward], via_state[onward] = out_link[arc], state
                if arrival < horizon:
                    if waiting >= most:
                        return False
                    queue[waiting] = onward
                    waiting += 1

    for node in goals:
        state = graph.by_road[node] if distance[graph.by_road[node]] < distance[node] else node
        if wanted[node] == -1 and distance[state] < np.inf:
            wanted[node] = state
    return True

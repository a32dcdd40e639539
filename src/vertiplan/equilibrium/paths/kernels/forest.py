"""Routes stored as trees of steps, one tree for each origin. See `model.state.Routes`.

A route is named by its last step, its *leaf*, counted within its origin's steps. Memory grows
with origins times nodes reached, not with pairs times the length of their routes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vertiplan.equilibrium.paths.kernels import kernel
from vertiplan.model.values import Bools, Floats, Ints


class Forest(NamedTuple):
    start: Ints
    parent: Ints
    link: Ints


@kernel
def enlarged(array: Ints, size: int) -> Ints:
    """The array, with room for at least `size` entries."""
    if size <= array.size:
        return array
    larger = np.empty(2 * size, np.int32)
    for i in range(array.size):
        larger[i] = array[i]
    return larger


@kernel
def graft(start: Ints, old: Ints, counts: Ints, new: Ints) -> Ints:
    """Each origin's old entries, followed by its `counts` new ones."""
    merged = np.empty(old.size + new.size, np.int32)
    taken = 0
    for origin in range(counts.size):
        for step in range(start[origin], start[origin + 1]):
            merged[step + taken] = old[step]
        for step in range(taken, taken + counts[origin]):
            merged[start[origin + 1] + step] = new[step]
        taken += counts[origin]
    return merged


@kernel
def accumulate(forest: Forest, flow: Floats, link_flow: Floats) -> None:
    """Turn the trips that end at each step into those that take it, and add them to its link."""
    for origin in range(forest.start.size - 1):
        first = forest.start[origin]
        for step in range(forest.start[origin + 1] - 1, first - 1, -1):
            if flow[step] != 0:
                link_flow[forest.link[step]] += flow[step]
                if forest.parent[step] >= 0:
                    flow[first + forest.parent[step]] += flow[step]


@kernel
def prune(forest: Forest, keep: Bools) -> tuple[Forest, Ints]:
    """The forest of the marked steps and all before them, and each old step's new number."""
    size = 0
    for origin in range(forest.start.size - 1):
        first = forest.start[origin]
        for step in range(forest.start[origin + 1] - 1, first - 1, -1):
            if keep[step]:
                size += 1
                if forest.parent[step] >= 0:
                    keep[first + forest.parent[step]] = True
    start = np.zeros(forest.start.size, np.int64)
    parent, link = np.empty(size, np.int32), np.empty(size, np.int32)
    number = np.empty(keep.size, np.int32)
    size = 0
    for origin in range(forest.start.size - 1):
        first = forest.start[origin]
        for step in range(first, forest.start[origin + 1]):
            if keep[step]:
                number[step] = size - start[origin]
                before = forest.parent[step]
                parent[size] = number[first + before] if before >= 0 else -1
                link[size] = forest.link[step]
                size += 1
        start[origin + 1] = size
    return Forest(start, parent, link), number


@kernel
def differences(
    forest: Forest,
    first: Ints,
    leaf: Ints,
    key: Ints,
    takeoff: Ints,
    landing: Ints,
    resources: int,
) -> tuple[Ints, Ints, Ints]:
    """How much more of each resource each route uses than its key route, as sparse columns.

    `first` is the first step of each route's origin. `takeoff` and `landing` are the resources
    of the sites at each link's ends, or -1 for a road.
    """
    start = np.zeros(leaf.size + 1, np.int32)
    resource, weight = np.empty(16 * leaf.size, np.int32), np.empty(16 * leaf.size, np.int32)
    count = np.zeros(resources, np.int32)
    touched = np.empty(12 * resources, np.int32)
    size = 0
    for route in range(leaf.size):
        a, b, seen = leaf[route], key[route], 0
        while a != b:  # Parents come first, so the later step cannot be the shared one.
            step, sign = (first[route] + a, 1) if a > b else (first[route] + b, -1)
            if a > b:
                a = forest.parent[step]
            else:
                b = forest.parent[step]
            link = forest.link[step]
            for used in (link, takeoff[link], landing[link]):
                if used >= 0:
                    count[used] += sign
                    touched[seen] = used
                    seen += 1
        if size + seen > resource.size:
            resource, weight = enlarged(resource, size + seen), enlarged(weight, size + seen)
        for i in range(seen):
            used = touched[i]
            if count[used] != 0:
                resource[size], weight[size] = used, count[used]
                count[used] = 0
                size += 1
        start[route + 1] = size
    return start, resource[:size].copy(), weight[:size].copy()

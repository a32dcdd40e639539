"""The cheapest ways by air, from the skims of the roads. Sites are numbered among the open ones."""

from __future__ import annotations

import numpy as np

from vertiplan.basics.values import Floats, Ints
from vertiplan.equilibrium.compiler import kernel


@kernel
def one_after_another(first: Floats, second: Floats, total: Floats, via: Ints) -> None:
    """Lower `total[a, b]` to the least `first[a, c] + second[c, b]`, and note that c in `via`."""
    for a in range(first.shape[0]):
        for c in range(first.shape[1]):
            before = first[a, c]
            if before < np.inf:
                for b in range(second.shape[1]):
                    if before + second[c, b] < total[a, b]:
                        total[a, b], via[a, b] = before + second[c, b], c


@kernel
def floyd_warshall(total: Floats, previous: Ints) -> None:
    """Turn the costs of single steps into those of the cheapest chains of steps."""
    for c in range(total.shape[0]):
        for a in range(total.shape[0]):
            before = total[a, c]
            if before < np.inf:
                for b in range(total.shape[0]):
                    if before + total[c, b] < total[a, b]:
                        total[a, b], previous[a, b] = before + total[c, b], previous[c, b]


@kernel
def best_landings(
    pairs: Ints,
    origin: Ints,
    destination: Ints,
    drive: Floats,
    landed: Floats,
    egress: Floats,
    margin: float,
) -> tuple[Ints, Ints, Floats]:
    """The pairs for which flying loses less than `margin`, where they land, and what they gain.

    `landed` is the least cost from each origin to a landing at each site.
    """
    kept, site = np.empty(pairs.size, np.int32), np.empty(pairs.size, np.int32)
    gain, size = np.empty(pairs.size), 0
    soonest = np.full(landed.shape[0], np.inf)
    for start in range(landed.shape[0]):
        for b in range(landed.shape[1]):
            soonest[start] = min(soonest[start], landed[start, b])
    for pair in pairs:
        start, end, least, best = origin[pair], destination[pair], drive[pair] + margin, -1
        if soonest[start] >= least:
            continue
        for b in range(landed.shape[1]):
            if landed[start, b] + egress[end, b] < least:
                least, best = landed[start, b] + egress[end, b], b
        if best >= 0:
            kept[size], site[size], gain[size] = pair, best, drive[pair] - least
            size += 1
    return kept[:size], site[:size], gain[:size]

"""The map's classes, in colours that readers with common colour blindness can tell apart."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from vertiplan.basics.values import Floats

QUIET = "#c3c9d0"
RISING = ("#a5d6c8", "#4fb0c0", "#2a7ab9", "#3b3f9e", "#30123b")
FALL = ("#b3d7ea", "#6bb0d6", "#2f7dbb", "#0b3572")
RISE = ("#fdd79e", "#f8a04a", "#d95f0e", "#7f2704")
NOISE = ("#f3e9f5", "#dcbfe3", "#b987c9", "#8e44ad", "#4a148c")
WIDEST_RANGE = 60
"""The top class starts at about half of the greatest value, and the lowest so far below that."""

# Each scale's floor: the least value at which each class may start. Without one, the largest of
# some tiny changes would get the boldest colour. A lane carries some 1,000 cars an hour, and a
# driver hardly notices a few seconds.
FLOW = (10, 50, 100, 500, 1000)
DELAY = (0.05, 0.1, 0.2, 0.5, 1)
FLOW_CHANGE = (10, 50, 200, 500)
DELAY_CHANGE = (2, 10, 30, 60)
SAVED = (0.05, 0.2, 1, 2)
BUSY_AIR_ROUTE = 100.0
"""Trips an hour. No route with fewer is drawn at the full width."""
USE = (25, 50, 75, 99.9, 125)


def breaks(values: Floats, floor: Sequence[float]) -> list[float]:
    """Round numbers that rise by about equal factors, so that the few large values stand out."""
    sizes = np.abs(values[values != 0])
    if not sizes.size:
        return [*floor]
    top = sizes.max() / 2
    bottom = min(max(float(np.quantile(sizes, 0.3)), top / WIDEST_RANGE), top)
    own = map(round_down, np.geomspace(bottom, top, len(floor)))
    return sorted(set(map(max, own, floor)))


def round_down(value: float) -> float:
    """The nearest of 1, 2, 5, 10 and so on that is not above the value."""
    unit = 10.0 ** np.floor(np.log10(value))
    return float(f"{max(step for step in (1, 2, 5) if step * unit <= value * 1.000001) * unit:.1g}")


def rising(title: str, values: Floats, floor: Sequence[float]) -> dict[str, Any]:
    return fixed(title, values, breaks(values, floor))


def fixed(title: str, values: Floats, steps: Sequence[float]) -> dict[str, Any]:
    chosen = _spread(len(steps), len(RISING))
    return {
        "title": title,
        "breaks": [*steps],
        "range": [0, float(values.max(initial=0))],
        "colours": [QUIET, *(RISING[i] for i in chosen)],
        "widths": [0.8, *(1.3 + 0.6 * chosen).tolist()],
    }


def diverging(
    title: str, values: Floats, floor: Sequence[float], *, rise_is_good: bool = False
) -> dict[str, Any]:
    below, above = (RISE, FALL) if rise_is_good else (FALL, RISE)
    steps = breaks(values, floor)
    chosen = _spread(len(steps), len(below))
    widths = (1.5 + 0.8 * chosen).tolist()
    return {
        "title": title,
        "breaks": [*(-step for step in steps[::-1]), *steps],
        "range": [float(values.min(initial=-steps[0])), float(values.max(initial=steps[0]))],
        "colours": [*(below[i] for i in chosen[::-1]), QUIET, *(above[i] for i in chosen)],
        "widths": [*widths[::-1], 0.8, *widths],
    }


def _spread(count: int, among: int) -> Any:
    return np.linspace(among - 1, 0, count).round().astype(int)[::-1]

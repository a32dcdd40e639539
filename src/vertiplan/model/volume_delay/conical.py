"""The conical function of Spiess (1990), with `power` as his alpha.

The time doubles at capacity, as under BPR with b = 1, and beyond it rises about linearly, where
BPR's explodes. A road with b = 0 keeps its free time; otherwise b has no effect.
"""

from __future__ import annotations

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.basics.values import Floats

DESCRIPTION = "the conical function"


def scale(free_time: Floats, b: Floats, power: Floats) -> Floats:
    minutes = np.where((b > 0) & (power > 0), free_time, 0)
    if flat := np.count_nonzero((minutes > 0) & (power <= 1)):
        raise InputError(
            f"The conical function needs a power above 1, and {flat:,} links have 1 or less.",
            "Under [traffic], set power = 4, or mend those links.",
        )
    return minutes


def curve(ratio: float, power: float) -> tuple[float, float, float]:
    beta, room = (2 * power - 1) / (2 * power - 2), power * (1 - ratio)
    root = (room * room + beta * beta) ** 0.5
    bend = (power * beta) ** 2 / root**3
    return 1 + root - room - beta, power * (1 - room / root), ratio * bend


def area(ratio: Floats, power: Floats) -> Floats:
    beta = (2 * power - 1) / (2 * power - 2)

    def primitive(room: Floats) -> Floats:
        return (room * (np.hypot(room, beta) - room) + beta**2 * np.arcsinh(room / beta)) / 2

    return (1 - beta) * ratio + (primitive(power) - primitive(power * (1 - ratio))) / power

"""The function of the US Bureau of Public Roads (1964): `free time (1 + b ratio^power)`."""

from __future__ import annotations

from vertiplan.basics.values import Floats

DESCRIPTION = "the BPR function"


def scale(free_time: Floats, b: Floats, power: Floats) -> Floats:
    return free_time * b


def curve(ratio: float, power: float) -> tuple[float, float, float]:
    rising = ratio ** (power - 1)
    slope = power * rising
    return rising * ratio, slope, (power - 1) * slope


def area(ratio: Floats, power: Floats) -> Floats:
    return ratio ** (power + 1) / (power + 1)

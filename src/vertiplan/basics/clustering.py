"""Weighted k-means: Lloyd's method, seeded by k-means++."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vertiplan.basics.values import Floats, Ints

SETTLED = 1e-4
"""A round that lowers the squared distances by less than this share is the last."""


class Clusters(NamedTuple):
    centres: Floats
    weights: Floats
    of_point: Ints
    spread: float


def cluster(points: Floats, weight: Floats, count: int, seed: int = 0, tries: int = 1) -> Clusters:
    """Up to `count` clusters, none of them empty. The weights must be above 0."""
    random = np.random.default_rng(seed)
    runs = (_lloyd(points, weight, _seeds(points, weight, count, random)) for _ in range(tries))
    best = min(runs, key=lambda run: run.spread)
    used, of_point = np.unique(best.of_point, return_inverse=True)
    return Clusters(best.centres[used], best.weights[used], of_point, best.spread)


def _seeds(points: Floats, weight: Floats, count: int, random: np.random.Generator) -> Floats:
    chosen: list[int] = []
    (x, y), squared, odds = points.T.copy(), np.full(len(points), np.inf), weight
    while len(chosen) < count and odds.any():
        chosen.append(random.choice(len(points), p=odds / odds.sum()))
        squared = np.minimum(squared, (x - x[chosen[-1]]) ** 2 + (y - y[chosen[-1]]) ** 2)
        odds = weight * squared
    return points[chosen]


def _lloyd(points: Floats, weight: Floats, centres: Floats) -> Clusters:
    from scipy.spatial import KDTree

    spread = np.inf
    while True:
        distance, nearest = map(np.asarray, KDTree(centres).query(points))
        before, spread = spread, float((weight * distance**2).sum())
        served = np.bincount(nearest, weight, len(centres)).astype(float)
        if spread >= before * (1 - SETTLED):
            return Clusters(centres, served, nearest, spread)
        sums = np.column_stack([np.bincount(nearest, weight * a, len(centres)) for a in points.T])
        centres = np.where(served[:, None] > 0, sums / np.maximum(served, 1e-300)[:, None], centres)

"""The plans next to a plan."""

from __future__ import annotations

import numpy as np

from vertiplan.model.sites import Plan
from vertiplan.model.values import Ints
from vertiplan.siting.space import PlanSpace

MAX_DOUBLE_MOVES = 20_000


def neighbours(space: PlanSpace, plan: Plan, random: np.random.Generator) -> Ints:
    """Allowed plans that differ in one site (open, close, resize) or in two (as a swap does)."""
    here = np.array(plan, dtype=np.int16)
    exists = np.arange(space.cost.shape[1]) < np.array(space.levels)[:, None]
    exists[np.arange(here.size), here] = False
    site, level = np.nonzero(exists)
    first, second = np.triu_indices(site.size)
    keep = np.flatnonzero((site[first] != site[second]) | (first == second))
    if keep.size > MAX_DOUBLE_MOVES:
        # Most of them open two more sites. Keep all the others, and a sample of those.
        rare = (here[site[first]] + here[site[second]] > 0) | (first == second)
        keep = keep[rare[keep] | (random.random(keep.size) < MAX_DOUBLE_MOVES / keep.size)]
    plans = np.tile(here, (keep.size, 1))
    for change in (first[keep], second[keep]):
        plans[np.arange(keep.size), site[change]] = level[change]
    return plans[space.allowed(plans)]


def kick(space: PlanSpace, plan: Plan, strength: float, random: np.random.Generator) -> Plan:
    """An allowed plan that keeps much of `plan`. It can cross gaps that rules leave for moves."""
    here, value = np.array(plan), random.random(space.cost.shape)
    value[:, 0] = 0.25
    built = np.flatnonzero(here)
    kept = random.random(built.size) > strength
    value[built[kept], here[built[kept]]] = 10
    value[built[~kept], here[built[~kept]]] = -10
    return space.best(value) or plan

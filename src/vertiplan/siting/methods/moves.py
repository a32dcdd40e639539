"""The plans next to a plan."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vertiplan.basics.values import Floats, Ints
from vertiplan.model.sites import Plan
from vertiplan.siting.plan_space import PlanSpace


@dataclass(frozen=True)
class MoveParams:
    """With hundreds of sites and many options, a plan's moves are sampled."""

    most_changes: int = 1000
    most_moves: int = 100_000
    kick_tries: int = 20
    """Random moves that are tried for a kick, before a mixed-integer program finds one."""


PARAMS = MoveParams()


class Moves:
    """A *change* opens, closes or resizes one site. A *move* is one change, or two, as a swap is.

    Only moves must keep the rules. The i-th makes the changes `first[i]` and `second[i]`, of which
    the second may be -1, for none.
    """

    def __init__(self, space: PlanSpace, plan: Plan, random: np.random.Generator) -> None:
        self._here = here = np.array(plan, dtype=np.int16)
        exists = np.arange(space.cost.shape[1]) < np.array(space.levels)[:, None]
        exists[np.arange(here.size), here] = False
        site, level = np.nonzero(exists)
        if site.size > PARAMS.most_changes:
            # First come the closings, then the sizes that the plan has already, then the rest.
            head_start = (level == 0) + 0.5 * np.isin(level, here) + 0.25 * (here[site] > 0)
            drawn = np.argsort(random.random(site.size) - head_start)
            kept = np.sort(drawn[: PARAMS.most_changes])
            site, level = site[kept], level[kept]
        self.site, self.level = site, level

        first, second = np.triu_indices(site.size)
        distinct = (first == second) | (site[first] != site[second])
        first, second = first[distinct], np.where(first == second, -1, second)[distinct]
        kept = space.allowed_changes(plan, site, level, first, second)
        if kept.size > PARAMS.most_moves:
            kept = np.sort(random.choice(kept, PARAMS.most_moves, replace=False))
        self.first, self.second = first[kept], second[kept]

    def __len__(self) -> int:
        return self.first.size

    def changed_plans(self) -> Ints:
        """The plan after each change alone, allowed or not."""
        plans = np.tile(self._here, (self.site.size, 1))
        plans[np.arange(self.site.size), self.site] = self.level
        return plans

    def total(self, by_change: Floats) -> Floats:
        """For each move, the sum over its changes."""
        return np.asarray(by_change[self.first] + np.append(by_change, 0)[self.second])

    def plans(self, moves: Ints) -> Ints:
        plans, rows = np.tile(self._here, (moves.size, 1)), np.arange(moves.size)
        first, second = self.first[moves], self.second[moves]
        for change in (first, np.where(second < 0, first, second)):
            plans[rows, self.site[change]] = self.level[change]
        return plans


def kick(space: PlanSpace, plan: Plan, strength: float, random: np.random.Generator) -> Plan:
    """An allowed plan that has about this share of the open sites of `plan` moved elsewhere."""
    here = np.array(plan)
    built, closed = np.flatnonzero(here), np.flatnonzero(here == 0)
    count = min(int(np.ceil(strength * built.size)), closed.size)
    for _ in range(PARAMS.kick_tries if count and space.count_is_large else 0):
        moved, old, new = here.copy(), *(random.choice(s, count, False) for s in (built, closed))
        moved[new], moved[old] = np.minimum(here[old], np.array(space.levels)[new] - 1), 0
        if space.allowed([tuple(moved)])[0]:
            return tuple(moved.tolist())

    # This can cross gaps that the rules leave for moves.
    value = random.random(space.cost.shape)
    value[:, 0] = 0.25
    kept = random.random(built.size) > strength
    value[built[kept], here[built[kept]]] = 10
    value[built[~kept], here[built[~kept]]] = -10
    return space.best(value, exactly=False) or plan

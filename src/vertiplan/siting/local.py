"""Local search, for when the plans are too many to settle.

From a few good starts it takes the first move that improves the true objective, trying the
moves in the order that a cheap model predicts. At a local optimum it kicks the best plan, and
descends again. The model only orders the moves: every comparison is between real equilibria.
"""

from __future__ import annotations

import contextlib
import math

import numpy as np

from vertiplan.model.control import Stop, Stopped, progress
from vertiplan.model.sites import Plan
from vertiplan.model.values import Floats, Ints
from vertiplan.siting.bounds import lower_bound
from vertiplan.siting.knapsack import knapsack_plan
from vertiplan.siting.ledger import Ledger, Score
from vertiplan.siting.moves import kick, neighbours
from vertiplan.siting.outcome import Verdict
from vertiplan.siting.prices import Prices
from vertiplan.siting.settings import Settings
from vertiplan.siting.space import PlanSpace

PATIENCE = 15
"""Without a time limit, the search ends after this many kicks in a row that find nothing better."""
IDLE_KICKS = 50
"""With one, it ends early only after this many in a row that meet no new plan."""
GLANCE = 25
"""The moves that are tried from a plan that is not the best so far."""
BOUND_SHARE = 0.12
MODEL_PLANS = 600


def search(space: PlanSpace, ledger: Ledger, stop: Stop, settings: Settings) -> Verdict:
    walk, bound = _Walk(space, ledger, stop, np.random.default_rng(settings.seed)), 0.0
    with contextlib.suppress(Stopped):
        starts = walk.starts()
        bound = lower_bound(space, ledger, stop.share(BOUND_SHARE))
        for start in starts:
            walk.descend(start)
        walk.wander(patient=math.isfinite(stop.remaining))
    count = len(ledger.within(space))
    if count == space.count:
        return Verdict(True, f"The local search came to settle all {count:,} allowed plans.")
    of_all = "" if space.count is None else f" of {space.count:,}"
    return Verdict(False, f"It is the best of {count:,} plans tried{of_all} allowed.", bound)


class _Walk:
    def __init__(
        self, space: PlanSpace, ledger: Ledger, stop: Stop, random: np.random.Generator
    ) -> None:
        self._space, self._ledger, self._stop, self._random = space, ledger, stop, random
        self._best = ledger.score(knapsack_plan(space), stop)
        self._seen = {self._best.plan: self._best}

    def starts(self) -> list[Score]:
        """The knapsack's plan, and greedy plans at congested and at empty roads' prices."""
        space, likeliest = self._space, int(np.argmax(self._space.problem.probabilities))
        problem = space.problem.cases[likeliest]
        progress("Pricing the sites")
        baseline = self._ledger.equilibria(space.empty)[likeliest]
        free = problem.instance.free_time
        self._prices = Prices(problem, free if baseline is None else baseline.time)
        cheapest = space.best(np.zeros(space.cost.shape)) or self._best.plan
        plans = [self._best.plan, *(score.plan for score in self._ledger.ranked(space, 1))]
        for prices in (self._prices, Prices(problem, free)):
            plans.append(prices.greedy(space, cheapest, self._random, self._stop))
            self._try(plans[-1:])
        return sorted(self._try(list(dict.fromkeys(plans))), key=lambda score: score.objective)

    def wander(self, patient: bool) -> None:
        fruitless = idle = 0
        while idle < IDLE_KICKS and (patient or fruitless < PATIENCE):
            self._stop.check()
            best, seen = self._best, len(self._seen)
            if seen == self._space.count:
                return
            strength = self._random.uniform(0.15, min(0.3 + 0.1 * fruitless, 1))
            self.descend(*self._try([kick(self._space, best.plan, strength, self._random)]))
            fruitless = fruitless + 1 if self._best is best else 0
            idle = idle + 1 if len(self._seen) == seen else 0

    def descend(self, here: Score) -> None:
        while (better := self._step(here)) is not None:
            here = better

    def _step(self, here: Score) -> Score | None:
        moves = neighbours(self._space, here.plan, self._random)
        plans = [tuple(plan) for plan in moves.tolist()]
        worth = self._prices.worth(moves, self._space)
        budget = len(plans) if here.plan == self._best.plan else GLANCE
        known = [self._seen[plan] for plan in plans if plan in self._seen]
        left = np.array([plan not in self._seen for plan in plans], dtype=bool)
        size = self._ledger.library.executor.size
        queue: list[int] = []
        while True:
            if better := [score for score in known if self._ledger.beats(score, here)]:
                return min(better, key=lambda score: score.objective)
            if budget <= 0 or not left.any():
                return None
            if not queue:
                order = np.argsort(self._predict(moves, worth, here), kind="stable")
                queue = order[left[order]][: 8 * size].tolist()
            batch, queue = queue[:size], queue[size:]
            left[batch], budget = False, budget - len(batch)
            known = self._try([plans[number] for number in batch])

    def _try(self, plans: list[Plan]) -> list[Score]:
        done = {score.plan: score for score in self._ledger.evaluate(plans, self._stop)}
        scores = [done[plan] for plan in plans]
        for score in scores:
            self._seen[score.plan] = score
            if self._ledger.beats(score, self._best):
                self._best = score
        progress(f"Searching (best {self._best.objective / 60:,.1f} hours)", len(self._seen))
        return scores

    def _predict(self, moves: Ints, worth: Floats, here: Score) -> Floats:
        """A ridge fit, to the plans seen near here, of each site's effect and the prices' guess."""
        scores = [score for score in self._seen.values() if math.isfinite(score.objective)]
        if len(scores) < 8:
            return -worth
        plans = np.array([score.plan for score in scores])
        distance = (plans != here.plan).sum(axis=1)
        near = np.argsort(distance, kind="stable")[:MODEL_PLANS]
        weight = 1 / (2.0 + distance[near])
        guess = self._prices.worth(plans[near], self._space)
        scale = 3 / (guess.std() + 1e-9 * np.abs(guess).max() + 1e-12)

        def features(plans: Ints, worth: Floats) -> Floats:
            steps = plans[:, :, None] > np.arange(self._space.cost.shape[1] - 1)
            return np.column_stack([steps.reshape(len(plans), -1), worth * scale])

        known, objective = (
            features(plans[near], guess),
            np.array([scores[i].objective for i in near]),
        )
        centred = (known - np.average(known, 0, weight)) * weight[:, None]
        target = (objective - np.average(objective, 0, weight)) * weight
        inverse = np.linalg.inv(centred.T @ centred + 0.03 * np.eye(known.shape[1]))
        effect = inverse @ centred.T @ target
        # Optimism where little is known, so that untried sites get their turn.
        change = features(moves, worth) - features(np.array([here.plan]), guess[:1])
        doubt = np.sqrt(((change @ inverse) * change).sum(axis=1))
        return change @ effect - doubt * (centred @ effect - target).std()

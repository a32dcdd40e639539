"""Runs a method on a problem's plans, and turns what it finds into an outcome."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vertiplan.model.control import NEVER, Stop, Stopped, log, progress
from vertiplan.model.errors import InfeasibleError, choice
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting import exact, knapsack, local, milp
from vertiplan.siting.bounds import free_flow_bound
from vertiplan.siting.ledger import Ledger
from vertiplan.siting.library import Library
from vertiplan.siting.outcome import Outcome, Search, Stopping, Verdict
from vertiplan.siting.outcome_of import case_error, misfit_error, nobody_flies, outcome_of
from vertiplan.siting.settings import Settings
from vertiplan.siting.space import PlanSpace
from vertiplan.siting.table import seconds_per_plan

Method = Callable[[PlanSpace, Ledger, Stop, Settings], Verdict]
METHODS: dict[str, Method] = {
    "exact": exact.search,
    "local": local.search,
    "milp": milp.search,
    "knapsack": knapsack.search,
}
AUTO_SECONDS = 300
"""Without a time limit, `auto` settles every plan if that should take no longer than this."""
TRIAL_PLANS = 50
GLOOM = 50
"""How many times too long the guess of a plan's time can be, on lightly loaded roads."""


@dataclass(frozen=True)
class Searched:
    verdict: Verdict
    method: str
    reason: str | None
    stopped: Stopping


class Study:
    def __init__(self, problem: Problem, library: Library) -> None:
        self.problem, self._settings = problem, library.settings
        if choice("method", self._settings.method, ["auto", *METHODS]) == "milp":
            milp.require_queue_model(problem)
        self.ledger = Ledger(problem, library)

    def prepare(self, spaces: Sequence[PlanSpace]) -> float:
        """Solve the baselines, and a plan to fall back on. Returns the baselines' seconds."""
        ledger, clock, largest = self.ledger, Stop(), spaces[0].largest
        progress("Finding the equilibrium without vertiports")
        if None in ledger.equilibria(spaces[0].empty) and None in ledger.equilibria(largest):
            raise misfit_error(ledger, largest, searched=True)
        seconds = clock.elapsed
        for space in spaces:
            ledger.score(knapsack.knapsack_plan(space), NEVER)
        return seconds

    def search(self, space: PlanSpace, stop: Stop, fraction: float = 1) -> Searched:
        """A search that need not settle every plan takes only this fraction of the time left."""
        method, reason = self._method(space, stop)
        share = stop.share(1 if method == "exact" else fraction)
        verdict = METHODS[method](space, self.ledger, share, self._settings)
        if not self.ledger.refine(space, 1 + self._settings.top, stop.outer) and verdict.proven:
            verdict = Verdict(False, "It stopped before the finalists were ranked.")
        late: Stopping = (
            "time_limit" if share.due and not verdict.proven and method != "knapsack" else None
        )
        return Searched(verdict, method, reason, "interrupted" if stop.interrupted else late)

    def _method(self, space: PlanSpace, stop: Stop) -> tuple[str, str | None]:
        if self._settings.method != "auto":
            return self._settings.method, None
        if space.count is None:
            method, reason = "local", "The rules allow too many plans to count"
        else:
            limited = math.isfinite(stop.remaining)
            seconds = stop.remaining if limited else AUTO_SECONDS
            method = "exact" if self._affordable(space, seconds, stop) else "local"
            reason = f"There are {space.count:,} allowed plans, " + (
                "few enough to settle them all"
                if method == "exact"
                else f"too many to settle {'in the time limit' if limited else 'in a few minutes'}"
            )
        reason += f", so the search is {method}."
        if method == "local":
            log.info(f"{reason} Ctrl-C ends it with the best plan so far.")
        return method, reason

    def _affordable(self, space: PlanSpace, seconds: float, stop: Stop) -> bool:
        """By a guess from the size or, since that can be far too gloomy, by timing a few plans."""
        allowance = seconds * self.ledger.library.executor.size / max(space.count or 1, 1)
        guess = sum(seconds_per_plan(case.instance) for case in self.problem.cases)
        if (space.count or 0) <= TRIAL_PLANS or guess <= allowance:
            return True
        if guess > GLOOM * allowance:
            return False
        trial = Stop(min(TRIAL_PLANS * allowance, seconds / 10), stop)
        new = (plan for plan in space.plans() if plan not in self.ledger.scores)
        try:
            for plan in itertools.islice(new, TRIAL_PLANS):
                trial.check()
                self.ledger.score(plan, trial)
        except Stopped:
            return False
        return True

    def outcome(self, space: PlanSpace, searched: Searched, plan: Plan | None = None) -> Outcome:
        """Of the best plan in the space, unless `plan` is given."""
        ledger, verdict = self.ledger, searched.verdict
        plan = verdict.plan if plan is None else plan
        ranking = [] if plan is not None else ledger.ranked(space, 1 + self._settings.top)
        if plan is None and not ranking:
            raise self.failure(space, verdict)
        plan = ranking[0].plan if plan is None else plan
        if (outcome := outcome_of(ledger, plan)) is None:
            raise misfit_error(ledger, plan, searched=False)
        scores, objective, proof = ledger.within(space), outcome.score.objective, verdict.proof
        if verdict.proven and self.problem.instance.bpr:
            proof += f" No plan is better by more than {ledger.tolerance:.0e} of the objective."
        in_question = np.array(space.largest if ranking else plan) > 0
        most = plan if np.count_nonzero(plan) > 1 else space.best(np.sign(space.capacity))
        return replace(
            outcome,
            budget=space.budget,
            search=Search(
                method=searched.method,
                proof=proof,
                plans_allowed=space.count,
                plans_evaluated=len(scores),
                plans_infeasible=sum(math.isinf(score.objective) for score in scores),
                stopped=searched.stopped,
                reason=searched.reason,
                mu=verdict.mu,
                tolerance=ledger.tolerance,
            ),
            proven=verdict.proven,
            lower_bound=objective if verdict.proven else min(self.bound(verdict), objective),
            runners_up=() if searched.method == "milp" else tuple(ranking[1:]),
            warnings=nobody_flies(outcome, in_question, bool(np.count_nonzero(most or ()) > 1)),
        )

    def bound(self, verdict: Verdict) -> float:
        return max(verdict.lower_bound, free_flow_bound(self.ledger))

    def failure(self, space: PlanSpace, verdict: Verdict) -> InfeasibleError:
        """Why the ledger has no feasible plan in the space."""
        if not verdict.proven:
            return InfeasibleError(
                f"No plan that carries the demand was found, but there may be one. {verdict.proof}"
                "\nAllow more time, or a larger budget.",
                {"reason": "not_found"},
            )
        fits: Any = np.isfinite([score.loadings for score in self.ledger.within(space)])
        for case, ever in zip(self.problem.cases, fits.any(axis=0), strict=True):
            if not ever:
                return case_error(case, space.largest, searched=True)
        hard = [
            case.name
            for case, ok in zip(self.problem.cases, fits.all(axis=0), strict=True)
            if not ok
        ]
        return InfeasibleError(
            f"No one plan carries the demand under all of these conditions: {', '.join(hard)}.\n"
            "Raise the budget, or loosen the rules.",
            {"reason": "conditions", "conditions": hard},
        )


@contextmanager
def searching(stop: Stop, reporting_seconds: float) -> Iterator[Stop]:
    """The time for searches, which Ctrl-C ends, short of what reporting their plans will take.

    Each reported plan is solved afresh, checked and written. That takes a few times as long as
    its baseline did.
    """
    with stop.on_ctrl_c():
        yield Stop(max(stop.remaining - 3 * reporting_seconds, stop.remaining / 2), stop)

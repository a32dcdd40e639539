"""Runs a method on a problem's plans, and turns what it finds into an outcome."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vertiplan.basics.control import NEVER, Overtime, Stop, Stopped, log, progress
from vertiplan.basics.errors import InfeasibleError, choice
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.evaluation.evaluator import Library
from vertiplan.siting.evaluation.plan_scores import Ledger, Score
from vertiplan.siting.evaluation.solve_cache import seconds_per_plan
from vertiplan.siting.methods import exact, knapsack, local
from vertiplan.siting.methods.bounds import free_flow_bound
from vertiplan.siting.methods.knapsack import knapsack_plan
from vertiplan.siting.milp import search as milp
from vertiplan.siting.outcome import Outcome, Search, Stopping, Verdict
from vertiplan.siting.plan_outcome import case_error, misfit_error, nobody_flies, outcome_of
from vertiplan.siting.plan_space import PlanSpace
from vertiplan.siting.settings import Settings
from vertiplan.siting.timetable import baseline_time

Method = Callable[[PlanSpace, Ledger, Stop, Settings], Verdict]
METHODS: dict[str, Method] = {
    "exact": exact.search,
    "local": local.search,
    "milp": milp.search,
    "knapsack": knapsack.search,
}


@dataclass(frozen=True)
class AutoParams:
    """How `auto` chooses between exact and local search."""

    seconds: float = 600
    """Without a time limit, it settles every plan if that should take no longer than this."""
    trial_plans: int = 50
    """Where the guess from the size says no, it times so many plans."""
    trial_share: float = 0.05
    """Of the time, at most."""
    worst_guess: float = 50
    """How many times too long the guess of a plan's time can be, on lightly loaded roads."""


AUTO = AutoParams()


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

    def prepare(self, space: PlanSpace, stop: Stop) -> float:
        """Solve the baselines. Returns the seconds that they took, less any spent compiling."""
        ledger, clock, compiling = self.ledger, Stop(), Overtime.excused
        progress("Finding the equilibrium without vertiports")
        baselines = ledger.report(space.empty, self.needed(baseline_time(stop)))
        seconds = clock.elapsed - (Overtime.excused - compiling)
        if None in baselines and math.isinf(ledger.score(space.largest, NEVER).loading):
            raise misfit_error(ledger, space.largest, searched=True)
        return seconds

    def needed(self, stop: Stop) -> Stop:
        """For an equilibrium that there must be. The queue model has none until it is exact."""
        return stop if self.problem.instance.bpr and self.ledger.roads_suffice else NEVER

    def search(self, space: PlanSpace, stop: Stop, fraction: float = 1) -> Searched:
        """A search that need not settle every plan takes only this fraction of the time left."""
        method, reason = self._method(space, stop)
        share = stop.share(1 if method == "exact" else fraction)
        verdict = METHODS[method](space, self.ledger, share, self._settings)
        late: Stopping = (
            "time_limit" if share.due and not verdict.proven and method != "knapsack" else None
        )
        return Searched(verdict, method, reason, "interrupted" if stop.interrupted else late)

    def finish(self, space: PlanSpace, searched: Searched, stop: Stop) -> Searched:
        """Rank the finalists finely, and solve the winner for the report, as far as time allows.

        One plan with vertiports is always reported: at worst the knapsack's.
        """
        ledger, verdict, count = self.ledger, searched.verdict, 1 + self._settings.top
        ranked = ledger.refine(space, count, stop.share(0.5), thorough=verdict.proven)
        plans = [score.plan for score in ledger.ranked(space, count if ledger.is_loose else 1)]
        if verdict.plan is not None:
            plans = [verdict.plan]
        elif not verdict.proven and knapsack_plan(space) not in ledger.scores:
            plans += [] if plans and any(plans[0]) else [knapsack_plan(space)]
        progress("Finding the equilibrium")
        try:
            for plan in plans:
                is_first = not any(any(score.plan) for score in ledger.reported_within(space))
                if not is_first and plan not in ledger.reported:
                    stop.check()
                ledger.report(plan, self.needed(stop) if is_first else stop)
        except Stopped:
            ranked = False
        if ranked and all(ledger.scores[plan].gap <= ledger.gap for plan in plans):
            return searched
        if verdict.proven:
            verdict = Verdict(False, "It stopped before the finalists were ranked.")
        stopped: Stopping = "interrupted" if stop.interrupted_at < math.inf else "time_limit"
        return replace(searched, verdict=verdict, stopped=searched.stopped or stopped)

    def _method(self, space: PlanSpace, stop: Stop) -> tuple[str, str | None]:
        if self._settings.method != "auto":
            return self._settings.method, None
        if space.count is None:
            method, reason = "local", "The rules allow too many plans to count"
        else:
            limited = math.isfinite(stop.remaining)
            seconds = stop.remaining if limited else AUTO.seconds
            method = "exact" if self._affordable(space, space.count, seconds, stop) else "local"
            reason = f"There are {space.count_in_words} allowed plans, " + (
                "few enough to settle them all"
                if method == "exact"
                else f"too many to settle {'in the time limit' if limited else 'in a few minutes'}"
            )
        reason += f", so the search is {method}."
        if method == "local":
            log.info(f"{reason} Ctrl-C ends it with the best plan so far.")
        return method, reason

    def _affordable(self, space: PlanSpace, count: int, seconds: float, stop: Stop) -> bool:
        """By a guess from the size or, since that can be far too gloomy, by timing a few plans."""
        allowance = seconds * self.ledger.library.executor.size / min(max(count, 1), 10**18)
        guess = sum(seconds_per_plan(case.instance) for case in self.problem.cases)
        if count <= AUTO.trial_plans or guess <= allowance:
            return True
        if guess > AUTO.worst_guess * allowance:
            return False
        trial = Stop(min(AUTO.trial_plans * allowance, AUTO.trial_share * seconds), stop)
        new = (plan for plan in space.plans() if plan not in self.ledger.scores)
        try:
            for plan in itertools.islice(new, AUTO.trial_plans):
                trial.check()
                self.ledger.score(plan, trial)
        except Stopped:
            return False
        return True

    def outcome(self, space: PlanSpace, searched: Searched, plan: Plan | None = None) -> Outcome:
        """Of the best plan in the space, unless `plan` is given."""
        ledger, verdict = self.ledger, searched.verdict
        plan = verdict.plan if plan is None else plan
        ranking = [] if plan is not None else self._ranking(space)
        if plan is None and not ranking:
            raise self.failure(space, verdict)
        plan = ranking[0].plan if plan is None else plan
        if (outcome := outcome_of(ledger, plan)) is None:
            raise misfit_error(ledger, plan, searched=False)
        scores, objective, proof = ledger.within(space), outcome.score.objective, verdict.proof
        if verdict.proven and self.problem.instance.bpr:
            proof += f" No plan is better by more than {ledger.tolerance:.0e} of the objective."
        in_question = np.array(space.largest if ranking else plan) > 0
        most = (
            plan
            if np.count_nonzero(plan) > 1
            else space.best(np.sign(space.capacity), exactly=False)
        )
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
            warnings=(
                *outcome.warnings,
                *self._too_close(space, ranking),
                *nobody_flies(outcome, in_question, bool(np.count_nonzero(most or ()) > 1)),
            ),
        )

    def _ranking(self, space: PlanSpace) -> list[Score]:
        """The best of the reported plans, then the runners-up that are known as accurately."""
        ledger, reported = self.ledger, self.ledger.reported_within(space)
        if not (winner := ledger.rank(reported, 1)):
            return []
        others = [
            score
            for score in (reported if ledger.is_loose else ledger.within(space))
            if score.plan != winner[0].plan and score.gap <= max(ledger.gap, winner[0].gap)
        ]
        # One that is better was found too late to be solved for the report.
        behind = [s for s in others if s.objective >= winner[0].objective * (1 - 2 * ledger.tie)]
        return winner + ledger.rank(behind, self._settings.top)

    def _too_close(self, space: PlanSpace, ranking: list[Score]) -> list[str]:
        """A warning, if the gap is too loose to tell the winner from another plan, or from none."""
        ledger = self.ledger
        if not ledger.is_loose or not ranking:
            return []
        winner, margin = ranking[0], ledger.tolerance * ranking[0].objective
        rivals = {"its runner-up": ranking[1:2], "building nothing": [ledger.scores[space.empty]]}
        close = [
            name
            for name, scores in rivals.items()
            if any(
                s.plan != winner.plan and abs(s.objective - winner.objective) < margin
                for s in scores
            )
        ]
        if not close:
            return []
        return [
            f"A gap of {ledger.gap:g} cannot tell this plan from {' or from '.join(close)}: a "
            f"loading may be off by up to {margin / 60:,.1f} hours. Give a smaller --gap."
        ]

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

"""Runs a method on a problem's plans, and turns what it finds into an outcome."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vertiplan.basics.control import NEVER, Overtime, Stop, Stopped, progress
from vertiplan.basics.errors import InfeasibleError
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.evaluation.evaluator import Evaluator
from vertiplan.siting.evaluation.plan_scores import PlanScores, Score
from vertiplan.siting.methods import auto
from vertiplan.siting.methods.bounds import free_flow_bound
from vertiplan.siting.methods.knapsack import knapsack_plan
from vertiplan.siting.methods.registry import AUTO, METHODS
from vertiplan.siting.outcome import Outcome, Search, Stopping, Verdict
from vertiplan.siting.plan_outcome import case_error, misfit_error, nobody_flies, outcome_of
from vertiplan.siting.plan_space import PlanSpace
from vertiplan.siting.review import review
from vertiplan.siting.timetable import baseline_time


@dataclass(frozen=True)
class Searched:
    verdict: Verdict
    method: str
    reason: str | None
    stopped: Stopping


class Study:
    def __init__(self, problem: Problem, evaluator: Evaluator) -> None:
        self.problem, self._settings = problem, evaluator.settings
        if self._settings.method != AUTO:
            method = METHODS[self._settings.method].load()
            if hasattr(method, "check"):
                method.check(problem)
        self.evaluated = PlanScores(problem, evaluator)

    def prepare(self, space: PlanSpace, stop: Stop) -> float:
        """Solve the baselines. Returns the seconds that they took, less any spent compiling."""
        evaluated, clock, compiling = self.evaluated, Stop(), Overtime.excused
        progress("Finding the equilibrium without vertiports")
        baselines = evaluated.report(space.empty, self.needed(baseline_time(stop)))
        seconds = clock.elapsed - (Overtime.excused - compiling)
        if None in baselines and math.isinf(evaluated.score(space.largest, NEVER).loading):
            raise misfit_error(evaluated, space.largest, searched=True)
        return seconds

    def needed(self, stop: Stop) -> Stop:
        """For an equilibrium that there must be. The queue model has none until it is exact."""
        return stop if self.problem.instance.has_curves and self.evaluated.roads_suffice else NEVER

    def search(self, space: PlanSpace, stop: Stop, fraction: float = 1) -> Searched:
        """A search that need not evaluate every plan takes only this fraction of the time left."""
        name, reason = self._settings.method, None
        if name == AUTO:
            name, reason = auto.choose(space, self.evaluated, stop)
        method = METHODS[name]
        share = stop.share(1 if method.needs_all_time else fraction)
        verdict = method.load().search(space, self.evaluated, share, self._settings)
        stopped: Stopping = None
        if stop.interrupted:
            stopped = "interrupted"
        elif self.evaluated.evaluator.executor.lost and not verdict.proven:
            stopped = "workers_lost"
        elif share.due and not verdict.proven and method.looks_at_traffic:
            stopped = "time_limit"
        return Searched(verdict, name, reason, stopped)

    def finish(self, space: PlanSpace, searched: Searched, stop: Stop) -> Searched:
        """Rank the finalists finely, and solve the winner for the report, as far as time allows.

        One plan with vertiports is always reported: at worst the knapsack's.
        """
        evaluated, verdict, count = self.evaluated, searched.verdict, 1 + self._settings.top
        ranked = evaluated.refine(space, count, stop.share(0.5), thorough=verdict.proven)
        plans = [
            score.plan for score in evaluated.ranked(space, count if evaluated.is_loose else 1)
        ]
        if verdict.plan is not None:
            plans = [verdict.plan]
        elif not verdict.proven and knapsack_plan(space) not in evaluated.scores:
            plans += [] if plans and any(plans[0]) else [knapsack_plan(space)]
        progress("Finding the equilibrium")
        try:
            for plan in plans:
                is_first = not any(any(score.plan) for score in evaluated.reported_within(space))
                if not is_first and plan not in evaluated.reported:
                    stop.check()
                evaluated.report(plan, self.needed(stop) if is_first else stop)
        except Stopped:
            ranked = False
        if ranked and all(evaluated.scores[plan].gap <= evaluated.gap for plan in plans):
            return searched
        if verdict.proven:
            verdict = Verdict(False, "It stopped before the finalists were ranked.")
        stopped: Stopping = "interrupted" if stop.interrupted_at < math.inf else "time_limit"
        return replace(searched, verdict=verdict, stopped=searched.stopped or stopped)

    def outcome(
        self, space: PlanSpace, searched: Searched, stop: Stop, plan: Plan | None = None
    ) -> Outcome:
        """Of the best plan in the space, unless `plan` is given."""
        evaluated, verdict = self.evaluated, searched.verdict
        plan = verdict.plan if plan is None else plan
        ranking = [] if plan is not None else self._ranking(space)
        if plan is None and not ranking:
            raise self.failure(space, verdict)
        plan = ranking[0].plan if plan is None else plan
        if (outcome := outcome_of(evaluated, plan)) is None:
            raise misfit_error(evaluated, plan, searched=False)
        scores, objective, proof = evaluated.within(space), outcome.score.objective, verdict.proof
        in_question = np.array(space.largest if ranking else plan) > 0
        most = (
            plan
            if np.count_nonzero(plan) > 1
            else space.best(np.sign(space.capacity), exactly=False)
        )
        bound = (
            min(self.bound(verdict), objective)
            if evaluated.by_loading and not verdict.proven
            else None
        )
        return replace(
            review(outcome, evaluated, stop, scores),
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
                tolerance=evaluated.tolerance,
            ),
            proven=verdict.proven,
            lower_bound=objective if verdict.proven else bound,
            runners_up=tuple(ranking[1:]) if METHODS[searched.method].compares_equilibria else (),
            warnings=(
                *outcome.warnings,
                *filter(None, [evaluated.evaluator.executor.lost]),
                *self._too_close(space, ranking),
                *nobody_flies(outcome, in_question, bool(np.count_nonzero(most or ()) > 1)),
            ),
        )

    def _ranking(self, space: PlanSpace) -> list[Score]:
        """The best of the reported plans, then the runners-up that are known as accurately."""
        evaluated, reported = self.evaluated, self.evaluated.reported_within(space)
        if not (winner := evaluated.rank(reported, 1)):
            return []
        others = [
            score
            for score in (reported if evaluated.is_loose else evaluated.within(space))
            if score.plan != winner[0].plan and score.gap <= max(evaluated.gap, winner[0].gap)
        ]
        # One that is better was found too late to be solved for the report.
        least = winner[0].objective - 2 * evaluated.tie * evaluated.size(winner[0].objective)
        behind = [s for s in others if s.objective >= least]
        return winner + evaluated.rank(behind, self._settings.top)

    def _too_close(self, space: PlanSpace, ranking: list[Score]) -> list[str]:
        """A warning, if the gap is too loose to tell the winner from another plan, or from none."""
        evaluated = self.evaluated
        if not evaluated.is_loose or not ranking:
            return []
        winner, margin = ranking[0], evaluated.tolerance * evaluated.size(ranking[0].objective)
        rivals = {
            "its runner-up": ranking[1:2],
            "building nothing": [evaluated.scores[space.empty]],
        }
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
        off = f": a saving may be off by up to {margin / 60:,.1f} hours" * evaluated.by_loading
        return [
            f"A gap of {evaluated.gap:g} cannot tell this plan from "
            f"{' or from '.join(close)}{off}. "
            "Give a smaller --gap."
        ]

    def bound(self, verdict: Verdict) -> float:
        return max(verdict.lower_bound, free_flow_bound(self.evaluated))

    def failure(self, space: PlanSpace, verdict: Verdict) -> InfeasibleError:
        """Why no plan evaluated in the space is feasible."""
        if not verdict.proven:
            return InfeasibleError(
                f"No plan that carries the demand was found, but there may be one. {verdict.proof}"
                "\nAllow more time, or a larger budget.",
                {"reason": "not_found"},
            )
        fits: Any = np.isfinite([score.loadings for score in self.evaluated.within(space)])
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

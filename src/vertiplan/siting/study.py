"""Runs a method on one stage's plans, and turns what it finds into an outcome."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from vertiplan.basics.control import NEVER, Overtime, Stop, Stopped, progress
from vertiplan.basics.errors import InfeasibleError
from vertiplan.model.cases.slices import Stage
from vertiplan.model.objectives.score import Score
from vertiplan.model.sites import Plan
from vertiplan.siting.diagnosis.infeasible import slice_error
from vertiplan.siting.evaluation.evaluator import Evaluator
from vertiplan.siting.evaluation.ranking import rank
from vertiplan.siting.evaluation.scores import Scores
from vertiplan.siting.methods import auto, tangents
from vertiplan.siting.methods.bounds import free_flow_bound
from vertiplan.siting.methods.knapsack import knapsack_plan
from vertiplan.siting.methods.registry import AUTO, METHODS
from vertiplan.siting.outcome import Outcome, Planned, Search, Stopping, Verdict
from vertiplan.siting.plan_space import PlanSpace
from vertiplan.siting.review import misfit_error, nobody_flies, review
from vertiplan.siting.timetable import baseline_time
from vertiplan.siting.worth import worthier


@dataclass(frozen=True)
class Searched:
    verdict: Verdict
    method: str
    reason: str | None
    stopped: Stopping

    def cut_short(self, stop: Stop) -> Searched:
        """For a search whose last solves ran out of time. Whatever it had proven, it has not."""
        verdict = self.verdict
        if verdict.proven:
            verdict = Verdict(False, "It stopped before the best plans were solved to the gap.")
        return replace(self, verdict=verdict, stopped=self.stopped or stop.reason)


class Study:
    def __init__(
        self, stage: Stage, evaluator: Evaluator, stop: Stop, *, has_finalists: bool = True
    ) -> None:
        """Solves the baselines. `baseline_seconds` is what they took, less any spent compiling."""
        self.stage, self._settings, problem = stage, evaluator.settings, stage.problem
        clock, compiling = Stop(), Overtime.excused
        time = baseline_time(stop) if problem.instance.has_curves else NEVER
        self.evaluated = evaluated = Scores(stage, evaluator, time, has_finalists=has_finalists)
        self.baseline_seconds = clock.elapsed - (Overtime.excused - compiling)
        if problem.instance.is_region:
            self.baseline_seconds = evaluated.seconds_of_the_roads
        evaluated.report(evaluated.nothing)
        largest = tuple(len(site.choices) for site in problem.sites)
        if not all(evaluated.baselines) and math.isinf(evaluated.score(largest, NEVER).loading):
            raise misfit_error(evaluated, largest, searched=True)

    def needs_finer_gap(self, space: PlanSpace, stop: Stop) -> bool:
        """Whether a first plan saves so little that a new study, with a finer gap, must follow."""
        evaluated = self.evaluated
        if not evaluated.evaluator.chooses_gap or evaluated.is_rough:
            return False
        try:
            return evaluated.needs_finer_gap(tangents.first_plan(space, evaluated, stop))
        except Stopped:
            return False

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

    def refine(self, space: PlanSpace, count: int, stop: Stop, *, thorough: bool) -> bool:
        """Score the best few to the gap that was asked for. False if time ran out, now or before.

        If `thorough`, do so for every plan whose error leaves room for it to be among them.
        """
        evaluated, accuracy = self.evaluated, self.evaluated.accuracy
        try:
            while rough := [
                s for s in evaluated.ranked(space, count) if not evaluated.has(s.plan, accuracy.gap)
            ]:
                evaluated.score(rough[0].plan, stop, accuracy.gap)
            if thorough and (leaders := evaluated.ranked(space, count)):
                bar = max(score.objective + accuracy.error(score) for score in leaders)
                for score in sorted(evaluated.within(space), key=lambda score: score.objective):
                    if score.objective - accuracy.error(score) <= bar:
                        evaluated.score(score.plan, stop, accuracy.gap)
        except Stopped:
            return False
        return all(s.gap <= accuracy.gap for s in evaluated.within(space, reported=True))

    def finish(self, space: PlanSpace, searched: Searched, stop: Stop) -> Searched:
        """Rank the finalists finely, and solve the winner for the report, as far as time allows.

        One plan with vertiports is always reported: at worst the knapsack's.
        """
        evaluated, verdict, count = self.evaluated, searched.verdict, 1 + self._settings.top
        is_ranked = self.refine(space, count, stop.share(0.5), thorough=verdict.proven)
        reported = count if evaluated.accuracy.finalists_start_alike else 1
        plans = [score.plan for score in evaluated.ranked(space, reported)]
        if verdict.plan is not None:
            plans = [verdict.plan]
        elif not verdict.proven and knapsack_plan(space) not in evaluated.scores:
            plans += [] if plans and any(plans[0]) else [knapsack_plan(space)]
        progress("Finding the equilibrium")
        try:
            for plan in plans:
                is_first = not any(any(s.plan) for s in evaluated.within(space, reported=True))
                if not is_first and plan not in evaluated.reported:
                    stop.check()
                evaluated.report(plan, evaluated.needed(stop) if is_first else stop)
        except Stopped:
            is_ranked = False
        if is_ranked and all(evaluated.scores[p].gap <= evaluated.accuracy.gap for p in plans):
            return searched
        return searched.cut_short(stop)

    def outcome(self, space: PlanSpace, searched: Searched, stop: Stop) -> Outcome:
        """Of the best plan in the space, or of the one that the method stands by."""
        accuracy, plan = self.evaluated.accuracy, searched.verdict.plan
        ranking = self._ranking(space) if plan is None else []
        if plan is None and not ranking:
            raise self.failure(space, searched.verdict)
        plan = ranking[0].plan if plan is None else plan
        planned = self.planned(space, plan, stop, space.largest if ranking else plan)
        if planned.gap > accuracy.gap:
            searched = searched.cut_short(stop)
        return Outcome(
            self.stage.problem,
            (planned,),
            accuracy.gap,
            budget=space.budget,
            search=self.record(space, searched),
            proven=searched.verdict.proven,
            lower_bound=None if searched.verdict.proven else self.bound(searched.verdict),
            runners_up=tuple(ranking[1:]) if METHODS[searched.method].compares_equilibria else (),
            worthier=worthier(self.evaluated, planned, self.evaluated.within(space), space, stop),
            warnings=self._too_close(ranking),
        )

    def planned(self, space: PlanSpace, plan: Plan, stop: Stop, in_question: Plan) -> Planned:
        """If nobody flies, a warning says why not, among the sites `in_question`."""
        planned = review(self.evaluated, plan, stop, self.evaluated.within(space))
        could_pair = np.count_nonzero(plan) > 1 or (
            np.count_nonzero(space.best(np.sign(space.capacity), exactly=False) or ()) > 1
        )
        lost = filter(None, [self.evaluated.evaluator.executor.lost])
        why = nobody_flies(planned, np.array(in_question) > 0, bool(could_pair))
        return replace(planned, warnings=(*lost, *why))

    def record(self, space: PlanSpace, searched: Searched) -> Search:
        scores = self.evaluated.within(space)
        return Search(
            method=searched.method,
            proof=searched.verdict.proof,
            plans_allowed=space.count,
            plans_evaluated=len(scores),
            plans_infeasible=sum(math.isinf(score.objective) for score in scores),
            stopped=searched.stopped,
            reason=searched.reason,
            mu=searched.verdict.mu,
            tolerance=self.evaluated.accuracy.tolerance,
        )

    def _ranking(self, space: PlanSpace) -> list[Score]:
        """The best of the reported plans, then the runners-up that are known as accurately."""
        evaluated, accuracy = self.evaluated, self.evaluated.accuracy
        if not (winner := rank(evaluated.within(space, reported=True), 1, accuracy)):
            return []
        # One that is better was found too late to be solved for the report.
        least = winner[0].objective - 2 * accuracy.tie * accuracy.size(winner[0].objective)
        behind = [
            score
            for score in evaluated.within(space, reported=accuracy.finalists_start_alike)
            if score.plan != winner[0].plan
            and score.gap <= max(accuracy.gap, winner[0].gap)
            and score.objective >= least
        ]
        if self.stage.problem.instance.is_region:  # A rough plan is no reason to list a poor one.
            leaders = evaluated.ranked(space, 1 + self._settings.top)
            behind = [score for score in behind if score in leaders]
        return winner + rank(behind, self._settings.top, accuracy)

    def _too_close(self, ranking: list[Score]) -> tuple[str, ...]:
        """A warning, if the gap is too loose to tell the winner from another plan, or from none."""
        evaluated, accuracy = self.evaluated, self.evaluated.accuracy
        if not accuracy.is_loose or not ranking:
            return ()
        winner, margin = ranking[0], accuracy.tolerance * accuracy.size(ranking[0].objective)
        rivals = [("its runner-up", score) for score in ranking[1:2]]
        close = " or from ".join(
            name
            for name, score in [*rivals, ("building nothing", evaluated.scores[evaluated.nothing])]
            if score.plan != winner.plan and abs(score.objective - winner.objective) < margin
        )
        if not close:
            return ()
        if accuracy.follows_loading:
            close += f": a saving may be off by up to {margin / 60:,.1f} hours"
        return (
            f"A gap of {accuracy.gap:g} cannot tell this plan from {close}. Give a smaller --gap.",
        )

    def bound(self, verdict: Verdict) -> float | None:
        """For a search that is not proven. Only the loading has a bound."""
        if not self.evaluated.accuracy.follows_loading:
            return None
        return max(verdict.lower_bound, free_flow_bound(self.evaluated))

    def failure(self, space: PlanSpace, verdict: Verdict) -> InfeasibleError:
        """Why no plan evaluated in the space is feasible."""
        if not verdict.proven:
            return InfeasibleError(
                f"No plan that carries the demand was found, but there may be one. {verdict.proof}"
                "\nAllow more time, or a larger budget.",
                {"reason": "not_found"},
            )
        hard = []
        for number, one in enumerate(self.stage.slices):
            fits = [math.isfinite(s.by_slice[number].loading) for s in self.evaluated.within(space)]
            if not any(fits):
                return slice_error(self.stage.problem, one, space.largest, searched=True)
            if not all(fits):
                hard.append(one.label)
        return InfeasibleError(
            f"No one plan carries the demand under all of these conditions: {', '.join(hard)}.\n"
            "Raise the budget, or loosen the rules.",
            {"reason": "conditions", "conditions": hard},
        )

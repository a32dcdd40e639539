"""A workbench for questions that may be withdrawn before they are answered."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence

from vertiplan.basics.control import Stop, Stopped
from vertiplan.model.cases.slices import only_stage
from vertiplan.model.objectives.score import Score
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.outputs.result.result import Result
from vertiplan.siting.budgets import best_plan
from vertiplan.siting.evaluation.scores import Scores
from vertiplan.siting.given_plan import outcome_of, solved_finely_enough
from vertiplan.siting.settings import Settings
from vertiplan.workbench.bench import Workbench


class LiveBench:
    """For variants of one problem, without phases. Use it from one thread at a time.

    `stop` withdraws a question, which then raises `Stopped`. The traffic without vertiports serves
    later questions too, so only `roads_stop` cuts that short.
    """

    def __init__(self, problem: Problem, gap: float | None) -> None:
        self._bench = Workbench(problem, gap=gap)
        self._evaluator = self._bench._evaluator

    def _for(self, problem: Problem) -> Workbench:
        if problem is not self._bench.problem:
            self._bench = self._bench._for(problem)
        return self._bench

    def evaluate(
        self, problem: Problem, plan: Plan, stop: Stop, roads_stop: Stop, each_site: bool | None
    ) -> Result:
        bench, outcome = self._for(problem), None
        fixed, levels = bench._order.problem, bench._order.fixed_plan(plan)
        # Any other exception would make the evaluator forget all that it knows.
        with self._evaluator.running(fixed, Settings()), contextlib.suppress(Stopped):
            stage = only_stage(fixed)
            evaluated = solved_finely_enough(stage, levels, self._evaluator, stop, roads_stop)
            outcome = outcome_of(evaluated, levels, each_site, stop)
        stop.check()
        assert outcome is not None
        return bench._result(outcome)

    def score(
        self,
        problem: Problem,
        plans: Sequence[Plan],
        stop: Stop,
        tell: Callable[[Plan, Score], None],
    ) -> None:
        """Each plan in turn, as a search would."""
        order = self._for(problem)._order
        with self._evaluator.running(order.problem, Settings()), contextlib.suppress(Stopped):
            evaluated = Scores(
                only_stage(order.problem), self._evaluator, stop, has_finalists=False
            )
            for plan in plans:
                stop.check()
                tell(plan, evaluated.score(order.fixed_plan(plan), stop))
        stop.check()

    def search(self, problem: Problem, stop: Stop) -> Result:
        """If it is stopped, it has the best plan so far."""
        bench = self._for(problem)
        fixed = bench._order.problem
        with self._evaluator.running(fixed, Settings(top=0)):
            return bench._result(best_plan(fixed, fixed.budget, self._evaluator, stop))

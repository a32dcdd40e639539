"""A problem with its solvers kept warm."""

from __future__ import annotations

import copy
import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vertiplan.basics.control import Stop, log
from vertiplan.basics.errors import InfeasibleError, InputError, suggest
from vertiplan.basics.values import amount, plain
from vertiplan.model.cases.fixed_order import FixedOrder
from vertiplan.model.cases.slices import only_stage
from vertiplan.model.problem import Problem
from vertiplan.outputs.result.assemble import assemble
from vertiplan.outputs.result.records import BreakEven
from vertiplan.outputs.result.result import Result
from vertiplan.outputs.result.sweep import Sweep
from vertiplan.siting.budgets import best_plan, best_plans
from vertiplan.siting.evaluation.evaluator import MEMORY_MB, Evaluator
from vertiplan.siting.evaluation.scores import Scores
from vertiplan.siting.given_plan import outcome_of, solved_finely_enough
from vertiplan.siting.outcome import Outcome
from vertiplan.siting.settings import Settings
from vertiplan.siting.timetable import baseline_time, finishing_time, solving_limit
from vertiplan.workbench.break_even import break_even_fares
from vertiplan.workbench.listing import as_listed

SWEEP_SHARE = 0.9
"""Of the time limit for a sweep of fares. The rest is for finding the fare that breaks even."""


class Workbench:
    """For many questions about one city. Each answer starts from the work of those before.

    `gap` is the relative gap of every BPR equilibrium. By default it is 1e-9 or, in a region, what
    tells the saving to 1%. The work on the last problem is always kept, and that on earlier ones
    while all of it fits in `memory_mb`. Use it from one thread at a time.
    """

    def __init__(
        self, problem: Problem, *, gap: float | None = None, memory_mb: float = MEMORY_MB
    ) -> None:
        if not isinstance(problem, Problem):
            raise InputError("This needs a Problem.", "Read a scenario with vertiplan.load(path).")
        if gap is not None and not 1e-12 <= amount("The gap", gap) <= 0.1:
            raise InputError(f"The gap is {gap:g}.", "Give one between 1e-12 and 0.1.")
        self._order = FixedOrder(problem)
        self._evaluator = Evaluator(gap, amount("memory_mb", memory_mb, infinite=True))

    @property
    def problem(self) -> Problem:
        return self._order.listed

    def replace(self, **changes: Any) -> Workbench:
        """A workbench for the problem with these fields changed, such as `fare_scale=1.2`.

        The two share their work, so whatever still holds is not solved again. Both stay usable.
        """
        known = [field.name for field in dataclasses.fields(Problem)]
        if unknown := [name for name in changes if name not in known]:
            raise InputError(f"A problem has no field '{unknown[0]}'.", suggest(unknown[0], known))
        return self._for(dataclasses.replace(self.problem, **changes))

    def evaluate(
        self, plan: Mapping[str, float] | None = None, *, contributions: bool | None = None
    ) -> Result:
        """As `vertiplan.evaluate`. On a large network it starts from the nearest plan before."""
        return self._evaluate(plan, contributions, is_last_question=False)

    def _evaluate(
        self, plan: Mapping[str, float] | None, each_site: bool | None, *, is_last_question: bool
    ) -> Result:
        bench = self._without_phases()
        levels = bench._order.fixed_plan(bench.problem.plan_from(plan or {}))
        with self._evaluator.running(problem := bench._order.problem, Settings()):
            evaluated = solved_finely_enough(only_stage(problem), levels, self._evaluator)
            outcome = outcome_of(evaluated, levels, each_site)
        if is_last_question:  # In a region, the result can then have the solvers' memory.
            del evaluated
            self._evaluator.forget_all()
        return bench._result(outcome)

    def solve(
        self,
        *,
        budget: float | None = None,
        method: str = "auto",
        time_limit: float | None = None,
        top: int = 3,
        mu: float | None = None,
        seed: int = 0,
        workers: int = 1,
        scheduler: str | None = None,
        work_dir: str | os.PathLike[str] | None = None,
    ) -> Result:
        """As `vertiplan.solve`. No plan that an earlier search tried is solved again."""
        settings = Settings(
            method=method, time_limit=time_limit, top=top, mu=mu, seed=seed, workers=workers,
            scheduler=scheduler, work_dir=None if work_dir is None else Path(work_dir),
        )  # fmt: skip
        problem = self._order.problem
        if problem.phases and budget is not None:
            mend = "Change those, or remove the phases."
            raise InputError("The phases have their own budgets.", mend)
        budget = problem.budget if budget is None else plain(amount("The budget", budget))
        with self._searching(settings) as stop:
            if problem.phases:
                from vertiplan.siting.robustness.phasing import best_sequence

                return self._result(best_sequence(problem, self._evaluator, stop))
            return self._result(best_plan(problem, budget, self._evaluator, stop))

    def _sweep(
        self,
        budgets: list[float],
        fare_scales: list[float],
        plan: Mapping[str, float] | None,
        settings: Settings,
    ) -> Sweep:
        bench, fares = self._without_phases(), tuple[BreakEven, ...]()
        with bench._searching(settings) as stop:
            if fare_scales:
                bench = bench.replace(budget=budgets[0]) if budgets and plan is not None else bench
                budget = budgets[0] if budgets else bench.problem.budget
                answers = list(bench._by_fare(fare_scales, budget, plan, stop.share(SWEEP_SHARE)))
            else:
                answers = list(bench._by_budget(budgets, stop, compare=True))
            results = tuple(answer for answer in answers if isinstance(answer, Result))
            if fare_scales:
                fares = break_even_fares(
                    results, bench._order, self._evaluator, finishing_time(stop)
                )
        by_value = dict(zip(fare_scales or budgets, answers, strict=True))
        errors = {value: e for value, e in by_value.items() if isinstance(e, InfeasibleError)}
        if not results:
            raise errors[max(errors)]
        reasons = {value: str(error) for value, error in errors.items()}
        return Sweep(results, reasons, "fare_scale" if fare_scales else "budget", fares)

    def _by_budget(
        self, budgets: Iterable[float | None], stop: Stop, compare: bool
    ) -> Iterator[Result | InfeasibleError]:
        for found in best_plans(self._order.problem, [*budgets], self._evaluator, stop, compare):
            yield found if isinstance(found, InfeasibleError) else self._result(found)

    def _by_fare(
        self,
        scales: list[float],
        budget: float | None,
        plan: Mapping[str, float] | None,
        stop: Stop,
    ) -> Iterator[Result | InfeasibleError]:
        if not self.problem.flights.fare.any():
            mend = "Set fare or fare_per_km under [air]."
            raise InputError("Flights are free, so there is no fare to scale.", mend)
        for done, scale in enumerate(scales):
            scaled = self.replace(fare_scale=self.problem.fare_scale * scale)
            share = stop.share(1 / (len(scales) - done))
            if plan is None:
                yield from scaled._by_budget([budget], share, False)
            else:
                yield scaled._held(plan, share)

    def _held(self, plan: Mapping[str, float], stop: Stop) -> Result | InfeasibleError:
        levels = self._order.fixed_plan(self.problem.plan_from(plan))
        evaluated = Scores(only_stage(self._order.problem), self._evaluator, baseline_time(stop))
        try:
            return self._result(outcome_of(evaluated, levels, stop=finishing_time(stop)))
        except InfeasibleError as error:
            return error

    def _stress(
        self, plan: Mapping[str, float] | None, budget: float | None, settings: Settings
    ) -> Result:
        from vertiplan.siting.robustness.stress import stress

        bench = self._without_phases()
        bench = bench if budget is None else bench.replace(budget=budget)
        levels = None if plan is None else bench._order.fixed_plan(bench.problem.plan_from(plan))
        with bench._searching(settings) as stop:
            return bench._result(stress(bench._order.problem, levels, self._evaluator, stop))

    @contextmanager
    def _searching(self, settings: Settings) -> Iterator[Stop]:
        stop = Stop(solving_limit(problem := self._order.problem, settings.time_limit))
        with stop.on_ctrl_c(), self._evaluator.running(problem, settings):
            yield stop

    def _result(self, outcome: Outcome) -> Result:
        return assemble(as_listed(outcome, self._order))

    def _without_phases(self) -> Workbench:
        if not self.problem.phases:
            return self
        log.info("Only solve plans in phases. This is for the demand of the last one.")
        return self._for(self.problem.at_last_phase())

    def _for(self, problem: Problem) -> Workbench:
        twin = copy.copy(self)
        twin._order = FixedOrder(problem)
        return twin

    def __repr__(self) -> str:
        return f"Workbench({self.problem!r})"

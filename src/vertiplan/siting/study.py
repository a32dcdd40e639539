"""Runs a method for each budget, and turns its best plans into outcomes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from vertiplan.model.control import NEVER, Stop, log, progress
from vertiplan.model.errors import InfeasibleError, choice
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.model.values import Bools
from vertiplan.siting import exact, knapsack, local, milp
from vertiplan.siting.bounds import free_flow_bound
from vertiplan.siting.infeasible import conflict_error, demand_error
from vertiplan.siting.ledger import Ledger
from vertiplan.siting.outcome import Outcome, Search, Verdict
from vertiplan.siting.settings import Settings
from vertiplan.siting.space import PlanSpace
from vertiplan.siting.table import seconds_per_plan
from vertiplan.siting.usefulness import why_nobody_flies
from vertiplan.siting.workers import executor

Method = Callable[[PlanSpace, Ledger, Stop, Settings], Verdict]
METHODS: dict[str, Method] = {
    "exact": exact.search,
    "local": local.search,
    "milp": milp.search,
    "knapsack": knapsack.search,
}
AUTO_SECONDS = 300
"""Without a time limit, `auto` settles every plan if that should take no longer than this."""
Stopping = Literal["time_limit", "interrupted"] | None


def evaluate(problem: Problem, plan: Plan, settings: Settings) -> Outcome:
    ledger, space = Ledger(problem, settings), PlanSpace(problem, problem.budget)
    outcome = outcome_of(ledger, plan)
    if outcome is None:
        raise demand_error(problem, plan, searched=False)
    broken = [f"The plan breaks {label}." for label in space.broken(plan) if any(plan)]
    idle = _nobody_flies(outcome, np.array(plan) > 0) if any(plan) else ()
    return replace(outcome, warnings=(*broken, *idle))


def _nobody_flies(outcome: Outcome, sites: Bools, could_pair: bool = True) -> tuple[str, ...]:
    now = outcome.equilibrium
    if not sites.size or now.flow[now.instance.roads :].sum() > 1e-9:
        return ()
    return (f"Nobody flies: {why_nobody_flies(outcome.problem, now.time, sites, could_pair)}",)


def outcome_of(ledger: Ledger, plan: Plan) -> Outcome | None:
    progress("Finding the equilibrium")
    equilibrium = ledger.equilibrium(plan)
    if equilibrium is None:
        return None
    baseline = ledger.equilibrium((0,) * len(plan))
    return Outcome(ledger.problem, ledger.scores[plan], equilibrium, baseline, ledger.gap)


class Study:
    """The best plans for several budgets, from one ledger of evaluated plans."""

    def __init__(self, problem: Problem, settings: Settings, *, compare: bool = False) -> None:
        """With `compare`, each outcome has the knapsack's beside it."""
        if choice("method", settings.method, ["auto", *METHODS]) == "milp":
            milp.require_queue_model(problem)
        self._problem, self._settings, self._compare = problem, settings, compare
        self._stop = Stop(settings.time_limit)
        self._ledger = Ledger(problem, settings)

    def run(self, budgets: Sequence[float | None]) -> list[Outcome | InfeasibleError]:
        """Budgets must rise, so that a search that is cut short has finished the small ones."""
        spaces = [PlanSpace(self._problem, budget) for budget in budgets]
        conflicts = [conflict_error(space) for space in spaces]
        possible = [space for space, error in zip(spaces, conflicts, strict=True) if not error]
        if self._ledger.resumed:
            log.info(f"Resuming with {self._ledger.resumed:,} plans that were evaluated before.")
        with executor(self._settings.workers, self._settings.scheduler) as self._ledger.executor:
            found = iter(self._search(possible) if possible else ())
        return [error or next(found) for error in conflicts]

    def _search(self, spaces: list[PlanSpace]) -> list[Outcome | InfeasibleError]:
        ledger, stop, widest = self._ledger, self._stop, spaces[-1]
        progress("Finding the equilibrium without vertiports")
        before = stop.elapsed
        if ledger.equilibrium(widest.empty) is None and ledger.equilibrium(widest.largest) is None:
            raise demand_error(self._problem, widest.largest, searched=True)
        # Each reported plan is solved afresh, checked and written, which takes a while again.
        reserve = 3 * (stop.elapsed - before) * len(spaces) * (1 + self._compare)
        searching = Stop(max(stop.remaining - reserve, stop.remaining / 2), stop)
        fallbacks = [knapsack.knapsack_plan(space) for space in spaces]
        for plan in fallbacks:
            ledger.score(plan, NEVER)
        verdicts = []
        with stop.on_ctrl_c():
            for number, space in enumerate(spaces):
                method, reason = self._method(space, searching)
                left = 1 if method == "exact" else len(spaces) - number
                share = searching.share(1 / left)
                verdict = METHODS[method](space, ledger, share, self._settings)
                if not ledger.refine(space, 1 + self._settings.top, stop) and verdict.proven:
                    verdict = Verdict(False, "It stopped before the finalists were ranked.")
                verdicts.append((verdict, method, reason, _stopping(verdict, share)))
            if stop.interrupted:
                log.info("Finishing with the best plan so far. Press Ctrl-C again to abandon it.")
            return [
                self._outcome(space, fallback, *verdict)
                for space, fallback, verdict in zip(spaces, fallbacks, verdicts, strict=True)
            ]

    def _method(self, space: PlanSpace, stop: Stop) -> tuple[str, str | None]:
        if self._settings.method != "auto":
            return self._settings.method, None
        if space.count is None:
            method, reason = "local", "The rules allow too many plans to count"
        else:
            each = seconds_per_plan(self._problem.instance) / self._ledger.executor.size
            limited = math.isfinite(stop.remaining)
            affordable = max((stop.remaining if limited else AUTO_SECONDS) / each, 50)
            method = "exact" if space.count <= affordable else "local"
            reason = f"There are {space.count:,} allowed plans, " + (
                "few enough to settle them all"
                if method == "exact"
                else f"too many to settle {'in the time limit' if limited else 'in a few minutes'}"
            )
        reason += f", so the search is {method}."
        if method == "local":
            log.info(f"{reason} Ctrl-C ends it with the best plan so far.")
        return method, reason

    def _outcome(
        self,
        space: PlanSpace,
        knapsack_plan: Plan,
        verdict: Verdict,
        method: str,
        reason: str | None,
        stopped: Stopping,
    ) -> Outcome | InfeasibleError:
        ledger, problem = self._ledger, self._problem
        ranking = [] if verdict.plan is not None else ledger.ranked(space, 1 + self._settings.top)
        plan = ranking[0].plan if ranking else verdict.plan
        outcome = None if plan is None else outcome_of(ledger, plan)
        if outcome is None:
            if plan is not None:
                return demand_error(problem, plan, searched=False)
            if verdict.proven:
                return demand_error(problem, space.largest, searched=True)
            return InfeasibleError(
                f"No plan that carries the demand was found, but there may be one. {verdict.proof}"
                "\nAllow more time, or a larger budget.",
                {"reason": "not_found"},
            )
        scores, objective = ledger.within(space), outcome.score.objective
        infeasible = sum(math.isinf(score.objective) for score in scores)
        bound = objective if verdict.proven else max(verdict.lower_bound, free_flow_bound(problem))
        in_question = np.array(plan if verdict.plan else space.largest) > 0
        could_pair = (
            np.count_nonzero(plan or ()) > 1
            or np.count_nonzero(space.best(np.sign(space.capacity)) or ()) > 1
        )
        proof = verdict.proof
        if verdict.proven and problem.instance.bpr:
            proof += f" No plan is better by more than {ledger.tolerance:.0e} of the objective."
        return replace(
            outcome,
            budget=space.budget,
            search=Search(
                method, proof, space.count, len(scores), infeasible, stopped, reason,
                verdict.mu, ledger.tolerance,
            ),
            warnings=_nobody_flies(outcome, in_question, bool(could_pair)),
            proven=verdict.proven,
            lower_bound=min(bound, objective),
            runners_up=() if method == "milp" else tuple(ranking[1:]),
            knapsack=outcome_of(ledger, knapsack_plan) if self._compare else None,
        )  # fmt: skip


def _stopping(verdict: Verdict, stop: Stop) -> Stopping:
    if stop.interrupted:
        return "interrupted"
    return "time_limit" if stop.due and not verdict.proven else None

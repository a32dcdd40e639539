"""The functions that users call."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from vertiplan.basics.control import Stop, log
from vertiplan.basics.errors import InfeasibleError, InputError
from vertiplan.basics.values import amount, plain
from vertiplan.equilibrium.engines import GAP
from vertiplan.model.problem import Problem
from vertiplan.outputs.result.assemble import assemble
from vertiplan.outputs.result.result import Result
from vertiplan.outputs.result.sweep import Sweep
from vertiplan.siting import plan_outcome
from vertiplan.siting.budgets import best_plans, best_plans_by_fare
from vertiplan.siting.evaluation.evaluator import Evaluator
from vertiplan.siting.evaluation.plan_scores import PlanScores
from vertiplan.siting.settings import Settings

MOST_COMPARED = 26


def evaluate(
    problem: Problem,
    plan: Mapping[str, float] | None = None,
    *,
    gap: float = GAP,
    contributions: bool | None = None,
) -> Result:
    """The equilibrium under a plan, given as site name to capacity. Without one: roads only.

    `contributions` asks what each site adds, which takes one more equilibrium for each. By default
    that is done where it is quick.
    """
    evaluated = PlanScores(_unphased(problem), Evaluator(Settings(gap=gap)))
    return assemble(plan_outcome.evaluate(evaluated, problem.plan_from(plan or {}), contributions))


def solve(
    problem: Problem,
    *,
    budget: float | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    top: int = 3,
    gap: float = GAP,
    mu: float | None = None,
    seed: int = 0,
    workers: int = 1,
    scheduler: str | None = None,
    work_dir: str | os.PathLike[str] | None = None,
) -> Result:
    """The plan with the least objective, and `top` runners-up. `budget` replaces the problem's.

    The time limit, in seconds, and Ctrl-C both end the search with the best plan so far. Plans
    are evaluated by `workers` processes, or on the Dask cluster at `scheduler`. They are kept in
    `work_dir` as they come, and a later run takes up those that still hold.
    """
    settings = Settings(
        method=method, time_limit=time_limit, top=top, gap=gap, mu=mu,
        seed=seed, workers=workers, scheduler=scheduler,
        work_dir=None if work_dir is None else Path(work_dir),
    )  # fmt: skip
    if problem.phases and budget is not None:
        raise InputError(
            "The phases have their own budgets.", "Change those, or remove the phases."
        )
    budget = problem.budget if budget is None else plain(amount("The budget", budget))
    stop = Stop(time_limit)
    with stop.on_ctrl_c(), Evaluator(settings).working() as evaluator:
        if problem.phases:
            from vertiplan.siting.robustness.phasing import best_sequence

            return assemble(best_sequence(problem, evaluator, stop))
        (found,) = best_plans(problem, [budget], evaluator, stop, compare=False)
        if isinstance(found, InfeasibleError):
            raise found
        return assemble(found)


def sweep(
    problem: Problem,
    budgets: Iterable[float] | None = None,
    *,
    fare_scales: Iterable[float] | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    top: int = 3,
    gap: float = GAP,
    seed: int = 0,
    workers: int = 1,
    scheduler: str | None = None,
    work_dir: str | os.PathLike[str] | None = None,
) -> Sweep:
    """`solve` for each budget, beside the knapsack, or for each multiple of the fares.

    With `fare_scales`, there may be one budget, which replaces the problem's.
    """
    settings = Settings(
        method=method, time_limit=time_limit, top=top, gap=gap,
        seed=seed, workers=workers, scheduler=scheduler,
        work_dir=None if work_dir is None else Path(work_dir),
    )  # fmt: skip
    rising = sorted(
        {plain(amount("A budget", budget)) for budget in (() if budgets is None else budgets)}
    )
    scales = sorted(
        {plain(amount("A fare scale", s)) for s in (() if fare_scales is None else fare_scales)}
    )
    if not (rising or scales):
        raise InputError("There are no budgets or fares to sweep.", "Give at least one.")
    if scales and rising[1:]:
        raise InputError(
            "A sweep varies either budgets or fares.", "With fare scales, give one budget at most."
        )
    problem = _unphased(problem)
    stop = Stop(time_limit)
    with stop.on_ctrl_c(), Evaluator(settings).working() as evaluator:
        if scales:
            found = best_plans_by_fare(
                problem, scales, next(iter(rising), problem.budget), evaluator, stop
            )
        else:
            found = best_plans(problem, rising, evaluator, stop, compare=True)
        results = tuple(assemble(one) for one in found if not isinstance(one, InfeasibleError))
    errors = {
        b: e for b, e in zip(scales or rising, found, strict=True) if isinstance(e, InfeasibleError)
    }
    if not results:
        raise errors[max(errors)]
    reasons = {value: str(error) for value, error in errors.items()}
    return Sweep(results, reasons, "fare_scale" if scales else "budget")


def compare(results: Iterable[Result]) -> Sweep:
    """Results for one road network, side by side. Each is compared with the first."""
    results = tuple(results)
    if not 2 <= len(results) <= MOST_COMPARED or not all(isinstance(r, Result) for r in results):
        raise InputError(
            f"A comparison takes 2 to {MOST_COMPARED} results of single plans.",
            "From a sweep, give the folders inside it.",
        )
    first, *others = (result.links.query("kind == 'road'") for result in results)
    for roads in others:
        if not all(first[end].tolist() == roads[end].tolist() for end in ("from_node", "to_node")):
            raise InputError(
                "These results are for different road networks.",
                "Evaluate both plans in one scenario.",
            )
    return Sweep(tuple(replace(result) for result in results), varies="plan")


def stress(
    problem: Problem,
    plan: Mapping[str, float] | None = None,
    *,
    budget: float | None = None,
    time_limit: float | None = None,
    top: int = 3,
    gap: float = GAP,
) -> Result:
    """A plan, or else the best one, under other demand, worse flights and the loss of each site.

    `.stress` holds each case, and whether the plan still beats the `top` best other plans. Tests
    that the time limit leaves no room for are named in a warning.
    """
    from vertiplan.siting.robustness.stress import stress as stressed

    evaluator = Evaluator(Settings(time_limit=time_limit, top=top, gap=gap))
    problem = _unphased(problem)
    problem = problem if budget is None else replace(problem, budget=budget)
    levels = None if plan is None else problem.plan_from(plan)
    stop = Stop(time_limit)
    with stop.on_ctrl_c():
        return assemble(stressed(problem, levels, evaluator, stop))


def _unphased(problem: Problem) -> Problem:
    if problem.phases:
        log.info("Only solve plans in phases. This is for the demand of the last one.")
    return problem.at_last_phase()

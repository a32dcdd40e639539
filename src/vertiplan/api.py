"""The functions that users call."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from vertiplan.equilibrium.engines import GAP
from vertiplan.model.errors import InfeasibleError, InputError
from vertiplan.model.problem import Problem
from vertiplan.model.values import amount, plain
from vertiplan.outputs.assemble import assemble
from vertiplan.outputs.result import Result
from vertiplan.outputs.sweep import Sweep
from vertiplan.siting import study
from vertiplan.siting.settings import Settings


def evaluate(
    problem: Problem, plan: Mapping[str, float] | None = None, *, gap: float = GAP
) -> Result:
    """The equilibrium under a plan, given as site name to capacity. Without one: roads only."""
    return assemble(study.evaluate(problem, problem.plan_from(plan or {}), Settings(gap=gap)))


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
    budget = problem.budget if budget is None else plain(amount("The budget", budget))
    (found,) = study.Study(problem, settings).run([budget])
    if isinstance(found, InfeasibleError):
        raise found
    return assemble(found)


def sweep(
    problem: Problem,
    budgets: Iterable[float],
    *,
    method: str = "auto",
    time_limit: float | None = None,
    top: int = 3,
    gap: float = GAP,
    seed: int = 0,
    workers: int = 1,
    scheduler: str | None = None,
    work_dir: str | os.PathLike[str] | None = None,
) -> Sweep:
    """`solve` for each budget, beside the knapsack. No plan is evaluated twice."""
    settings = Settings(
        method=method, time_limit=time_limit, top=top, gap=gap,
        seed=seed, workers=workers, scheduler=scheduler,
        work_dir=None if work_dir is None else Path(work_dir),
    )  # fmt: skip
    rising = sorted({plain(amount("A budget", budget)) for budget in budgets})
    if not rising:
        raise InputError("There are no budgets to sweep.", "Give at least one.")
    found = study.Study(problem, settings, compare=True).run(rising)
    results = tuple(assemble(one) for one in found if not isinstance(one, InfeasibleError))
    errors = {b: e for b, e in zip(rising, found, strict=True) if isinstance(e, InfeasibleError)}
    if not results:
        raise errors[rising[-1]]
    return Sweep(results, {budget: str(error) for budget, error in errors.items()})

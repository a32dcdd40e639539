"""The functions that users call. Most ask one question of a new `Workbench`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from vertiplan.basics.control import Stop
from vertiplan.basics.errors import InputError
from vertiplan.basics.values import amount, plain
from vertiplan.model.problem import Problem
from vertiplan.outputs.result.result import Result
from vertiplan.outputs.result.sweep import Sweep
from vertiplan.siting.settings import Settings
from vertiplan.workbench.bench import Workbench

if TYPE_CHECKING:
    from vertiplan.outputs.calibration.result import Calibration
    from vertiplan.outputs.verification.recheck import Verification

MOST_COMPARED = 26


def evaluate(
    problem: Problem,
    plan: Mapping[str, float] | None = None,
    *,
    gap: float | None = None,
    contributions: bool | None = None,
) -> Result:
    """The equilibrium under a plan, given as site name to capacity. Without one: roads only.

    `contributions` asks what each site adds, which takes one more equilibrium for each. By default
    that is done where it is quick. Here and below, `gap` is as for a `Workbench`.
    """
    return Workbench(problem, gap=gap)._evaluate(plan, contributions, is_last_question=True)


def solve(
    problem: Problem,
    *,
    budget: float | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    top: int = 3,
    gap: float | None = None,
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
    return Workbench(problem, gap=gap).solve(
        budget=budget, method=method, time_limit=time_limit, top=top, mu=mu,
        seed=seed, workers=workers, scheduler=scheduler, work_dir=work_dir,
    )  # fmt: skip


def sweep(
    problem: Problem,
    budgets: Iterable[float] | None = None,
    *,
    fare_scales: Iterable[float] | None = None,
    plan: Mapping[str, float] | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    top: int = 3,
    gap: float | None = None,
    seed: int = 0,
    workers: int = 1,
    scheduler: str | None = None,
    work_dir: str | os.PathLike[str] | None = None,
) -> Sweep:
    """`solve` for each budget, beside the knapsack, or for each multiple of the fares.

    With `fare_scales`, there may be one budget, which replaces the problem's. A `plan` is then
    held at each fare, and none is searched for.
    """
    settings = Settings(
        method=method, time_limit=time_limit, top=top,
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
    if plan is not None and not scales:
        raise InputError(
            "A plan that is held does not change with the budget.",
            "Sweep its fares instead, or leave the plan out.",
        )
    return Workbench(problem, gap=gap)._sweep(rising, scales, plan, settings)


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
    gap: float | None = None,
) -> Result:
    """A plan, or else the best one, under other demand, flights and prices, and less each site.

    `.stress` holds each case, with its worth, and whether the plan still beats the `top` best other
    plans. Tests that the time limit leaves no room for are named in a warning.
    """
    settings = Settings(time_limit=time_limit, top=top)
    return Workbench(problem, gap=gap)._stress(plan, budget, settings)


def calibrate(problem: Problem, *, time_limit: float | None = None) -> Calibration:
    """Trips that fit the problem's `counts` at equilibrium, tested on counts that are held back.

    The time limit, in seconds, and Ctrl-C both end it with the fit so far.
    """
    from vertiplan.calibration.fitting import fit_to_counts
    from vertiplan.outputs.calibration.result import calibration_of

    stop = Stop(None if time_limit is None else amount("The time limit", time_limit, infinite=True))
    with stop.on_ctrl_c():
        fitted = fit_to_counts(problem, stop)
    is_whole = not fitted.was_cut_short and fitted.folds_solved == fitted.folds
    return calibration_of(problem, fitted, None if is_whole else stop.reason)


def verify(
    folder: str | os.PathLike[str], scenario: str | os.PathLike[str] | Problem | None = None
) -> Verification:
    """Recheck a saved result. Give the `scenario` if it has moved, or was built in Python."""
    from vertiplan.outputs.verification.recheck import recheck

    def again(problem: Problem, saved: Result) -> Result:
        gap = saved.gap and min(max(saved.gap, 1e-12), 0.1)
        return evaluate(problem, saved.plan, gap=gap or None, contributions=False)

    return recheck(folder, scenario, again)

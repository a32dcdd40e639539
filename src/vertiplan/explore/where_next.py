"""What each candidate that is not built would add, in its smallest size."""

from __future__ import annotations

import asyncio
from collections.abc import Callable

from vertiplan.basics.control import Stop
from vertiplan.basics.errors import VertiplanError
from vertiplan.explore import panels
from vertiplan.explore.desk import Desk, Progress
from vertiplan.explore.estimates import Answer
from vertiplan.explore.what_if import WhatIf
from vertiplan.model.objectives.score import Score
from vertiplan.model.sites import Plan


async def where_next(
    desk: Desk,
    asked: WhatIf,
    last: Answer,
    stop: Stop,
    tell: Progress,
    show: Callable[[panels.Panel], None],
) -> None:
    """All are estimated and shown. Then each is solved, the most promising first."""
    others = {site: asked.with_level(site, 1) for site, level in enumerate(asked.plan) if not level}
    if not others:
        raise VertiplanError("Every candidate is built. Click on the map to add one.")
    adds, solved = dict[int, float](), set[int]()

    def show_all() -> None:
        if not stop.due:
            show(panels.where_next(last.result, adds, solved))

    estimator = await desk.estimator(asked, last)
    here = await desk.quickly(stop, estimator.objective, asked, last)
    for site, other in others.items():
        tell("Estimating what each site would add", len(adds), len(others))
        adds[site] = here - await desk.quickly(stop, estimator.objective, other, last)
    show_all()

    sites = {others[site].plan: site for site in sorted(adds, key=lambda site: -adds[site])}
    objectives, loop = dict[Plan, float](), asyncio.get_running_loop()

    def take(plan: Plan, objective: float) -> None:
        objectives[plan] = objective
        if plan in sites:
            adds[sites[plan]] = objectives[asked.plan] - objective
            solved.add(sites[plan])
            show_all()

    def on_scored(plan: Plan, score: Score) -> None:
        loop.call_soon_threadsafe(take, plan, score.objective)
        tell("Solving for each site", len(solved), len(sites))

    def solve_each() -> None:
        desk.bench.score(desk.city.variant(asked.setting), [asked.plan, *sites], stop, on_scored)

    await desk.solve(solve_each, stop, tell)

"""An outcome that was found in the fixed order, put back in the order that its user listed."""

from __future__ import annotations

from dataclasses import replace

from vertiplan.impacts.journeys import Baseline
from vertiplan.model.cases.case import Case
from vertiplan.model.cases.fixed_order import FixedOrder
from vertiplan.model.cases.slices import Stage, stages_of
from vertiplan.model.objectives.score import Score
from vertiplan.siting.outcome import Outcome, Planned, Solved


def as_listed(outcome: Outcome, order: FixedOrder) -> Outcome:
    if order.problem is order.listed:
        return outcome

    def score(fixed: Score) -> Score:
        return fixed._replace(plan=order.listed_plan(fixed.plan))

    def solved(fixed: Solved, case: Case) -> Solved:
        now, before, existing = fixed
        if before is not None:
            roads = case.roads_only()
            before = Baseline(roads, order.listed_equilibrium(before.equilibrium, roads), before)
        existing = existing and order.listed_equilibrium(existing, case)
        return Solved(order.listed_equilibrium(now, case), before, existing)

    def planned(fixed: Planned, stage: Stage) -> Planned:
        found = zip(stage.slices, fixed.solved.values(), strict=True)
        return replace(
            fixed,
            stage=stage,
            plan=order.listed_plan(fixed.plan),
            solved={one: solved(own, one.case) for one, own in found},
            score=fixed.score and score(fixed.score),
            without=tuple(sorted((order.listed_site(n), score(s)) for n, s in fixed.without)),
            roomier=fixed.roomier and score(fixed.roomier),
        )

    stages, fair = stages_of(order.listed), outcome.fair_weather
    trials = [
        replace(t, score=score(t.score), rival=t.rival and score(t.rival)) for t in outcome.trials
    ]
    trials.sort(
        key=lambda t: (
            t.is_of_prices,
            -1 if t.lost_site is None else order.listed_site(t.lost_site),
        )
    )
    better = outcome.worthier
    return replace(
        outcome,
        problem=order.listed,
        stages=tuple(map(planned, outcome.stages, stages)),
        runners_up=tuple(map(score, outcome.runners_up)),
        knapsack=outcome.knapsack and planned(outcome.knapsack, stages[-1]),
        fair_weather=fair and (score(fair[0]), fair[1]),
        greedy=tuple(map(score, outcome.greedy)),
        trials=tuple(trials),
        worthier=better and better._replace(scores=tuple(map(score, better.scores))),
    )

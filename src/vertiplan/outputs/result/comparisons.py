"""The parts of a result that compare it with other ways to plan."""

from __future__ import annotations

import math
from typing import Any

from vertiplan.impacts.gains import known
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.outputs.result.records import (
    AlreadyBuilt,
    Alternative,
    Contribution,
    ExactlyFull,
    FairWeather,
    Greedy,
    Risk,
    StressCase,
)
from vertiplan.siting.evaluation.plan_scores import Score
from vertiplan.siting.evaluation.risk import expected, risk_saving
from vertiplan.siting.outcome import Existing, Outcome, Trial
from vertiplan.siting.review import hangs_on_being_full


def named(problem: Problem, plan: Plan) -> dict[str, float]:
    return {name: option.capacity for name, option in problem.built(plan).items()}


def _steady(problem: Problem, value: float, scale: float | None = None) -> Any:
    """Without the last digits, which come from a warm engine and betray the order of the search."""
    if not math.isfinite(value):
        return None
    digits = 8 if problem.instance.has_curves else 10
    return round(value, digits - 1 - math.floor(math.log10(abs(scale or value) or 1))) + 0.0


def alternative(problem: Problem, score: Score) -> Alternative:
    return Alternative(
        plan=named(problem, score.plan),
        cost=score.cost,
        loading=_steady(problem, score.loading),
        objective=_steady(problem, score.objective),
    )


def comparisons(outcome: Outcome) -> dict[str, Any]:
    problem = outcome.problem
    return {
        "runners_up": tuple(alternative(problem, score) for score in outcome.runners_up),
        "risk": _risk(outcome) if outcome.cases else None,
        "fair_weather": _fair_weather(outcome, *outcome.fair_weather)
        if outcome.fair_weather
        else None,
        "greedy": _greedy(outcome) if outcome.greedy else None,
        "stress": tuple(
            _stress_case(problem, trial, outcome.trials[0]) for trial in outcome.trials
        ),
        "contributions": tuple(_contribution(outcome, *without) for without in outcome.without),
        "existing": _existing(outcome, outcome.existing) if outcome.existing else None,
        "exactly_full": _exactly_full(outcome) if hangs_on_being_full(outcome) else None,
    }


def _contribution(outcome: Outcome, site: str, without: Score) -> Contribution:
    problem, own = outcome.problem, (outcome.phases or (outcome,))[-1].score
    return Contribution(
        site=site,
        saving=_steady(problem, without.loading - own.loading, own.loading),
        objective=_steady(problem, without.objective - own.objective, own.objective),
    )


def _existing(outcome: Outcome, existing: Existing) -> AlreadyBuilt:
    hourly: dict[str, Any] = existing.measures._asdict() | {"gain": known(existing.measures.gain)}
    return AlreadyBuilt(
        plan=named(outcome.problem, outcome.problem.existing_plan),
        loading=existing.loading,
        added_saving=existing.loading - outcome.score.loading,
        **hourly,
    )


def _exactly_full(outcome: Outcome) -> ExactlyFull:
    problem, cases = outcome.problem, outcome.cases or (outcome,)
    savings = [
        c.baseline.loading - c.equilibrium.loading - c.equilibrium.spread
        for c in cases
        if c.baseline
    ]
    return ExactlyFull(
        least_saving=known(expected(problem, savings)) if len(savings) == len(cases) else None,
        roomier=alternative(problem, outcome.roomier) if outcome.roomier else None,
    )


def _risk(outcome: Outcome) -> Risk:
    problem = outcome.problem
    savings = [c.baseline.loading - c.equilibrium.loading for c in outcome.cases if c.baseline]
    saving = risk_saving(problem, savings) if len(savings) == len(outcome.cases) else None
    return Risk(measure=problem.risk, level=problem.risk_level, saving=saving)


def _fair_weather(outcome: Outcome, score: Score, proven: bool) -> FairWeather:
    problem, own = outcome.problem, outcome.score
    score = own if score.plan == own.plan else score
    loadings = zip(problem.conditions, score.loadings, strict=True)
    return FairWeather(
        plan=named(problem, score.plan),
        cost=score.cost,
        proven=proven,
        loadings={condition.name: _steady(problem, loading) for condition, loading in loadings},
        loss=_steady(problem, score.objective - own.objective, own.objective),
        expected_loss=_steady(problem, score.expected - own.expected, own.expected),
    )


def _greedy(outcome: Outcome) -> Greedy:
    problem, own = outcome.whole or outcome.problem, outcome.score.objective
    steps = zip(problem.phase_weights, outcome.greedy, strict=True)
    objective = math.fsum(weight * score.objective for weight, score in steps)
    return Greedy(
        phases=tuple(alternative(problem, score) for score in outcome.greedy),
        objective=_steady(problem, objective),
        loss=_steady(problem, objective - own, own),
    )


def _stress_case(problem: Problem, trial: Trial, forecast: Trial) -> StressCase:
    own, rival = trial.score, trial.rival
    benefit, hoped = (
        t.baseline - t.score.loading if problem.objective == "loading" else -t.score.expected
        for t in (trial, forecast)
    )
    is_a_benefit = 1e-7 * forecast.score.loading < hoped < math.inf or (
        problem.objective != "loading" and hoped > 0
    )
    return StressCase(
        name=trial.name,
        loading=_steady(problem, own.loading),
        objective=_steady(problem, own.objective),
        saving=_steady(problem, trial.baseline - own.loading, own.loading),
        rival=None if rival is None else alternative(problem, rival),
        lead=None
        if rival is None
        else _steady(problem, rival.objective - own.objective, rival.objective),
        holds=trial.holds,
        benefit_kept=known(round(benefit / hoped, 6)) if is_a_benefit else None,
    )

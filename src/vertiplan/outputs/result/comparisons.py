"""The parts of a result that compare it with other ways to plan."""

from __future__ import annotations

import math
from typing import Any

from vertiplan.basics.values import known
from vertiplan.model.appraisal import Worth
from vertiplan.model.measures import Measures
from vertiplan.model.objectives.score import Score, judged_gain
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
    WorthMore,
)
from vertiplan.siting.evaluation.accuracy import Accuracy
from vertiplan.siting.outcome import Outcome, Planned, Trial, Worthier
from vertiplan.siting.review import hangs_on_being_full


def named(problem: Problem, plan: Plan) -> dict[str, float]:
    return {name: option.capacity for name, option in problem.built(plan).items()}


def already_built(problem: Problem, existing: Measures, now: Measures) -> AlreadyBuilt:
    hourly: dict[str, Any] = existing._asdict() | {"gain": known(existing.gain)}
    del hourly["gap"]  # The result's own covers it.
    plan = named(problem, problem.existing_plan)
    return AlreadyBuilt(plan=plan, added_saving=existing.loading - now.loading, **hourly)


def of_the_plan(outcome: Outcome, planned: Planned) -> dict[str, Any]:
    """The keys that each phase has for itself."""
    problem, stage, writer = outcome.problem, planned.stage, _Writer(outcome)
    savings, keys = planned.savings, dict[str, Any]()
    if problem.conditions:
        saving = None
        if math.inf not in savings:
            saving = judged_gain(stage, savings)
        keys["risk"] = Risk(measure=problem.risk, level=problem.risk_level, saving=saving)
    if hangs_on_being_full(planned):
        spread = stage.mean([one.now.spread for one in planned.solved.values()])
        roomier = planned.roomier and writer.alternative(planned.roomier)
        keys["exactly_full"] = ExactlyFull(
            least_saving=known(stage.mean(savings) - spread), roomier=roomier
        )
    if own := planned.score:
        keys["contributions"] = tuple(writer.contribution(own, *one) for one in planned.without)
    return keys


def with_other_plans(outcome: Outcome, worth: Worth | None) -> dict[str, Any]:
    writer, own, fair = _Writer(outcome), outcome.stages[-1].score, outcome.fair_weather
    return {
        "runners_up": tuple(map(writer.alternative, outcome.runners_up)),
        "fair_weather": writer.fair_weather(own, *fair) if own and fair else None,
        "greedy": writer.greedy() if outcome.greedy else None,
        "stress": tuple(writer.stress_case(trial, outcome.trials[0]) for trial in outcome.trials),
        "worth_more": writer.worth_more(outcome.worthier, worth) if outcome.worthier else None,
    }


class _Writer:
    """Turns scores into records. Each states the worst gap of the solves behind its figures."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._problem = outcome, outcome.problem
        self._accuracy = Accuracy(outcome.problem, outcome.asked_gap)

    def _gap(self, *gaps: float) -> float | None:
        return self._accuracy.stated(self._outcome.gap, *gaps)

    def _steady(self, value: float, scale: float | None = None) -> Any:
        """Without the last digits, which come from a warm engine and betray the search's order."""
        if not math.isfinite(value):
            return None
        digits = 8 if self._problem.instance.has_curves else 10
        return round(value, digits - 1 - math.floor(math.log10(abs(scale or value) or 1))) + 0.0

    def alternative(self, score: Score, gap: float = 0.0) -> Alternative:
        return Alternative(
            plan=named(self._problem, score.plan),
            cost=score.cost,
            loading=self._steady(score.loading),
            objective=self._steady(score.objective),
            gap=self._gap(score.gap, gap),
        )

    def contribution(self, own: Score, site: int, without: Score) -> Contribution:
        return Contribution(
            site=self._problem.sites[site].name,
            saving=self._steady(without.loading - own.loading, own.loading),
            objective=self._steady(without.objective - own.objective, own.objective),
            gap=self._gap(without.gap),
        )

    def fair_weather(self, own: Score, score: Score, proven: bool) -> FairWeather:
        score = own if score.plan == own.plan else score
        stage, loadings = self._outcome.stages[-1].stage, [one.loading for one in score.by_slice]
        by_condition = zip(self._problem.conditions, stage.mean_by_condition(loadings), strict=True)
        return FairWeather(
            plan=named(self._problem, score.plan),
            cost=score.cost,
            proven=proven,
            loadings={one.name: self._steady(loading) for one, loading in by_condition},
            loss=self._steady(score.objective - own.objective, own.objective),
            expected_loss=self._steady(score.expected - own.expected, own.expected),
            gap=self._gap(score.gap),
        )

    def greedy(self) -> Greedy:
        steps = list(zip(self._outcome.stages, self._outcome.greedy, strict=True))
        own = math.fsum(p.stage.weight * p.score.objective for p, _ in steps if p.score)
        objective = math.fsum(planned.stage.weight * score.objective for planned, score in steps)
        gap = Accuracy(self._problem, self._outcome.asked_gap, has_finalists=False).screening_gap
        return Greedy(
            phases=tuple(self.alternative(score, gap) for _, score in steps),
            objective=self._steady(objective),
            loss=self._steady(objective - own, own),
        )

    def worth_more(self, other: Worthier, own: Worth | None) -> WorthMore | None:
        if own is None or own.net_present_value is None:
            return None
        *earlier, last = (named(self._problem, score.plan) for score in other.scores)
        return WorthMore(
            plan=last,
            cost=other.scores[-1].cost,
            net_present_value=self._steady(own.net_present_value + other.more),
            allowed=other.is_allowed,
            earlier_phases=tuple(earlier),
            gap=self._gap(*(score.gap for score in other.scores)),
        )

    def _in_money(self, worth: Worth | None, forecast: Worth | None) -> dict[str, Any]:
        if worth is None:
            return {}
        names = "net_present_value", "annual_benefit", "annual_profit"
        keys = {name: getattr(worth, name) and self._steady(getattr(worth, name)) for name in names}
        if worth.annual_benefit is not None and forecast and (forecast.annual_benefit or 0) > 0:
            kept = worth.annual_benefit / (forecast.annual_benefit or 1)
            keys["annual_benefit_kept"] = round(kept, 6)
        return keys

    def stress_case(self, trial: Trial, forecast: Trial) -> StressCase:
        own, rival = trial.score, trial.rival
        noise = 1e-7 * forecast.score.loading if self._accuracy.follows_loading else 0
        is_a_benefit = noise < forecast.benefit < math.inf
        return StressCase(
            name=trial.name,
            loading=self._steady(own.loading),
            objective=self._steady(own.objective),
            saving=self._steady(trial.baseline - own.loading, own.loading),
            rival=rival and self.alternative(rival, trial.gap),
            lead=self._steady(rival.objective - own.objective, rival.objective) if rival else None,
            holds=trial.holds,
            benefit_kept=known(round(trial.benefit / forecast.benefit, 6))
            if is_a_benefit
            else None,
            gap=self._gap(trial.gap),
            factor=trial.factor,
            **self._in_money(trial.worth, forecast.worth),
        )

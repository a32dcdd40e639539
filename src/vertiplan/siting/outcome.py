"""What a search is told, and what it hands on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from vertiplan.impacts.appraisal import Measures
from vertiplan.model.equilibrium import Equilibrium
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.evaluation.plan_scores import Score, measures_of, score_of

Stopping = Literal["time_limit", "interrupted", "workers_lost"] | None


@dataclass(frozen=True)
class Verdict:
    """What a method claims of the best plan evaluated."""

    proven: bool
    proof: str
    lower_bound: float = 0.0
    plan: Plan | None = None
    """Set by a method that stands by its own plan, whatever else was evaluated."""
    mu: float | None = None


@dataclass(frozen=True)
class Search:
    """How a plan was found, and what is known of the plans that were not chosen."""

    method: str
    proof: str
    """In words: why the plan is optimal, or why that is not known."""
    plans_allowed: int | None
    plans_evaluated: int
    plans_infeasible: int
    stopped: Stopping = None
    reason: str | None = None
    """Why `auto` chose the method."""
    mu: float | None = None
    tolerance: float = 1e-9
    """Relative. `optimal` means that no allowed plan is better by more than this."""


@dataclass(frozen=True)
class Trial:
    """A plan under one change to the forecast, beside its strongest rival there."""

    name: str
    score: Score
    baseline: float
    rival: Score | None
    holds: bool


@dataclass(frozen=True)
class Existing:
    """The expected figures of the vertiports that stand already, on their own."""

    loading: float
    measures: Measures


@dataclass(frozen=True, eq=False)
class Outcome:
    """A plan with its equilibrium. Without a `search`, the plan was not searched for.

    Under conditions, `cases` holds an outcome for each, and the equilibria here are the first's.
    With phases, this is the last phase's outcome, but for the objective and the search.
    """

    problem: Problem
    score: Score
    equilibrium: Equilibrium
    baseline: Equilibrium | None
    gap: float
    budget: float | None = None
    search: Search | None = None
    proven: bool = False
    lower_bound: float | None = None
    runners_up: tuple[Score, ...] = ()
    knapsack: Outcome | None = None
    warnings: tuple[str, ...] = ()
    cases: tuple[Outcome, ...] = ()
    fair_weather: tuple[Score, bool] | None = None
    """The plan for the problem without its conditions, and whether it is proven the best there."""
    whole: Problem | None = None
    """The problem that has the phases."""
    phases: tuple[Outcome, ...] = ()
    greedy: tuple[Score, ...] = ()
    trials: tuple[Trial, ...] = ()
    existing: Existing | None = None
    without: tuple[tuple[str, Score], ...] = ()
    """Each of the plan's sites, and the plan without it."""
    roomier: Score | None = None
    """If the saving hangs on being exactly full: a plan as good that does not."""

    @property
    def plan(self) -> Plan:
        return self.score.plan


def compose(
    problem: Problem,
    plan: Plan,
    equilibria: Sequence[Equilibrium],
    baselines: Sequence[Equilibrium | None],
    gap: float,
) -> Outcome:
    """An outcome from the equilibria under each condition, with the plan and without."""
    before = [math.inf if baseline is None else baseline.loading for baseline in baselines]
    measures = [] if problem.objective == "loading" else measures_of(problem, equilibria, baselines)
    score = score_of(problem, plan, [found.loading for found in equilibria], before, 0.0, measures)
    outcome = Outcome(problem, score, equilibria[0], baselines[0], gap)
    parts = zip(problem.cases, equilibria, baselines, strict=True) if problem.conditions else ()
    return replace(outcome, cases=tuple(compose(c, plan, [e], [b], gap) for c, e, b in parts))

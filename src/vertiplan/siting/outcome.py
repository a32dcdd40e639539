"""What a search is told, and what it hands on."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from vertiplan.impacts.journeys import Baseline
from vertiplan.model.appraisal import Worth
from vertiplan.model.cases.slices import Slice, Stage
from vertiplan.model.equilibrium import Equilibrium
from vertiplan.model.objectives.score import Score
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan

Stopping = Literal["time_limit", "interrupted", "workers_lost"] | None


@dataclass(frozen=True)
class Verdict:
    """What a method claims of the best plan evaluated."""

    proven: bool
    proof: str
    lower_bound: float = -math.inf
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
    lost_site: int | None
    score: Score
    baseline: float
    benefit: float
    """By the objective, beyond the sites that exist already."""
    rival: Score | None
    holds: bool
    gap: float
    """The worst of the solves behind these."""
    factor: str
    is_of_prices: bool
    worth: Worth | None


class Worthier(NamedTuple):
    """A plan that was tried, and has `more` net present value than the chosen one."""

    scores: tuple[Score, ...]
    """One, or with phases that have years, one for each."""
    more: float
    is_allowed: bool


class Solved(NamedTuple):
    """One slice's equilibria: with the plan, with no vertiports, and with those that exist."""

    now: Equilibrium
    before: Baseline | None
    existing: Equilibrium | None = None

    @property
    def baseline(self) -> Equilibrium | None:
        return self.before.equilibrium if self.before else None

    @property
    def baseline_loading(self) -> float:
        return self.baseline.loading if self.baseline else float("inf")

    @property
    def gap(self) -> float:
        return max(state.gap for state in (self.now, self.baseline, self.existing) if state)


@dataclass(frozen=True, eq=False)
class Planned:
    """One stage's plan, with its equilibria and the questions that it raises."""

    stage: Stage
    plan: Plan
    solved: dict[Slice, Solved]
    score: Score | None = None
    """As other plans were scored. None for equilibria that were read from a file."""
    without: tuple[tuple[int, Score], ...] = ()
    """Each of the plan's sites, and the plan without it."""
    roomier: Score | None = None
    """If the saving hangs on being exactly full: a plan as good that does not."""
    warnings: tuple[str, ...] = ()

    @property
    def gap(self) -> float:
        return max(solved.gap for solved in self.solved.values())

    @property
    def savings(self) -> list[float]:
        """By slice. Infinite where there is no baseline."""
        return [one.baseline_loading - one.now.loading for one in self.solved.values()]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A plan for each stage. Without a `search`, the plans were given."""

    problem: Problem
    stages: tuple[Planned, ...]
    asked_gap: float
    budget: float | None = None
    search: Search | None = None
    proven: bool = False
    lower_bound: float | None = None
    """For one that is not proven."""
    runners_up: tuple[Score, ...] = ()
    knapsack: Planned | None = None
    fair_weather: tuple[Score, bool] | None = None
    """The plan for the problem without its conditions, and whether it is proven the best there."""
    greedy: tuple[Score, ...] = ()
    trials: tuple[Trial, ...] = ()
    worthier: Worthier | None = None
    warnings: tuple[str, ...] = ()

    @property
    def gap(self) -> float:
        """The worst of the solves behind its plans' figures."""
        return max(self.asked_gap, *(planned.gap for planned in self.stages))

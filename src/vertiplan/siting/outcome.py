"""What a search is told, and what it hands on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.model.state import Equilibrium
from vertiplan.siting.ledger import Score


@dataclass(frozen=True)
class Verdict:
    """What a method claims of the best plan in the ledger."""

    proven: bool
    proof: str
    lower_bound: float = 0.0
    plan: Plan | None = None
    """Set by a method that stands by its own plan, whatever else the ledger holds."""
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
    stopped: Literal["time_limit", "interrupted"] | None = None
    reason: str | None = None
    """Why `auto` chose the method."""
    mu: float | None = None
    tolerance: float = 1e-9
    """Relative. `optimal` means that no allowed plan is better by more than this."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A plan with its equilibrium. Without a `search`, the plan was not searched for."""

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

    @property
    def plan(self) -> Plan:
        return self.score.plan

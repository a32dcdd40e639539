"""The search methods, and what each can do. Nothing heavy is imported until one runs."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType
from typing import NamedTuple

AUTO = "auto"


class Method(NamedTuple):
    """Its module has `search(space, evaluated, stop, settings)`, which returns a Verdict.

    It may also have `check(problem)`, which raises an InputError for one that it cannot take.
    """

    module: str
    """Under `vertiplan.siting`."""
    compares_equilibria: bool = True
    """Whether it evaluates many plans, so that there are runners-up, and phases can be planned."""
    looks_at_traffic: bool = True
    """If not, neither time nor conditions can change its answer."""
    needs_all_time: bool = False
    """Whether it is worth little until it is done, so that a sweep lets it finish each budget."""
    takes_mu: bool = False

    def load(self) -> ModuleType:
        return import_module(f"vertiplan.siting.{self.module}")


METHODS = {
    "exact": Method("methods.exact", needs_all_time=True),
    "local": Method("methods.local"),
    "milp": Method("milp.search", compares_equilibria=False, takes_mu=True),
    "knapsack": Method("methods.knapsack", compares_equilibria=False, looks_at_traffic=False),
}
NAMES = (AUTO, *METHODS)


def abilities(name: str) -> Method:
    """`auto` chooses between exact and local search, so it can do what the latter can."""
    return METHODS["local" if name == AUTO else name]

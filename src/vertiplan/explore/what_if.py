"""One question that the page asks: a plan, with the sites and the settings that go with it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from vertiplan.model.sites import Plan, Site

SCALES = {"fare": (0.1, 3.0), "value_of_time": (0.25, 3.0), "demand": (0.25, 2.0)}
"""The least and the most multiple of the scenario's."""


@dataclass(frozen=True)
class WhatIf:
    plan: Plan
    """For the scenario's sites, and then those that were `added`."""
    budget: float | None
    added: tuple[Site, ...] = ()
    locked: frozenset[int] = frozenset()
    fare: float = 1.0
    value_of_time: float = 1.0
    demand: float = 1.0

    def with_level(self, site: int, level: int) -> WhatIf:
        return replace(self, plan=(*self.plan[:site], level, *self.plan[site + 1 :]))

    @property
    def question(self) -> WhatIf:
        """Without what only a search heeds. The figures depend on nothing else."""
        return replace(self, budget=None, locked=frozenset())

    @property
    def setting(self) -> WhatIf:
        """The question without its plan."""
        return replace(self.question, plan=())

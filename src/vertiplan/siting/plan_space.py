"""The plans that the rules and the budget allow."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from vertiplan.basics.values import Bools, Floats, Ints
from vertiplan.equilibrium.highs import is_solved, new_solver, pass_program, unit_rows
from vertiplan.model.problem import Problem
from vertiplan.model.rules import Terms
from vertiplan.model.sites import Plan

MAX_COUNT_STATES, MAX_COUNT_STEPS = 20_000, 500_000
"""Counting gives up beyond these, which take about a third of a second."""
MANY_PLANS = 10_000


class PlanSpace:
    """Tables are by site and plan entry, so that column 0 stands for a closed site."""

    def __init__(
        self, problem: Problem, budget: float | None, bounds: tuple[Plan, Plan] | None = None
    ) -> None:
        """`bounds` are a least and a greatest plan, site by site."""
        self.problem, self.budget = problem, budget
        self.capacity = Terms(problem.network, problem.sites).none()
        self.cost = self.capacity.copy()
        for number, site in enumerate(problem.sites):
            for level, choice in enumerate(site.choices, 1):
                self.capacity[number, level] = choice.capacity
                self.cost[number, level] = choice.cost
        self.levels = [len(site.choices) + 1 for site in problem.sites]
        labelled = [(label, row) for label, rows in problem.rule_rows.items() for row in rows]
        if budget is not None:
            labelled.append((f"the budget of {budget:g}", (self.cost, budget)))
        if bounds is not None:
            entry, (least, most) = np.arange(self.cost.shape[1]), np.array(bounds, int)[..., None]
            labelled.append(("the other phases", (1.0 * ((entry < least) | (entry > most)), 0)))
        self.labels = [label for label, _ in labelled]
        self.weights = np.array([row[0] for _, row in labelled]).reshape(
            len(labelled), *self.cost.shape
        )
        self.limits = np.array([row[1] for _, row in labelled], dtype=float)
        self._room = self.limits + 1e-12 * np.abs(self.weights).sum(axis=(1, 2))
        self._sites = np.arange(len(self.levels))

    @property
    def empty(self) -> Plan:
        return (0,) * len(self.levels)

    @property
    def largest(self) -> Plan:
        """Every site at its largest, whether or not that is allowed."""
        return tuple(count - 1 for count in self.levels)

    @cached_property
    def cheapest(self) -> Plan:
        """Of the allowed plans, if there are any."""
        if self.allowed([self.empty])[0]:
            return self.empty
        return self.best(np.zeros(self.cost.shape)) or self.empty

    @property
    def most_open(self) -> int:
        """The sites that the budget could pay for."""
        cheapest = np.cumsum(np.sort(self.cost[:, 1])) if self.levels else np.zeros(0)
        return int((cheapest <= (np.inf if self.budget is None else self.budget)).sum())

    def between(self, least: Plan, most: Plan) -> PlanSpace:
        return PlanSpace(self.problem, self.budget, (least, most))

    def allowed(self, plans: Sequence[Plan] | Ints) -> Bools:
        levels = np.array(plans, dtype=int).reshape(len(plans), self._sites.size)
        used = np.zeros((self.limits.size, len(plans)))
        for site in self._sites:
            used += self.weights[:, site, levels[:, site]]
        return (used <= self._room[:, None]).all(axis=0)

    def allowed_changes(
        self, plan: Plan, site: Ints, level: Ints, first: Ints, second: Ints
    ) -> Ints:
        """Which pairs of changes to a plan leave it allowed. A `second` of -1 is no change."""
        here, kept = np.array(plan, dtype=int), np.arange(first.size)
        room = self._room - self.weights[:, self._sites, here].sum(axis=1)
        more = self.weights[:, site, level] - self.weights[:, site, here[site]]
        for row in np.flatnonzero(2 * more.max(axis=1, initial=0) > room):
            used = np.append(more[row], 0)
            kept = kept[used[first[kept]] + used[second[kept]] <= room[row]]
        return kept

    def broken(self, plan: Plan) -> list[str]:
        """The rules, and the budget, that a plan breaks."""
        used = self.weights[:, self._sites, np.array(plan, dtype=int)].sum(axis=1)
        return list(dict.fromkeys(self.labels[row] for row in np.flatnonzero(used > self._room)))

    @cached_property
    def _room_before(self) -> Floats:
        """By site: the most that the sites before it may use, if the rest are still to fit."""
        least = self.weights.min(axis=2, initial=0).T
        rest = np.vstack([np.cumsum(least[::-1], axis=0)[::-1], np.zeros(self.limits.size)])
        return self._room - rest

    def plans(self) -> Iterator[Plan]:
        """Every allowed plan, in a reflected order: neighbours mostly differ in one site."""
        room, sites = self._room_before, len(self.levels)
        backwards = [False] * sites
        stack: list[tuple[Plan, Floats]] = [((), np.zeros(self.limits.size))]
        if (room[0] < 0).any():
            return
        while stack:
            plan, used = stack.pop()
            site = len(plan)
            if site == sites:
                yield plan
                continue
            after = used + self.weights[:, site, : self.levels[site]].T
            fits = np.flatnonzero((after <= room[site + 1]).all(axis=1)).tolist()
            backwards[site] = not backwards[site]
            for level in reversed(fits) if backwards[site] else fits:
                stack.append(((*plan, level), after[level]))

    @cached_property
    def count(self) -> int | None:
        """The number of allowed plans, or None if the rules make that too hard to tell."""
        room = self._room_before
        most = self.weights.max(axis=2, initial=0).T
        ways = Counter({(0.0,) * self.limits.size: int((room[0] >= 0).all())})
        steps = 0
        for site, levels in enumerate(self.levels):
            if (steps := steps + len(ways) * levels) > MAX_COUNT_STEPS:
                return None
            # Sums that can no longer break their row are all alike, and are merged.
            safe = self._room - most[site + 1 :].sum(axis=0)
            used, counts = np.array(list(ways)), list(ways.values())
            ways = Counter()
            for level in range(levels):
                after = used + self.weights[:, site, level]
                fits = np.flatnonzero((after <= room[site + 1]).all(axis=1))
                merged = np.where(after <= safe, -np.inf, after)[fits].tolist()
                for state, number in zip(merged, fits, strict=True):
                    ways[tuple(state)] += counts[number]
            if not ways or len(ways) > MAX_COUNT_STATES:
                return None if ways else 0
        return sum(ways.values())

    @property
    def count_in_words(self) -> str:
        if self.count is None:
            return "very many"
        return f"{self.count:,}" if self.count < 10**12 else f"over 10^{len(str(self.count)) - 1}"

    @property
    def count_is_large(self) -> bool:
        """Whether a random plan is unlikely to have been met before."""
        return self.count is None or self.count > MANY_PLANS

    def best(
        self, value: Floats, labels: Sequence[str] | None = None, *, exactly: bool = True
    ) -> Plan | None:
        """The cheapest of the plans of greatest value, under all rules or the labelled ones.

        Unless `exactly`, any plan of nearly that value will do.
        """
        rows = np.array([labels is None or label in labels for label in self.labels], dtype=bool)
        sites, width = self.cost.shape
        if sites == 0:
            return () if (self._room[rows] >= 0).all() else None
        exists = (np.arange(width) < np.array(self.levels)[:, None]).ravel()
        gain = value.ravel() / max(np.abs(value).max(), 1e-300)
        weights, room = unit_rows(self.weights[rows].reshape(-1, exists.size), self._room[rows])
        cost = self.cost.ravel() / max(self.cost.max(), 1e-300)
        matrix = sparse.vstack(
            [
                sparse.kron(sparse.eye_array(sites), np.ones((1, width))),
                sparse.csr_array(weights),
                sparse.csr_array(gain[None]),
            ]
        )
        lower = np.append(np.ones(sites), np.full(rows.sum() + 1, -np.inf))
        upper = np.concatenate([np.ones(sites), room, [np.inf]])
        chosen = None
        for objective in (-gain, cost) if exactly else (-gain,):
            solver = new_solver(
                mip_rel_gap=0.0 if exactly else 0.02,
                mip_abs_gap=0.0,
                mip_feasibility_tolerance=1e-9,
            )
            bounds = np.zeros(exists.size), exists.astype(float)
            pass_program(solver, objective, matrix, (lower, upper), bounds, np.ones_like(exists))
            if not is_solved(solver, "The rules"):
                break
            chosen = np.round(solver.getSolution().col_value)
            lower[-1] = gain @ chosen - 1e-8
        return None if chosen is None else tuple(chosen.reshape(sites, width).argmax(1).tolist())

    def conflict(self) -> list[str]:
        """Rules that no plan meets together, none of which can be spared. Empty if a plan does."""
        nothing, needed = np.zeros(self.cost.shape), list(dict.fromkeys(self.labels))
        if self.allowed([self.empty])[0] or self.best(nothing) is not None:
            return []
        for label in needed[::-1]:
            others = [other for other in needed if other != label]
            if self.best(nothing, others) is None:
                needed = others
        return needed

"""Quick figures for a question, while its equilibrium is being found."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from vertiplan.explore.city import City
from vertiplan.explore.what_if import WhatIf
from vertiplan.model.appraisal import Worth
from vertiplan.model.cases.slices import only_stage
from vertiplan.model.measures import Measures
from vertiplan.model.objectives.score import Score, score_of
from vertiplan.model.sites import Plan
from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.result import Result
from vertiplan.outputs.result.tables import select
from vertiplan.siting.evaluation.quick_estimate import QuickEstimate, Ratios
from vertiplan.siting.worth import worth_of

DRAWN_AT, SERVES_UP_TO = 0.7, 2.5
"""Travellers are sampled at this share of the fare, so that those whom a cut would win are among
them. At over so many times that fare, too few of the sample would be left."""
MOST_CORRECTION = 2.0
"""A plan whose estimate was further off than this says little of its neighbours' errors."""


class Answer(NamedTuple):
    """A question, with its certified result."""

    asked: WhatIf
    result: Result


class Estimate(NamedTuple):
    score: Score
    """Its loadings are changes from the roads alone."""
    by_period: list[Measures]
    worth: Worth | None


def slices_of(result: Result) -> list[Result]:
    return [part for own in result.periods or [result] for part in own.conditions or [own]]


class Estimator:
    """For one set of candidates, on the roads as they are in one answer. Any thread may ask it."""

    def __init__(self, city: City, asked: WhatIf, roads_of: Answer) -> None:
        self._drawn = replace(
            asked.setting, fare=DRAWN_AT * asked.fare, demand=roads_of.asked.demand
        )
        self._problem = city.made_for(self._drawn)
        self._stage = only_stage(self._problem)
        self._estimates = []
        for case, part in zip(self._stage.cases, slices_of(roads_of.result), strict=True):
            links = part._details.tables["links"]
            roads = select(links, links["kind"] == "road")
            own = "baseline_" if part.baseline else ""
            self._estimates.append(
                QuickEstimate(case, roads[f"{own}flow"], roads[f"{own}delay_min"])
            )
        self._corrected: tuple[Answer, list[Measures]] | None = None

    def knows(self, asked: WhatIf) -> bool:
        """Whether it has all of its candidates."""
        own = [site.node for site in self._drawn.added[: len(asked.added)]]
        return own == [site.node for site in asked.added]

    def suits(self, asked: WhatIf, last: Answer) -> bool:
        """Whether its sample is good for these prices too, and its roads are the latest known."""
        ratios, has_the_roads = self._ratios(asked), self._drawn.demand == last.asked.demand
        is_near = 1 <= ratios.fare / ratios.value_of_time <= SERVES_UP_TO
        return self.knows(asked) and is_near and has_the_roads

    def _ratios(self, asked: WhatIf) -> Ratios:
        return Ratios(*(getattr(asked, n) / getattr(self._drawn, n) for n in Ratios._fields))

    def _padded(self, plan: Plan) -> Plan:
        return plan + (0,) * (len(self._problem.sites) - len(plan))

    def _raw(self, asked: WhatIf, plan: Plan) -> list[Measures]:
        return [one.measures(self._padded(plan), self._ratios(asked)) for one in self._estimates]

    def _corrections(self, last: Answer) -> list[Measures]:
        """By slice and measure: what the estimate of the last certified plan had to be times."""
        if (kept := self._corrected) is None or kept[0] is not last:
            factors = [Measures(*[1.0] * len(Measures._fields))] * len(self._estimates)
            if self.knows(last.asked):
                parts = zip(
                    slices_of(last.result), self._raw(last.asked, last.asked.plan), strict=True
                )
                factors = [Measures(*map(_factor, _measures(r), raw)) for r, raw in parts]
            kept = self._corrected = last, factors
        return kept[1]

    def _score(self, asked: WhatIf, plan: Plan, last: Answer) -> Score:
        parts = zip(self._raw(asked, plan), self._corrections(last), strict=True)
        by_slice = [Measures(*(a * b for a, b in zip(*part, strict=True))) for part in parts]
        return score_of(self._stage, self._padded(plan), by_slice, [0.0] * len(by_slice))

    def estimate(self, asked: WhatIf, last: Answer) -> Estimate:
        score = self._score(asked, asked.plan, last)
        standing = self._score(asked, self._problem.existing_plan, last)
        of = dict(zip(self._stage.slices, score.by_slice, strict=True))
        periods = map(self._stage.under, self._problem.periods)
        by_period = [period.add_up([of[one] for one in period.slices]) for period in periods]
        return Estimate(score, by_period, worth_of(self._problem, score, standing))

    def objective(self, asked: WhatIf, last: Answer) -> float:
        return self._score(asked, asked.plan, last).objective


def _measures(result: Record) -> Measures:
    gains = [part.money for one in result.travellers for part in (one.flyers, one.drivers)]
    assert result.flights is not None
    return Measures(
        loading=-(result.saving or 0),
        riders=result.riders or 0,
        fares=result.fares or 0,
        gain=math.fsum(gain or 0 for gain in gains),
        flights=result.flights.loaded + result.flights.empty,
        km=result.flights.loaded_km + result.flights.empty_km,
    )


def _factor(certified: float, estimated: float) -> float:
    factor = certified / estimated if estimated else 1.0
    return factor if 1 / MOST_CORRECTION <= factor <= MOST_CORRECTION else 1.0

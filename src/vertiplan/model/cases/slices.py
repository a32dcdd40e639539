"""A problem as a flat list of slices, each of which has an equilibrium of its own."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from vertiplan.basics import adding
from vertiplan.basics.errors import InputError
from vertiplan.basics.values import Floats
from vertiplan.model.air import Flights
from vertiplan.model.cases.air_part import FAIR_WEATHER, AirPart
from vertiplan.model.cases.case import Case
from vertiplan.model.cases.road_part import RoadPart
from vertiplan.model.conditions import Condition, require_sites
from vertiplan.model.magnitudes import check_magnitudes
from vertiplan.model.periods import ANY_HOUR, Period, require_classes
from vertiplan.model.trips.demand import Demand
from vertiplan.model.trips.travellers import Traveller
from vertiplan.model.trips.trip_table import homeward_share, reversed_share, trip_table
from vertiplan.model.years import Span, spans_of

if TYPE_CHECKING:
    from vertiplan.model.problem import Problem

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Slice:
    """A case, with when it holds and how much it counts."""

    case: Case
    condition: Condition | None
    probability: float
    phase: int
    """Counted from 0. A problem without phases has one."""
    period: Period | None = None

    @property
    def label(self) -> str:
        """Its period and condition, as far as it has them."""
        return ", ".join(part.name for part in (self.period, self.condition) if part)


@dataclass(frozen=True, eq=False)
class Stage:
    """The slices that one plan serves: those of one phase."""

    problem: Problem
    name: str
    budget: float | None
    weight: float
    """Those of a problem's stages sum to 1."""
    slices: tuple[Slice, ...]
    growth: float = 1.0
    """What the phase multiplies the trips by."""
    span: Span | None = None
    """If the phase has a year."""

    @property
    def cases(self) -> list[Case]:
        return [one.case for one in self.slices]

    @cached_property
    def weights(self) -> tuple[float, ...]:
        """By slice: its probability times its hours, as a share."""
        is_certain = all(one.condition is self.slices[0].condition for one in self.slices)
        return shares(
            [(is_certain or s.probability) * (s.period or ANY_HOUR).hours for s in self.slices]
        )

    @property
    def foremost(self) -> int:
        """The slice that best stands for all: the busiest period of the likeliest condition."""
        ranks = [(one.probability, one.case.instance.trips.sum()) for one in self.slices]
        if self.problem.periods:
            return ranks.index(max(ranks))
        return self.weights.index(max(self.weights))

    def mean(self, values: Sequence[float]) -> float:
        return adding.mean(values, self.weights)

    def add_up(self, records: Sequence[T]) -> T:
        return adding.add_up(records, self.weights)

    def under(self, when: Condition | Period) -> Stage:
        """With only the slices of this condition, or of this period."""
        own = tuple(one for one in self.slices if one.condition is when or one.period is when)
        return replace(self, name=when.name, slices=own)

    def mean_by_condition(self, values: Sequence[float]) -> list[float]:
        """From figures by slice: each condition's mean over its day."""
        of = dict(zip(self.slices, values, strict=True))
        days = map(self.under, self.problem.conditions)
        return [day.mean([of[one] for one in day.slices]) for day in days]


def stages_of(problem: Problem) -> list[Stage]:
    if not (phases := problem.phases):
        return [Stage(problem, problem.name, problem.budget, 1.0, problem._slices)]
    spans, weights = spans_of(phases, problem.appraisal), problem.phase_weights
    return [
        Stage(
            problem,
            phase.label(number),
            phase.budget,
            weights[number],
            tuple(one for one in problem._slices if one.phase == number),
            phase.demand_scale,
            spans[number] if spans else None,
        )
        for number, phase in enumerate(phases)
    ]


def only_stage(problem: Problem) -> Stage:
    """Of a problem without phases."""
    (stage,) = stages_of(problem)
    return stage


def slices_of(problem: Problem) -> tuple[Slice, ...]:
    """One for each phase, period and condition, in that order."""
    if not (problem.phases or problem.conditions or problem.periods):
        return (Slice(problem._case, None, 1.0, 0),)
    growths = [phase.demand_scale for phase in problem.phases] or [1.0]
    periods: Sequence[Period | None] = problem.periods or [None]
    conditions: Sequence[Condition | None] = problem.conditions or [None]
    return tuple(
        Slice(case_of(problem, condition, growth, period), condition, probability, phase, period)
        for phase, growth in enumerate(growths)
        for period in periods
        for condition, probability in zip(conditions, problem.probabilities, strict=True)
    )


def case_of(
    problem: Problem,
    condition: Condition | None = None,
    growth: float = 1.0,
    period: Period | None = None,
) -> Case:
    """Under a condition, with so many times the trips, and in a period. It is checked."""
    if condition is not None:
        require_sites(condition, [site.name for site in problem.sites])
    if period is not None:
        require_classes(period, [one.name for one in problem._case.air.classes])
    try:
        scales, weather = condition or FAIR_WEATHER, condition or problem.condition or FAIR_WEATHER
        return _checked_case(problem, scales, weather, growth, period or ANY_HOUR)
    except InputError as error:
        parts = (("Period", period), ("Condition", condition))
        where = "".join(f"{word} '{part.name}': " for word, part in parts if part)
        if not where:
            raise
        raise InputError(where + error.problem, error.mend) from None


def homeward_shares(problem: Problem, one: Slice) -> list[Floats | None]:
    """By class and pair: the share of the trips that the slice's period has reversed."""
    period, roads = one.period or ANY_HOUR, one.case.roads
    shared = _shared_trips(problem, one.condition or FAIR_WEATHER, period)
    return [
        homeward_share(
            roads.network, roads.table, own.demand or shared, reversed_share(own, period)
        )
        for own in one.case.air.classes
    ]


def _shared_trips(problem: Problem, scales: Condition, period: Period) -> Demand:
    if scales.demand and period.demand:
        raise InputError(
            "Both have a trip table of their own.", "Give the condition a demand_scale instead."
        )
    own = scales.demand or period.demand
    if own and problem.travellers and all(one.share is None for one in problem.travellers):
        raise InputError(
            "Its trip table would not be used, since every class has its own.",
            "Use demand_scale instead.",
        )
    return own or problem.demand


def _checked_case(
    problem: Problem, scales: Condition, weather: Condition, growth: float, period: Period
) -> Case:
    classes = _classes(problem, problem.value_of_time_scale * scales.value_of_time_scale)
    table = trip_table(problem.network, _shared_trips(problem, scales, period), classes, period)
    roads = RoadPart(
        problem.network,
        problem.traffic,
        problem.capacity_scale * scales.road_capacity_scale,
        table,
        problem.demand_scale * growth * scales.demand_scale * period.demand_scale,
    )
    air = AirPart(
        problem.network,
        problem.sites,
        problem.air,
        weather,
        problem.fare_scale * scales.fare_scale * period.fare_scale,
        classes,
        table.class_share,
        problem.occupancy,
    )
    check_magnitudes(case := Case(roads, air))
    return case


def _classes(problem: Problem, value_scale: float) -> tuple[Traveller, ...]:
    """One class if none is listed. Those with no value of time take the service's."""
    service = problem.air.service if isinstance(problem.air, Flights) else problem.air
    classes = []
    for one in problem.travellers or [Traveller("Everyone", share=1)]:
        value = one.value_of_time or (service.value_of_time if service else None)
        classes.append(replace(one, value_of_time=value and value * value_scale))
    return tuple(classes)


def shares(weights: Sequence[float]) -> tuple[float, ...]:
    return tuple(weight / math.fsum(weights) for weight in weights)

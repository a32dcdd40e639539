"""The whole question: roads, trips, candidates, rules and budget."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import numpy as np

from vertiplan.basics.errors import InputError, some
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import Floats, NodeId, amount, ids, plain, settle
from vertiplan.model.air import Air, Flights, check_pooling
from vertiplan.model.airspace import Airways
from vertiplan.model.cases.case import Case
from vertiplan.model.cases.slices import Slice, case_of, shares, slices_of
from vertiplan.model.conditions import Condition, Phase, check_conditions, check_phases, check_risk
from vertiplan.model.instance import Instance
from vertiplan.model.magnitudes import check_size
from vertiplan.model.objectives import objective_named
from vertiplan.model.periods import Period, check_periods, check_year, counted_periods
from vertiplan.model.roads.counts import Counts
from vertiplan.model.roads.network import Network
from vertiplan.model.roads.traffic import Traffic
from vertiplan.model.rules import Row, Rule, Terms
from vertiplan.model.sites import Option, Plan, Site, sized
from vertiplan.model.source import Source
from vertiplan.model.trips.demand import Demand
from vertiplan.model.trips.ground import check_traffic_model, check_values_of_time, keys_in_use
from vertiplan.model.trips.travellers import (
    Bands,
    Traveller,
    check_travellers,
    require_values_of_time,
)
from vertiplan.model.valuation import Appraisal, Environment
from vertiplan.model.years import spans_of


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A siting problem. Vary one with `dataclasses.replace`.

    `demand` is shared out among the `travellers` that have a share, and unused if none has.
    `occupancy` is the people in each trip. `zone_groups`, such as `{"District": {1: "West"}}`, has
    the group of each zone's node, for each way to group them. It only sums up results.
    """

    network: Network
    demand: Demand
    sites: Sequence[Site] = ()
    air: Air | Flights | None = None
    _: KW_ONLY
    rules: Sequence[Rule] = ()
    budget: float | None = None
    cost_weight: float = 0.0
    traffic: Traffic = field(default_factory=Traffic)
    demand_scale: float = 1.0
    capacity_scale: float = 1.0
    travellers: Sequence[Traveller] = ()
    occupancy: float = 1.0
    fare_scale: float = 1.0
    value_of_time_scale: float = 1.0
    objective: str = "loading"
    appraisal: Appraisal | None = None
    environment: Environment = field(default_factory=Environment)
    counts: Counts | None = None
    conditions: Sequence[Condition] = ()
    risk: str = "expected"
    risk_level: float | None = None
    phases: Sequence[Phase] = ()
    periods: Sequence[Period] = ()
    zone_groups: Mapping[str, Mapping[NodeId, str]] = field(default_factory=dict)
    name: str = "Untitled"
    source: Source | None = None
    condition: Condition | None = None
    phase: Phase | None = None
    """These two are set by `cases` and `in_phase`, and say what the problem stands for."""

    def __post_init__(self) -> None:
        service = self.air.service if isinstance(self.air, Flights) else self.air
        settle(self, sites=tuple(sized(site, service) for site in self.sites))
        settle(self, rules=tuple(self.rules), periods=tuple(self.periods))
        settle(self, conditions=tuple(self.conditions), phases=tuple(self.phases))
        settle(self, travellers=tuple(self.travellers))
        check_travellers(self.travellers)
        check_conditions(self.conditions)
        check_risk(self.risk, self.risk_level)
        check_phases(self.phases, self.budget)
        spans_of(self.phases, self.appraisal)
        check_periods(self.periods)
        check_year(self.appraisal, self.periods)
        check_pooling(service, self.traffic)
        check_traffic_model(keys_in_use(self.travellers, service), self.traffic)
        check_values_of_time(self.travellers, service)
        if self.budget is not None:
            settle(self, budget=plain(amount("budget", self.budget)))
        check_size("cost_weight", max(amount("cost_weight", self.cost_weight), 1))
        amount("fare_scale", self.fare_scale)
        for name in ("demand_scale", "capacity_scale", "occupancy", "value_of_time_scale"):
            amount(name, getattr(self, name), positive=True)
        if isinstance(self.air, Air) and (self.air.fare or self.air.fare_per_km):
            require_values_of_time(self.travellers, self.air.value_of_time)
        if isinstance(self.air, Flights) and self.air.fare.any():
            require_values_of_time(self.travellers, service.value_of_time if service else None)
        self._check_sites()
        self._check_zone_groups()
        objective_named(self.objective).check(self)
        # Built now, so that a problem that exists is a valid one.
        with np.errstate(all="ignore"):
            _ = self._case, self.rule_rows, self._slices
        self._check_valuation()

    def _check_valuation(self) -> None:
        if self.appraisal and not all(one.value_of_time for one in self.classes):
            mend = "Give a value_of_time under [air], or to each class of traveller."
            raise InputError(
                "An appraisal needs a value of time, to turn minutes into money.", mend
            )
        if (counts := self.counts) is not None:
            unmatched = np.flatnonzero(np.isnan(counts.modelled(self.network, self.network.toll)))
            if unmatched.size:
                start, end = counts.from_node[unmatched[0]], counts.to_node[unmatched[0]]
                raise InputError(f"There is a count from {start} to {end}, but no link.")
            counted_periods(self.periods, counts.period)

    def _check_zone_groups(self) -> None:
        ways = self.zone_groups
        if not isinstance(ways, Mapping) or not all(isinstance(g, Mapping) for g in ways.values()):
            mend = 'Write it as {"District": {1: "West", 2: "East"}}.'
            raise InputError("zone_groups must give each zone's group.", mend)
        for way, groups in ways.items():
            zones = ids("node", list(groups))
            if unknown := zones[self.network.index(zones) < 0].tolist():
                raise InputError(
                    f"The zone groups '{way}' have nodes that the network lacks: {some(unknown)}."
                )

    def _check_sites(self) -> None:
        within_limit("sites", len(self.sites))
        for name, count in Counter(site.name for site in self.sites).items():
            if count > 1:
                raise InputError(f"Two sites are named '{name}'.", "Rename one.")
        nodes = self.network.index(ids("node", [site.node for site in self.sites]))
        for site, node in zip(self.sites, nodes, strict=True):
            if node < 0:
                raise InputError(
                    f"Site '{site.name}' is at node {site.node}, which the network lacks.",
                    "Give the id of a node, or the site's lon and lat.",
                )
        unvalued = [site.name for site in self.sites if site.value is None]
        if 0 < len(unvalued) < len(self.sites):
            raise InputError(
                f"Some sites have a value, but not {some(unvalued)}.", "Give all a value, or none."
            )
        if self.sites and self.air is None:
            raise InputError(
                "There are sites, but no air service.",
                "Add an [air] table with speed_kmh and link_capacity.",
            )

    @cached_property
    def _case(self) -> Case:
        """As the fields give it, under none of the conditions or phases."""
        return case_of(self)

    @cached_property
    def _slices(self) -> tuple[Slice, ...]:
        return slices_of(self)

    @cached_property
    def rule_rows(self) -> dict[str, list[Row]]:
        """The rows of each rule, under a label for messages."""
        terms = Terms(self.network, self.sites)
        rows = {f"rule {n}: {rule}": list(rule.rows(terms)) for n, rule in enumerate(self.rules, 1)}
        standing = (site.name for site in self.sites if site.existing)
        return rows | {f"the existing site {n} stays": [(-terms.built(n), -1)] for n in standing}

    def plan_from(self, capacities: Mapping[str, float]) -> Plan:
        """The plan that builds the named sites at these capacities. None at all is roads only."""
        plan = [int(site.existing > 0 and len(capacities) > 0) for site in self.sites]
        terms = Terms(self.network, self.sites)
        for name, capacity in capacities.items():
            number = terms.number(name)
            plan[number] = self.sites[number].level(capacity)
        return tuple(plan)

    @property
    def existing_plan(self) -> Plan:
        """What stands already."""
        return tuple(int(site.existing > 0) for site in self.sites)

    def built(self, plan: Plan) -> dict[str, Option]:
        """The open sites of a plan, by name."""
        chosen = zip(self.sites, plan, strict=True)
        return {site.name: site.choices[level - 1] for site, level in chosen if level}

    def cost(self, plan: Plan) -> float:
        return plain(sum(option.cost for option in self.built(plan).values()))

    def in_phase(self, number: int) -> Problem:
        """The problem with this phase's budget and trips, and no phases."""
        phase = self.phases[number]
        return replace(
            self,
            phases=(),
            phase=phase,
            budget=phase.budget,
            demand_scale=self.demand_scale * phase.demand_scale,
            name=phase.label(number),
        )

    def at_last_phase(self) -> Problem:
        """The problem of the finished network, which all but `solve` look at."""
        return replace(self.in_phase(len(self.phases) - 1), name=self.name) if self.phases else self

    def with_hard_roads(self) -> Problem:
        """The same problem with roads that carry no more than their capacities."""
        return replace(self, traffic=replace(self.traffic, model="queue", max_delay_min=None))

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, {self.network}, {self.demand}, {len(self.sites)} sites)"

    # The rest are views for users' programs. Solving goes by the slices: see `cases/slices.py`.

    @property
    def cases(self) -> tuple[Problem, ...]:
        """The problem under each of its conditions. Without any, just the problem."""
        return tuple(
            replace(
                self,
                conditions=(),
                phases=(),
                condition=condition,
                name=condition.name,
                demand=condition.demand or self.demand,
                demand_scale=self.demand_scale * condition.demand_scale,
                capacity_scale=self.capacity_scale * condition.road_capacity_scale,
                fare_scale=self.fare_scale * condition.fare_scale,
                value_of_time_scale=self.value_of_time_scale * condition.value_of_time_scale,
            )
            for condition in self.conditions
        ) or (self,)

    @property
    def probabilities(self) -> tuple[float, ...]:
        return shares([condition.probability for condition in self.conditions]) or (1.0,)

    @property
    def phase_weights(self) -> tuple[float, ...]:
        spans = spans_of(self.phases, self.appraisal)
        return shares([span.annuity for span in spans] or [phase.weight for phase in self.phases])

    @property
    def instance(self) -> Instance:
        return self._case.instance

    @property
    def airways(self) -> Airways:
        return self._case.air.airways

    @property
    def flights(self) -> Flights:
        return self._case.air.flights

    @property
    def classes(self) -> tuple[Traveller, ...]:
        """The travellers as they count here: one class if none is listed, and values scaled."""
        return self._case.air.classes

    @property
    def bands(self) -> Bands:
        return self._case.air.bands

    @property
    def off_the_clock(self) -> Floats:
        """By link: the part of its free time that stands for tolls, distance, fare or penalty."""
        return self._case.off_the_clock

    @property
    def trips_within_zones(self) -> float:
        """Per hour. The model leaves them out."""
        return self._case.roads.trips_within_zones

    @property
    def trips_per_flight(self) -> float:
        return self._case.air.trips_per_flight

    @property
    def trips_per_movement(self) -> Floats:
        """By site: the trips that a unit of its capacity serves."""
        return self._case.air.trips_per_movement

    def site_capacity(self, plan: Plan) -> Floats:
        """Trips per hour that can take off or land at each site."""
        return self._case.air.site_capacity(plan)

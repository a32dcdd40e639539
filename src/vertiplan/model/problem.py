"""The whole question: roads, trips, candidates, rules and budget."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import numpy as np

from vertiplan.basics.errors import InputError, choice, some, suggest
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import Floats, Ints, amount, ids, plain, settle
from vertiplan.model.air import NO_FLIGHTS, Air, Flights, air_links
from vertiplan.model.airspace import Airways
from vertiplan.model.conditions import Condition, Phase, check_conditions, check_phases, check_risk
from vertiplan.model.instance import Instance
from vertiplan.model.magnitudes import check_magnitudes
from vertiplan.model.roads.counts import Counts
from vertiplan.model.roads.network import Network
from vertiplan.model.roads.traffic import Traffic
from vertiplan.model.rules import Row, Rule, Terms
from vertiplan.model.sites import Option, Plan, Site
from vertiplan.model.source import Source
from vertiplan.model.trips.demand import Demand
from vertiplan.model.trips.travellers import (
    Bands,
    Traveller,
    bands_of,
    check_travellers,
    require_values_of_time,
)
from vertiplan.model.trips.trip_table import TripTable, trip_table
from vertiplan.model.valuation import OBJECTIVES, Appraisal, Environment
from vertiplan.model.volume_delay import FUNCTIONS


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A siting problem. Vary one with `dataclasses.replace`.

    `demand` is shared out among the `travellers` that have a share, and unused if none has.
    `occupancy` is the people in each trip.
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
    name: str = "Untitled"
    source: Source | None = None
    condition: Condition | None = None
    phase: Phase | None = None
    """These two are set by `cases` and `in_phase`, and say what the problem stands for."""

    def __post_init__(self) -> None:
        settle(self, sites=tuple(self.sites), rules=tuple(self.rules))
        settle(self, conditions=tuple(self.conditions), phases=tuple(self.phases))
        settle(self, travellers=tuple(self.travellers))
        check_travellers(self.travellers)
        check_conditions(self.conditions)
        check_risk(self.risk, self.risk_level)
        check_phases(self.phases, self.budget)
        if self.budget is not None:
            settle(self, budget=plain(amount("budget", self.budget)))
        amount("cost_weight", self.cost_weight)
        amount("fare_scale", self.fare_scale)
        for name in ("demand_scale", "capacity_scale", "occupancy", "value_of_time_scale"):
            amount(name, getattr(self, name), positive=True)
        if isinstance(self.air, Air) and (self.air.fare or self.air.fare_per_km):
            require_values_of_time(self.travellers, self.air.value_of_time)
        self._check_sites()
        self._check_valuation()
        # Built now, so that a problem that exists is a valid one.
        with np.errstate(all="ignore"):
            check_magnitudes(self.instance)
        _ = self.rule_rows, self.cases

    def _check_valuation(self) -> None:
        if self.appraisal and not all(one.value_of_time for one in self.classes):
            mend = "Give a value_of_time under [air], or to each class of traveller."
            raise InputError(
                "An appraisal needs a value of time, to turn minutes into money.", mend
            )
        if choice("objective", self.objective, OBJECTIVES) != "loading":
            what = f'objective = "{self.objective}"'
            if self.traffic.model not in FUNCTIONS:
                raise InputError(
                    f"Under the queue model, who flies is not unique, so {what} has no meaning.",
                    'Set model = "bpr" under [traffic].',
                )
            if self.objective != "riders" and self.appraisal is None:
                raise InputError(f"{what} needs prices.", "Add an [appraisal] table.")
            if self.cost_weight:
                raise InputError(
                    f"cost_weight is in minutes, and does not go with {what}.", "Remove it."
                )
        if (counts := self.counts) is not None:
            for row in np.flatnonzero(np.isnan(counts.modelled(self.network, self.network.toll))):
                raise InputError(
                    f"There is a count from {counts.from_node[row]} to {counts.to_node[row]}, but "
                    "no link."
                )

    def _check_sites(self) -> None:
        within_limit("sites", len(self.sites))
        for name, count in Counter(site.name for site in self.sites).items():
            if count > 1:
                raise InputError(f"Two sites are named '{name}'.", "Rename one.")
        for site, node in zip(self.sites, self._site_nodes, strict=True):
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
    def _site_nodes(self) -> Ints:
        return self.network.index(ids("node", [site.node for site in self.sites]))

    @cached_property
    def airways(self) -> Airways:
        return Airways(
            self.network, self.sites, self.air.no_fly if isinstance(self.air, Air) else ()
        )

    @cached_property
    def flights(self) -> Flights:
        if self.air is None or len(self.sites) < 2:
            return NO_FLIGHTS
        speed = self.condition.air_speed_scale if self.condition else 1
        if isinstance(self.air, Flights):
            flights = replace(self.air, time_min=self.air.time_min / speed)
        else:
            air = replace(self.air, speed_kmh=self.air.speed_kmh * speed)
            flights = air_links(air, self.network, self.airways)
        flights = replace(flights, fare=flights.fare * self.fare_scale)
        if self.condition is None:
            return flights
        names = np.array([site.name for site in self.sites])
        scale = np.full(len(flights), float(self.condition.air_capacity_scale))
        for link in self.condition.closed_air_links:
            scale[
                np.isin(names[flights.from_site], link) & np.isin(names[flights.to_site], link)
            ] = 0
        return replace(flights, capacity=np.where(scale > 0, flights.capacity, 0) * scale)

    @cached_property
    def cases(self) -> tuple[Problem, ...]:
        """The problem under each of its conditions. Without any, just the problem."""
        return tuple(map(self._under, self.conditions)) or (self,)

    def _under(self, condition: Condition) -> Problem:
        require_sites(condition, self.sites)
        try:
            if condition.demand and all(one.share is None for one in self.classes):
                raise InputError(
                    "Its trip table would not be used, since every class has its own.",
                    "Use demand_scale instead.",
                )
            return replace(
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
        except InputError as error:
            raise InputError(f"Condition '{condition.name}': {error.problem}", error.mend) from None

    @cached_property
    def probabilities(self) -> tuple[float, ...]:
        return _shares([condition.probability for condition in self.conditions]) or (1.0,)

    def in_phase(self, number: int) -> Problem:
        phase = self.phases[number]
        scale = self.demand_scale * phase.demand_scale
        return replace(
            self,
            phases=(),
            phase=phase,
            budget=phase.budget,
            demand_scale=scale,
            name=phase.label(number),
        )

    def at_last_phase(self) -> Problem:
        """The problem of the finished network, which all but `solve` look at."""
        return replace(self.in_phase(len(self.phases) - 1), name=self.name) if self.phases else self

    @property
    def phase_weights(self) -> tuple[float, ...]:
        return _shares([phase.weight for phase in self.phases])

    @cached_property
    def trips_per_movement(self) -> Floats:
        """By site: the trips that a unit of its capacity serves."""
        scales = self.condition.site_capacity_scale if self.condition else {}
        return np.array([scales.get(site.name, 1.0) for site in self.sites]) * self.trips_per_flight

    @property
    def trips_per_flight(self) -> float:
        return self.air.trips_per_flight if self.air is not None else 1.0

    @cached_property
    def rule_rows(self) -> dict[str, list[Row]]:
        """The rows of each rule, under a label for messages."""
        terms = Terms(self.network, self.sites)
        rows = {f"rule {n}: {rule}": list(rule.rows(terms)) for n, rule in enumerate(self.rules, 1)}
        standing = (site.name for site in self.sites if site.existing)
        return rows | {f"the existing site {n} stays": [(-terms.built(n), -1)] for n in standing}

    @cached_property
    def instance(self) -> Instance:
        network, flights, traffic = self.network, self.flights, self.traffic
        finite = np.isfinite(network.time_min)
        time = np.where(finite, network.time_min, 0)
        capacity = network.capacity * self.capacity_scale
        fixed = self._with_tolls(time)
        power = network.power if traffic.power is None else np.full(time.size, 1.0 * traffic.power)
        function = FUNCTIONS.get(traffic.model)
        delay_scale = function.scale(time, network.b, power) if function else np.zeros(time.size)
        # With a power of 0 the delay is a constant.
        fixed += np.where(power == 0, delay_scale, 0)
        delay_scale[power == 0] = 0
        usable = finite & ((capacity > 0) | (traffic.max_delay_min is not None))
        origin, destination, trips, _ = self._pairs
        bands = self.bands
        return Instance(
            is_zone=network.is_zone,
            tail=np.concatenate([network.tail, self._site_nodes[flights.from_site]]),
            head=np.concatenate([network.head, self._site_nodes[flights.to_site]]),
            usable=np.concatenate([usable, flights.capacity > 0]),
            free_time=np.concatenate([fixed, flights.time_min + bands.least_minutes]),
            capacity=np.concatenate([capacity, flights.capacity * self.trips_per_flight]),
            site_node=self._site_nodes,
            from_site=flights.from_site,
            to_site=flights.to_site,
            origin=origin,
            destination=destination,
            trips=trips * self.demand_scale,
            max_delay=np.inf if traffic.max_delay_min is None else float(traffic.max_delay_min),
            delay_function=traffic.model if function else None,
            delay_scale=np.where(usable & np.isfinite(capacity), delay_scale, 0),
            power=power,
            reposition=isinstance(self.air, Air) and bool(self.air.reposition),
            bands=bands if len(bands) > 1 and len(flights) else None,
        )

    def _with_tolls(self, time: Floats) -> Floats:
        network, traffic = self.network, self.traffic
        cost = time + traffic.toll_weight * network.toll
        if traffic.distance_weight:
            if network.length is None:
                raise InputError("distance_weight needs link lengths, and the network has none.")
            cost += traffic.distance_weight * network.length
        return cost

    @cached_property
    def off_the_clock(self) -> Floats:
        """By link: the part of its free time that stands for tolls, distance, fare or penalty."""
        return np.append(self._with_tolls(np.zeros(len(self.network))), self.bands.least_minutes)

    @cached_property
    def classes(self) -> tuple[Traveller, ...]:
        """The travellers as they count here: one class if none is listed, and values scaled."""
        default = self.air.value_of_time if isinstance(self.air, Air) else None
        classes = []
        for one in self.travellers or [Traveller("Everyone", share=1)]:
            value = one.value_of_time or default
            classes.append(replace(one, value_of_time=value and value * self.value_of_time_scale))
        return tuple(classes)

    @cached_property
    def bands(self) -> Bands:
        return bands_of(self.classes, self._pairs.class_share, self.flights.fare)

    @cached_property
    def _pairs(self) -> TripTable:
        return trip_table(self.network, self.demand, self.classes)

    @property
    def trips_within_zones(self) -> float:
        """Per hour. The model leaves them out."""
        each = (
            one.demand.within_zones if one.demand else (one.share or 0) * self.demand.within_zones
            for one in self.classes
        )
        return sum(each) * self.demand_scale

    def with_hard_roads(self) -> Problem:
        """The same problem with roads that carry no more than their capacities."""
        return replace(self, traffic=replace(self.traffic, model="queue", max_delay_min=None))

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

    def site_capacity(self, plan: Plan) -> Floats:
        """Trips per hour that can take off or land at each site."""
        chosen = zip(self.sites, plan, strict=True)
        flights = [site.choices[level - 1].capacity if level else 0 for site, level in chosen]
        return np.array(flights, dtype=float) * self.trips_per_movement

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, {self.network}, {self.demand}, {len(self.sites)} sites)"


def require_sites(condition: Condition, sites: Sequence[Site]) -> None:
    names = [site.name for site in sites]
    for name in condition.named_sites:
        if name not in names:
            problem = f"Condition '{condition.name}' names the site '{name}', and there is none."
            raise InputError(problem, suggest(str(name), names))


def _shares(weights: Sequence[float]) -> tuple[float, ...]:
    return tuple(weight / math.fsum(weights) for weight in weights)

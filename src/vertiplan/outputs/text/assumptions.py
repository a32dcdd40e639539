"""What a result rests on, in words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from statistics import NormalDist

from vertiplan.model.air import Air
from vertiplan.model.conditions import Condition
from vertiplan.model.periods import Period
from vertiplan.model.problem import Problem
from vertiplan.model.trips.travellers import Traveller
from vertiplan.model.valuation import Environment
from vertiplan.model.volume_delay import FUNCTIONS
from vertiplan.outputs.text.words import counted, money, percent


def assumptions(problem: Problem) -> list[str]:
    network, traffic = problem.network, problem.traffic
    lines = [
        f"{len(network):,} road links and {problem.instance.trips.sum():,.0f} trips per hour. "
        "Every traveller takes the route that costs them least, by road, by air or both"
        + (
            ", but some choose between air and ground by logit."
            if problem.instance.has_logit
            else "."
        ),
        _traffic(problem),
    ]
    if problem.demand_scale != 1:
        lines.append(f"The trip table is scaled by {problem.demand_scale:g}.")
    if problem.capacity_scale != 1:
        lines.append(f"Road capacities are scaled by {problem.capacity_scale:g}.")
    if traffic.toll_weight or traffic.distance_weight:
        lines.append(
            f"Road times include {traffic.toll_weight:g} min per unit of toll and "
            f"{traffic.distance_weight:g} min per {network.length_unit or 'unit of length'}."
        )
    if network.zones.size:
        lines.append(f"No trip drives through the {network.zones.size:,} zone nodes.")
    if within := problem.trips_within_zones:
        lines.append(f"{within:,.6g} trips per hour stay within their zone, and are left out.")
    if isinstance(problem.air, Air) and problem.sites:
        lines += _air(problem.air, len(problem.flights))
        lines += _market(problem, problem.air)
    lines += [_period(period) for period in problem.periods]
    if (prices := problem.appraisal) is not None:
        year = f"{prices.hours_per_year:g} hours like the modelled one"
        year = year if prices.days_per_year is None else f"{prices.days_per_year:g} such days"
        lines.append(
            f"A year has {year}. A flight costs the operator "
            f"{_price(problem, prices.cost_per_flight)}, plus "
            f"{_price(problem, prices.cost_per_flight_km)} per km. A unit of building cost is "
            f"{money(prices.cost_unit, prices.currency)}."
        )
        lines.append(
            f"Money is counted over {counted(prices.years, 'year')}, and discounted at "
            f"{percent(prices.discount_rate)} a year. The public purse builds the sites, and the "
            "operator runs them."
        )
    if problem.sites:
        lines.append(_environment(problem.environment))
    lines += [_condition(condition) for condition in problem.conditions]
    for number, phase in enumerate(problem.phases):
        built = "" if phase.year is None else f" is built in year {phase.year}, and"
        lines.append(f"{phase.label(number)}{built} has {phase.demand_scale:g} times the trips.")
    if problem.cost_weight:
        lines.append(f"A unit of cost weighs as {problem.cost_weight:g} trip-minutes per hour.")
    lines += [f"{label[0].upper()}{label[1:]}." for label in problem.rule_rows]
    return lines + list(problem.source.notes if problem.source else ())


def _price(problem: Problem, value: float) -> str:
    """As the user gave it, and to the cent at least."""
    text = f"{value:,.2f}" if value == round(value, 2) != round(value) else f"{value:,.6g}"
    return f"{text} {problem.appraisal.currency if problem.appraisal else ''}".rstrip()


def _environment(factors: Environment) -> str:
    return (
        f"A km by car takes {factors.car_kwh_per_km:g} kWh and gives off "
        f"{factors.car_co2_kg_per_km:g} kg of CO2. A flight takes {factors.flight_kwh:g} kWh, plus "
        f"{factors.flight_kwh_per_km:g} per km, at {factors.grid_co2_kg_per_kwh:g} kg of CO2 for "
        f"each kWh. It cruises at a height of {factors.cruise_height_m:g} m, and makes "
        f"{factors.cruise_dba:g} dBA at 500 m. A take-off or landing makes {factors.takeoff_dba:g} "
        f"dBA at 100 m, for {factors.takeoff_seconds:g} s."
    )


def _spread(problem: Problem, one: Traveller) -> str:
    """A lognormal's quartiles, which say more to a reader than its sigma."""
    if not one.spread or not one.value_of_time:
        return ""
    median = one.value_of_time * math.exp(-(one.spread**2) / 2)
    low, high = (median * math.exp(one.spread * NormalDist().inv_cdf(q)) for q in (0.25, 0.75))
    return (
        f" on average (under {_price(problem, round(low, 2))} for one in four, and over "
        f"{_price(problem, round(high, 2))} for one in four)"
    )


def _condition(condition: Condition) -> str:
    scales = {
        "trips": condition.demand_scale,
        "road capacities": condition.road_capacity_scale,
        "air-link capacities": condition.air_capacity_scale,
        "air speed": condition.air_speed_scale,
        "fares": condition.fare_scale,
        "values of time": condition.value_of_time_scale,
        **{f"the capacity of {name}": s for name, s in condition.site_capacity_scale.items()},
    }
    changes = ["its own trip table"] * (condition.demand is not None)
    changes += [f"{what} times {scale:g}" for what, scale in scales.items() if scale != 1]
    changes += [f"no flights between {a} and {b}" for a, b in condition.closed_air_links]
    what = ", ".join(changes) or "no change"
    return f"{condition.name} (probability {condition.probability:g}): {what}."


def _period(period: Period) -> str:
    scales = {"trips": period.demand_scale, "fares": period.fare_scale}
    scales |= {f"the trips of {name}": scale for name, scale in period.traveller_scale.items()}
    changes = ["its own trip table"] * (period.demand is not None)
    changes += [f"{what} times {scale:g}" for what, scale in scales.items() if scale != 1]
    if period.reversed_share:
        changes.append(f"{percent(period.reversed_share)} of the trips reversed")
    return f"{period.name} ({period.hours:g} h): {', '.join(changes) or 'no change'}."


def _traffic(problem: Problem) -> str:
    if function := FUNCTIONS.get(problem.traffic.model):
        power = f", with a power of {problem.traffic.power:g}" if problem.traffic.power else ""
        return f"Roads slow down as they fill, by {function.DESCRIPTION}{power}."
    if problem.traffic.max_delay_min is None:
        return "A road has no delay until it is full, and never carries more than its capacity."
    return (
        "A road has no delay until it is full, and overflows once its delay reaches "
        f"{problem.traffic.max_delay_min:g} min."
    )


def _air(air: Air, links: int) -> list[str]:
    least = "the median distance between nodes" if air.min_km == "median" else f"{air.min_km:g} km"
    most = f" and at most {air.max_km:g} km" if air.max_km else ""
    carry = f"carry {air.trips_per_flight:g} trip{'s' * (air.trips_per_flight != 1)} each"
    if air.seats is not None:
        carry = (
            f"leave with {counted(air.seats, 'rider')}, or when the first has waited "
            f"{air.max_wait_min:g} min. Riders arrive at random, and allow for that whole wait"
        )
    lines = [
        f"Flights cruise at {air.speed_kmh:g} km/h, take {air.process_min:g} min on the ground "
        f"and {carry}.",
        f"{links:,} possible air links join sites more than {least}{most} apart, each for up to "
        f"{air.link_capacity:g} flights per hour.",
    ]
    if air.pad_seconds is None and air.turnaround_min:
        lines.append(f"An aircraft stands for {air.turnaround_min:g} min between flights.")
    if air.pad_seconds is not None:
        lines.append(
            f"A take-off or landing holds a pad for {air.pad_seconds:g} s, and an aircraft holds a "
            f"gate for {air.turnaround_min:g} min. A pad takes {air.pad_area_m2:,g} m² of land, "
            f"and a gate {air.gate_area_m2:,g} m² and {air.charger_kw:,g} kW."
        )
    return lines


def _by_ground(problem: Problem, one: Traveller) -> Iterator[str]:
    if one.ground_time is not None:
        yield f"off the roads, by {one.mode}, in the times given"
    if one.pays_by_ground:
        parts = [f"{_price(problem, one.ground_cost)} a trip"] * bool(one.ground_cost)
        parts += [f"{_price(problem, one.ground_cost_per_km)} per km"] * bool(
            one.ground_cost_per_km
        )
        yield f"a cost by {one.mode} of {' plus '.join(parts)}"
    if one.min_trip_km:
        yield f"no flying on trips under {one.min_trip_km:g} km"
    if one.logit_min:
        yield (
            f"a logit choice, in which each {one.logit_min:g} min that flying saves nearly "
            "triples its odds"
        )


def _market(problem: Problem, air: Air) -> Iterator[str]:
    scale = problem.fare_scale
    if scale and (air.fare or air.fare_per_km):
        fixed, per_km = (_price(problem, fare * scale) for fare in (air.fare, air.fare_per_km))
        yield f"Each person pays {fixed} for a flight, plus {per_km} per km."
    else:
        yield "Flights are free."
    if air.charges_for_access:
        yield (
            f"Each person pays {_price(problem, air.access_fare)} for a ride to or from a "
            f"vertiport, plus {_price(problem, air.access_fare_per_km)} per km."
        )
    for one in problem.classes:
        traits = [
            f"{percent(one.share or 0)} of the trip table"
            if one.demand is None
            else "their own trip table"
        ]
        if one.value_of_time:
            value = _price(problem, one.value_of_time)
            traits.append(f"time worth {value} an hour{_spread(problem, one)}")
        if not one.flies:
            traits.append("no flying")
        elif one.penalty_min:
            traits.append(f"a penalty of {one.penalty_min:g} min for each flight")
        traits += _by_ground(problem, one)
        if one.value_of_time or problem.travellers:
            yield f"{one.name}: {', '.join(traits[not problem.travellers :])}."
    if problem.occupancy != 1:
        yield f"Each trip is {problem.occupancy:g} people."
    if air.no_fly:
        yield f"Flights take the shortest way round {counted(len(air.no_fly), 'no-fly area')}."
    if air.reposition:
        yield "Aircraft fly back empty where needed, which takes its share of each site's capacity."
    else:
        yield "Empty flights are not counted, so an aircraft is always where it is needed."

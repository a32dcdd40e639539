"""A scenario's classes of traveller."""

from __future__ import annotations

from collections.abc import Mapping

from vertiplan.basics.errors import InputError, Mistakes
from vertiplan.inputs.scenario.parse import Address, ScenarioFile
from vertiplan.model.trips.demand import Demand
from vertiplan.model.trips.travellers import Traveller, check_travellers, require_values_of_time


def read_travellers(
    scenario: ScenarioFile, demands: Mapping[Address, Demand], mistakes: Mistakes
) -> list[Traveller]:
    """`demands` are the trip tables, by the place in the scenario that names each."""
    keys, travellers = scenario.keys, []
    for number, given in enumerate(keys.travellers):
        demand = demands.get(("travellers", number, "demand"))
        has_table = given.demand or any(
            p.traveller == given.name for p in keys.demand.special_places
        )
        if demand is not None or not has_table:  # Else its table has been reported.
            with mistakes.noted(), scenario.at("travellers", number):
                travellers.append(Traveller(**given.model_dump(exclude={"demand"}), demand=demand))
    if keys.demand.places and keys.travellers and all(one.share is None for one in keys.travellers):
        with mistakes.noted(), scenario.at("travellers"):
            raise InputError("No class makes the trips from places.", "Add a class with share = 1.")
    if len(travellers) == len(keys.travellers):
        with mistakes.noted(), scenario.at("travellers"):
            check_travellers(travellers)
        if keys.air is not None and (keys.air.fare or keys.air.fare_per_km):
            with mistakes.noted(), scenario.at("travellers" if travellers else "air"):
                require_values_of_time(travellers, keys.air.value_of_time)
    return travellers

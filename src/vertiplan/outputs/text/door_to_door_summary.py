"""Where the riders come from, and a trip by air beside the same by ground."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.tables import Columns, rows
from vertiplan.outputs.text.units import currency, in_money
from vertiplan.outputs.text.words import Section, how_many, listing, rough, share

ROUTES_SHOWN = 4
NOTICEABLE = 0.005
"""The share of the riders that is worth a sentence."""


def riders_in_words(result: Record) -> Iterator[str]:
    if (found := result.door_to_door) is None or not result.riders:
        return
    by_mode, sentences = Counter[str](), []
    for source in found.sources:
        by_mode[source.mode] += source.riders  # type: ignore[assignment]
    modes = [(mode, n) for mode, n in by_mode.most_common() if n >= NOTICEABLE * result.riders]
    if len(by_mode) > 1:
        shares = [
            f"{share(riders, result.riders)}{' of the riders would go' * (rank == 0)} by {mode}"
            for rank, (mode, riders) in enumerate(modes)
        ]
        sentences.append(f"Without flights, {listing(shares)}.")
    if (km := found.car_km_change) is not None:
        way = "rises" if km > 0 else "falls"
        sentences.append(f"Car travel {way} by {rough(round(abs(km), 2))} km an hour.")
    if found.later >= NOTICEABLE * result.riders:
        later = share(found.later, result.riders)
        sentences.append(f"{later} of riders arrive later than they would by ground.")
    if sentences:
        yield " ".join(sentences)


def sources(result: Record) -> Section | None:
    if (found := result.door_to_door) is None or not result.riders:
        return None
    table = [["Travellers", "Would go by", "Riders an hour", "Share", "Arrive later"]]
    for one in found.sources:
        counts = how_many(one.riders), share(one.riders, result.riders)
        table.append([one.name, one.mode, *counts, how_many(one.later)])
    remarks = []
    if found.access_fares or found.ground_costs_saved:
        remarks.append(
            f"In an hour, riders pay {in_money(result, found.access_fares)} to get to and from the "
            f"vertiports, and save {in_money(result, found.ground_costs_saved)} on the ground."
        )
    if found.later >= NOTICEABLE * result.riders:
        remarks.append(
            "Those who arrive later than by ground fly because it is cheaper or, under logit, for "
            "reasons that the model does not see."
        )
    return Section("Where the riders come from", table, (0, 1), remarks)


def typical_trips(result: Record, trips: Columns | None) -> list[Section]:
    """For the busiest routes."""
    busiest = sorted(rows(trips or {}), key=lambda route: -round(route["riders"], 6))
    return [_side_by_side(route, currency(result) or "Money") for route in busiest[:ROUTES_SHOWN]]


def _side_by_side(route: dict[str, Any], unit: str) -> Section:
    start, end = route["from_site"], route["to_site"]
    legs = [
        (f"- ride to {start}", route["access_min"], route["access_fare"]),
        ("- wait, queue and board", route["wait_min"], 0),
        ("- fly", route["flight_min"], route["fare"]),
        (f"- ride from {end}", route["egress_min"], route["egress_fare"]),
    ]
    by_air = "By air", sum(leg[1] for leg in legs), sum(leg[2] for leg in legs)
    lines = [by_air, *legs, ("By ground", route["ground_min"], route["ground_cost"])]
    table = [[name, f"{abs(minutes):,.1f}", f"{abs(paid):,.2f}"] for name, minutes, paid in lines]
    heading = [f"Mean of {how_many(route['riders'])} riders an hour", "Minutes", unit]
    return Section(f"{start} to {end}", [heading, *table])

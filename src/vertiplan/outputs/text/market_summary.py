"""Where the time goes, who gains, and what it is worth, as tables."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.road_changes import RoadChange
from vertiplan.outputs.text.units import (
    CLOCK_SAVING,
    COST_SAVING,
    clock_times,
    counts_fares,
    money_heading,
    the_hour,
)
from vertiplan.outputs.text.words import (
    Section,
    amount,
    figure,
    fleet_size,
    hours,
    how_many,
    percent,
    share,
    some_amount,
    some_hours,
)


def travel_time(result: Record) -> Section:
    title = "Hours, with fares as time" if result.travel_time is None else "Hours of travel"
    labels, now, before = (
        ("On the roads", "By air", "Overall"),
        clock_times(result),
        result.baseline,
    )
    if not result.plan:
        rows = [[title, "Today"], ["Overall", hours(now[-1])]]
    elif before is None:
        rows = [[title, "This plan"], *([k, hours(v)] for k, v in zip(labels, now, strict=True))]
    else:
        rows = [[title, "No vertiports", "This plan", CLOCK_SAVING]]
        for label, old, new in zip(labels, clock_times(before), now, strict=True):
            rows.append([label, hours(old), hours(new), hours(old - new)])
        rows[-1][-1] += f" ({percent(old - new, old)})"
        if old := before.other_travel_time:
            new = result.other_travel_time
            rows.insert(2, ["By other modes", hours(old), hours(new), hours(old - new)])
        if (parts := result.road_saving) is not None:
            rows[1][-1] = ""
            rows[2:2] = [
                ["- trips that left the road", "", "", hours(parts.left_the_road)],
                ["- less delay for those who stay", "", "", hours(parts.less_delay)],
            ]
    return Section(f"Travel time in {the_hour(result)}", rows, remarks=_remarks(result))


def _remarks(result: Record) -> list[str]:
    lines = []
    if result.plan and result.saving is not None and counts_fares(result):
        lines.append(
            f"{COST_SAVING}: {hours(result.saving)}. That figure counts fares, and any other cost "
            "of a trip, as the time that each traveller would give for them."
        )
    if result.riders and (flights := result.flights) is not None:
        empty = f" loaded and {how_many(flights.empty)} empty" if flights.empty else ""
        lines.append(
            f"It takes {how_many(flights.loaded)}{empty} flights an hour, and "
            f"{fleet_size(flights.fleet)} "
            f"aircraft in service{' at the busiest time' * bool(result.daily)}."
        )
        if result.certificate.movements is not None:
            lines.append(
                f"The mean flight leaves with {flights.load:.1f} people, who have waited "
                f"{flights.mean_wait_min:.1f} min. Times by air allow for the longest wait."
            )
    if within := result.trips.within_zones:
        lines.append(f"{figure(within)} more trips stay within their zone, and are left out.")
    if result.baseline is None:
        lines.append(
            "The roads alone cannot carry the demand, so there is nothing to compare with."
        )
    if result.loading_max is None:
        lines.append("The network is exactly full: these are the shortest queues that it can have.")
    elif (
        result.loading_max > result.loading + 1e-7 * abs(result.loading)
        and result.exactly_full is None
    ):
        extra = hours(result.loading_max - result.loading)
        lines.append(f"Something is exactly full, so queues could add up to {extra} hours.")
    return lines


def who_gains(result: Record) -> Section | None:
    if not result.riders or result.baseline is None:
        return None
    gained = money_heading(result, "Gain an hour")
    rows = [["Travellers", "Trips an hour", "Share", CLOCK_SAVING, "Minutes saved a trip", gained]]
    sources = result.door_to_door.sources if result.door_to_door else ()
    modes = {one.name: one.mode for one in sources if one.mode != "car"}
    for one in result.travellers:
        mode = modes.get(one.name)
        for label, gain in (
            ("flying", one.flyers),
            (f"by {mode}" if mode else "driving", one.drivers),
        ):
            each = (
                f"{round((gain.time or 0) / gain.trips, 2) + 0:,.2f}" if gain.trips > 1e-9 else ""
            )
            money = some_amount(gain.money)
            counts = how_many(gain.trips), share(gain.trips, one.trips), some_hours(gain.time)
            rows.append([f"{one.name}, {label}", *counts, each, money])
    has_money = any(row[-1] for row in rows[1:])
    return Section(
        f"Who gains, by class, in {the_hour(result)}", rows if has_money else [r[:-1] for r in rows]
    )


def worth(result: Record) -> Section | None:
    if (found := result.appraisal) is None or not result.plan:
        return None
    over = f"over {found.years} years, discounted at {percent(found.discount_rate)}"
    figures = {
        "Fares, a year": found.annual_fares,
        "Cost of flying, a year": -found.annual_flight_cost,
        "Cost of running the sites, a year": -found.annual_site_cost or None,
        "The operator's profit, a year": found.annual_profit,
        "Travellers' gain after fares, a year": found.annual_traveller_gain,
        "Benefit, a year": found.annual_benefit,
        f"Benefit {over}": found.present_benefit,
        "Cost of building" + ", discounted" * bool(result.cash_flow): -found.building_cost,
        "Net present value": found.net_present_value,
        "Benefit-cost ratio": found.benefit_cost_ratio,
    }
    rows = [[label, amount(value)] for label, value in figures.items() if value is not None]
    remarks = ["This counts only what is added to the existing vertiports."] * bool(result.existing)
    remarks += ["The yearly figures are the last phase's."] * bool(result.phases[1:])
    return Section("What it is worth", [["", found.currency or "Money"], *rows], remarks=remarks)


def footprint(result: Record) -> Section | None:
    if (found := result.environment) is None or not result.riders:
        return None
    rows = [[f"In {the_hour(result)}", "No vertiports", "This plan", "Change"]]
    labels = {
        "road_km": "Vehicle-km by road",
        "air_km": "Aircraft-km",
        "energy_kwh": "Energy (kWh)",
        "co2_kg": "CO2 (kg)",
    }
    for key, label in labels.items():
        old, new = getattr(found.baseline, key, None), getattr(found.plan, key)
        if new is not None:
            change = "" if old is None else "+" * (new > old) + figure(new - old)
            rows.append([label, "" if old is None else figure(old), figure(new), change])
    remarks = [
        "Empty flights and the drives to the vertiports count. A km by road counts the same at "
        "any speed."
    ]
    if (noise := found.noise) is not None:
        remarks.append(
            f"{figure(noise.exposed)} of {figure(noise.of)} {noise.unit} would hear the flights "
            "at over "
            f"{found.factors.noise_level_dba:g} dBA, averaged over the hour. That only screens for "
            "noise: it knows nothing of buildings, climbs, background noise or annoyance."
        )
        if noise.unit != "people":
            remarks.append(
                "A zone's trip ends all count at its centre, so a site there overstates it."
            )
    return Section("Energy, CO2 and noise", rows, remarks=remarks)


def roads_that_change(changes: Sequence[RoadChange]) -> Section | None:
    if not changes:
        return None
    columns: dict[str, Callable[[RoadChange], str]] = {
        "Road": lambda road: road.name,
        "Near": lambda road: road.near,
        "Links": lambda road: f"{road.links:,}",
        "Trips an hour": lambda road: how_many(road.flow),
        "Change": lambda road: f"{road.flow_change:+,.0f}",
        "Change in delay (seconds)": lambda road: (
            f"{round(60 * road.delay_change_min, 1) + 0:+,.1f}"
        ),
    }
    remark = "Each row is a stretch of links that change alike, by the one that changes most."
    return Section.of("The roads that change most", changes, columns, ("Road", "Near"), [remark])

"""Who flies, what they pay, and what each class gains, in words and rows."""

from __future__ import annotations

from vertiplan.outputs.result.records import Record
from vertiplan.outputs.text.words import figure, percent, some_hours


def who_flies(result: Record) -> list[str]:
    trips, flights = result.trips, result.flights
    share = percent(trips.flying, trips.total)
    lines = [f"{figure(trips.flying)} of {figure(trips.total)} trips an hour fly ({share})."]
    if not result.riders or flights is None:
        return lines
    if result.fares:
        each = figure(result.fares / result.riders)
        lines.append(
            f"Each person pays {each} on average. Fares come to {figure(result.fares)} an hour."
        )
    else:
        lines.append("Flights are free.")
    empty = f" loaded and {figure(flights.empty)} empty" if flights.empty else ""
    lines.append(
        f"It takes {figure(flights.loaded)}{empty} flights an hour, and {figure(flights.fleet)} "
        "aircraft in service."
    )
    return lines


def class_rows(result: Record) -> list[list[str]]:
    """Empty if there is nothing to compare."""
    if not result.riders or result.baseline is None:
        return []
    table = [["Travellers", "", "Trips", "Share", "Hours saved", "Min a trip", "Money gained"]]
    for one in result.travellers:
        for name, label, gain in ((one.name, "flying", one.flyers), ("", "driving", one.drivers)):
            each = (gain.time or 0) / gain.trips if gain.trips > 1e-9 else None
            table.append(
                [
                    name,
                    label,
                    figure(gain.trips),
                    percent(gain.trips, one.trips),
                    some_hours(gain.time),
                    "" if each is None else f"{round(each, 2) + 0:,.2f}",
                    "" if gain.money is None else figure(gain.money),
                ]
            )
    return table if any(row[-1] for row in table[1:]) else [row[:-1] for row in table]

"""Who pays and who gains, and what would overturn the verdict."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from vertiplan.outputs.result.ledger import Account
from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.zones import ZoneGroup
from vertiplan.outputs.text import stress_summary
from vertiplan.outputs.text.objective_words import with_unit
from vertiplan.outputs.text.units import CLOCK_SAVING, currency, in_money, money_heading, the_hour
from vertiplan.outputs.text.verdict import ignores_the_phases
from vertiplan.outputs.text.words import (
    Section,
    amount,
    change_text,
    how_many,
    listing,
    share,
    some_amount,
    some_hours,
)

NAMED = 3
"""Of the classes, or of the groups of zones, in one sentence."""


def accounts(result: Record) -> dict[str, Account]:
    if (ledger := result.ledger) is None or not result.plan:
        return {}
    sources = result.door_to_door.sources if result.door_to_door else ()
    on_the_ground = "Drivers" if all(one.by_road for one in sources) else "Those on the ground"
    return {
        "Flyers, after fares": ledger.flyers,
        on_the_ground: ledger.drivers,
        "The operator": ledger.operator,
        "The public purse, for building": ledger.public_purse,
    }


def who_pays(result: Record) -> Section | None:
    if not (parties := accounts(result)) or (worth := result.appraisal) is None:
        return None
    rows = [[currency(result), "A year", f"Over {worth.years} years"]]
    rows += [
        [name, some_amount(one.annual), some_amount(one.present_value)]
        for name, one in parties.items()
    ]
    rows.append(["In all", some_amount(worth.annual_benefit), some_amount(worth.net_present_value)])
    if worth.net_present_value is None:
        rows = [row[:2] for row in rows if row[1]]
    return Section("Who pays and who gains", rows, remarks=list(_among_travellers(result)))


def _among_travellers(result: Record) -> Iterator[str]:
    assert result.ledger is not None
    flyers, drivers = result.ledger.flyers.annual or 0, result.ledger.drivers.annual or 0
    sentences = []
    if flyers > 0 and drivers >= 0 and not result.existing:
        sentences.append(
            f"{share(flyers, flyers + drivers)} of the travellers' gain goes to "
            f"{how_many(result.riders or 0)} riders an hour, who make "
            f"{share(result.trips.flying, result.trips.total)} of the trips."
        )
    by_class = {
        c.name: (c.flyers.annual or 0) + (c.drivers.annual or 0) for c in result.ledger.classes
    }
    ways = {"class": by_class} | {
        way: {group.name: group.annual_gain or 0 for group in groups}
        for way, groups in _groupings(result).items()
    }
    sentences += [
        f"By {way}: {_largest(own)}." for way, own in ways.items() if len(own) > 1 and result.riders
    ]
    if sentences:
        yield " ".join(sentences)


def _largest(gains: Mapping[str, float]) -> str:
    """As shares of the whole, unless some lose."""
    ranked = sorted(gains.items(), key=lambda item: -abs(item[1]))
    if len(ranked) > NAMED + 1:
        ranked[NAMED:] = [("the rest", sum(gain for _, gain in ranked[NAMED:]))]
    if min(gains.values()) < 0:
        return ", ".join(f"{name} {amount(gain)}" for name, gain in ranked) + " a year"
    return ", ".join(f"{name} {share(gain, sum(gains.values()))}" for name, gain in ranked)


def _groupings(result: Record) -> dict[str, list[ZoneGroup]]:
    ways: dict[str, list[ZoneGroup]] = {}
    for group in result.zone_groups:
        ways.setdefault(group.grouping, []).append(group)
    return ways


def by_zone_group(result: Record) -> Iterator[Section]:
    for way, groups in _groupings(result).items() if result.riders and result.baseline else ():
        is_annual = result.appraisal is not None
        gain = money_heading(result, "Gain a year" if is_annual else "Gain an hour")
        rows = [
            [
                way[:1].upper() + way[1:],
                "Zones",
                "Trips an hour",
                "Riders an hour",
                CLOCK_SAVING,
                gain,
            ]
        ]
        for one in groups:
            counts = f"{one.zones:,}", how_many(one.trips), how_many(one.riders)
            money = some_amount(one.annual_gain if is_annual else one.gain)
            rows.append([one.name, *counts, some_hours(one.time_saved_min), money])
        remark = (
            f"Trips and hours are for {the_hour(result)}. A trip counts for the zone that it "
            "starts from in its trip table, and so does its way back."
        )
        has_money = any(row[-1] for row in rows[1:])
        yield Section(
            f"Who gains, by {way}", [r if has_money else r[:-1] for r in rows], (0,), [remark]
        )


def what_would_overturn(result: Record) -> list[str]:
    if not result.plan:
        return []
    lines = [*_switching(result), *_breaking_even(result), *stress_summary.in_brief(result)]
    if result.switching_values is None and result.runners_up:
        other = result.runners_up[0]
        behind = with_unit(result, max(other.objective - result.objective, 0))
        lines.append(
            f"The next best is to {change_text(result.plan, other.plan)}. It loses {behind}."
        )
    if lines and not result.stress:
        lines.append("To test the forecast of riders too, run vertiplan stress.")
    return lines


def _switching(result: Record) -> Iterator[str]:
    if (values := result.switching_values) is None or (worth := result.appraisal) is None:
        return
    if ignores_the_phases(result):  # Then there is no verdict to overturn.
        return
    changes = {
        "flights cost the operator": values.flight_cost,
        "travellers gained": values.traveller_gain,
        "building cost": values.building_cost,
    }
    known = sorted(((abs(c), what, c) for what, c in changes.items() if c is not None))
    ways = [
        f"{what} {share(size)} {'more' if change > 0 else 'less'}" for size, what, change in known
    ]
    if values.discount_rate is not None:
        ways.append(f"the discount rate were {share(values.discount_rate)}")
    is_worth_it = (worth.net_present_value or 0) > 0
    if ways:
        opening = "stop being" if is_worth_it else "only be"
        conditions = listing(ways, "or", comma=True)
        yield f"With these riders, it would {opening} worth building if {conditions}."
    elif not is_worth_it:
        yield "No saving on any one of its costs would make it worth building."


def _breaking_even(result: Record) -> Iterator[str]:
    if (worth := result.appraisal) is None or not worth.annual_fares:
        return
    if (needed := result.riders_to_break_even) is None:
        loss = in_money(result, worth.annual_flight_cost - worth.annual_fares)
        if worth.annual_flight_cost > worth.annual_fares > 0:
            yield (
                f"The fares fall {loss} a year short of the cost of flying, so more riders on "
                "flights this full would not let the operator break even."
            )
    elif needed > 0:
        yield (
            f"The operator needs {how_many(needed)} riders an hour to break even, and has "
            f"{how_many(result.riders or 0)}."
        )

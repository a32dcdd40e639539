"""The plain answer: what to build, who flies, what they and the drivers save, and the money."""

from __future__ import annotations

from collections.abc import Iterator

from vertiplan.outputs.result.records import Record
from vertiplan.outputs.text.door_to_door_summary import riders_in_words
from vertiplan.outputs.text.objective_words import objective_of
from vertiplan.outputs.text.units import clock_times, cost_cell, cost_text, hours_unit, in_money
from vertiplan.outputs.text.words import (
    change_text,
    counted,
    duration,
    figure,
    hours,
    plan_text,
    rough,
    share,
)

HARDLY_ANY = 0.1
"""Trips an hour. Averages over fewer riders would give a market that is not there."""


def ignores_the_phases(result: Record) -> bool:
    """Whether its present value is that of the last phase's plan, built today."""
    return bool(result.phases[1:]) and not result.cash_flow


def headline(result: Record) -> str:
    if not result.plan:
        return "Build no vertiports." if result.search else "Roads only: no vertiports."
    standing = result.existing.plan if result.existing else {}
    new = [name for name in result.plan if name not in standing]
    grown = [name for name, size in standing.items() if result.plan.get(name, 0) > size]
    if not new and not grown:
        return f"Build nothing: keep the {counted(len(result.plan), 'existing vertiport')}."
    of_budget = "" if result.budget is None else f" (budget {cost_cell(result, result.budget)})"
    cost = f"at a cost of {cost_text(result, result.cost)}{of_budget}"
    if not result.search and not standing:
        return f"The plan has {counted(len(new), 'vertiport')}, {cost}."
    steps = [f"build {counted(len(new), 'more vertiport' if standing else 'vertiport')}"] * bool(
        new
    )
    steps += [f"enlarge {counted(len(grown), 'existing vertiport')}"] * bool(grown)
    phases = f", in {len(result.phases)} phases" * (len(result.phases) > 1)
    is_judged = not (objective_of(result).counts_building_costs or ignores_the_phases(result))
    if is_judged and not is_worth_it(result):
        best = "The best plan" if result.status == "optimal" else "The best plan found"
        return f"Not worth building. {best} would be to {' and '.join(steps)}, {cost}{phases}."
    return f"{' and '.join(steps).capitalize()}, {cost}{phases}."


def is_worth_it(result: Record) -> bool:
    """Unless an appraisal says that it is not."""
    value = result.appraisal.net_present_value if result.appraisal else None
    return value is None or value >= 0


def verdict(result: Record) -> list[str]:
    if not result.plan:
        mean = duration(clock_times(result)[-1] / result.trips.total)
        lines = [f"{figure(result.trips.total)} trips an hour take {mean} on average."]
        if result.search and objective_of(result).counts_running_costs:
            lines.insert(
                0,
                f"No plan {'that is allowed' if result.status == 'optimal' else 'that was tried'} "
                "is worth what it costs.",
            )
        return lines
    return list(_money(result))


def travel_in_brief(result: Record) -> list[str]:
    if not result.plan:
        return []
    return [
        *_flyers(result),
        *(riders_in_words(result) if result.trips.flying >= HARDLY_ANY else ()),
        *_drivers(result),
        *_new_spending(result),
    ]


def _flyers(result: Record) -> Iterator[str]:
    trips, flyers = result.trips, [one.flyers for one in result.travellers]
    if trips.flying < 1e-6:
        yield "Nobody flies."
        return
    if trips.flying < HARDLY_ANY:
        yield f"Hardly anybody flies: about one trip in {rough(round(1 / trips.flying))} hours."
        return
    text = (
        f"{figure(trips.flying)} of {figure(trips.total)} trips an hour fly "
        f"({share(trips.flying, trips.total)})."
    )
    each = []
    if flyers and all(gain.time is not None for gain in flyers):
        minutes = sum(gain.time or 0 for gain in flyers) / trips.flying
        each.append(f"{'saves' if minutes >= 0 else 'loses'} {duration(abs(minutes))}")
    if result.riders:
        each.append(
            f"pays {in_money(result, result.fares / result.riders)}"
            if result.fares
            else "pays no fare"
        )
    yield text + f" On average, a rider {' and '.join(each)}." * bool(each)


def _drivers(result: Record) -> Iterator[str]:
    driving = result.trips.total - result.trips.flying
    if result.door_to_door is not None:
        by_class = zip(result.travellers, result.door_to_door.sources, strict=True)
        driving -= sum(one.drivers.trips for one, source in by_class if not source.by_road)
    if result.road_saving is not None and driving > 1e-6 and result.trips.flying >= HARDLY_ANY:
        gained = result.road_saving.less_delay
        verb, each = "save" if gained >= 0 else "lose", duration(abs(gained) / driving)
        yield (
            f"Those who keep driving {verb} {each} a trip, or {hours(abs(gained))} hours in all."
        )


def _money(result: Record) -> Iterator[str]:
    if (worth := result.appraisal) is None or not any(
        [worth.building_cost, worth.annual_fares, worth.annual_benefit]
    ):
        return
    value, profit = worth.net_present_value, worth.annual_profit
    verb = "makes" if profit >= 0 else "loses"
    operator = f"The operator {verb} {in_money(result, abs(profit))} a year."
    if value is None:
        yield operator
        return
    its_value = f"net present value over {worth.years} years"
    if ignores_the_phases(result):
        yield (
            "The phases have no years, so the sequence is not appraised. If the last phase's plan "
            f"and trips were here today, its {its_value} would be {in_money(result, value)}. "
            f"{operator}"
        )
        return
    if result.cash_flow:
        operator = f"In the last phase, t{operator[1:]}"
    opening = f"On these figures it is {'not ' * (value < 0)}worth building"
    yield f"{opening}: its {its_value} is {in_money(result, value)}. {operator}"


def worth_more(result: Record) -> list[str]:
    if (other := result.worth_more) is None:
        return []
    how = change_text(result.plan, other.plan)
    if other.earlier_phases:
        how = "build " + ", then ".join(map(plan_text, (*other.earlier_phases, other.plan)))
    verb = "is worth more" if other.net_present_value >= 0 else "loses less"
    value = in_money(result, other.net_present_value)
    text = f"Another plan that was tried {verb}: {how}, for a net present value of {value}."
    if not other.allowed:
        return [f"{text} The rules do not allow it."]
    if result.search and not objective_of(result).counts_building_costs:
        return [f'{text} To seek the most valuable plan, set objective = "net_benefit".']
    return [text]


def _new_spending(result: Record) -> Iterator[str]:
    if (standing := result.existing) is not None and result.saving is not None:
        already = hours(result.saving - standing.added_saving)
        yield (
            f"The existing vertiports already save {already} {hours_unit(result)}. New spending "
            f"adds {hours(standing.added_saving)}."
        )


def proof(result: Record) -> list[str]:
    """What is known of the plans that were not chosen."""
    if result.search is None:
        return []
    opening = "Proven optimal" if result.status == "optimal" else "Not proven optimal"
    if goal := objective_of(result).goal:
        opening += f" for {goal}"
    lines = [f"{opening}. {result.search.proof}"]
    if result.status == "optimal" and (within := result.certificate.movements_tolerance):
        lines.append(
            f"Each plan is judged as its pooled flights settle from full ones, to {share(within)} "
            "of each site's capacity."
        )
    if result.search.stopped:
        ended = {
            "time_limit": "reached its time limit",
            "interrupted": "was interrupted",
            "workers_lost": "lost its workers",
        }
        lines.append(f"The search {ended[result.search.stopped]}.")
    if result.search.reason and result.search.method != "exact" and result.status != "optimal":
        lines.append(result.search.reason)
    if result.optimality_gap and result.lower_bound is not None:
        more = hours(result.objective - result.lower_bound)
        if (result.optimality_gap_of_saving or 2) <= 1:
            lines.append(f"No plan can save over {more} hours more.")
        else:
            lines.append(
                f"A much better plan is not ruled out: the only limit is {more} hours more."
            )
    return lines

"""What a reader must know before believing a result's headline."""

from __future__ import annotations

from vertiplan.inputs.scenario.guesses import OUTSIDE_TRAFFIC
from vertiplan.model.cases.case import Case
from vertiplan.model.periods import hours_of
from vertiplan.model.problem import Problem
from vertiplan.model.source import Source
from vertiplan.outputs.result.records import Record
from vertiplan.outputs.text.units import cost_text
from vertiplan.outputs.text.words import change_text, hours, listing, share

NEGLIGIBLE_SAVING = 0.005
"""Of all travel time. That is far less than the error of any traffic forecast."""
FEW_FLY = 0.001
PLACEHOLDERS = "Some inputs are still placeholders, marked ASSUMPTION in the scenario"


def cautions(result: Record, case: Case, source: Source | None) -> list[str]:
    found, flights = [], case.air.flights
    if result.plan and len(flights) and not flights.fare.any():
        found.append("Flights are free here, so far more people fly than would at a real fare.")
    found += small_benefit(result)
    if source is not None and source.guesses:
        found.append(f"{PLACEHOLDERS}: {listing(source.guesses)}.")
    if result.counts is not None and not result.counts.is_good:
        found.append(
            f"The traffic model fits only {result.counts.stated.share_geh_under_5:.0%} of the "
            "traffic counts well."
        )
    if source is not None and OUTSIDE_TRAFFIC in source.guesses:
        found += outside_in_words(result, is_assumed=True)
    grounded = {one.name for one in case.air.classes if not one.flies}
    found += [
        f"The roads cannot carry the class '{one.name}', so some fly though they may not, at a "
        "cost that spoils the figures. Use the BPR model."
        for one in result.travellers
        if one.name in grounded and one.share_flying > FEW_FLY**2
    ]
    return found + list(source.cautions if source else ())


def in_short(result: Record, caution: str) -> str:
    """For beside the table of placeholders, which names them all."""
    if not (caution.startswith(PLACEHOLDERS) and result.placeholders):
        return caution
    count = len(result.placeholders)
    are = "input is still a placeholder" if count == 1 else "inputs are still placeholders"
    return f"{count} {are}, marked ASSUMPTION in the scenario and listed below."


def outside_in_words(result: Record, *, is_assumed: bool = False) -> list[str]:
    if (outside := result.from_outside) is None or not outside.trips:
        return []
    part = share(outside.trips, result.trips.total)
    verb = "are assumed to come" if is_assumed else "come"
    text = f"{part} of the trips {verb} from outside the area, leave it or cross it."
    if result.baseline and result.baseline.travel_time and outside.travel_time is not None:
        part = share(outside.travel_time, result.baseline.travel_time)
        text += f" Without vertiports, they make up {part} of the travel time."
    return [text]


def year_warnings(problem: Problem) -> list[str]:
    if (prices := problem.appraisal) is None:
        return []
    found = []
    if problem.periods and prices.days_per_year is None:
        days = prices.hours_per_year / hours_of(problem.periods)
        found.append(
            f"There are periods, but no days_per_year under [appraisal]. So a year is taken to "
            f"have {prices.hours_per_year:g} such hours, which makes {days:.3g} days."
        )
    if problem.phase is not None and problem.phase.year is not None:
        found.append(
            "Only solve appraises phases over their years. This plan is appraised as if it were "
            "all built today, with the last phase's trips."
        )
    return found


def rough_figures(reached: float, asked: float) -> list[str]:
    if reached <= asked:
        return []
    return [f"Time ran out at a gap of {reached:g}, short of {asked:g}: figures are rough."]


def small_benefit(result: Record) -> list[str]:
    before, trips = result.baseline, result.trips
    if not result.plan or before is None or result.saving is None:
        return []
    if result.saving >= NEGLIGIBLE_SAVING * before.loading:
        return []
    few = "Few would fly. " if trips.flying < FEW_FLY * trips.total else ""
    if result.saving <= 0:
        return [f"{few}This plan saves travellers no time overall."]
    how_much = share(result.saving, before.loading)
    return [
        f"{few}For the city as a whole the benefit is negligible: travel gets {how_much} easier."
    ]


def exactly_full_warning(result: Record) -> list[str]:
    if (fragile := result.exactly_full) is None or result.saving is None:
        return []
    text = (
        "The saving hangs on a vertiport, route or road being exactly full. With a few more trips, "
    )
    if fragile.least_saving is None:
        text += "they would not fit."
    else:
        text += (
            f"queues cut it from {hours(result.saving)} hours to "
            f"{hours(round(fragile.least_saving, 4))}."
        )
    if (other := fragile.roomier) is not None:
        whole = ", ".join(f"{name}={size:g}" for name, size in other.plan.items())
        text += (
            f" {whole} is as good, and has room: {change_text(result.plan, other.plan)}, for a "
            f"total cost of {cost_text(result, other.cost)}."
        )
    return [text]

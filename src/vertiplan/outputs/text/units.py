"""The one name and unit of a result's costs, money and savings."""

from __future__ import annotations

from vertiplan.outputs.result.records import Loadings, Record
from vertiplan.outputs.text.words import exactly, money

CLOCK_SAVING, COST_SAVING = "Hours saved", "Hours saved, after fares"
"""The first is on the clock. The second is the JSON's `saving`, which counts money as time."""


def clock_times(loadings: Loadings) -> tuple[float, float, float]:
    """On the roads, in the air, and in all. A result without clock times has only its loadings."""
    if loadings.travel_time is None or loadings.air_travel_time is None:
        return loadings.ground_loading, loadings.air_loading, loadings.loading
    total, in_air = loadings.travel_time, loadings.air_travel_time
    return total - in_air - loadings.other_travel_time, in_air, total


def clock_saving(result: Record) -> float | None:
    before = result.baseline
    return None if before is None else clock_times(before)[-1] - clock_times(result)[-1]


def counts_fares(*results: Record) -> bool:
    """Whether the loading holds more than the time on the clock."""
    return any(abs(r.loading - clock_times(r)[-1]) > 1e-9 * abs(r.loading) for r in results)


def saving_name(*results: Record) -> str:
    return COST_SAVING if counts_fares(*results) else CLOCK_SAVING


def hours_unit(result: Record) -> str:
    """Of a difference in the loading."""
    return "hours, after fares" if counts_fares(result) else "hours"


def the_hour(result: Record) -> str:
    return "the day's mean hour" if result.daily else "the modelled hour"


def currency(result: Record) -> str:
    return result.appraisal.currency if result.appraisal else result.currency


def in_money(result: Record, value: float) -> str:
    return money(value, currency(result))


def money_heading(result: Record, name: str) -> str:
    return f"{name} ({currency(result)})" if currency(result) else name


def _cost_unit(result: Record) -> float | None:
    """A result that was saved without it shows it in its appraisal."""
    if result.cost_unit is None and result.appraisal and result.cost and not result.cash_flow:
        return result.appraisal.building_cost / result.cost
    return result.cost_unit


def cost_cell(result: Record, cost: float) -> str:
    """A cost or a budget of the scenario's, as money if it has prices. No digit is lost."""
    value = float(f"{cost * (_cost_unit(result) or 1):.12g}")
    is_round = _cost_unit(result) and abs(value) >= 1e6 and value % 1e4 == 0
    return f"{exactly(value / 1e6)} million" if is_round else exactly(value)


def cost_heading(result: Record, name: str = "Cost") -> str:
    return f"{name} (units)" if _cost_unit(result) is None else money_heading(result, name)


def cost_text(result: Record, cost: float) -> str:
    unit = currency(result) if _cost_unit(result) else "unit" if cost == 1 else "units"
    return f"{cost_cell(result, cost)} {unit}".rstrip()

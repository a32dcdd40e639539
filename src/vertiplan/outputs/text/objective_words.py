"""Differences in a result's objective, in that objective's own unit."""

from __future__ import annotations

from vertiplan.model.objectives import objective_named
from vertiplan.model.objectives.objective import Objective
from vertiplan.outputs.result.records import Record
from vertiplan.outputs.text.units import currency, hours_unit
from vertiplan.outputs.text.words import amount, figure, hours


def objective_of(result: Record) -> Objective:
    return objective_named(result.objective_name)


def unit_of(result: Record) -> str:
    unit = objective_of(result).unit.replace("hours", hours_unit(result))
    return unit.replace("money", currency(result) or "money")


def amount_of(result: Record, value: float) -> str:
    unit = objective_of(result).unit
    if unit == "hours":
        return hours(value)
    return amount(value) if unit.startswith("money") else figure(value)


def with_unit(result: Record, value: float) -> str:
    return f"{amount_of(result, value)} {unit_of(result)}"

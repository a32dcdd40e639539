"""Differences in a result's objective, in that objective's own unit."""

from __future__ import annotations

from vertiplan.outputs.result.records import Record
from vertiplan.outputs.text.verdict import currency
from vertiplan.outputs.text.words import figure, hours, rough


def unit_of(result: Record) -> str:
    money = currency(result) or "money"
    units = {"riders": "riders", "profit": f"{money} a year", "net_benefit": money}
    return units.get(result.objective_name, "hours")


def amount_of(result: Record, value: float) -> str:
    return {"loading": hours, "riders": figure}.get(result.objective_name, rough)(value)


def with_unit(result: Record, value: float) -> str:
    return f"{amount_of(result, value)} {unit_of(result)}"

"""Stress tests in words and rows, and as the bars of a tornado chart."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from vertiplan.outputs.result.records import Record, StressCase
from vertiplan.outputs.text.objective_words import amount_of, unit_of
from vertiplan.outputs.text.units import money_heading, saving_name
from vertiplan.outputs.text.words import (
    Section,
    amount,
    change_text,
    counted,
    hours,
    listing,
    share,
    some_amount,
    some_hours,
)

FAILURES_NAMED = 4
"""More than these are left to the table."""


def _is_valued(result: Record) -> bool:
    return any(case.net_present_value is not None for case in result.stress)


def _kept(result: Record, case: StressCase) -> float | None:
    """In money, if there are prices."""
    return case.annual_benefit_kept if _is_valued(result) else case.benefit_kept


def _failures(result: Record) -> list[StressCase]:
    return [case for case in result.stress if (case.net_present_value or 0) < 0]


def _not_worth_it(result: Record) -> str:
    failed, of_all = len(_failures(result)), counted(len(result.stress), "case")
    unknown = sum(case.net_present_value is None for case in result.stress)
    text = f"not worth building in {failed} of {of_all}"
    if not failed and not unknown:
        text = f"worth building in all {of_all}"
    return text + (f", and cannot be valued in {unknown}" if unknown else "")


def in_brief(result: Record) -> Iterator[str]:
    if _is_valued(result):
        names = [case.name for case in _failures(result)]
        which = f": {listing(names)}" if 0 < len(names) <= FAILURES_NAMED else ""
        yield f"Under stress, it is {_not_worth_it(result)}{which}."
    elif tests := [case for case in result.stress if case.benefit_kept is not None]:
        worst = min(tests, key=lambda case: case.benefit_kept or 0)
        kept = worst.benefit_kept or 0
        left = f"only {share(kept)}" if 0 < kept < 0.5 else share(kept) if kept > 0 else "none"
        yield f"In its hardest stress test ({worst.name}), it keeps {left} of its benefit."


def table(result: Record) -> Section:
    def kept(case: StressCase) -> str:
        part = _kept(result, case)
        return "" if part is None else f"{round(part, 2) + 0:.0%}"

    def rank(case: StressCase) -> str:
        if case.rival and not case.holds:
            return f"better to {change_text(result.plan, case.rival.plan)}"
        return "still the best" if case.holds else ""

    columns: dict[str, Callable[[StressCase], str]] = {
        "Change": lambda c: c.name,
        saving_name(result): lambda c: (
            "does not fit" if c.loading is None else some_hours(c.saving)
        ),
        "Yearly benefit kept" if _is_valued(result) else "Benefit kept": kept,
        money_heading(result, "Net present value"): lambda c: some_amount(c.net_present_value),
        f"Lead ({unit_of(result)})": lambda c: "" if c.lead is None else amount_of(result, c.lead),
        "Rank": rank,
    }
    return Section.of("Under stress", result.stress, columns, ("Change", "Rank"), _remarks(result))


def _remarks(result: Record) -> list[str]:
    lost, of_all = sum(not c.holds for c in result.stress), counted(len(result.stress), "case")
    remark = f"The plan is beaten, or does not carry the trips, in {lost} of {of_all}."
    if not lost:
        remark = f"The plan is at least as good as its runners-up in all {of_all}."
    if not any(case.rival for case in result.stress):
        remark = "There is no other plan to compare it with."
    remarks = [f"It is {_not_worth_it(result)}.", remark] if _is_valued(result) else [remark]
    kept = (_kept(result, case) for case in result.stress)
    if halved := sum(part is not None and part < 0.5 for part in kept):
        remarks.append(
            f"In {halved} of {of_all} it loses over half of its benefit, whatever its rank."
        )
    return remarks


class Point(NamedTuple):
    test: str
    value: float
    text: str


class Tornado(NamedTuple):
    """Each factor's tests, from the factor that matters most."""

    measure: str
    forecast: Point
    factors: dict[str, list[Point]]

    def place(self, value: float) -> float:
        """In per cent of the chart's width, which always holds 0."""
        values = [0, self.forecast.value, *(p.value for own in self.factors.values() for p in own)]
        return round(100 * (value - min(values)) / (max(values) - min(values) or 1), 2)


def tornado(result: Record) -> Tornado | None:
    is_valued = _is_valued(result)

    def point(case: StressCase) -> Point | None:
        if (value := case.net_present_value if is_valued else case.saving) is None:
            return None
        return Point(case.name, value, amount(value) if is_valued else hours(value))

    if not result.stress[1:] or (forecast := point(result.stress[0])) is None:
        return None
    factors: dict[str, list[Point]] = {}
    for case in result.stress[1:]:
        if found := point(case):
            factors.setdefault(case.factor or case.name, []).append(found)

    def swing(factor: str) -> float:
        values = [forecast.value, *(one.value for one in factors[factor])]
        return max(values) - min(values)

    ranked = {
        factor: sorted(factors[factor], key=lambda one: one.value)
        for factor in sorted(factors, key=swing, reverse=True)
    }
    measure = money_heading(result, "Net present value") if is_valued else saving_name(result)
    return Tornado(measure, forecast, ranked)

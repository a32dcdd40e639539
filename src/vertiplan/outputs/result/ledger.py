"""Who pays and who gains. The public purse builds the sites, and the operator runs the service."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from vertiplan.impacts.gains import TravellerClass
from vertiplan.model.appraisal import Worth, hours_per_year
from vertiplan.model.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Account:
    """What one party gains, in money. A loss is below 0."""

    annual: float | None
    present_value: float | None


@dataclass(frozen=True, kw_only=True)
class ClassAccounts:
    name: str
    flyers: Account
    drivers: Account


@dataclass(frozen=True, kw_only=True)
class Ledger:
    """The first four sum to the appraisal's annual benefit, and to its net present value."""

    flyers: Account
    drivers: Account
    operator: Account
    public_purse: Account
    classes: tuple[ClassAccounts, ...]


def ledger_of(
    problem: Problem,
    worth: Worth | None,
    classes: Sequence[TravellerClass],
    existing: Sequence[TravellerClass] | None,
) -> Ledger | None:
    """Like the appraisal, it counts only what is added to the `existing` sites."""
    if worth is None or worth.net_present_value is None or problem.appraisal is None:
        return None
    hours, annuity = hours_per_year(problem), problem.appraisal.annuity

    def account(annual: float) -> Account:
        return Account(annual=annual, present_value=annual * annuity)

    def gain(number: int, part: str) -> float:
        before = getattr(existing[number], part).money if existing else 0
        return float(hours * (getattr(classes[number], part).money - before))

    numbers = range(len(classes))
    return Ledger(
        flyers=account(math.fsum(gain(number, "flyers") for number in numbers)),
        drivers=account(math.fsum(gain(number, "drivers") for number in numbers)),
        operator=account(worth.annual_profit),
        public_purse=Account(annual=None, present_value=0 - worth.building_cost),
        classes=tuple(
            ClassAccounts(
                name=one.name,
                flyers=account(gain(number, "flyers")),
                drivers=account(gain(number, "drivers")),
            )
            for number, one in enumerate(classes)
        ),
    )


def over_phases(
    phases: Sequence[Ledger], annuities: Sequence[float] | None, building_cost: float | None
) -> Ledger:
    """The yearly figures are the last phase's. Without `annuities` there are no present values."""

    def account(own: Sequence[Account]) -> Account:
        parts = zip(own, annuities or (), strict=False)
        value = math.fsum((one.annual or 0) * annuity for one, annuity in parts)
        return Account(annual=own[-1].annual, present_value=value if annuities else None)

    return Ledger(
        flyers=account([phase.flyers for phase in phases]),
        drivers=account([phase.drivers for phase in phases]),
        operator=account([phase.operator for phase in phases]),
        public_purse=Account(annual=None, present_value=building_cost and -building_cost),
        classes=tuple(
            ClassAccounts(
                name=own[-1].name,
                flyers=account([one.flyers for one in own]),
                drivers=account([one.drivers for one in own]),
            )
            for own in zip(*(phase.classes for phase in phases), strict=True)
        ),
    )

"""Where, in a sweep of fares, the operator's profit crosses 0."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from vertiplan.basics.control import Stop
from vertiplan.model.cases.fixed_order import FixedOrder
from vertiplan.outputs.result.records import BreakEven, Record
from vertiplan.siting.break_even import break_even_fare
from vertiplan.siting.evaluation.evaluator import Evaluator


def break_even_fares(
    results: Sequence[Record], order: FixedOrder, evaluator: Evaluator, stop: Stop
) -> tuple[BreakEven, ...]:
    """Between two fares with different plans, the one that makes money is tried first."""
    found, serving = [], [result for result in results if _profit(result)]
    for low, high in itertools.pairwise(serving):
        if _profit(low) * _profit(high) > 0:
            continue
        between, by_profit = (low.fare_scale, high.fare_scale), sorted((low, high), key=_profit)
        for held in by_profit[::-1] if low.plan != high.plan else [low]:
            plan = order.fixed_plan(order.listed.plan_from(held.plan))
            if solved := break_even_fare(order.problem, plan, *between, evaluator, stop):
                scale, hourly = solved
                found.append(_record(scale, between, hourly.fares, hourly.riders, held))
                break
        else:
            found.append(_interpolated(low, high))
    return tuple(found)


def _profit(result: Record) -> float:
    return result.appraisal.annual_profit if result.appraisal else 0.0


def _interpolated(low: Record, high: Record) -> BreakEven:
    part = _profit(low) / (_profit(low) - _profit(high))
    scale, fares, riders = (
        (1 - part) * getattr(low, name) + part * getattr(high, name)
        for name in ("fare_scale", "fares", "riders")
    )
    return _record(scale, (low.fare_scale, high.fare_scale), fares, riders, None)


def _record(
    scale: float, between: tuple[float, float], fares: float, riders: float, held: Record | None
) -> BreakEven:
    return BreakEven(
        fare_scale=scale,
        between=between,
        mean_fare=fares / riders if riders else None,
        riders=riders,
        plan=None if held is None else held.plan,
    )

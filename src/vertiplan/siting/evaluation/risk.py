"""One figure from a plan's loadings under several conditions."""

from __future__ import annotations

import math
from collections.abc import Sequence

from vertiplan.model.problem import Problem


def expected(problem: Problem, values: Sequence[float]) -> float:
    """Infinite if any value is, however unlikely its condition."""
    if not all(map(math.isfinite, values)):
        return math.inf
    return math.fsum(p * value for p, value in zip(problem.probabilities, values, strict=True))


def risk_saving(problem: Problem, savings: Sequence[float]) -> float:
    """The mean saving, the least, or the mean over the worst `1 - risk_level` of all days."""
    if problem.risk == "worst":
        return min(savings)
    if problem.risk_level is None:
        return expected(problem, savings)
    left = tail = 1 - problem.risk_level
    total = 0.0
    for saving, probability in sorted(zip(savings, problem.probabilities, strict=True)):
        share = min(probability, left)
        total, left = total + share / tail * saving, left - share
    return total


def judged_loading(
    problem: Problem, loadings: Sequence[float], baselines: Sequence[float]
) -> float:
    """The expected loading, plus whatever of the expected saving the risk measure does not count.

    Savings are judged, since by loadings alone the busiest condition would always decide.
    """
    mean = expected(problem, loadings)
    if problem.risk == "expected" or len(loadings) == 1 or math.isinf(mean):
        return mean
    savings = [before - now for before, now in zip(baselines, loadings, strict=True)]
    return mean + (expected(problem, savings) - risk_saving(problem, savings))

"""How a time limit is shared out, so that the whole command keeps it."""

from __future__ import annotations

from dataclasses import dataclass

from vertiplan.basics.control import Overtime, Stop


@dataclass(frozen=True)
class TimetableParams:
    baseline_share: float = 0.4
    """Under BPR, the equilibria without vertiports stop at the gap that they reach in this."""
    report_in_baselines: float = 4
    """What a plan takes to be ranked among the finalists, solved for the report and checked."""
    site_in_baselines: float = 0.4
    most_for_sites: float = 0.08
    """What it takes to solve a plan without one of its sites, and the most of the time for that."""
    least_for_search: float = 0.4
    """The share of the time left that the search gets, however long the reports may take."""
    overtime_seconds: float = 1.5
    """Past the limit or Ctrl-C, so that a small problem ends with a finished equilibrium."""


PARAMS = TimetableParams()


def baseline_time(stop: Stop) -> Stop:
    return Overtime(stop.share(PARAMS.baseline_share), PARAMS.overtime_seconds)


def searching_time(stop: Stop, baseline_seconds: float, reports: int, sites: int) -> Stop:
    """What is left once so many plans' reports have been allowed for."""
    reserve = PARAMS.report_in_baselines * baseline_seconds * reports
    reserve += min(
        PARAMS.site_in_baselines * baseline_seconds * sites, PARAMS.most_for_sites * stop.remaining
    )
    return Stop(max(stop.remaining - reserve, PARAMS.least_for_search * stop.remaining), stop)


def finishing_time(stop: Stop) -> Stop:
    return Overtime(stop, PARAMS.overtime_seconds)

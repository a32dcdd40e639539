"""Exact search: settle every allowed plan."""

from __future__ import annotations

from vertiplan.model.control import Stop, Stopped, progress
from vertiplan.siting.ledger import Ledger
from vertiplan.siting.outcome import Verdict
from vertiplan.siting.settings import Settings
from vertiplan.siting.space import PlanSpace


def search(space: PlanSpace, ledger: Ledger, stop: Stop, settings: Settings) -> Verdict:
    done = 0
    try:
        for _ in ledger.evaluate(space.plans(), stop):
            done += 1
            progress("Evaluating plans", done, space.count)
    except Stopped:
        of_all = "" if space.count is None else f" of {space.count:,}"
        return Verdict(False, f"The search stopped after {done:,}{of_all} allowed plans.")
    if done == 1:
        return Verdict(True, "It is the only allowed plan.")
    return Verdict(True, f"All {done:,} allowed plans were settled.")

"""Exact search: settle every allowed plan."""

from __future__ import annotations

from vertiplan.model.control import Stop, progress
from vertiplan.siting.ledger import Ledger
from vertiplan.siting.space import PlanSpace


def search(space: PlanSpace, ledger: Ledger, stop: Stop) -> None:
    for done, _ in enumerate(ledger.evaluate(space.plans(), stop), 1):
        progress("Evaluating plans", done, space.count)

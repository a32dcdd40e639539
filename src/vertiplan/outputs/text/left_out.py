"""What the model does not know of, for this problem."""

from __future__ import annotations

from vertiplan.model.air import Air
from vertiplan.model.problem import Problem


def left_out(problem: Problem) -> list[str]:
    air = problem.air if isinstance(problem.air, Air) else None
    has_other_modes = any(one.ground_time for one in problem.classes)
    is_priced, is_dated = problem.appraisal is not None, any(p.year for p in problem.phases)
    if_true = {
        "New trips, and changes of destination, time of day or land use": True,
        "Public transport, walking and cycling": not has_other_modes,
        "Crowding and lost fares on other modes": has_other_modes,
        "What a trip by ground costs in money": not any(c.pays_by_ground for c in problem.classes),
        "Queues that spill back or last into another hour": True,
        "The other hours of the day": not problem.periods,
        "Bad weather, and days without flights": not problem.conditions,
        "Growth in demand": not problem.phases,
        "The wait for a shared flight": air is not None and air.seats is None,
        "Empty flights": air is not None and not air.reposition,
        "No-fly areas": air is not None and not air.no_fly,
        "Air traffic control, safety and approvals": True,
        "What the plan is worth in money": not is_priced,
        "A price for CO2, noise and accidents": is_priced,
        "Taxes, the cost of raising public money, and the sites' final value": is_priced,
        "The years that building takes, and those in which riders get used to flying": is_priced
        and not is_dated,
    }
    return [text for text, is_left_out in if_true.items() if is_left_out]

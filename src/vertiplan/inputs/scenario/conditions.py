"""A scenario's conditions and phases."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from vertiplan.basics.errors import Mistakes
from vertiplan.inputs.scenario.parse import ScenarioFile
from vertiplan.model.conditions import Condition, Phase, check_conditions, check_phases, check_risk
from vertiplan.model.demand import Demand
from vertiplan.model.problem import require_sites
from vertiplan.model.sites import Site


def read_conditions_and_phases(
    scenario: ScenarioFile,
    demands: Iterator[Demand],
    sites: Sequence[Site] | None,
    mistakes: Mistakes,
) -> tuple[list[Condition], list[Phase]]:
    """`demands` are the trip tables of the conditions that have their own, in order."""
    keys, conditions = scenario.keys, []
    for number, given in enumerate(keys.conditions):
        with mistakes.noted(), scenario.at("conditions", number):
            demand = next(demands, None) if given.demand else None
            conditions.append(Condition(**given.model_dump(exclude={"demand"}), demand=demand))
            if sites is not None:
                require_sites(conditions[-1], sites)
    if len(conditions) == len(keys.conditions):
        with mistakes.noted(), scenario.at("conditions"):
            check_conditions(conditions)
    with mistakes.noted(), scenario.at("siting", "risk"):
        check_risk(keys.siting.risk, keys.siting.risk_level)
    phases = [Phase(**given.model_dump()) for given in keys.phases]
    with mistakes.noted():
        for count in range(1, len(phases) + 1):
            with scenario.at("phases", count - 1):
                check_phases(phases[:count], keys.siting.budget if count == len(phases) else None)
    return conditions, phases

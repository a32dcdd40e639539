"""From a search's outcome to a result."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from vertiplan._version import __version__
from vertiplan.equilibrium.certificate import Certificate, certify
from vertiplan.model.control import progress
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.model.state import Equilibrium
from vertiplan.outputs.assumptions import assumptions
from vertiplan.outputs.details import Details, relinked
from vertiplan.outputs.records import Alternative, Comparison, Loadings, Provenance, Trips
from vertiplan.outputs.result import Result
from vertiplan.outputs.tables import (
    Columns,
    link_table,
    listed_links,
    loading_change,
    node_table,
    pair_table,
    site_table,
)
from vertiplan.siting.ledger import Score
from vertiplan.siting.outcome import Outcome


def assemble(outcome: Outcome) -> Result:
    problem, now, before = outcome.problem, outcome.equilibrium, outcome.baseline
    progress("Checking the equilibrium")
    certificate = certificate_of(now, outcome.gap)
    tables = {
        "links": link_table(outcome),
        "sites": site_table(outcome),
        "pairs": pair_table(outcome),
        "nodes": node_table(problem),
    }
    warnings = [*(problem.source.warnings if problem.source else ()), *outcome.warnings]
    if not certificate.passed:
        warnings.append("The equilibrium failed its certificate. Do not rely on this result.")
    proven = outcome.proven and certificate.passed
    return Result(
        **vars(comparison(outcome)),
        name=problem.name,
        model=problem.traffic.model,
        gap=outcome.gap if now.instance.bpr else None,
        coordinate_unit=problem.network.coordinates.unit if problem.network.coordinates else None,
        baseline=None if before is None else loadings(before),
        trips=Trips(
            total=float(now.instance.trips.sum()),
            flying=float((now.instance.trips * tables["pairs"]["share_flying"]).sum()),
            within_zones=problem.demand.within_zones * problem.demand_scale,
        ),
        certificate=certificate,
        status=None if outcome.search is None else "optimal" if proven else "feasible",
        budget=outcome.budget,
        lower_bound=outcome.lower_bound,
        **_gaps(outcome),
        search=outcome.search,
        runners_up=tuple(alternative(problem, score) for score in outcome.runners_up),
        knapsack=None if outcome.knapsack is None else comparison(outcome.knapsack),
        warnings=tuple(warnings),
        assumptions=tuple(assumptions(problem)),
        provenance=provenance(problem),
        _details=_details(outcome, tables),
    )


def certificate_of(equilibrium: Equilibrium, gap: float) -> Certificate:
    return (
        certify(equilibrium, max(gap, 1e-11)) if equilibrium.instance.bpr else certify(equilibrium)
    )


def _details(outcome: Outcome, tables: dict[str, Columns]) -> Details:
    row = np.cumsum(listed_links(outcome.problem, outcome.plan)) - 1
    routes = {"plan": relinked(outcome.equilibrium.routes, row)}
    return Details(
        tables, routes | ({"baseline": outcome.baseline.routes} if outcome.baseline else {})
    )


def _gaps(outcome: Outcome) -> dict[str, Any]:
    if outcome.lower_bound is None:
        return {}
    objective, before = outcome.score.objective, outcome.baseline
    gap, saving = objective - outcome.lower_bound, before.loading - objective if before else 0
    return {
        "optimality_gap": gap / objective if gap else 0.0,
        "optimality_gap_of_saving": gap / saving if saving > 0 else None if gap else 0.0,
    }


def comparison(outcome: Outcome) -> Comparison:
    now, before = outcome.equilibrium, outcome.baseline
    changes: dict[str, Any] = dict.fromkeys(["saving", "ground_saving", "links_fell", "links_rose"])
    if before is not None:
        old, new = (state.link_loading[: now.instance.roads] for state in (before, now))
        change = loading_change(old, new, outcome.gap if now.instance.bpr else 0)
        changes = {
            "saving": before.loading - now.loading,
            "ground_saving": before.ground_loading - now.ground_loading,
            "links_fell": int((change < 0).sum()),
            "links_rose": int((change > 0).sum()),
        }
    return Comparison(
        **vars(loadings(now)),
        **changes,
        plan=named(outcome.problem, outcome.plan),
        cost=outcome.score.cost,
        objective=outcome.score.objective,
    )


def loadings(equilibrium: Equilibrium) -> Loadings:
    greatest = equilibrium.loading + equilibrium.spread
    return Loadings(
        loading=equilibrium.loading,
        loading_max=greatest if math.isfinite(greatest) else None,
        ground_loading=equilibrium.ground_loading,
        air_loading=equilibrium.air_loading,
    )


def named(problem: Problem, plan: Plan) -> dict[str, float]:
    return {name: option.capacity for name, option in problem.built(plan).items()}


def alternative(problem: Problem, score: Score) -> Alternative:
    # The last digits come from a warm engine, and would betray the order of the search.
    digits = 8 if problem.instance.bpr else 10
    loading, objective = (float(f"{v:.{digits}g}") for v in (score.loading, score.objective))
    return Alternative(
        plan=named(problem, score.plan), cost=score.cost, loading=loading, objective=objective
    )


def provenance(problem: Problem) -> Provenance:
    source = problem.source
    return Provenance(
        package_version=__version__,
        problem_sha256=problem.instance.digest,
        scenario_path=source.path if source else None,
        scenario=source.text if source else None,
        inputs=source.files if source else (),
    )

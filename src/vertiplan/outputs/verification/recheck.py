"""Rechecks a saved result against its inputs, without solving anything unless it is light."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.basics.errors import InputError, some
from vertiplan.equilibrium.certificate import Certificate, certify_to
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.scenario.load import build
from vertiplan.inputs.scenario.parse import parse
from vertiplan.model.cases.slices import Stage, only_stage, stages_of
from vertiplan.model.measures import Measures
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.outputs.files.publishing import jsonable
from vertiplan.outputs.result.assemble import as_a_phase, assemble
from vertiplan.outputs.result.over_time import over_the_years
from vertiplan.outputs.result.provenance import scenario_seen_from, without_absolute_paths
from vertiplan.outputs.result.records import AlreadyBuilt
from vertiplan.outputs.result.result import PARTS, Result
from vertiplan.outputs.result.saved import load_result, read_document, result_folder
from vertiplan.outputs.result.sweep import Sweep
from vertiplan.outputs.text.objective_words import objective_of
from vertiplan.outputs.text.words import printable
from vertiplan.outputs.verification.claims import false_claims
from vertiplan.outputs.verification.comparison import FIGURES, alike, differences, unlike_columns
from vertiplan.outputs.verification.saved_states import saved_states
from vertiplan.outputs.verification.solving_again import has_same_flows, rough_differences
from vertiplan.siting.outcome import Outcome, Planned
from vertiplan.siting.plan_space import PlanSpace

PROVES = (
    "This proves that the inputs are the ones that were used, that the saved flows and delays are "
    "an equilibrium of the plan, and that its figures and tables follow from them."
)
DOES_NOT_PROVE = (
    "It does not prove that no other plan is better, or that no equilibrium of this plan has a "
    "lower loading: run solve again for that. It does not check the figures of other plans, the "
    "report or the GIS layers, nor that the inputs describe the real city."
)
NO_EXISTING_FLOWS = (
    "The flows of the existing sites on their own were not saved, so their figures are NOT "
    "checked, and the appraisal rests on them. Compute the result again to have them checked."
)
OTHER_FLOWS = (
    "The loading, the saving, the riders and the fares agree with it. Its flows differ within the "
    "gap, so the other figures and the tables are NOT checked. With --full they would be."
)
RESIDUALS = ("conservation", "capacity", "complementarity", "duality_gap", "wardrop")
Evaluate = Callable[[Problem, Result], Result]
"""Solves a result's plan again."""


@dataclass(frozen=True)
class Check:
    passed: bool
    message: str


@dataclass(frozen=True)
class Verification:
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def summary(self) -> str:
        lines = [f"{'ok' if check.passed else 'FAILED':<8}{check.message}" for check in self.checks]
        verdict = [f"Verified. {PROVES}", DOES_NOT_PROVE] if self.passed else ["Not verified."]
        return printable("\n".join([*lines, "", *verdict]))


def recheck(
    folder: str | os.PathLike[str],
    scenario: str | os.PathLike[str] | Problem | None,
    evaluate: Evaluate,
) -> Verification:
    folder = result_folder(folder)
    try:
        saved = load_result(folder)
    except InputError as error:
        if error.mend == "Upgrade vertiplan.":
            raise
        return Verification((Check(False, str(error)),))
    results = saved.results if isinstance(saved, Sweep) else (saved,)
    checks: list[Check] = []
    if isinstance(saved, Sweep) and saved.varies == "plan" and scenario is None:
        return _of_each(folder, saved, evaluate)
    problem = scenario if isinstance(scenario, Problem) else None
    if not isinstance(scenario, Problem):
        path = Path(scenario) if scenario else _scenario_path(folder, results[0])
        problem = _reload(path, results[0], checks)
    if problem is not None:
        document = read_document(folder)
        for result, written in zip(results, document.get("results", [document]), strict=True):
            label = (
                f"{saved.varies.capitalize()} {saved.label(result)}: ".replace("_", " ")
                if isinstance(saved, Sweep)
                else ""
            )
            if result.travel_time is not None and result.fare_scale != problem.fare_scale:
                problem = replace(problem, fare_scale=result.fare_scale)
                scaled = f"It is for {result.fare_scale:g} times the scenario's fares."
                checks.append(Check(True, label + scaled))
            false = list(false_claims(problem, result))
            claims = (
                f"These do not hold: {some(false, 8)}."
                if false
                else "Its probabilities, bounds and gaps agree."
            )
            found = [*_recheck(problem, result, written, evaluate), Check(not false, claims)]
            checks += [replace(check, message=label + check.message) for check in found]
    return Verification(tuple(checks))


def _of_each(folder: Path, saved: Sweep, evaluate: Evaluate) -> Verification:
    """Plans that are compared may come from different scenarios, so each has its own check."""
    checks = []
    for result, name in zip(saved.results, saved.folders, strict=True):
        same = load_result(folder / name) == result
        found = [
            Check(same, f"The comparison {'has' if same else 'lacks'} its figures."),
            *recheck(folder / name, None, evaluate).checks,
        ]
        checks += [replace(c, message=f"Plan {saved.label(result)}: {c.message}") for c in found]
    return Verification(tuple(checks))


def _scenario_path(folder: Path, result: Result) -> Path:
    """Its place relative to the result comes first, so that a copied project checks itself."""
    recorded = result.provenance.scenario_path
    if recorded is None:
        raise InputError(
            "This result's problem was built in Python, so there are no files to check it against.",
            "Call vertiplan.verify(folder, problem).",
            folder,
        )
    places = [
        *filter(None, [scenario_seen_from(folder)]),
        folder.resolve().parent / recorded,
        Path(recorded),
    ]
    if found := next(filter(Path.exists, places), None):
        return found
    raise InputError("The scenario is no longer here.", "Give its path with --scenario.", recorded)


def _reload(path: Path, result: Result, checks: list[Check]) -> Problem | None:
    text, recorded = Reading().text(path, "utf-8"), result.provenance
    same = recorded.scenario in (text, without_absolute_paths(text))
    checks.append(Check(same, f"The scenario {path} {'is unchanged' if same else 'has changed'}."))
    try:
        problem = build(parse(path, text))
    except InputError as error:
        checks.append(Check(False, f"The inputs cannot be read. {error}"))
        return None
    assert problem.source is not None
    hashes = {file.sha256 for file in problem.source.files}
    changed = {file.name for file in recorded.inputs if file.sha256 not in hashes}
    if result.travel_time is not None:  # Else it is from a release that read fewer kinds of file.
        changed |= {file.name for file in set(problem.source.files) - set(recorded.inputs)}
    message = f"All {len(recorded.inputs)} input files have their recorded hashes."
    checks.append(
        Check(not changed, f"Input files differ: {some(sorted(changed))}." if changed else message)
    )
    is_as_written = same and not changed and result.fare_scale == problem.fare_scale
    if is_as_written and problem.instance.digest != recorded.problem_sha256:
        # Not a failure in itself: another machine may round a distance differently.
        checks.append(Check(True, "The problem differs in some digit, or was changed in Python."))
    return problem


def _recheck(
    problem: Problem, result: Result, written: dict[str, Any], evaluate: Evaluate
) -> Iterator[Check]:
    if not result.phases:
        yield from _recheck_plan(problem.at_last_phase(), result, written, evaluate)
        return
    if len(result.phases) != len(problem.phases):
        yield Check(False, "The result's phases are not the scenario's.")
        return
    for number, (phase, stage) in enumerate(zip(result.phases, stages_of(problem), strict=True)):
        found = _recheck_plan(
            problem.in_phase(number),
            replace(phase, budget=stage.budget, search=result.search),
            written["phases"][number],
            evaluate,
            stage,
        )
        yield from (replace(check, message=f"{stage.name}: {check.message}") for check in found)
    dated = jsonable(over_the_years(problem, result.phases))
    figures = [key for key in FIGURES if key not in ("objective", "counts", "year", *dated)]
    mean = np.dot(problem.phase_weights, [phase.objective for phase in result.phases])
    adds_up = alike(float(mean), result.objective, 0) and all(
        written.get(key) == written["phases"][-1].get(key) for key in figures
    )
    adds_up &= all(alike(value, written.get(key), 1e-6) for key, value in dated.items())
    adds_up &= not any(
        any(unlike_columns(t, result._details.tables.get(n, {}), True))
        for n, t in result.phases[-1]._details.tables.items()
    )
    yield Check(
        adds_up, f"The overall figures {'follow' if adds_up else 'do not follow'} from the phases."
    )
    steps = itertools.pairwise(phase.plan for phase in result.phases)
    grows = all(later.get(name, 0) >= size for plan, later in steps for name, size in plan.items())
    yield Check(
        grows, f"{'No' if grows else 'A'} site shrinks or closes from one phase to the next."
    )


def _recheck_plan(
    problem: Problem,
    result: Result,
    written: dict[str, Any],
    evaluate: Evaluate,
    phase: Stage | None = None,
) -> Iterator[Check]:
    """`problem` has no phases, but may stand for one `phase` of the scenario's."""

    def as_saved(again: Result) -> Result:
        if phase is None or phase.span is None:
            return again
        # Such an objective is spread over the years, which are checked as a whole.
        is_spread = objective_of(result).counts_building_costs
        return _with_objectives(as_a_phase(again, phase), result if is_spread else again)

    try:
        plan = problem.plan_from(result.plan)
    except InputError as error:
        yield Check(False, f"The plan does not fit the scenario. {error}")
        return
    yield _rules(problem, plan, result)
    if len(result.conditions) != len(problem.conditions):
        yield Check(False, "The result's conditions are not the scenario's.")
        return
    if len(result.periods) != len(problem.periods) or any(
        len(period.conditions) != len(problem.conditions) for period in result.periods
    ):
        yield Check(False, "The result's periods are not the scenario's.")
        return
    if result._details.is_light:
        yield from _against_a_new_solve(as_saved(evaluate(problem, result)), result, written)
        return
    stage, gap, solved, sound = only_stage(problem), min(result.gap or 0, 0.1), {}, True
    leaves = [part for own in result.periods or [result] for part in own.conditions or [own]]
    for one, part in zip(stage.slices, leaves, strict=True):
        if (found := saved_states(problem, one.case, plan, part._details)) is None:
            yield Check(False, "The tables do not list the links and sites of this plan.")
            return
        solved[one], under = found, f" under '{one.label}'" if one.label else ""
        states = found.now, found.baseline, found.existing
        for whose, state in zip(("plan's", "baseline's", "existing sites'"), states, strict=True):
            if state is not None:
                certificate = certify_to(state, gap)
                sound &= certificate.passed
                message = f"The {whose} flows and delays{under} {_describe(certificate)}."
                yield Check(certificate.passed, message)
    if not sound:
        return
    taken_on_trust = None
    if result.existing and not any(found.existing for found in solved.values()):
        taken_on_trust = _as_measures(result.existing)
        yield Check(True, NO_EXISTING_FLOWS)
    again = assemble(Outcome(problem, (Planned(stage, plan, solved),), gap), taken_on_trust)
    yield _all_figures(as_saved(again), result, written)


def _with_objectives(result: Result, other: Result) -> Result:
    parts: dict[str, Any] = {
        key: tuple(map(_with_objectives, getattr(result, key), getattr(other, key)))
        for key in PARTS
    }
    return replace(result, objective=other.objective, **parts)


def _differences(again: Result, result: Result, written: dict[str, Any]) -> Iterator[str]:
    yield from differences(again, result, written)
    for key in ("conditions", "periods"):
        for part in zip(
            getattr(again, key), getattr(result, key), written.get(key, ()), strict=True
        ):
            yield from _differences(*part)


def _all_figures(again: Result, result: Result, written: dict[str, Any]) -> Check:
    differing = list(dict.fromkeys(_differences(again, result, written)))
    message = f"These do not follow from the flows and delays: {some(differing, 8)}."
    return Check(
        not differing, message if differing else "The figures and the tables follow from them."
    )


def _against_a_new_solve(again: Result, result: Result, written: dict[str, Any]) -> Iterator[Check]:
    yield Check(
        again.certificate.passed,
        "The result is light, so its plan was solved again. Those flows and delays "
        f"{_describe(again.certificate)}.",
    )
    if has_same_flows(again, result):
        yield _all_figures(again, result, written)
    elif differing := list(rough_differences(again, result)):
        yield Check(False, f"These differ from the new solve's: {some(differing)}.")
    else:
        yield Check(True, OTHER_FLOWS)


def _as_measures(saved: AlreadyBuilt) -> Measures:
    gain = math.nan if saved.gain is None else saved.gain
    return Measures(saved.loading, saved.riders, saved.fares, gain, saved.flights, saved.km)


def _rules(problem: Problem, plan: Plan, result: Result) -> Check:
    if result.search is None and not any(plan):
        return Check(True, "The result is for roads only, so no rule applies.")
    budget = problem.budget if result.budget is None else result.budget
    if broken := PlanSpace(problem, budget).broken(plan):
        return Check(False, f"The plan breaks {some(broken)}.")
    within = "" if budget is None else f", and is within the budget of {budget:g}"
    return Check(True, f"The plan meets every rule{within}.")


def _describe(certificate: Certificate) -> str:
    if certificate.passed:
        return f"are an equilibrium, to {certificate.tolerance:g}"
    limits = dict.fromkeys(RESIDUALS, certificate.tolerance)
    limits |= {"movements": own} if (own := certificate.movements_tolerance) else {}
    found = {name: getattr(certificate, name) for name in limits}
    over = (f"{name} {value:g}" for name, value in found.items() if value > limits[name])
    return f"are not an equilibrium: {some(over)}"

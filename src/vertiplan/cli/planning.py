"""The commands that compute plans. Heavy imports wait until a command runs."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import vertiplan
from vertiplan.cli.arguments import Budget, Json, Out, PlanText, Scenario, parse_plan
from vertiplan.cli.terminal import answer, tell, working
from vertiplan.model.control import log, progress
from vertiplan.outputs.files import prepare

if TYPE_CHECKING:
    from vertiplan import Problem, Result


def read(scenario: Path, out: Path | None = None) -> Problem:
    """Load a scenario and voice its warnings, before any long work."""
    progress("Reading the scenario")
    problem = vertiplan.load(scenario)
    for warning in problem.source.warnings if problem.source else ():
        log.warning(warning)
    if out is not None:
        prepare(out)
    return problem


def deliver(problem: Problem, result: Result, out: Path | None, as_json: bool) -> None:
    for warning in result.warnings:
        if problem.source is None or warning not in problem.source.warnings:
            tell(f"Warning: {warning}")
    if not as_json:
        print(result.summary(), flush=True)
    if out is not None:
        with working(as_json):
            progress("Writing the results")
            result.save(out)
        tell(f"\nThe results are in {out}")
    if as_json:
        answer(result.to_dict())


def demo(
    out: Annotated[
        Path, Option(help="The folder for the city's files and results.", metavar="DIR")
    ] = Path("vertiplan-demo"),
    as_json: Json = False,
) -> None:
    """Plan a built-in, synthetic city, and write out its files to start from."""
    from vertiplan.outputs.demo_files import write_demo

    with working(as_json):
        scenario = write_demo(out)
    tell(f"The synthetic city is in {out}. To vary it, edit {scenario} and run")
    tell(f"  vertiplan solve {scenario}\n")
    solve(scenario, out=out / "results", as_json=as_json)


def solve(
    scenario: Scenario, budget: Budget = None, out: Out = None, as_json: Json = False
) -> None:
    """Find the best plan."""
    with working(as_json):
        problem = read(scenario, out)
        result = vertiplan.solve(problem, budget=budget)
    deliver(problem, result, out, as_json)


def evaluate(
    scenario: Scenario, plan: PlanText = None, out: Out = None, as_json: Json = False
) -> None:
    """Predict the traffic under one plan. Without --plan: roads only."""
    with working(as_json):
        capacities = parse_plan(plan)
        problem = read(scenario, out)
        result = vertiplan.evaluate(problem, capacities)
    deliver(problem, result, out, as_json)

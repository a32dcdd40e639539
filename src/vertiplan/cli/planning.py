"""The commands that compute plans. Heavy imports wait until a command runs."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

import vertiplan
from vertiplan.cli import arguments as the
from vertiplan.cli.delivery import Delivery
from vertiplan.cli.terminal import tell, working


def demo(
    out: Annotated[
        Path, Option(help="The folder for the city's files and results.", metavar="DIR")
    ] = Path("vertiplan-demo"),
    as_json: the.Json = False,
) -> None:
    """Plan a built-in, synthetic city. Its files are yours to start from."""
    with working(as_json):
        from vertiplan.starter.demo_files import write_demo

        scenario = write_demo(out)
    tell(f"The synthetic city is in {out}. To vary it, edit {scenario} and run")
    tell(f"  vertiplan solve {scenario}\n")
    solve(scenario, out=out / "results", as_json=as_json)


def solve(
    scenario: the.Scenario,
    budget: the.Budget = None,
    method: the.Method = "auto",
    time_limit: the.TimeLimit = None,
    top: the.Top = None,
    gap: the.Gap = the.GAP,
    seed: the.Seed = 0,
    workers: the.Workers = 1,
    scheduler: the.Scheduler = None,
    mu: the.Mu = None,
    write_model: the.ModelFile = None,
    out: the.Out = None,
    figures: the.Figures = None,
    as_json: the.Json = False,
) -> None:
    """Find the best plan."""
    delivery = Delivery(out, as_json, figures, time_limit)
    with delivery.reading(scenario) as problem:
        if write_model is not None:
            from vertiplan import paper

            paper.write_model(problem, write_model, budget=budget, mu=mu)
            tell(f"The MILP is in {write_model}")
        result = vertiplan.solve(
            problem,
            budget=budget,
            method=method,
            time_limit=delivery.time_left(problem),
            top=3 if top is None else top,
            gap=gap,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            work_dir=out,
            mu=None if write_model and method != "milp" else mu,
        )
    delivery.hand_over(result, result.summary())


def evaluate(
    scenario: the.Scenario,
    plan: the.PlanText = None,
    gap: the.Gap = the.GAP,
    out: the.Out = None,
    figures: the.Figures = None,
    as_json: the.Json = False,
) -> None:
    """Predict the traffic under one plan. Without --plan: roads only."""
    delivery = Delivery(out, as_json, figures)
    with delivery.reading(scenario) as problem:
        result = vertiplan.evaluate(problem, the.parse_plan(plan), gap=gap)
    delivery.hand_over(result, result.summary())


def sweep(
    scenario: the.Scenario,
    budgets: the.Budgets,
    method: the.Method = "auto",
    time_limit: the.TimeLimit = None,
    top: the.Top = None,
    gap: the.Gap = the.GAP,
    seed: the.Seed = 0,
    workers: the.Workers = 1,
    scheduler: the.Scheduler = None,
    out: the.Out = None,
    figures: the.Figures = None,
    as_json: the.Json = False,
) -> None:
    """Find the best plan for each budget, beside the knapsack's."""
    delivery = Delivery(out, as_json, figures, time_limit)
    with delivery.reading(scenario) as problem:
        listed = the.parse_budgets(budgets)
        found = vertiplan.sweep(
            problem,
            listed,
            method=method,
            time_limit=delivery.time_left(problem, len(listed)),
            top=3 if top is None else top,
            gap=gap,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            work_dir=out,
        )
    delivery.hand_over(found, found.summary(runners_up=top is not None))


def stress(
    scenario: the.Scenario,
    plan: the.PlanText = None,
    budget: the.Budget = None,
    time_limit: the.TimeLimit = None,
    top: the.Top = None,
    gap: the.Gap = the.GAP,
    out: the.Out = None,
    as_json: the.Json = False,
) -> None:
    """Test a plan against wrong forecasts. Without --plan: the best one."""
    delivery = Delivery(out, as_json, time_limit=time_limit)
    with delivery.reading(scenario) as problem:
        result = vertiplan.stress(
            problem,
            None if plan is None else the.parse_plan(plan),
            budget=budget,
            time_limit=delivery.time_left(problem),
            top=3 if top is None else top,
            gap=gap,
        )
    delivery.hand_over(result, result.summary())

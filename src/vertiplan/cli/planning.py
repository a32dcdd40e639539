"""The commands that compute plans. Heavy imports wait until a command runs."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

import vertiplan
from vertiplan.cli import arguments as the
from vertiplan.cli.delivery import Delivery
from vertiplan.cli.options import GAP, Effort, Gap, Output, Searching
from vertiplan.cli.terminal import tell, working
from vertiplan.siting.methods.registry import abilities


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
    solve(scenario, Effort(), Searching(), Output(out / "results", as_json=as_json))


def solve(
    scenario: the.Scenario,
    effort: Effort,
    searching: Searching,
    output: Output,
    budget: the.Budget = None,
    mu: the.Mu = None,
    write_model: the.ModelFile = None,
) -> None:
    """Find the best plan."""
    delivery = Delivery(output, effort.time_limit)
    with delivery.reading(scenario) as problem:
        if write_model is not None:
            from vertiplan import paper

            paper.write_model(problem, write_model, budget=budget, mu=mu)
            tell(f"The MILP is in {write_model}")
            mu = mu if abilities(searching.method).takes_mu else None
        result = vertiplan.solve(
            problem,
            budget=budget,
            mu=mu,
            work_dir=output.out,
            **effort.keywords(delivery.time_left(problem)),
            **searching._asdict(),
        )
    delivery.hand_over(result, result.summary())


def evaluate(
    scenario: the.Scenario, output: Output, plan: the.PlanText = None, gap: Gap = GAP
) -> None:
    """Predict the traffic under one plan. Without --plan: roads only."""
    delivery = Delivery(output)
    with delivery.reading(scenario) as problem:
        result = vertiplan.evaluate(problem, the.parse_plan(plan), gap=gap)
    delivery.hand_over(result, result.summary())


def sweep(
    scenario: the.Scenario,
    budgets: the.Budgets,
    effort: Effort,
    searching: Searching,
    output: Output,
) -> None:
    """Find the best plan for each budget, beside the knapsack's."""
    delivery = Delivery(output, effort.time_limit)
    with delivery.reading(scenario) as problem:
        listed = the.parse_budgets(budgets)
        found = vertiplan.sweep(
            problem,
            listed,
            work_dir=output.out,
            **effort.keywords(delivery.time_left(problem, len(listed))),
            **searching._asdict(),
        )
    delivery.hand_over(found, found.summary(runners_up=effort.top is not None))


def stress(
    scenario: the.Scenario,
    effort: Effort,
    output: Output,
    plan: the.PlanText = None,
    budget: the.Budget = None,
) -> None:
    """Test a plan against wrong forecasts. Without --plan: the best one."""
    delivery = Delivery(output, effort.time_limit)
    with delivery.reading(scenario) as problem:
        result = vertiplan.stress(
            problem,
            None if plan is None else the.parse_plan(plan),
            budget=budget,
            **effort.keywords(delivery.time_left(problem)),
        )
    delivery.hand_over(result, result.summary())

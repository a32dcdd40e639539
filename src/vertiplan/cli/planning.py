"""The commands that compute plans. Heavy imports wait until a command runs."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import vertiplan
from vertiplan.basics.errors import InputError
from vertiplan.cli import arguments as the
from vertiplan.cli.delivery import Delivery
from vertiplan.cli.options import Effort, Gap, Output, Searching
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
    tell(f'To ask "what if?" on a live map: vertiplan explore {scenario}')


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
    scenario: the.Scenario, output: Output, plan: the.PlanText = None, gap: Gap = None
) -> None:
    """Predict the traffic under one plan. Without --plan: roads only."""
    delivery = Delivery(output)
    with delivery.reading(scenario) as problem:
        result = vertiplan.evaluate(
            problem, the.parse_plan(plan), gap=gap, contributions=True if output.out else None
        )
    delivery.hand_over(result, result.summary())


def sweep(
    scenario: the.Scenario,
    effort: Effort,
    searching: Searching,
    output: Output,
    budgets: the.Budgets = None,
    fare_scales: the.FareScales = None,
    plan: the.PlanText = None,
) -> None:
    """Find the best plan for each budget, or for each fare. --plan holds one at each fare."""
    delivery = Delivery(output, effort.time_limit)
    with delivery.reading(scenario) as problem:
        if budgets is None and fare_scales is None:
            raise InputError("There is nothing to sweep.", "Give --budgets or --fare-scales.")
        listed = [] if budgets is None else the.parse_budgets(budgets)
        scales = [] if fare_scales is None else the.parse_budgets(fare_scales, "--fare-scales")
        found = vertiplan.sweep(
            problem,
            listed,
            fare_scales=scales,
            plan=None if plan is None else the.parse_plan(plan),
            work_dir=output.out,
            **effort.keywords(delivery.time_left(problem, len(scales or listed))),
            **searching._asdict(),
        )
    delivery.hand_over(found, found.summary(runners_up=effort.top is not None))


def compare(
    sources: Annotated[
        list[Path],
        Argument(
            help="A scenario, or folders of saved results, or both.", metavar="SCENARIO|DIR..."
        ),
    ],
    output: Output,
    plans: Annotated[
        list[str] | None,
        Option(
            "--plan",
            help="A plan such as Z1=600,Z20=1200, or a saved result. Repeatable.",
            metavar="PLAN",
        ),
    ] = None,
    gap: Gap = None,
) -> None:
    """Set plans side by side, with a map of the difference."""
    delivery, scenarios = Delivery(output), [path for path in sources if path.suffix == ".toml"]
    with delivery.reading(next(iter(scenarios), None)) as problem:
        if scenarios[1:] or (scenarios and not plans):
            raise InputError(
                "Give one scenario with its plans, or folders of saved results.",
                "Write: vertiplan compare SCENARIO --plan A=600 --plan B=600",
            )
        results: list[Any] = [
            vertiplan.load_result(path) for path in sources if path not in scenarios
        ]
        for text in plans or ():
            if not scenarios or (text and os.path.isdir(text)):
                results.append(vertiplan.load_result(text))
            else:
                asked = True if output.out else None
                results.append(
                    vertiplan.evaluate(problem, the.parse_plan(text), gap=gap, contributions=asked)
                )
        found = vertiplan.compare(results)
    delivery.hand_over(found, found.summary())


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

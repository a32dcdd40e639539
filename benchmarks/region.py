"""A real region: `python -m benchmarks.region FOLDER [PART...]`, on the scenario.toml in FOLDER.

Times are also given in sweeps: one shortest-path tree from each zone, by SciPy, in the same run.
`REGION_PLAN` names the plan to evaluate and to beat, if the scenario is not Philadelphia's.
"""

import json
import os
import re
import resource
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

from benchmarks.growth import sweep_seconds
from benchmarks.harness import process, run_parts
from benchmarks.release import RELEASE, both_sources
from vertiplan import Air, Option, Problem, Site, Traffic, Traveller, evaluate, load
from vertiplan.inputs.datasets import cache_folder
from vertiplan.starter.demo_city import generate

PLAN = os.environ.get(
    "REGION_PLAN", "Z310=120,Z464=120,Z631=40,Z820=40,Z906=40,Z1135=120,Z1253=120,Z1264=40"
)
"""What a minute of plain swaps finds on frozen roads, without the drivers' gain."""
COLD = {"VERTIPLAN_BASELINE_CACHE_MB": "0"}
LIMIT, LONG_LIMIT, SEEDS = 300, 1800, 5
GENERATED = ((121, 1500), (221, 5000))
"""Columns of the grid, and zones."""
MOST_BYTES = 18e9
"""Of address space, so that no run can take the machine down."""


@cache
def sweep():
    return sweep_seconds(load(SCENARIO).instance)


def run(card, what, *arguments, **environment):
    found = process(sys.executable, "-m", "vertiplan", *arguments, **environment)
    card.show(
        f"{what} ({found.seconds / sweep():.0f} sweeps, {found.megabytes:,.0f} MB)",
        found.seconds,
        "s",
    )
    return found


@cache
def roads_alone(card, **environment):
    """The scenario without its sites, classes and flights."""
    text = SCENARIO.read_text()
    tables = re.findall(r"^\[(?:network|demand|traffic)\].*?(?=^\[|\Z)", text, re.M | re.S)
    with tempfile.NamedTemporaryFile("w", suffix=".toml", dir=SCENARIO.parent) as file:
        file.write("".join(tables))
        file.flush()
        what = f"the roads alone, at {RELEASE}" if environment else "the roads alone"
        return run(card, what, "evaluate", file.name, "--gap=1e-6", **COLD, **environment)


@cache
def given_plan(card):
    return run(card, "evaluate, cold", "evaluate", SCENARIO, "--plan", PLAN, "--json", **COLD)


def roads(card):
    with both_sources() as (release, _):
        small = Path(__file__).parent.parent / "examples" / "chicago-bpr.toml"
        process(sys.executable, "-m", "vertiplan", "evaluate", small, PYTHONPATH=str(release))
        before, now = roads_alone(card, PYTHONPATH=str(release)), roads_alone(card)
    card.show("  time, over the release", now.seconds / before.seconds, "times", at_most=0.6)
    card.show("  memory, over the release", now.megabytes / before.megabytes, "times", at_most=0.6)


def plan(card):
    with tempfile.TemporaryDirectory() as folder:
        kept = {"VERTIPLAN_CACHE": folder, "NUMBA_CACHE_DIR": str(KERNELS)}
        arguments = "evaluate", SCENARIO, "--plan", PLAN
        run(card, "evaluate, keeping the baseline", *arguments, **kept)
        warm = run(card, "evaluate, with the baseline kept", *arguments, **kept)
    alone, cold = roads_alone(card), given_plan(card)
    card.show("  cold time, over the roads", cold.seconds / alone.seconds, "times", at_most=1.5)
    card.show("  memory, over the roads", cold.megabytes / alone.megabytes, "times", at_most=1.3)
    card.show("  warm time, over cold", warm.seconds / cold.seconds, "times", at_most=0.5)
    card.show("  warm time, over the roads", warm.seconds / alone.seconds, "times")


def error(card):
    rough = given_plan(card).json
    fine = run(
        card,
        "evaluate to 1e-8",
        "evaluate",
        SCENARIO,
        "--plan",
        PLAN,
        "--gap=1e-8",
        "--json",
        **COLD,
    )
    card.show("  the saving", fine.json["saving"], "min")
    off = abs(rough["saving"] - fine.json["saving"])
    card.show("  its error at the default gap", off, "min", at_most=rough["saving_error"])


def logit(card):
    """With logit on every class."""
    text = re.sub(r"value_of_time = ", "logit_min = 6, value_of_time = ", SCENARIO.read_text())
    with tempfile.NamedTemporaryFile("w", suffix=".toml", dir=SCENARIO.parent) as file:
        file.write(text)
        file.flush()
        arguments = "evaluate", file.name, "--plan", PLAN, "--json"
        found = run(card, "evaluate with logit, cold", *arguments, **COLD)
    assert found.json["certificate"]["passed"]
    card.show("  memory", found.megabytes, "MB", at_most=4000)


def check(card):
    seconds = run(card, "check", "check", SCENARIO, **COLD).seconds
    card.show("  over the roads alone", seconds / roads_alone(card).seconds, "times", at_most=1)


def files(card):
    problem = load(SCENARIO)
    sizes = {name: float(size) for name, size in (part.split("=") for part in PLAN.split(","))}
    result = evaluate(problem, sizes)
    for kind in ("light", "full"):
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            result.save(folder, light=kind == "light")
            card.show(f"saving it {kind}", time.perf_counter() - started, "s")
            card.show("  in all", sum(p.stat().st_size for p in Path(folder).iterdir()) / 1e6, "MB")
            card.show("  the report", (Path(folder) / "report.html").stat().st_size / 1e6, "MB")
            run(card, "  verify", "verify", folder)


def _solve(card, seed, limit):
    arguments = "solve", SCENARIO, f"--time-limit={limit}", f"--seed={seed}", "--json"
    found = run(card, f"solve for {limit} s, seed {seed}", *arguments, **COLD)
    result = found.json
    assert result["certificate"]["passed"]
    print(f"  {result['plan']}, of {result['search']['plans_evaluated']} tried")
    card.show("  time, over the limit", found.seconds / limit, "times", at_most=1.1)
    card.show("  memory", found.megabytes, "MB", at_most=4000)
    card.show(
        "  error of the saving", 100 * result["saving_error"] / result["saving"], "%", at_most=1
    )
    card.show("  saving", result["saving"], "min", at_least=given_plan(card).json["saving"])
    return result["saving"]


def search(card):
    savings = [_solve(card, seed, LIMIT) for seed in range(SEEDS)]
    best = max(*savings, _solve(card, SEEDS, LONG_LIMIT))
    card.show("the worst seed, behind the best", 100 * (1 - min(savings) / best), "%", at_most=2)


def short_limit(card):
    found = run(card, "solve for 60 s", "solve", SCENARIO, "--time-limit=60", "--json", **COLD)
    card.show("  time, over the limit", found.seconds / 60, "times", at_most=1.1)
    card.show("  saving", found.json["saving"], "min")


def measure_generated(columns, zones):
    """Six vertiports, and a class with a spread of values of time."""
    city = generate(columns, zones, trips=1700 * columns)
    sites = [Site(f"Z{node}", node, [Option(120, 1)]) for node in range(1, 7)]
    air = Air(240, 80, process_min=10, trips_per_flight=3, fare_per_km=1.16, reposition=True)
    everyone = [Traveller("Everyone", share=1, value_of_time=25, spread=0.87)]
    problem = Problem(
        city.network, city.demand, sites, air, traffic=Traffic("bpr"), travellers=everyone
    )
    links = len(city.network)
    del city
    started = time.perf_counter()
    result = evaluate(problem, {site.name: 120 for site in sites}, gap=1e-6)
    seconds = time.perf_counter() - started
    assert result.certificate.passed
    print(json.dumps([links, seconds, sweep_seconds(problem.instance)]))


def growth(card):
    each = []
    for columns, zones in GENERATED:
        call = f"from benchmarks.region import *; measure_generated({columns}, {zones})"
        found = process(sys.executable, "-c", call, **COLD)
        links, seconds, trees = found.json
        card.show(f"{zones:,} zones, {links:,} links ({seconds / trees:.0f} sweeps)", seconds, "s")
        card.show("  memory", found.megabytes, "MB", at_most=16_000)
        each.append(seconds / (zones * links))
    card.show("  time for each zone and link", each[1] / each[0], "times", at_most=1.5)


if __name__ == "__main__":
    SCENARIO = Path(sys.argv.pop(1)).resolve() / "scenario.toml"
    KERNELS = os.environ.get("NUMBA_CACHE_DIR") or cache_folder()
    resource.setrlimit(resource.RLIMIT_AS, (int(MOST_BYTES),) * 2)
    run_parts(plan, roads, logit, check, files, error, short_limit, search, growth)

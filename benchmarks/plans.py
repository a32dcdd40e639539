"""What one plan's equilibrium costs under BPR, beside the roads alone.

The parts are `random_plans`, `convergence` and `in_search`.
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.harness import EXAMPLES, in_pairs, run_parts
from vertiplan import Air, Coordinates, Option, Site, evaluate, load, solve
from vertiplan.equilibrium.volume_delay_engine import VolumeDelayEngine
from vertiplan.inputs.datasets import dataset

CAPACITIES = (20, 40, 66, 130, 198, 330, 600, 1200)


def random_plan(names, random):
    chosen = random.choice(names, random.integers(2, min(len(names), 12) + 1), replace=False)
    return {str(name): int(random.choice(CAPACITIES)) for name in chosen}


def random_plans(card):
    """Whole processes. Every sixth is for the roads alone, so that both meet the same noise."""
    text = (EXAMPLES / "chicago-bpr.toml").read_text()
    options = ", ".join(f"{{ capacity = {capacity}, cost = 0 }}" for capacity in CAPACITIES)
    text = text.replace("{ capacity = 600, cost = 1 }, { capacity = 1200, cost = 2 }", options)
    with tempfile.TemporaryDirectory() as folder:
        (scenario := Path(folder) / "chicago.toml").write_text(text)
        names, random = [site.name for site in load(scenario).sites], np.random.default_rng(0)
        plans = [random_plan(names, random) if number % 6 else {} for number in range(120)]
        texts = [",".join(f"{name}={size}" for name, size in plan.items()) for plan in plans]
        runs = in_pairs([("evaluate", scenario, "--plan", text, "--json") for text in texts])
    assert all(run.json["certificate"]["passed"] for run in runs)
    roads = np.median([run.seconds for run in runs if not run.json["plan"]])
    ratios = np.array([run.seconds for run in runs if run.json["plan"]]) / roads
    card.show("Chicago Sketch, evaluate, roads only, whole process", roads, "s")
    card.show(f"  the median of {ratios.size} random plans", np.median(ratios), "times")
    card.show("  their 95th percentile", np.quantile(ratios, 0.95), "times", at_most=2)
    card.show("  the slowest", ratios.max(), "times")


def public_problem(source, keys, random):
    """With 16 sites at random zones. A network without coordinates gets random ones."""
    with tempfile.TemporaryDirectory() as folder:
        text = f"[network]\nsource = '{source}'\n{keys}\n[traffic]\nmodel = 'bpr'\n"
        (path := Path(folder) / "city.toml").write_text(text)
        problem = load(path)
    network = problem.network
    if network.coordinates is None:
        x, y = random.uniform(0, 15, (2, network.nodes.size))
        network = replace(network, coordinates=Coordinates(network.nodes, x, y, "km"))
    zones = random.choice(np.unique(problem.demand.origin), 16, replace=False).tolist()
    sites = [Site(f"Z{zone}", zone, [Option(c, 0) for c in CAPACITIES]) for zone in zones]
    air = Air(speed_kmh=220, link_capacity=30, process_min=2, trips_per_flight=3)
    return replace(problem, network=network, sites=sites, air=air)


def convergence(card):
    cities = {name: (f"tntp:{name}", "") for name in ("Anaheim", "Barcelona", "Winnipeg")}
    if (lima := dataset("Anaheim").parent.parent / "gmns" / "lima").exists():
        cities["Lima"] = lima, "length_unit = 'ft'"
    random = np.random.default_rng(0)
    for name, (source, keys) in cities.items():
        problem, seconds, passed = public_problem(source, keys, random), [], 0
        for _ in range(25):
            started = time.perf_counter()
            result = evaluate(problem, random_plan([site.name for site in problem.sites], random))
            seconds.append(time.perf_counter() - started)
            passed += result.certificate.passed and result.gap == 1e-9
        card.show(f"{name}: of 25 random plans, certified at gap 1e-9", passed, at_least=25)
        card.show("  the slowest, from memory", max(seconds), "s")


def in_search(card):
    """The engine is timed on each plan that a search hands it."""
    assess = VolumeDelayEngine.assess
    for name in ("chicago-pads", "chicago-bpr"):
        problem, seconds = load(EXAMPLES / f"{name}.toml"), []

        def timed(engine, *arguments, seconds=seconds, **options):
            started = time.perf_counter()
            found = assess(engine, *arguments, **options)
            seconds.append(time.perf_counter() - started)
            return found

        for _ in range(5):
            timed(VolumeDelayEngine(problem.instance.roads_only(), 1e-9), np.zeros(0))
        cold = np.median(seconds)
        seconds.clear()
        VolumeDelayEngine.assess = timed
        try:
            solve(problem, time_limit=20)
        finally:
            VolumeDelayEngine.assess = assess
        card.show(f"{name}: one cold equilibrium of the roads", cold, "s")
        card.show("  the median plan in a search", np.median(seconds) / cold, "times", at_most=0.5)


if __name__ == "__main__":
    run_parts(random_plans, convergence, in_search)

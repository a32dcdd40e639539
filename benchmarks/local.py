"""How good a plan the search finds in its time.

The parts are `small`, `seeds`, `proof`, `many_sites` and `queues`. Together they take half an hour.
"""

import re
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import EXAMPLES, in_pairs, run_parts, vertiplan
from vertiplan import load, solve

SMALL = ("anaheim", "anaheim-peak", "anaheim-bpr", "sioux-falls")
BEST_KNOWN = {"chicago-pads": 24_153, "chicago-bpr": 571_822}
"""Savings, in trip-minutes per hour."""


def small(card):
    for name in SMALL:
        problem = load(EXAMPLES / f"{name}.toml")
        best = solve(problem, method="exact")
        runs = [solve(problem, method="local", seed=seed) for seed in range(10)]
        found = sum(run.objective <= best.objective * (1 + best.search.tolerance) for run in runs)
        card.show(f"{name}: seeds of 10 that find the optimum", found, at_least=9)
        tried = np.mean([run.search.plans_evaluated for run in runs])
        card.show(f"  plans tried, of {best.search.plans_allowed}", tried)


def seeds(card):
    for name, limit in (("chicago-bpr", 60), ("chicago-pads", 30)):
        command = "solve", EXAMPLES / f"{name}.toml", "--json", "--time-limit", limit
        results = [run.json for run in in_pairs((*command, "--seed", n) for n in range(10))]
        assert all(result["certificate"]["passed"] for result in results)
        shares = np.array([result["saving"] for result in results]) / BEST_KNOWN[name]
        card.show(f"{name}, {limit} s: seeds of 10 within 1%", sum(shares >= 0.99), at_least=9)
        print("  shares of the best known saving:", *np.sort(shares).round(4))
        card.show("  plans tried", np.median([r["search"]["plans_evaluated"] for r in results]))
        gap = 100 * max(result["optimality_gap"] for result in results)
        card.show("  the largest gap, of the loading", gap, "%", at_most=4)


def proof(card):
    run = vertiplan("solve", EXAMPLES / "chicago-pads.toml", "--json")
    assert run.json["status"] == "optimal"
    card.show("chicago-pads, proven", run.seconds, "s", at_most=600)
    card.show("  saving", run.json["saving"])


def with_sites(example, nodes, folder, options=None):
    """A copy of an example with a site at each of these nodes, and no rules."""
    text = (EXAMPLES / f"{example}.toml").read_text()
    sites = ", ".join(f'{{ name = "S{n}", node = {node} }}' for n, node in enumerate(nodes, 1))
    text = re.sub(r"(?ms)^sites = \[.*?^\]", f"sites = [{sites}]", text)
    text = re.sub(r"(?ms)^rules = \[.*?^\]", "", text)
    if options:
        text = re.sub(r"(?m)^options = .*", f"options = [{options}]", text)
    (path := Path(folder) / f"{example}.toml").write_text(text)
    return path


def many_sites(card):
    sizes = ", ".join(f"{{ capacity = {60 * n}, cost = {0.9 + n / 10:g} }}" for n in range(1, 21))
    with tempfile.TemporaryDirectory() as folder:
        anaheim = with_sites("anaheim-bpr", np.arange(500) % 416 + 1, folder, sizes)
        run = vertiplan("solve", anaheim, "--time-limit=5", "--json")
        card.show("Anaheim, 500 sites of 20 options, limit 5 s", run.seconds, "s", at_most=8.5)
        card.show("  peak memory", run.megabytes, "MB", at_most=2000)
        chicago = with_sites("chicago-bpr", range(1, 388), folder)
        run = vertiplan("solve", chicago, "--time-limit=100", "--json")
    card.show("chicago-bpr with 387 sites, limit 100 s", run.seconds, "s", at_most=113)
    card.show("  peak memory", run.megabytes, "MB", at_most=2000)
    card.show("  saving", run.json["saving"], at_least=BEST_KNOWN["chicago-bpr"])


def queues(card):
    scenario = EXAMPLES / "chicago.toml"
    run = vertiplan("solve", scenario, "--time-limit=120", "--json")
    peer = solve(load(scenario), method="knapsack").saving
    card.show("chicago, queue model, limit 120 s", run.seconds, "s", at_most=135)
    card.show("  saving, over the knapsack's", run.json["saving"] / peer, "times", at_least=1)


if __name__ == "__main__":
    run_parts(small, seeds, proof, many_sites, queues)

"""Local search: how often it finds the exact optimum, and what it saves in Chicago.

The argument is `seeds` or `chicago`. Chicago takes about a quarter of an hour.
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.harness import EXAMPLES, Scorecard, vertiplan
from vertiplan import Traffic, evaluate, load, solve

SMALL = ("anaheim", "anaheim-peak", "anaheim-bpr", "sioux-falls")
LIMIT = 300


def seeds(card):
    for name in SMALL:
        problem = load(EXAMPLES / f"{name}.toml")
        best = solve(problem, method="exact")
        runs = [solve(problem, method="local", seed=seed) for seed in range(10)]
        found = sum(run.objective <= best.objective * (1 + best.search.tolerance) for run in runs)
        card.show(f"{name}: seeds of 10 that find the optimum", found, at_least=9)
        tried = np.mean([run.search.plans_evaluated for run in runs])
        card.show(f"  plans tried, of {best.search.plans_allowed}", tried)


def blind_plan(problem):
    """The best plan if no road were ever congested, as far as a long local search can tell."""
    empty = replace(problem.network, capacity=np.inf)
    return solve(replace(problem, network=empty, traffic=Traffic()), time_limit=60).plan


def chicago(card):
    blind = blind_plan(load(EXAMPLES / "chicago.toml"))
    for name in ("chicago", "chicago-bpr"):
        scenario = EXAMPLES / f"{name}.toml"
        run = vertiplan("solve", scenario, "--time-limit", LIMIT, "--json")
        ours, problem = run.json, load(scenario)
        assert ours["certificate"]["passed"]
        card.show(f"{name}, whole process", run.seconds, "s", at_most=1.1 * LIMIT)
        card.show("  peak memory", run.megabytes, "MB", at_most=3000)
        card.show("  plans tried", ours["search"]["plans_evaluated"])
        peers = solve(problem, method="knapsack").saving, evaluate(problem, blind).saving
        card.show("  loading without vertiports", ours["baseline"]["loading"])
        card.show("  saving of the knapsack's plan", peers[0])
        card.show("  saving of the plan that ignores congestion", peers[1])
        card.show("  saving", ours["saving"], at_least=max(peers) + 1)
        card.show("  lower bound", ours["lower_bound"])
        card.show("  gap, of the loading", 100 * ours["optimality_gap"], "%")
        card.show("  gap, of the saving", 100 * ours["optimality_gap_of_saving"], "%")
        print(" ", ours["plan"])


if __name__ == "__main__":
    with Scorecard() as card:
        for part in sys.argv[1:] or ("seeds", "chicago"):
            {"seeds": seeds, "chicago": chicago}[part](card)

"""Roads-only equilibria of large public networks, and BPR beside AequilibraE.

AequilibraE is the `benchmark` extra. To keep it in an environment of its own, give that
environment's Python as the argument.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.harness import EXAMPLES, Scorecard, process, vertiplan
from vertiplan import evaluate, load

EXACT = {"chicago": (30201974.346, 10), "berlin-center": (345618.4, 5)}


def timed(problem, gap):
    """From a problem in memory to a certified result: the median of three."""
    times = []
    for _ in range(3):
        started = time.perf_counter()
        result = evaluate(problem, gap=gap)
        times.append(time.perf_counter() - started)
    assert result.certificate.passed
    return sorted(times)[1], result


def peer(problem, python):
    network, demand = problem.network, problem.demand
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "network.npz"
        links = {
            n: getattr(network, n)
            for n in ("from_node", "to_node", "time_min", "capacity", "b", "power")
        }
        np.savez(path, **links, **vars(demand))
        run = process(python, Path(__file__).with_name("aequilibrae_peer.py"), path, "1e-6")
    return [float(word) for word in run.stdout.split()[-3:]]


def main(python=sys.executable):
    with Scorecard() as card:
        for name, (loading, seconds) in EXACT.items():
            run = vertiplan("evaluate", EXAMPLES / f"{name}.toml", "--json", repeats=3)
            assert run.json["certificate"]["passed"]
            card.show(f"{name}, roads only, whole process", run.seconds, "s", at_most=seconds)
            card.show("  peak memory", run.megabytes, "MB", at_most=1000)
            card.show(
                "  error of the loading", abs(run.json["loading"] / loading - 1), at_most=1e-7
            )
        problem = replace(load(EXAMPLES / "chicago-bpr.toml"), sites=())
        ours, result = timed(problem, 1e-6)
        theirs, gap, loading = peer(problem, python)
        assert gap <= 1e-6
        assert abs(loading / result.loading - 1) < 1e-4
        card.show("Chicago Sketch, BPR, gap 1e-6", ours, "s")
        card.show("  AequilibraE, biconjugate Frank-Wolfe, two threads", theirs, "s")
        card.show("  ratio", theirs / ours, "times", at_least=10)
        card.show("Chicago Sketch, BPR, gap 1e-10", timed(problem, 1e-10)[0], "s", at_most=20)
        whole = vertiplan("evaluate", EXAMPLES / "chicago-bpr.toml", "--gap=1e-6", repeats=3)
        card.show("Chicago Sketch, BPR, gap 1e-6, whole process", whole.seconds, "s")
        run = vertiplan("solve", EXAMPLES / "anaheim-bpr.toml", "--json", repeats=3)
        assert run.json["status"] == "optimal"
        card.show("anaheim-bpr, proven, whole process", run.seconds, "s", at_most=20)


if __name__ == "__main__":
    main(*sys.argv[1:])

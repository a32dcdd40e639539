"""The main job as a whole process, beside enumeration with the paper's arc LP, kept warm."""

import tempfile
import time

from benchmarks.harness import EXAMPLES, Scorecard, vertiplan
from vertiplan import load
from vertiplan.equilibrium.reference.arc_lp import ArcLP
from vertiplan.siting.plan_space import PlanSpace

SCENARIO = EXAMPLES / "anaheim.toml"


def enumerate_with_arc_lp():
    """The peer gets the easier job: no start-up, no files, and whichever duals come out."""
    problem = load(SCENARIO)
    started = time.perf_counter()
    lp = ArcLP(problem.instance)
    plans = PlanSpace(problem, problem.budget).plans()
    best = min(lp.solve(problem.site_capacity(plan))[1] for plan in plans)
    return time.perf_counter() - started, best


def main():
    with Scorecard() as card, tempfile.TemporaryDirectory() as cache:
        first = vertiplan("solve", SCENARIO, NUMBA_CACHE_DIR=cache)
        assert "Compiling" in first.stderr
        card.show("first run, which compiles", first.seconds, "s", at_most=30)
        card.show("--help", vertiplan("--help", repeats=5).seconds, "s", at_most=0.4)
        run = vertiplan("solve", SCENARIO, "--json", repeats=5, NUMBA_CACHE_DIR=cache)
        card.show("solve", run.seconds, "s", at_most=3)
        card.show("solve, peak memory", run.megabytes, "MB", at_most=400)
        seconds, best = enumerate_with_arc_lp()
        assert abs(best / run.json["loading"] - 1) < 1e-7
        card.show("enumeration with the warm arc LP", seconds, "s")
        card.show("ratio", seconds / run.seconds, "times", at_least=5)


if __name__ == "__main__":
    main()

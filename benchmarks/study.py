"""The paper's study: the budget sweep, and its MILP beside the exact search.

The MILP runs for 25 minutes at most. Give another cap in seconds as the argument.
"""

import json
import re
import signal
import subprocess
import sys
import time

from benchmarks.harness import EXAMPLES, Scorecard, vertiplan
from vertiplan import load, solve

SCENARIO = EXAMPLES / "anaheim.toml"


def milp(cap):
    """Its result and its seconds. The search for a cheaper tie is not the paper's, so it is cut."""
    command = [sys.executable, "-m", "vertiplan", "solve", SCENARIO, "--json", "--method=milp"]
    seconds = float(cap)
    with subprocess.Popen(
        [*command, "--time-limit", cap], stdout=-1, stderr=-1, text=True
    ) as child:
        for line in child.stderr:
            if solved := re.match(r"The MILP was solved in ([\d,.]+) s", line):
                seconds = float(solved[1].replace(",", ""))
                child.send_signal(signal.SIGINT)
                break
        return json.loads(child.communicate()[0]), seconds


def exact_search():
    """From a problem in memory to a certified result, as the MILP's time is: the median of five."""
    problem, times = load(SCENARIO), []
    for _ in range(5):
        started = time.perf_counter()
        solve(problem, method="exact")
        times.append(time.perf_counter() - started)
    return sorted(times)[2]


def main(cap="1500"):
    with Scorecard() as card:
        vertiplan("solve", SCENARIO)  # Compiles the kernels, if need be.
        swept = vertiplan("sweep", SCENARIO, "--budgets", "5:11", repeats=5)
        card.show("sweep, budgets 5 to 11, whole process", swept.seconds, "s", at_most=5)
        whole, search = vertiplan("solve", SCENARIO, "--json", repeats=5), exact_search()
        card.show("exact search, budget 8", search, "s")
        card.show("  as a whole process", whole.seconds, "s")
        result, seconds = milp(cap)
        proven = result["status"] == "optimal"
        card.show(f"MILP, budget 8 ({'proven' if proven else 'stopped unproven'})", seconds, "s")
        card.show("  its plan, above the optimum", result["loading"] - whole.json["loading"])
        card.show("  its gap", 100 * result["optimality_gap"], "%")
        card.show("ratio" if proven else "ratio, at least", seconds / search, "times", at_least=500)
        card.show("  against the whole process", seconds / whole.seconds, "times")


if __name__ == "__main__":
    main(*sys.argv[1:])

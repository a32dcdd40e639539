"""The paper's study: the budget sweep, and its MILP beside the exact search.

The MILP runs for 25 minutes at most. Give another cap in seconds as the argument.
"""

import sys

from benchmarks.harness import EXAMPLES, Scorecard, vertiplan

SCENARIO = EXAMPLES / "anaheim.toml"


def main(cap="1500"):
    with Scorecard() as card:
        vertiplan("solve", SCENARIO)  # Compiles the kernels, if need be.
        swept = vertiplan("sweep", SCENARIO, "--budgets", "5:11", repeats=5)
        card.show("sweep, budgets 5 to 11", swept.seconds, "s", at_most=5)
        exact = vertiplan("solve", SCENARIO, "--json", repeats=5)
        card.show("exact search, budget 8", exact.seconds, "s")
        milp = vertiplan("solve", SCENARIO, "--json", "--method", "milp", "--time-limit", cap)
        proven = milp.json["status"] == "optimal"
        card.show(
            f"MILP, budget 8 ({'proven' if proven else 'stopped unproven'})", milp.seconds, "s"
        )
        card.show("  its plan, above the optimum", milp.json["loading"] - exact.json["loading"])
        card.show("  its gap", 100 * (1 - milp.json["lower_bound"] / milp.json["objective"]), "%")
        ratio = milp.seconds / exact.seconds
        card.show("ratio" if proven else "ratio, at least", ratio, "times", at_least=500)


if __name__ == "__main__":
    main(*sys.argv[1:])

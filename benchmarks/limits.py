"""Whether whole commands end on time, with their files written.

The parts are `examples` and `new_user`.
"""

import shutil
import tempfile
from pathlib import Path

from benchmarks.harness import EXAMPLES, in_pairs, run_parts, vertiplan
from vertiplan import load
from vertiplan.inputs.datasets import dataset

LIMIT = 20


def allowed(limit):
    return 1.1 * limit + 3


def examples(card):
    commands = []
    for scenario in sorted(EXAMPLES.glob("*.toml")):
        commands.append(("solve", scenario))
        if scenario.stem.startswith("chicago"):  # The others are done long before the limit.
            budget = load(scenario).budget
            budgets = f"--budgets={budget - 4}:{budget}:2"
            commands += [("sweep", scenario, budgets), ("stress", scenario)]
    with tempfile.TemporaryDirectory() as folder:
        runs = in_pairs(
            (*command, "--time-limit", LIMIT, "--json", "--out", Path(folder) / str(number))
            for number, command in enumerate(commands)
        )
    for (command, scenario, *_), run in zip(commands, runs, strict=True):
        assert all(one["certificate"]["passed"] for one in run.json.get("results", [run.json]))
        what = f"{command} {scenario.stem}, limit {LIMIT} s"
        card.show(what, run.seconds, "s", at_most=allowed(LIMIT))


def new_user(card):
    """`init` on a copy of Chicago Sketch, and a search of half a minute on one thread."""
    with tempfile.TemporaryDirectory() as folder:
        city, out = Path(folder) / "chicago", Path(folder) / "results"
        shutil.copytree(dataset("Chicago-Sketch"), city, copy_function=shutil.copyfile)
        city.chmod(0o755)
        card.show("init on Chicago Sketch", vertiplan("init", city).seconds, "s")
        arguments = city / "scenario.toml", "--time-limit=30", "--out", out, "--json"
        run = vertiplan("solve", *arguments, VERTIPLAN_THREADS="1")
        assert run.json["certificate"]["passed"]
        assert (out / "report.html").exists()
    card.show("  solve, limit 30 s, one thread", run.seconds, "s", at_most=allowed(30))
    card.show("  plans tried", run.json["search"]["plans_evaluated"])


if __name__ == "__main__":
    run_parts(examples, new_user)

"""Start-up and roads-only equilibria, beside an earlier commit: the argument, or the release."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import EXAMPLES, Scorecard, process
from tests.towns import TOWN_FILES

RELEASE = "9ae679c"
FROM_MEMORY = """
import dataclasses, sys, time, vertiplan
problem = vertiplan.load(sys.argv[1])
problem = dataclasses.replace(problem, sites=(), demand_scale=float(sys.argv[2]))
times = []
for _ in range(4):
    started = time.perf_counter()
    assert vertiplan.evaluate(problem).certificate.passed
    times.append(time.perf_counter() - started)
print(min(times))
"""


def in_turns(sources, measure, repeats):
    """The median for each source tree. They take turns, so that both meet the same noise."""
    times = [[measure({"PYTHONPATH": str(s)}) for s in sources] for _ in range(repeats + 1)]
    return np.median(times[1:], axis=0)  # The first turn compiles.


def main(commit=RELEASE):
    with Scorecard() as card, tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=EXAMPLES.parent)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        sources = Path(folder) / "src", EXAMPLES.parent / "src"
        for name, text in TOWN_FILES.items():
            (Path(folder) / name).write_text(text)
        town = sys.executable, "-m", "vertiplan", "solve", Path(folder) / "town.toml"
        before, now = in_turns(sources, lambda path: process(*town, **path).seconds, 21)
        card.show("a small town, whole process", now, "s")
        card.show(f"  over {commit}", now / before, "times", at_most=0.5)
        for scale in (1, 2):
            roads = sys.executable, "-c", FROM_MEMORY, EXAMPLES / "chicago-bpr.toml", scale
            before, now = in_turns(
                sources, lambda path, roads=roads: float(process(*roads, **path).stdout), 7
            )
            card.show(f"Chicago Sketch, roads only, {scale} times its demand", now, "s")
            card.show(f"  over {commit}", now / before, "times", at_most=1)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Runs whole processes, and reports their time and memory against targets."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

EXAMPLES = Path(__file__).parent.parent / "examples"


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)


def process(*command, **environment):
    """Wall time and peak resident memory of one process, which must succeed."""
    # An installed package has its bytecode, so a checkout may keep it too.
    environment = os.environ | environment | {"PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started = time.perf_counter()
        child = subprocess.Popen(
            [str(part) for part in command], stdout=out, stderr=err, env=environment
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if child.returncode:
            sys.exit(f"{command} failed:\n{err.read()}")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Run(seconds, peak / 1e6, out.read(), err.read())


def vertiplan(*arguments, repeats=1, **environment):
    """The median run, by time."""
    command = sys.executable, "-m", "vertiplan", *arguments
    runs = [process(*command, **environment) for _ in range(repeats)]
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def in_pairs(runs):
    """`vertiplan` for each list of arguments: two at once, with one thread each.

    That is harder than a user's run, which has both cores, and takes half as long to measure.
    """
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda run: vertiplan(*run, VERTIPLAN_THREADS="1"), runs))


def run_parts(*parts):
    """Run the parts that the command line names, or all of them, on one scorecard."""
    known = {part.__name__: part for part in parts}
    vertiplan("solve", EXAMPLES / "chicago-pads.toml", "--time-limit=1")  # Compiles, if need be.
    with Scorecard() as card:
        for name in sys.argv[1:] or known:
            known[name](card)


class Scorecard:
    """Prints figures as they come, and exits with 1 if a target was missed."""

    def __enter__(self):
        self.missed = 0
        print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
        return self

    def show(self, what, value, unit="", *, at_most=None, at_least=None):
        target = ""
        if at_most is not None or at_least is not None:
            met = value <= at_most if at_least is None else value >= at_least
            self.missed += not met
            bound = f"at most {at_most:,g}" if at_least is None else f"at least {at_least:,g}"
            target = f"{bound}: {'met' if met else 'MISSED'}"
        shown = f"{value:,.2f}" if abs(value) >= 0.01 or not value else f"{value:.1e}"
        print(f"{what:<62}{shown:>14} {unit:<6}{target}", flush=True)

    def __exit__(self, kind, *_):
        if kind is None and self.missed:
            sys.exit(1)

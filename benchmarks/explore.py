"""From a click on the live map to the figures on the page, in a real browser.

The parts are `demo`, `chicago` and `philadelphia`. For the last, PHILADELPHIA must name its
scenario file. Each also gives how far the quick estimates were off.
"""

import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.growth import sweep_seconds
from benchmarks.harness import EXAMPLES, run_parts, vertiplan
from benchmarks.workbench import PLAN
from vertiplan import load
from vertiplan.starter.demo_files import write_demo

MOST_BYTES = 12_000_000_000
"""Of address space, for the server alone. A browser reserves far more than it uses."""
WATCH = """() => {
  // The figures count as shown with the first frame that is drawn after they came.
  const start = () => (window.seen = { clicked: performance.now() });
  document.addEventListener("pointerup", start, true);
  new MutationObserver(() => {
    const [kind, own] = [document.body.dataset.figures, window.seen];
    const tiles = [...document.querySelectorAll(".figure")];
    const figures = Object.fromEntries(tiles.map(({ dataset }) => [dataset.key, +dataset.value]));
    requestAnimationFrame(() => {
      if (own) own[kind] ??= { seconds: (performance.now() - own.clicked) / 1000, ...figures };
    });
  }).observe(document.body, { attributeFilter: ["data-figures"] });
}"""
PLACE = """(name) => {
  const { x, y, name: names } = vertiplan.model("sites").data, at = names.indexOf(name);
  const [{ x_scale, y_scale }, box] = [vertiplan.plotView.frame, map.getBoundingClientRect()];
  return [box.x + x_scale.compute(x[at]), box.y + y_scale.compute(y[at])];
}"""
DRAWN = (
    "document.body.dataset.drawn && document.body.dataset.drawn == document.body.dataset.revision"
)


def written(plan):
    return ",".join(f"{name}={size}" for name, size in plan.items())


@contextmanager
def exploring(scenario, plan):
    command = [sys.executable, "-m", "vertiplan", "explore", scenario, "--plan", written(plan)]
    with subprocess.Popen([*command, "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
        try:
            resource.prlimit(server.pid, resource.RLIMIT_AS, (MOST_BYTES,) * 2)
            link = server.stdout.readline()
            with sync_playwright() as driver:
                browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1600, "height": 900})
                page.set_default_timeout(600_000)
                page.goto(link)
                page.wait_for_function(f"() => {DRAWN}")
                page.evaluate(WATCH)
                yield page
        finally:
            server.send_signal(signal.SIGINT)


def click(page, name, until="certified"):
    """Each click makes a plan that has not been solved before."""
    page.mouse.click(*page.evaluate(PLACE, name))
    page.wait_for_function(f"() => window.seen?.{until}", polling=100)
    if until == "certified":
        page.wait_for_function(f"() => {DRAWN}", polling=100)
        page.wait_for_timeout(500)
    return page.evaluate("window.seen")


def show_errors(card, clicks):
    for key in ("riders", "saving"):
        both = [one for one in clicks if "estimate" in one and "certified" in one]
        errors = [abs(one["estimate"][key] / one["certified"][key] - 1) for one in both]
        card.show(f"  the estimate's error in {key}, the median", 100 * np.median(errors), "%")
        card.show("    the greatest", 100 * max(errors), "%")


def certified(card, what, scenario, plan, names):
    whole = vertiplan("evaluate", scenario, "--plan", written(plan), repeats=3).seconds
    with exploring(scenario, plan) as page:
        clicks = [click(page, name) for name in names]
    seconds = np.median([one["certified"]["seconds"] for one in clicks])
    card.show(f"{what}: evaluate, as a whole process", whole, "s")
    estimates = [one["estimate"]["seconds"] for one in clicks if "estimate" in one]
    card.show("  from a click to an estimate, the median", np.median(estimates), "s")
    card.show("  to the certified figures", seconds, "s")
    card.show("    over evaluate", seconds / whole, "times", at_most=1 / 3)
    show_errors(card, clicks)


def demo(card):
    plan = {"Downtown": 24, "Airport": 96, "Old Harbour": 24}
    names = ["University", "Downtown", "Eastgate", "Old Harbour", "West Hills", "Tech Park"]
    names += ["University", "Northfield", "Eastgate", "Orchard", "Old Harbour"]
    with tempfile.TemporaryDirectory() as folder:
        certified(card, "the demo", write_demo(Path(folder)), plan, names)


def chicago(card):
    names = ["Z44", "Z16", "Z73", "Z16", "Z102", "Z29", "Z123", "Z29", "Z147", "Z59", "Z59"]
    certified(card, "chicago-fares", EXAMPLES / "chicago-fares.toml", PLAN, names)


def philadelphia(card):
    """Three clicks are left to be certified. The others come while a solve is under way."""
    scenario = Path(os.environ["PHILADELPHIA"])
    plan = dict.fromkeys(["Z310", "Z464", "Z1135", "Z1253"], 120) | {"Z631": 40, "Z820": 40}
    problem = load(scenario)
    sweep, names = sweep_seconds(problem.instance), [site.name for site in problem.sites][::15]
    del problem
    with exploring(scenario, plan) as page:
        idle = [click(page, name) for name in ("Z906", "Z1264", "Z631")]
        busy = [click(page, name, until="estimate") for name in names]
    card.show("Philadelphia: one sweep", sweep, "s")
    for what, clicks in (("with the solver idle", idle), ("during a solve", busy)):
        seconds = np.median([one["estimate"]["seconds"] for one in clicks])
        card.show(f"  from a click to an estimate, {what}", seconds, "s")
        card.show("    in sweeps", seconds / sweep, at_most=1)
    seconds = np.median([one["certified"]["seconds"] for one in idle])
    card.show("  to the certified figures", seconds, "s")
    show_errors(card, idle)


if __name__ == "__main__":
    run_parts(demo, chicago, philadelphia)

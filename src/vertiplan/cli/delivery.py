"""From a scenario on the command line to answers on the screen and on disk."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import vertiplan
from vertiplan.basics.control import Stop, log, progress
from vertiplan.basics.errors import InputError
from vertiplan.cli.options import Output
from vertiplan.cli.startup import before_scipy
from vertiplan.cli.terminal import FAILED, INTERRUPTED, answer, say, tell, working
from vertiplan.outputs.files.locking import locked
from vertiplan.outputs.files.publishing import prepare, writing

if TYPE_CHECKING:
    from vertiplan import Problem, Result, Sweep


class Delivery:
    def __init__(self, output: Output, time_limit: float | None = None) -> None:
        self.out, self.figures, self.as_json, self.light = output
        self.time_limit, self._started = time_limit, time.monotonic()
        self._told: tuple[str, ...] = ()
        self._lock = ExitStack()

    @contextmanager
    def reading(self, scenario: Path | None) -> Iterator[Any]:
        """Load a scenario, and voice all that can be known before the long work in the body.

        The folder for the results is locked from here until they have been handed over.
        """
        with working(self.as_json, self._deadline), ExitStack() as lock:
            if self.figures and self.out is None:
                raise InputError("--figures needs a folder to draw into.", "Add --out DIR.")
            if self.out is not None and self.out.is_dir():  # Bad input makes no new folder.
                self._claim(self.out, lock)
            progress("Reading the scenario")
            before_scipy()
            problem = None if scenario is None else vertiplan.load(scenario)
            self._told = problem.source.warnings if problem and problem.source else ()
            for warning in self._told:
                log.warning(warning)
            if self.out is not None:
                self._claim(self.out, lock)
            yield problem
            self._lock = lock.pop_all()

    @staticmethod
    def _claim(folder: Path, lock: ExitStack) -> None:
        with writing(folder):
            lock.enter_context(locked(folder))
        prepare(folder)

    def time_left(self, problem: Problem, results: int = 1) -> float | None:
        """For the solver. The user's limit is for the whole command, reading and writing too."""
        if self.time_limit is None or not self.time_limit > 0:
            return self.time_limit
        return max(self._deadline - time.monotonic() - self._seconds_to_write(problem, results), 0)

    def _seconds_to_write(self, problem: Problem, results: int) -> float:
        """A guess from the size, fitted to Chicago Sketch and Philadelphia on a modest machine."""
        if self.out is None:
            return 0.0
        by_default = problem.source is not None and problem.source.light_output
        is_light = by_default if self.light is None else self.light
        parts = problem.conditions, problem.phases, problem.periods
        folders = results * math.prod(len(part) + 1 for part in parts)
        tables = 9e-5 * len(problem.network) + (
            0 if is_light else 8e-6 * problem.instance.trips.size
        )
        return 1.5 + folders * tables + results * (1.5 if self.figures else 0)

    @property
    def _deadline(self) -> float:
        return self._started + (self.time_limit or math.inf)

    def hand_over(self, found: Result | Sweep, summary: str) -> None:
        with self._lock:
            for warning in found.warnings:
                if warning not in self._told:
                    tell(f"Warning: {warning}")
            if not self.as_json:
                say(summary)
            if self.out is not None:
                with working(self.as_json), Stop().on_ctrl_c():  # A second Ctrl-C loses the work.
                    progress("Writing the results")
                    found.save(self.out, figures=self.figures, light=self.light)
                tell(f"\nThe results are in {self.out}. Open {self.out / 'report.html'}")
        if self.as_json:
            answer(found.to_dict())
        results = getattr(found, "results", [found])
        if not all(result.certificate.passed for result in results):
            raise typer.Exit(FAILED)
        if any(result.search and result.search.stopped == "interrupted" for result in results):
            raise typer.Exit(INTERRUPTED)

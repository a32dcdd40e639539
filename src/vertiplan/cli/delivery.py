"""From a scenario on the command line to answers on the screen and on disk."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import vertiplan
from vertiplan.cli.terminal import INTERRUPTED, answer, tell, working
from vertiplan.model.control import log, progress
from vertiplan.model.errors import InputError
from vertiplan.outputs.files import prepare

if TYPE_CHECKING:
    from vertiplan import Problem, Result, Sweep


@dataclass
class Delivery:
    out: Path | None
    as_json: bool
    figures: str | None = None
    _started: float = field(default_factory=time.monotonic)
    _told: tuple[str, ...] = ()

    @contextmanager
    def reading(self, scenario: Path) -> Iterator[Problem]:
        """Load a scenario, and voice all that can be known before the long work in the body."""
        with working(self.as_json):
            if self.figures and self.out is None:
                raise InputError("--figures needs a folder to draw into.", "Add --out DIR.")
            progress("Reading the scenario")
            problem = vertiplan.load(scenario)
            self._told = problem.source.warnings if problem.source else ()
            for warning in self._told:
                log.warning(warning)
            if self.out is not None:
                prepare(self.out)
            yield problem

    def time_left(self, limit: float | None) -> float | None:
        """The user's limit is for the whole command, reading included."""
        if limit is None or not limit > 0:
            return limit
        return max(limit - (time.monotonic() - self._started), 0)

    def hand_over(self, found: Result | Sweep, summary: str) -> None:
        for warning in found.warnings:
            if warning not in self._told:
                tell(f"Warning: {warning}")
        if not self.as_json:
            print(summary, flush=True)
        if self.out is not None:
            with working(self.as_json):
                progress("Writing the results")
                found.save(self.out, figures=self.figures)
            tell(f"\nThe results are in {self.out}. Open {self.out / 'report.html'}")
        if self.as_json:
            answer(found.to_dict())
        searches = [result.search for result in getattr(found, "results", [found])]
        if any(search and search.stopped == "interrupted" for search in searches):
            raise typer.Exit(INTERRUPTED)

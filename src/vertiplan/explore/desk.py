"""The work that all tabs share. It is done on threads of its own, so that the server stays free."""

from __future__ import annotations

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from vertiplan.basics.control import NEVER, Stop, Stopped, log
from vertiplan.explore.city import City
from vertiplan.explore.estimates import Answer, Estimator
from vertiplan.explore.what_if import WhatIf
from vertiplan.outputs.result.result import PARTS, Result
from vertiplan.workbench.live import LiveBench

T = TypeVar("T")
Progress = Callable[[str, float | None, float | None], None]
ANSWERS_KEPT, ESTIMATORS_KEPT = 12, 3
"""So that undoing a step, or going back to a fare, is answered at once."""


class Desk(logging.Handler):
    """One thread solves, one question at a time. One samples travellers, and one estimates."""

    def __init__(self, city: City, start: WhatIf, gap: float | None, out: Path) -> None:
        """Answers the first question, which warms the solver."""
        super().__init__()
        self.city, self.out = city, out
        self.bench = LiveBench(city.variant(start.setting), gap)
        self._answers: dict[WhatIf, Answer] = {}
        self.first = self.certified(start, NEVER, NEVER)
        self.keep(self.first)
        self._estimators = [Estimator(city, start, self.first)] if city.problem.sites else []
        self._sampling: dict[WhatIf, asyncio.Future[Estimator]] = {}
        self._threads = {
            job: ThreadPoolExecutor(1, f"explore-{job}") for job in ("solve", "sample", "quick")
        }
        self._told = threading.local()

    def certified(self, asked: WhatIf, stop: Stop, roads_stop: Stop) -> Answer:
        """On the solver's thread."""
        problem = self.city.variant(asked.setting)
        result = self.bench.evaluate(problem, asked.plan, stop, roads_stop, each_site=False)
        return Answer(asked.question, _without_bulk(result))

    def known(self, asked: WhatIf) -> Answer | None:
        return self._answers.get(asked.question)

    def keep(self, answer: Answer) -> None:
        self._answers.pop(answer.asked, None)
        self._answers = dict([*self._answers.items(), (answer.asked, answer)][-ANSWERS_KEPT:])

    async def solve(self, work: Callable[[], T], stop: Stop, tell: Progress) -> T:
        """When its turn comes, unless it has been stopped by then."""

        def told() -> T:
            stop.check()
            self._told.tell = tell
            return work()

        return await self._on("solve", told)

    async def quickly(self, stop: Stop, work: Callable[..., T], *arguments: Any) -> T:
        """The same for an estimate or a map, which never waits for the solver."""

        def unless_stopped() -> T:
            stop.check()
            return work(*arguments)

        return await self._on("quick", unless_stopped)

    async def _on(self, thread: str, work: Callable[..., T], *arguments: Any) -> T:
        try:
            started = self._threads[thread].submit(work, *arguments)
        except RuntimeError:  # The desk is shut.
            raise Stopped from None
        return await asyncio.wrap_future(started)

    async def estimator(self, asked: WhatIf, last: Answer) -> Estimator:
        """One that only knows the candidates will do, while one that suits is made."""
        if found := next((one for one in self._estimators if one.suits(asked, last)), None):
            return found
        at_hand = next((one for one in self._estimators if one.knows(asked)), None)
        if asked.setting not in self._sampling and not (at_hand and self._sampling):
            self._sampling[asked.setting] = made = asyncio.ensure_future(self._sample(asked, last))
            # If it fails, so does the question's solve, which says why.
            made.add_done_callback(lambda done: done.cancelled() or done.exception())
        return at_hand or await asyncio.shield(self._sampling[asked.setting])

    async def _sample(self, asked: WhatIf, last: Answer) -> Estimator:
        try:
            made = await self._on("sample", Estimator, self.city, asked, last)
        finally:
            del self._sampling[asked.setting]
        self._estimators = [made, *self._estimators][:ESTIMATORS_KEPT]
        return made

    def emit(self, record: logging.LogRecord) -> None:
        """The solver's progress goes to whoever asked, and a fault to the terminal."""
        tell: Progress | None = getattr(self._told, "tell", None)
        if tell is not None and hasattr(record, "progress"):
            tell(record.getMessage(), *record.progress)
        elif record.levelno >= logging.ERROR and logging.lastResort is not None:
            logging.lastResort.handle(record)

    def open(self) -> None:
        self._level = log.level
        log.addHandler(self)
        log.setLevel(logging.DEBUG)

    def shut(self) -> None:
        """Waits for the work at hand. All but a save must have been stopped."""
        for thread in self._threads.values():
            thread.shutdown()
        log.removeHandler(self)
        log.setLevel(self._level)


def _without_bulk(result: Result) -> Result:
    parts: dict[str, Any] = {key: tuple(map(_without_bulk, getattr(result, key))) for key in PARTS}
    return replace(result, _details=result._details.light(), **parts)

"""One tab of the browser: its question, its history, and the work that it waits for.

All of it runs on the server's thread. Each change has a number, and stops the work on the last one.
So whatever is sent is for the latest change.
"""

from __future__ import annotations

import asyncio
import copy
import time
from collections.abc import Callable, Coroutine
from dataclasses import replace
from functools import partial
from typing import Any

from vertiplan.basics.control import Stop, Stopped, log
from vertiplan.basics.errors import VertiplanError
from vertiplan.explore import panels, saving
from vertiplan.explore.commands import Command, PickPeriod, Press, Set
from vertiplan.explore.desk import Desk, Progress
from vertiplan.explore.editing import edited
from vertiplan.explore.estimates import Answer
from vertiplan.explore.panels import Panel
from vertiplan.explore.what_if import WhatIf
from vertiplan.explore.where_next import where_next
from vertiplan.model.sites import Plan
from vertiplan.outputs.report.geometry import Layout
from vertiplan.outputs.text.verdict import proof

STEPS_KEPT = 200
PROGRESS_EVERY_SECONDS = 0.2


class Tab:
    def __init__(self, desk: Desk, asked: WhatIf) -> None:
        self._desk, self._city, self.asked = desk, desk.city, asked
        self._layout = Layout(desk.first.result._details)
        self._history: list[WhatIf] = []
        self._slider: str | None = None
        """The one that was moved last. All its moves in a row are one step to undo."""
        self._period: int | None = None
        self._last = desk.first
        self._pinned: Answer | None = None
        self.listener: Callable[[Panel], None] | None = None
        self._revision, self._stop, self._roads_stop = 0, Stop(), Stop()
        self._search: Stop | None = None
        self._tasks: set[asyncio.Task[None]] = set()

    def twin(self) -> Tab:
        """Another tab, which starts where this one is."""
        twin = Tab(self._desk, self.asked)
        twin._history, twin._period = copy.copy(self._history), self._period
        twin._last, twin._pinned = self._last, self._pinned
        return twin

    def attach(self, listener: Callable[[Panel], None]) -> None:
        self.listener = listener
        self._refresh()

    def detach(self) -> None:
        self.listener = None
        self._withdraw_the_roads()
        self._withdraw()

    def obey(self, command: Command) -> None:
        try:
            if isinstance(command, Press):
                getattr(self, f"_press_{command.do}")()
            elif isinstance(command, PickPeriod):
                is_known = (command.period or 0) < len(self._city.problem.periods)
                self._period = command.period if is_known else None
                self._refresh()
            else:
                asked = edited(self._city, self._layout, self.asked, command)
                self._change(asked, command.what if isinstance(command, Set) else None)
        except VertiplanError as error:
            self._send("controls", self._controls())  # The page may show what was refused.
            self._say(str(error), is_trouble=True)

    # Changes

    def _change(self, asked: WhatIf, slider: str | None = None) -> None:
        if asked != self.asked and (slider is None or slider != self._slider):
            self._history = [*self._history, self.asked][-STEPS_KEPT:]
        self._slider = slider
        self._go_to(asked)

    def _go_to(self, asked: WhatIf) -> None:
        if asked.demand != self.asked.demand:
            self._withdraw_the_roads()
        self.asked = asked
        self._refresh()

    def _refresh(self) -> None:
        self._withdraw()
        self._send("controls", self._controls())
        self._start(self._answer(self.asked, self._stop), self._stop)

    def _withdraw(self) -> None:
        self._stop.interrupt()
        self._revision, self._stop, self._search = self._revision + 1, Stop(), None

    def _withdraw_the_roads(self) -> None:
        self._stop.interrupt()  # First, so that no answer rests on roads that were cut short.
        self._roads_stop.interrupt()
        self._roads_stop = Stop()

    def _controls(self) -> Panel:
        own = {
            "period": self._period,
            "can_undo": bool(self._history),
            "is_pinned": bool(self._pinned),
        }
        return panels.controls(self._city, self.asked, self._desk.first.result, self._pinned) | own

    def _press_undo(self) -> None:
        if self._history:
            self._slider = None
            self._go_to(self._history.pop())

    def _press_pin(self) -> None:
        if self._last.asked != self.asked.question:
            raise VertiplanError("Wait for the certified figures, and then pin the plan.")
        self._pinned = self._last
        self._refresh()

    def _press_unpin(self) -> None:
        self._pinned = None
        self._refresh()

    # Figures

    async def _answer(self, asked: WhatIf, stop: Stop) -> None:
        answer = self._last if self._last.asked == asked.question else self._desk.known(asked)
        if answer is None:
            estimating = self._start(self._estimate(asked, stop), stop)
            try:
                work = partial(self._desk.certified, asked, stop, self._roads_stop)
                answer = await self._desk.solve(work, stop, self._progress(stop))
            except VertiplanError as error:
                stop.check()
                self._send("figures", {"kind": "failed", "verdict": str(error), "tiles": []})
                return
            finally:
                estimating.cancel()
        self._desk.keep(answer)
        stop.check()
        self._last, shown = answer, (answer.result, self._pinned, self._period)
        self._send("figures", panels.certified(*shown))
        if self._layout:
            drawn = await self._desk.quickly(stop, panels.the_map, *shown)
            stop.check()
            self._send("map", drawn)

    async def _estimate(self, asked: WhatIf, stop: Stop) -> None:
        if not asked.plan:
            return
        estimator = await self._desk.estimator(asked, self._last)
        found = await self._desk.quickly(stop, estimator.estimate, asked, self._last)
        stop.check()
        first = self._last.result
        self._send("figures", panels.estimated(found, first, self._pinned, self._period))

    # Longer work

    def _begin(self, work: Callable[[WhatIf, Stop], Coroutine[Any, Any, None]]) -> None:
        """The stop button ends it, and so does a change."""
        if self._search is not None:
            self._search.interrupt()
        self._search = own = Stop(within=self._stop)

        async def run() -> None:
            try:
                await work(self.asked, own)
            finally:
                if self._search is own:
                    self._search = None
                    self._send("busy", {"is_busy": False})

        self._send("busy", {"is_busy": True})
        self._start(run(), self._stop)

    def _press_stop(self) -> None:
        if self._search is not None:
            self._search.interrupt()

    def _press_best(self) -> None:
        self._begin(self._find_the_best)

    def _press_next(self) -> None:
        self._begin(self._where_next)

    async def _find_the_best(self, asked: WhatIf, stop: Stop) -> None:
        def search() -> tuple[Plan, str]:
            problem = self._city.to_search(asked)
            found = self._desk.bench.search(problem, stop)
            return problem.plan_from(found.plan), " ".join(proof(found)[:1])

        plan, said = await self._desk.solve(search, stop, self._progress(stop))
        if self._search is stop:
            said = f"Stopped. {said}" if stop.interrupted else said
            said += " That is among the plans that keep the locked sites." if asked.locked else ""
            self._change(replace(asked, plan=plan))
            self._say(said)

    async def _where_next(self, asked: WhatIf, stop: Stop) -> None:
        show = partial(self._send, "next")
        await where_next(self._desk, asked, self._last, stop, self._progress(stop), show)

    def _press_save(self) -> None:
        """No later change withdraws it."""
        asked, always = self.asked, Stop()

        async def save() -> None:
            work = partial(saving.save, self._desk, asked)
            self._say(await self._desk.solve(work, always, lambda *_: None))

        self._say("Saving…")
        self._start(save(), always)

    # Telling the page

    def _start(self, work: Coroutine[Any, Any, None], stop: Stop) -> asyncio.Task[None]:
        def ended(task: asyncio.Task[None]) -> None:
            self._tasks.discard(task)
            error = None if task.cancelled() else task.exception()
            if isinstance(error, VertiplanError | MemoryError):
                if not stop.due:
                    self._say(str(error) or "This machine ran out of memory.", is_trouble=True)
            elif error is not None and not isinstance(error, Stopped):
                log.error("vertiplan has a fault. Please report it.", exc_info=error)
                self._say(
                    f"That failed, through a fault of vertiplan's: {error!r}", is_trouble=True
                )

        self._tasks.add(task := asyncio.ensure_future(work))
        task.add_done_callback(ended)
        return task

    def _progress(self, stop: Stop) -> Progress:
        """For any thread."""
        loop, told = asyncio.get_running_loop(), [0.0]

        def send(panel: Panel) -> None:
            if not stop.due:
                self._send("progress", panel)

        def tell(task: str, done: float | None, total: float | None) -> None:
            if time.monotonic() - told[0] > PROGRESS_EVERY_SECONDS and not stop.due:
                told[0] = time.monotonic()
                loop.call_soon_threadsafe(send, {"task": task, "done": done, "total": total})

        return tell

    def _say(self, text: str, *, is_trouble: bool = False) -> None:
        self._send("message", {"text": text, "is_trouble": is_trouble})

    def _send(self, panel: str, content: Panel) -> None:
        if self.listener is not None:
            self.listener({"panel": panel, "revision": self._revision} | content)

"""How long work reports its progress, and learns that it should stop."""

from __future__ import annotations

import logging
import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

log = logging.getLogger("vertiplan")


def progress(task: str, done: float | None = None, total: float | None = None) -> None:
    """Report progress, as a debug record that the command line draws as a bar."""
    log.debug(task, extra={"progress": (done, total)})


class Stopped(Exception):
    """Unwinds a computation whose time is up. The search that started it catches this."""


class Stop:
    """A deadline, and a flag that Ctrl-C sets."""

    def __init__(self, seconds: float | None = None, within: Stop | None = None) -> None:
        self.started = time.monotonic()
        self.deadline = self.started + (math.inf if seconds is None else seconds)
        self._within = within
        self._interrupted_at = math.inf

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        own = self.deadline - time.monotonic()
        return own if self._within is None else min(own, self._within.remaining)

    @property
    def interrupted(self) -> bool:
        return self.interrupted_at < math.inf

    @property
    def interrupted_at(self) -> float:
        outer = math.inf if self._within is None else self._within.interrupted_at
        return min(self._interrupted_at, outer)

    @property
    def reason(self) -> Literal["interrupted", "time_limit"]:
        """Why it is due, if it is."""
        return "interrupted" if self.interrupted else "time_limit"

    @property
    def due(self) -> bool:
        return self.interrupted or self.remaining <= 0

    def interrupt(self) -> None:
        """As Ctrl-C does. Any thread may call it."""
        self._interrupted_at = min(self._interrupted_at, time.monotonic())

    def check(self) -> None:
        if self.due:
            raise Stopped

    def share(self, fraction: float) -> Stop:
        """A stop that comes after this fraction of the remaining time, if not before."""
        return Stop(fraction * self.remaining, self)

    @contextmanager
    def on_ctrl_c(self) -> Iterator[None]:
        """Let the first Ctrl-C ask for a stop. The second one raises KeyboardInterrupt."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def ask(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupt()

        before = signal.signal(signal.SIGINT, ask)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before or signal.default_int_handler)


class Overtime(Stop):
    """For work that a result cannot do without. It goes on a little past a stop, or past Ctrl-C."""

    excused = 0.0
    """The seconds that this process has spent compiling, which would leave no time to work."""

    def __init__(self, stop: Stop, seconds: float) -> None:
        super().__init__(max(stop.remaining, 0) + seconds)
        self._stop, self._seconds, self._excused_before = stop, seconds, Overtime.excused

    @property
    def reason(self) -> Literal["interrupted", "time_limit"]:
        return self._stop.reason

    @property
    def remaining(self) -> float:
        after_ctrl_c = max(self._stop.interrupted_at, self.started) + self._seconds
        excused = Overtime.excused - self._excused_before
        return min(self.deadline, after_ctrl_c) + excused - time.monotonic()


NEVER = Stop()

"""How long work reports its progress, and learns that it should stop."""

from __future__ import annotations

import logging
import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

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
        self._interrupted = False

    @property
    def outer(self) -> Stop:
        """The stop that this one is a part of."""
        return self._within or self

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        own = self.deadline - time.monotonic()
        return own if self._within is None else min(own, self._within.remaining)

    @property
    def interrupted(self) -> bool:
        return self._interrupted or (self._within is not None and self._within.interrupted)

    @property
    def due(self) -> bool:
        return self.interrupted or self.remaining <= 0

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
            if self._interrupted:
                raise KeyboardInterrupt
            self._interrupted = True

        before = signal.signal(signal.SIGINT, ask)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before or signal.default_int_handler)


NEVER = Stop()

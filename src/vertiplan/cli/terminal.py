"""What the terminal shows: answers on standard output, and all else on standard error."""

from __future__ import annotations

import errno
import json
import logging
import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

import typer

from vertiplan.basics.control import log
from vertiplan.basics.errors import InfeasibleError, InputError, VertiplanError
from vertiplan.outputs.text.words import printable

if TYPE_CHECKING:
    from rich.progress import Progress

FAILED, BAD_INPUT, INFEASIBLE, INTERRUPTED = 1, 2, 3, 130
LOG_EVERY_SECONDS = 10


class _Reporter(logging.Handler):
    """Draws progress as a bar in a terminal, and as a line now and then in a log file."""

    def __init__(self, deadline: float) -> None:
        super().__init__()
        self._deadline = deadline
        self._bar: Progress | None = None
        self._last = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        message = printable(record.getMessage())
        if (state := getattr(record, "progress", None)) is not None:
            self._advance(message, *state)
        elif record.levelno >= logging.INFO:
            self.clear()
            tell(f"Warning: {message}" if record.levelno >= logging.WARNING else message)

    def _advance(self, task: str, done: float | None, total: float | None) -> None:
        count = "" if done is None else f"{done:,.0f}" + (f" of {total:,.0f}" if total else "")
        if math.isfinite(self._deadline):
            left = f"{max(self._deadline - time.monotonic(), 0):,.0f} s left"
            count = f"{count}, {left}" if count else left
        if not sys.stderr.isatty():
            if time.monotonic() - self._last > LOG_EVERY_SECONDS:
                self._last = time.monotonic()
                tell(f"{task}: {count}" if count else task)
            return
        bar = self._bar = self._bar or _start_bar()
        if not bar.tasks or (bar.tasks[0].total is None) != (total is None):
            for old in bar.task_ids:
                bar.remove_task(old)
            bar.add_task(task, total=total, count=count)
        bar.update(bar.task_ids[0], description=task, completed=done, total=total, count=count)

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


def _start_bar() -> Progress:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[count]}"),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bar.start()
    return bar


def _write(text: str, stream: TextIO) -> None:
    """A reader that has gone, as `head` does, must not cost the user their results."""
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # The second is Windows' word for it.
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def tell(message: str) -> None:
    _write(printable(message), sys.stderr)


def say(text: str) -> None:
    _write(text, sys.stdout)


def answer(document: object) -> None:
    say(json.dumps(document, indent=1, allow_nan=False))


@contextmanager
def working(as_json: bool = False, deadline: float = math.inf) -> Iterator[None]:
    """Show progress while the body runs, and turn its errors into messages and exit codes."""
    reporter, level = _Reporter(deadline), log.level
    log.addHandler(reporter)
    log.setLevel(logging.DEBUG)
    try:
        try:
            yield
        finally:
            reporter.clear()
            log.removeHandler(reporter)
            log.setLevel(level)
    except InfeasibleError as error:
        _fail(INFEASIBLE, str(error), as_json, status="infeasible", **error.details)
    except VertiplanError as error:
        code = BAD_INPUT if isinstance(error, InputError) else FAILED
        _fail(code, f"Error: {error}", as_json, status="error")
    except MemoryError:
        _fail(FAILED, "Error: This machine ran out of memory.", as_json, status="error")
    except KeyboardInterrupt:
        _fail(INTERRUPTED, "Interrupted.", as_json, status="interrupted")


def _fail(code: int, message: str, as_json: bool, **document: object) -> None:
    tell(message)
    if as_json:
        answer({"version": 1, **document, "message": message})
    raise typer.Exit(code)

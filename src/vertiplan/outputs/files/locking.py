"""One run at a time in a folder of results, and patience with files that others hold."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from vertiplan.basics.errors import InputError

_LOCK = ".vertiplan-lock"
RETRY_SECONDS = (0.05, 0.2, 0.5, 1.0) if sys.platform == "win32" else ()
"""On Windows, virus scanners and indexers hold a new file for a moment."""
_own = threading.local()


@contextmanager
def locked(folder: Path, wait_seconds: float = 0) -> Iterator[None]:
    """The system frees the lock if the process dies. A thread may take its own lock again."""
    from filelock import FileLock, Timeout

    folder.mkdir(parents=True, exist_ok=True)
    held: set[Path] = vars(_own).setdefault("folders", set())
    with ExitStack() as stack:
        if (place := folder.resolve()) not in held:
            try:
                with suppress(NotImplementedError):  # Some network drives have no locks.
                    stack.enter_context(FileLock(place / _LOCK, timeout=wait_seconds))
            except Timeout:
                mend = "Wait for it to end, or choose another folder."
                raise InputError("Another run is writing to this folder.", mend, folder) from None
            held.add(place)
            stack.callback(held.discard, place)
        yield


def patiently(move: Callable[[Path], object], target: Path) -> None:
    for seconds in RETRY_SECONDS:
        with suppress(PermissionError):
            move(target)
            return
        time.sleep(seconds)
    move(target)

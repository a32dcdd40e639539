"""Threads for the kernels. Work is split in a way that never changes the result."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def thread_count() -> int:
    """`VERTIPLAN_THREADS`, or else the number of cores that this process may use."""
    asked = os.environ.get("VERTIPLAN_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(threads, "vertiplan")


def spread(function: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """`map`, on every core."""
    if len(items) < 2 or (threads := thread_count()) < 2:
        return [function(item) for item in items]
    return list(_pool(threads, os.getpid()).map(function, items))

"""A Dask cluster, and whether it is still there."""

from __future__ import annotations

import logging
import time
from contextlib import suppress
from typing import Any

from vertiplan.basics.control import log
from vertiplan.basics.errors import InputError

PATIENCE_SECONDS = 10.0
"""For an answer from the scheduler, and for a cluster without workers to restart one."""


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "A scheduler needs Dask, which is not installed.",
                'In vertiplan\'s folder, run: pip install ".[dask]"',
            ) from None
        try:
            self._client: Any = Client(address, timeout=PATIENCE_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at '{address}': {error}",
                "Give the address that the scheduler prints when it starts.",
            ) from None
        threads = self._threads() or 0
        self.size, self._address = max(threads, 1), address
        self._last_had_workers = time.monotonic() if threads else None
        if not threads:
            log.warning(f"The cluster at {address} has no workers yet: waiting for one.")
        # Dask would print a traceback for each lost task. We say it once, in words.
        self._chatter = logging.getLogger("distributed.client")
        self._chatter.addFilter(_silence)

    def pool(self) -> Any:
        return self._client.get_executor(pure=False)

    def _threads(self) -> int | None:
        """None if the scheduler does not answer."""
        client = self._client
        if client.status != "running":
            return None
        try:
            return int(
                sum(
                    client.sync(client.scheduler.ncores, callback_timeout=PATIENCE_SECONDS).values()
                )
            )
        except Exception:  # Dask has many ways to say so.
            return None

    def why_lost(self) -> str | None:
        threads, now = self._threads(), time.monotonic()
        if threads is None:
            return f"The Dask scheduler at {self._address} was lost."
        if threads:
            self._last_had_workers = now
        elif self._last_had_workers is not None and now - self._last_had_workers > PATIENCE_SECONDS:
            return f"The Dask cluster at {self._address} lost its last worker."
        return None

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=2)
        self._chatter.removeFilter(_silence)


def _silence(_: logging.LogRecord) -> bool:
    return False

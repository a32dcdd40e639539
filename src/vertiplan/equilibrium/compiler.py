"""Numba kernels: small functions over arrays that release the interpreter lock."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from vertiplan.model.control import log

Function = TypeVar("Function", bound=Callable[..., Any])

int64: Callable[[Any], int] = np.int64
"""For a number that one kernel passes to another. Numba would else compile that one again for each
width of integer, and for each constant that a counter starts from."""


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the machine code for later runs."""
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # Numba found no folder that it may write its cache to.
        return numba.njit(nogil=True, error_model="numpy")(function)


class _CompileNotice(event.Listener):
    """Explains the wait, once. Numba sends no event for code that it finds in its cache."""

    told = False

    def on_start(self, compiling: Any) -> None:
        if not self.told and compiling.data["dispatcher"].__module__.startswith("vertiplan."):
            self.told = True
            log.info("Compiling the solver for this machine. Only the first run waits for this.")

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())

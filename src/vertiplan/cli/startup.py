"""Settings that shorten a short run. They belong to the command, and never to the library."""

from __future__ import annotations

import gc
import importlib.util
import os
import sys

UNUSED_PARTS_OF_NUMPY = ("f2py", "testing")
"""SciPy touches every attribute of NumPy, which would load these for a tenth of a second."""


def before_any_import() -> None:
    # Importing the numerical libraries makes many lasting objects and little garbage.
    gc.set_threshold(1_000_000, 20, 20)
    # The matrices here are small, and BLAS's threads are slow to start and stall on a busy machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would read the metadata of every installed package, to look for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")


def before_scipy() -> None:
    """Let the unused parts of NumPy load only if something does use them."""
    import numpy

    for part in UNUSED_PARTS_OF_NUMPY:
        name = f"numpy.{part}"
        spec = None if name in sys.modules else importlib.util.find_spec(name)
        if spec is not None and spec.loader is not None:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, part, module)

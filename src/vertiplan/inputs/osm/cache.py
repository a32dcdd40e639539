"""Prepared networks, kept by the hash of all that they were made from. Any trouble is a miss."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.inputs.datasets import cache_folder

Arrays = dict[str, Any]
MOST_KEPT = 20


def cached(inputs: str, prepare: Callable[[], Arrays]) -> Arrays:
    digest = hashlib.sha256(inputs.encode())
    for module in sorted(Path(__file__).parent.glob("*.py")):  # Other code makes another network.
        digest.update(module.read_bytes())
    path = cache_folder() / "osm" / f"{digest.hexdigest()[:32]}.npz"
    with suppress(Exception), np.load(path, allow_pickle=False) as saved:
        return dict(saved)
    arrays, draft = prepare(), path.with_suffix(f".{os.getpid()}.npz")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(draft, **arrays)
        draft.replace(path)
        for old in sorted(path.parent.glob("*.npz"), key=os.path.getmtime)[:-MOST_KEPT]:
            old.unlink()
    return arrays

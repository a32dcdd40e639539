"""Makes Numba's cache of machine code safe to rely on: a damaged file is compiled again.

Numba itself trusts what it reads. A file that was cut short raises an error from deep inside it,
and one with a changed byte can crash the process. These are not its public hooks, so without them
the cache is left as it is.
"""

from __future__ import annotations

import contextlib
import pickle
import zlib
from pathlib import Path
from typing import Any

CHECKSUM_BYTES = 4


def guard(dispatcher: Any) -> None:
    with contextlib.suppress(AttributeError):
        cache = dispatcher._cache
        _add_checksums(cache._cache_file)
        _forgive(cache)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(CHECKSUM_BYTES, "little")


def _add_checksums(files: Any) -> None:
    dump, path_of = files._dump, files._data_path

    def dump_with_checksum(content: object) -> bytes:
        data = dump(content)
        return bytes(data + _checksum(data))

    def load_if_whole(name: str) -> object:
        stored = Path(path_of(name)).read_bytes()
        if _checksum(stored[:-CHECKSUM_BYTES]) != stored[-CHECKSUM_BYTES:]:
            raise ValueError("The checksum is wrong.")
        return pickle.loads(stored)

    files._dump, files._load_data = dump_with_checksum, load_if_whole


def _forgive(cache: Any) -> None:
    load, save = cache.load_overload, cache.save_overload

    def load_or_forget(*arguments: object) -> object:
        try:
            return load(*arguments)
        except Exception:  # Unpickling can raise anything.
            with contextlib.suppress(OSError):
                cache.flush()
            return None

    def save_if_possible(*arguments: object) -> None:
        with contextlib.suppress(Exception):  # A full disk only costs the next run its wait.
            save(*arguments)

    cache.load_overload, cache.save_overload = load_or_forget, save_if_possible

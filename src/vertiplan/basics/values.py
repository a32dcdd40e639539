"""Checks that turn what users pass into read-only arrays and numbers."""

from __future__ import annotations

import hashlib
import itertools
import math
import numbers
import os
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vertiplan.basics.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[Any]
Bools = NDArray[np.bool_]
Ids = NDArray[Any]
NodeId = int | str

KM_PER_UNIT = {"m": 0.001, "ft": 0.0003048, "km": 1.0, "mi": 1.609344}
MIN_PER_UNIT = {"s": 1 / 60, "min": 1.0, "h": 60.0}


def settle(frozen: object, **fields: object) -> None:
    """Set fields of a frozen dataclass while it is being built."""
    for name, value in fields.items():
        if isinstance(value, np.ndarray):
            value.setflags(write=False)
        object.__setattr__(frozen, name, value)


def amount(name: str, value: object, *, positive: bool = False, infinite: bool = False) -> float:
    """One number that is not negative."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if math.isnan(number) or (math.isinf(number) and not infinite):
        raise InputError(f"{name} must be a finite number, not {number}.")
    if number < 0 or (positive and number == 0):
        raise InputError(f"{name} must be {'above' if positive else 'at least'} 0, not {number:g}.")
    return number


def whole_number(name: str, value: object, least: int) -> int:
    if (number := amount(name, value)) < least or not number.is_integer():
        raise InputError(f"{name} must be a whole number of at least {least}, not {number:g}.")
    return int(number)


def from_environment(name: str, default: float) -> float:
    """An amount that the user may set in a variable."""
    if not (text := os.environ.get(name, "").strip()):
        return default
    try:
        return amount(name, float(text), infinite=True)
    except ValueError:
        raise InputError(f"{name} is set to '{text}'.", "Give a number, or unset it.") from None


def amounts(name: str, values: ArrayLike, size: int, *, infinite: bool = False) -> Floats:
    """`size` numbers that are not negative. A single number stands for all."""
    try:
        array = np.array(np.broadcast_to(np.asarray(values, dtype=float), size))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be one number, or {size:,} numbers.") from None
    bad = np.flatnonzero(~(array >= 0) | (np.isinf(array) & (not infinite)))
    if bad.size:
        raise InputError(
            f"{name} is {array[bad[0]]} at position {bad[0]}.", "Give a number that is 0 or more."
        )
    return array


def ids(name: str, values: ArrayLike) -> Ids:
    """Identifiers: integers if all are whole numbers as written, and text otherwise."""
    array = np.asarray(values)
    if array.ndim != 1:
        raise InputError(f"{name} must be a flat list of ids.")
    if array.dtype.kind in "iu" or array.size == 0:
        return array.astype(np.int64)
    texts = [_id_text(name, value) for value in array.tolist()]
    try:
        whole = np.array([int(text) for text in texts], dtype=np.int64)
    except (ValueError, OverflowError):
        return np.array(texts)
    return whole if list(map(str, whole.tolist())) == texts else np.array(texts)


def _id_text(name: str, value: object) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(f"{name} has a missing id.")
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def positions(known: Ids, wanted: Ids) -> Ints:
    """Where each wanted id stands among the known ones, or -1."""
    if known.size == 0:
        return np.full(wanted.size, -1)
    if known.dtype.kind != wanted.dtype.kind:
        known, wanted = known.astype(str), wanted.astype(str)
    if known.dtype.kind == "i" and known.min() >= 0 and known.max() < 4 * wanted.size:
        # A table is many times quicker than a search, and not much larger than the answer.
        table = np.full(known.max() + 3, -1)
        table[known[::-1] + 1] = np.arange(known.size)[::-1]
        return table[wanted.clip(-1, known.max() + 1) + 1]
    order = np.argsort(known, kind="stable")
    found = order[np.minimum(np.searchsorted(known, wanted, sorter=order), known.size - 1)]
    return np.where(known[found] == wanted, found, -1)


def distinct(ids: Ids) -> Ids:
    """`np.unique`, which is slow on the millions of rows of a trip table."""
    if ids.dtype.kind == "i" and ids.size and ids.min() >= 0 and ids.max() < 4 * ids.size:
        return np.flatnonzero(np.bincount(ids))
    return np.unique(ids)


def places(known: Ints, wanted: Ints) -> Ints:
    """`positions`, for known numbers that are sorted and not negative."""
    place = np.searchsorted(known, wanted)
    return np.where(np.append(known, -1)[place] == wanted, place, -1)


def numbered_apart(names: Sequence[str]) -> list[str]:
    """With a number after each name that is there more than once. Empty ones stay so."""
    uses, taken, unique = Counter(names), set(names), []
    for name in names:
        if name and uses[name] > 1:
            name = next(new for n in itertools.count(1) if (new := f"{name} #{n}") not in taken)
            taken.add(name)
        unique.append(name)
    return unique


def dot(a: Floats, b: Floats) -> float:
    """`a @ b` without BLAS, whose threads stall for milliseconds on a busy machine."""
    return float(np.einsum("i,i", a, b))


def plain(number: float) -> int | float:
    """A number as people write it: 600, not 600.0."""
    number = float(f"{number:.15g}")
    return int(number) if number.is_integer() else number


def known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def rounded_up(gap: float) -> float:
    """To one digit, as gaps are stated."""
    unit = 10 ** math.floor(math.log10(gap := max(gap, 1e-15)))
    return float(f"{math.ceil(gap / unit * (1 - 1e-12)) * unit:.0e}")


def digest_of(*parts: ArrayLike) -> str:
    """A SHA-256 of texts, numbers and arrays of numbers."""
    digest = hashlib.sha256()
    for part in parts:
        data = part.encode() if isinstance(part, str) else np.asarray(part, "<f8").tobytes()
        digest.update(f"{len(data)}:".encode())
        digest.update(data)
    return digest.hexdigest()

"""Where a problem came from."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class InputFile:
    """A file that was read, named relative to the scenario or to its data set."""

    name: str
    sha256: str


@dataclass(frozen=True)
class Source:
    """The scenario behind a problem, and what came up while it was read."""

    path: str
    text: str
    files: tuple[InputFile, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    units: str = ""
    """What the units imply of the links' lengths and speeds."""

"""The lines that links follow, for maps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vertiplan.basics.values import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Shapes:
    """Line i has the `points[start[i]:start[i + 1]]`, as x and y. It may have none."""

    start: Ints
    points: Floats

    @classmethod
    def of(cls, lines: Sequence[Floats]) -> Shapes:
        start = np.cumsum([0, *map(len, lines)])
        return cls(start, np.concatenate([np.zeros((0, 2)), *lines]))

    def __len__(self) -> int:
        return self.start.size - 1

    @property
    def sizes(self) -> Ints:
        return np.diff(self.start)

    @property
    def owner(self) -> Ints:
        """By point: its line."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def ends(self) -> tuple[Floats, Floats]:
        """The first and the last point of each line, or NaN."""
        padded, empty = np.vstack([self.points, [np.nan, np.nan]]), self.sizes == 0
        return padded[np.where(empty, -1, self.start[:-1])], padded[
            np.where(empty, -1, self.start[1:] - 1)
        ]

    def take(self, lines: Ints, backwards: Bools | bool = False) -> Shapes:
        """These lines, some of them turned round. A line of -1 is one without points."""
        sizes = np.append(self.sizes, 0)[lines]
        start, owner = np.append(0, np.cumsum(sizes)), np.repeat(np.arange(sizes.size), sizes)
        along = np.arange(owner.size) - start[owner]
        along = np.where(
            np.broadcast_to(backwards, sizes.shape)[owner], sizes[owner] - 1 - along, along
        )
        return Shapes(start, self.points[self.start[lines][owner] + along])

    def joined(self, other: Shapes) -> Shapes:
        start = np.append(self.start, other.start[1:] + len(self.points))
        return Shapes(start, np.vstack([self.points, other.points]))

    def lengths(self) -> Floats:
        """On a plane."""
        owner = self.owner
        steps = np.hypot(*np.diff(self.points, axis=0).T) * (np.diff(owner) == 0)
        return np.bincount(owner[1:], steps, len(self)).astype(float)

    def lines(self) -> list[Floats]:
        return np.split(self.points, self.start[1:-1]) if len(self) else []

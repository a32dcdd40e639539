"""What `solve` and `evaluate` return."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vertiplan.model.control import log
from vertiplan.model.errors import choice
from vertiplan.outputs.csv_files import csv_bytes
from vertiplan.outputs.files import json_bytes, jsonable, publish
from vertiplan.outputs.records import Record
from vertiplan.outputs.summary import summary
from vertiplan.outputs.tables import Columns, rows

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

PLOTS = ("network", "air", "ground")


@dataclass(frozen=True, eq=False)
class Details:
    """The bulk of a result, which its JSON leaves out."""

    tables: dict[str, Columns]


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Record):
    """A plan and its equilibrium. The attributes are the keys of the JSON."""

    _details: Details = field(compare=False)

    @property
    def links(self) -> pd.DataFrame:
        """Flow, delay and loading of every road and open air link, beside the baseline's."""
        return self._frame("links")

    @property
    def sites(self) -> pd.DataFrame:
        """Size, use and delay of every candidate site."""
        return self._frame("sites")

    def _frame(self, name: str) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._details.tables[name], copy=True)

    def summary(self) -> str:
        """The answer in a few lines of text."""
        return summary(self, self._details.tables["sites"])

    def to_dict(self) -> dict[str, Any]:
        """The JSON document."""
        leading = ("version", "name", "status", "plan", "cost", "objective")
        names = [*leading, *(field.name for field in fields(Record))]
        document = {name: getattr(self, name) for name in names}
        return jsonable(document | {"sites": rows(self._details.tables["sites"])})

    def plot(self, kind: str = "ground") -> Figure:
        """A map: the `network` with its candidates, or the `air` or `ground` loading."""
        from vertiplan.outputs.figures import draw_map

        return draw_map(self, self._details.tables, choice("plot", kind, PLOTS))

    def save(self, folder: str | os.PathLike[str], *, figures: str | None = None) -> None:
        """Write the result into a folder, all or nothing. `figures` is png, pdf or svg."""
        publish(Path(folder), self._files(figures))

    def _files(self, figures: str | None) -> dict[str, bytes]:
        tables = self._details.tables
        files = {f"{name}.csv": csv_bytes(tables[name]) for name in ("links", "sites")}
        if tables["nodes"]["node"].size:
            files |= figure_files(self.plot, PLOTS, figures)
        elif figures:
            log.warning("The network has no node coordinates, so there are no maps.")
        return files | {"result.json": json_bytes(self.to_dict())}

    def __repr__(self) -> str:
        return f"Result(plan={self.plan}, loading={self.loading:.3f}, status={self.status!r})"


def figure_files(
    plot: Callable[[str], Figure], kinds: Sequence[str], suffix: str | None
) -> dict[str, bytes]:
    if suffix is None:
        return {}
    from vertiplan.outputs.figures import figure_bytes

    choice("figure format", suffix, ("png", "pdf", "svg"))
    return {f"{kind}.{suffix}": figure_bytes(plot(kind), suffix) for kind in kinds}

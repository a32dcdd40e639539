"""What `solve` and `evaluate` return."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vertiplan.outputs.csv_files import csv_bytes
from vertiplan.outputs.files import json_bytes, jsonable, publish
from vertiplan.outputs.records import Record
from vertiplan.outputs.summary import summary
from vertiplan.outputs.tables import Columns, rows

if TYPE_CHECKING:
    import pandas as pd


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

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the JSON and the tables into a folder, all or nothing."""
        files = {
            f"{name}.csv": csv_bytes(self._details.tables[name]) for name in ("links", "sites")
        }
        publish(Path(folder), files | {"result.json": json_bytes(self.to_dict())})

    def __repr__(self) -> str:
        return f"Result(plan={self.plan}, loading={self.loading:.3f}, status={self.status!r})"

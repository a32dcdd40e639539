"""What `sweep` returns."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vertiplan.basics.errors import choice
from vertiplan.outputs.files.csv_files import csv_bytes
from vertiplan.outputs.files.publishing import json_bytes, publish
from vertiplan.outputs.result.provenance import location_file
from vertiplan.outputs.result.records import FORMAT_VERSION
from vertiplan.outputs.result.result import Result, figure_files, in_notebook, report_file
from vertiplan.outputs.result.tables import Columns
from vertiplan.outputs.text.sweep_summary import sweep_summary
from vertiplan.outputs.text.words import exactly, plan_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

PLOTS = ("reduction", "links")
_COMPARED = ("cost", "objective", "loading", "saving", "ground_saving", "links_fell", "links_rose")


@dataclass(frozen=True)
class Sweep:
    """A result for each budget that has a plan, and the reason for each that has none."""

    results: tuple[Result, ...]
    infeasible: dict[float, str] = field(default_factory=dict)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(text for result in self.results for text in result.warnings))

    @property
    def table(self) -> pd.DataFrame:
        """A row for each budget: our plan beside the knapsack's."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _columns(self) -> Columns:
        columns = {
            "budget": np.array([result.budget for result in self.results], dtype=float),
            "status": np.array([result.status for result in self.results]),
        }
        knapsacks = [result.knapsack for result in self.results]
        for prefix, plans in (("", self.results), ("knapsack_", knapsacks)):
            columns[f"{prefix}plan"] = np.array([plan_text(p.plan) if p else "" for p in plans])
            for name in _COMPARED:
                columns[prefix + name] = np.array([getattr(p, name, None) for p in plans], float)
        return columns

    def summary(self, *, runners_up: bool = False) -> str:
        return sweep_summary(self.results, self.infeasible, runners_up)

    def plot(self, kind: str = "reduction") -> Figure:
        """Against the knapsack: the `reduction` in ground loading, or the `links` that change."""
        from vertiplan.outputs.report.figures import draw_sweep

        return draw_sweep(self.results, choice("plot", kind, PLOTS))

    def to_dict(self) -> dict[str, Any]:
        """The JSON document."""
        return {
            "version": FORMAT_VERSION,
            "results": [result.to_dict() for result in self.results],
            "infeasible": [{"budget": b, "message": why} for b, why in self.infeasible.items()],
        }

    def to_html(self) -> str:
        """The report, as one page that works offline."""
        from vertiplan.outputs.report.page import report_html

        views = [result._view(exactly(result.budget or 0)) for result in self.results]
        return report_html(views, "Budget", self.infeasible)

    def save(self, folder: str | os.PathLike[str], *, figures: str | None = None) -> None:
        """Write the sweep, with a folder for each budget. `figures` is png, pdf or svg."""
        folder = Path(folder)
        files = {"sweep.csv": csv_bytes(self._columns())}
        files |= location_file(self.results[0]._scenario, folder)
        for result in self.results:
            part = f"budget-{result.budget}"
            files |= {f"{part}/{k}": v for k, v in result._files(folder / part, figures).items()}
        if self.results[0].baseline is not None:
            files |= figure_files(self.plot, PLOTS, figures)
        files |= report_file(self.to_html())
        publish(folder, files | {"result.json": json_bytes(self.to_dict())})

    def _repr_html_(self) -> str:
        return in_notebook(self.summary(), self.plot() if self.results[0].baseline else None)

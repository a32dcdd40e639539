"""What `sweep` and `compare` return."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vertiplan.basics.errors import InputError, choice
from vertiplan.basics.values import plain
from vertiplan.outputs.files.csv_files import csv_bytes
from vertiplan.outputs.files.publishing import json_bytes, jsonable, publish
from vertiplan.outputs.result.provenance import location_file
from vertiplan.outputs.result.records import FORMAT_VERSION, BreakEven
from vertiplan.outputs.result.result import Result, figure_files, in_notebook, report_file
from vertiplan.outputs.result.tables import Columns
from vertiplan.outputs.text import sweep_summary
from vertiplan.outputs.text.units import cost_text
from vertiplan.outputs.text.words import Section, exactly, letter, plan_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

PLOTS = {"budget": ("reduction", "links"), "fare_scale": ("fares",), "plan": ()}
"""By what varies."""
_COMPARED = ("cost", "objective", "loading", "saving", "ground_saving", "links_fell", "links_rose")
_IN_MONEY = ("annual_benefit", "net_present_value", "benefit_cost_ratio", "annual_profit")


def folder_name(varies: str, number: int, document: dict[str, Any]) -> str:
    return (
        f"plan-{number + 1}"
        if varies == "plan"
        else f"{varies.split('_')[0]}-{plain(document[varies])}"
    )


@dataclass(frozen=True)
class Sweep:
    """Results that differ in one thing, which `varies`: `budget`, `fare_scale` or `plan`.

    `infeasible` has the reason for each budget or fare that has no plan. `break_even` has each
    fare, between those that were swept, at which the operator's profit crosses 0.
    """

    results: tuple[Result, ...]
    infeasible: dict[float, str] = field(default_factory=dict)
    varies: str = "budget"
    break_even: tuple[BreakEven, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        own = [text for result in self.results for text in result.warnings]
        if self.varies == "plan" and sweep_summary.inputs_differ(self.results):
            own.insert(
                0,
                "These results are for different inputs, so they differ in more than their plans.",
            )
        return tuple(dict.fromkeys(own))

    @property
    def case_vanishes_at(self) -> float | None:
        """In a sweep of fares: the scale from which on no plan is worth building."""
        return sweep_summary.case_vanishes_at(self.results) if self.varies == "fare_scale" else None

    def label(self, result: Result) -> str:
        if self.varies == "plan":
            return letter([other is result for other in self.results].index(True))
        return exactly(getattr(result, self.varies) or 0)

    @property
    def folders(self) -> list[str]:
        """Where each result is saved."""
        return [folder_name(self.varies, n, vars(result)) for n, result in enumerate(self.results)]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each result. For a budget, it has the knapsack's plan too."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _columns(self) -> Columns:
        def numbers(records: Any, name: str) -> Any:
            return np.array([getattr(record, name, None) for record in records], float)

        results = self.results
        columns = {} if self.varies == "plan" else {self.varies: numbers(results, self.varies)}
        columns["status"] = np.array([result.status or "" for result in results])
        knapsacks = [("knapsack_", [result.knapsack for result in results])]
        for prefix, plans in [("", results), *knapsacks * (self.varies == "budget")]:
            columns[f"{prefix}plan"] = np.array([plan_text(p.plan) if p else "" for p in plans])
            columns |= {prefix + name: numbers(plans, name) for name in _COMPARED}
        columns |= {name: numbers(results, name) for name in ("travel_time", "riders", "fares")}
        columns |= {name: numbers([r.appraisal for r in results], name) for name in _IN_MONEY}
        return columns | {"riders_to_break_even": numbers(results, "riders_to_break_even")}

    def summary(self, *, runners_up: bool = False) -> str:
        return sweep_summary.sweep_summary(
            self.results, self._overview(), self.infeasible, self.varies, runners_up
        )

    def _overview(self) -> Section:
        return sweep_summary.overview(self.results, self.varies, self.break_even)

    def plot(self, kind: str = "reduction") -> Figure:
        """The `reduction` in ground loading, or the `links` that change. For fares there is one."""
        from vertiplan.outputs.report.figures import draw_fares, draw_sweep

        kinds = PLOTS[self.varies]
        if not kinds:
            raise InputError("A comparison has no plot.", "Its report has a map of the difference.")
        kind = choice("plot", kinds[0] if kind == "reduction" else kind, kinds)
        return draw_fares(self.results) if kind == "fares" else draw_sweep(self.results, kind)

    def to_dict(self) -> dict[str, Any]:
        """The JSON document."""
        return {
            "version": FORMAT_VERSION,
            "varies": self.varies,
            "results": [result.to_dict() for result in self.results],
            "infeasible": [{self.varies: b, "message": why} for b, why in self.infeasible.items()],
            "case_vanishes_at": self.case_vanishes_at,
            "break_even": jsonable(self.break_even),
        }

    def to_html(self) -> str:
        """The report, as one page that works offline."""
        from vertiplan.outputs.report.page import series_html

        views = [
            result._view(
                cost_text(result, result.budget or 0)
                if self.varies == "budget"
                else self.label(result)
            )
            for result in self.results
        ]
        return series_html(views, self.varies, self._overview(), self.infeasible, self.warnings)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        figures: str | None = None,
        light: bool | None = None,
    ) -> None:
        """Write it, with a folder for each result. The options are those of `Result.save`."""
        folder = Path(folder)
        files = {
            "comparison.csv" if self.varies == "plan" else "sweep.csv": csv_bytes(self._columns())
        }
        files |= location_file(self.results[0]._scenario, folder)
        for result, part in zip(self.results, self.folders, strict=True):
            own = result._files(folder / part, figures, light)
            files |= {f"{part}/{name}": content for name, content in own.items()}
        if self.results[0].baseline is not None:
            files |= figure_files(self.plot, PLOTS[self.varies], figures)
        files |= report_file(self.to_html())
        publish(folder, files | {"result.json": json_bytes(self.to_dict())})

    def _repr_html_(self) -> str:
        has_plot = self.results[0].baseline and PLOTS[self.varies]
        return in_notebook(self.summary(), self.plot() if has_plot else None)

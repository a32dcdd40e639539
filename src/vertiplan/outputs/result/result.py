"""What `solve` and `evaluate` return."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vertiplan.basics.control import log
from vertiplan.basics.errors import InputError, choice
from vertiplan.basics.values import NodeId
from vertiplan.outputs.files.csv_files import csv_bytes
from vertiplan.outputs.files.geojson_files import geojson_files
from vertiplan.outputs.files.geopackage import geopackage_file
from vertiplan.outputs.files.publishing import json_bytes, jsonable, publish
from vertiplan.outputs.report.views import View
from vertiplan.outputs.result.details import Details
from vertiplan.outputs.result.layers import layers_of
from vertiplan.outputs.result.pair_routes import pair_routes
from vertiplan.outputs.result.provenance import LOCATION_FILE, location_file
from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.tables import OPTIONAL_TABLES, rows, table_of
from vertiplan.outputs.text.summary import summary

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

PLOTS = ("network", "air", "ground")
PARTS = {"conditions": "condition", "phases": "phase", "periods": "period"}
"""The results within a result, and what their folders are called."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Record):
    """A plan and its equilibrium. The attributes are the keys of the JSON."""

    conditions: tuple[Result, ...] = ()
    phases: tuple[Result, ...] = ()
    periods: tuple[Result, ...] = ()
    _details: Details = field(compare=False)
    _scenario: Path | None = field(default=None, compare=False)
    _saves_light: bool = field(default=False, compare=False)

    @property
    def links(self) -> pd.DataFrame:
        """Flow, delay and loading of every road and open air link, beside the baseline's."""
        return self._frame("links")

    @property
    def sites(self) -> pd.DataFrame:
        """Size, use and delay of every candidate site."""
        return self._frame("sites")

    @property
    def zones(self) -> pd.DataFrame:
        """Each zone's trips, riders, time saved and gain, an hour's."""
        return self._optional_frame("zones")

    @property
    def pairs(self) -> pd.DataFrame:
        """Each origin-destination pair's time before and after, and the share that flies."""
        self._require_whole("pairs")
        return self._frame("pairs")

    @property
    def air_routes(self) -> pd.DataFrame:
        """Riders, flights, load, mean wait and margin of every air link between built sites."""
        return self._optional_frame("air_routes")

    def routes(
        self, origin: NodeId, destination: NodeId, *, baseline: bool = False
    ) -> pd.DataFrame:
        """The routes that one pair's trips take: under the plan, or without vertiports.

        Trips that stay in a mode with a `ground_time` have none.
        """
        import pandas as pd

        key = "baseline" if baseline else "plan"
        self._require_whole("routes")
        if self.daily:
            raise InputError("Routes differ by period.", "Ask one of the whole result's .periods.")
        if self.conditions:
            raise InputError("Routes differ by condition.", "Ask one of .conditions for them.")
        if key not in self._details.routes:
            raise InputError("The roads alone cannot carry the demand, so there is no baseline.")
        return pd.DataFrame(pair_routes(self._details, origin, destination, key))

    def _require_whole(self, what: str) -> None:
        if self._details.is_light:
            mend = "Compute it again, and save it with --full, or with light=False."
            raise InputError(f"This result was saved light, without its {what}.", mend)

    def _frame(self, name: str) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._details.tables[name], copy=True)

    def _optional_frame(self, name: str) -> pd.DataFrame:
        import pandas as pd

        columns = self._details.tables.get(name)
        return pd.DataFrame(columns, columns=[*(columns or OPTIONAL_TABLES[name])], copy=True)

    def summary(self) -> str:
        """The answer in a few lines of text."""
        return summary(self, self._details.tables["sites"])

    def to_dict(self) -> dict[str, Any]:
        """The JSON document."""
        leading = ("version", "name", "status", "plan", "cost", "objective")
        names = [*leading, *(field.name for field in fields(Record))]
        document = {name: getattr(self, name) for name in names}
        document |= {key: [part.to_dict() for part in document[key]] for key in PARTS}
        return jsonable(document | {"sites": rows(self._details.tables["sites"])})

    def plot(self, kind: str = "ground") -> Figure:
        """A map: the `network` with its candidates, or the `air` or `ground` loading."""
        from vertiplan.outputs.report.figures import draw_map

        return draw_map(self, self._details, choice("plot", kind, PLOTS))

    def to_html(self) -> str:
        """The report, as one page that works offline."""
        from vertiplan.outputs.report.page import report_html

        last = self.phases[-1].name if self.phases else ""
        whole = last, "The whole day" * bool(self.periods), "All conditions" * bool(self.conditions)
        views = [self._view(", ".join(filter(None, whole)))]
        for part in (*self.periods, *self.conditions, *self.phases[-2::-1]):
            shown = replace(
                part,
                cautions=tuple(dict.fromkeys([*part.cautions, *self.cautions])),
                status=self.status,
                search=self.search,
                assumptions=self.assumptions,
            )
            views.append(shown._view(part.name))
        only_phases = self.phases[1:] and not (self.conditions or self.periods)
        return report_html(views, "Phase" if only_phases else "Showing")

    def _view(self, label: str) -> View:
        return View(label, self, self._details)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        figures: str | None = None,
        light: bool | None = None,
    ) -> None:
        """Write the result into a folder, all or nothing. `figures` is png, pdf or svg.

        `light` leaves out the routes and the table of pairs. By default the scenario decides.
        """
        folder = Path(folder)
        publish(folder, self._files(folder, figures, light) | report_file(self.to_html()))

    def _files(
        self, folder: Path, figures: str | None, light: bool | None = None, *, is_part: bool = False
    ) -> dict[str, bytes]:
        light = self._saves_light if light is None else light
        details = self._details.light() if light else self._details
        layers = layers_of(self, self._details)
        files = details.files() | geojson_files(layers)
        files |= {} if is_part else geopackage_file(layers)
        for key in ("cash_flow", "zone_groups", "stress"):
            if records := getattr(self, key):
                names = [name for name in vars(records[0]) if name != "rival"]
                files[f"{key}.csv"] = csv_bytes(table_of(records, names))
        for key, word in PARTS.items():
            for number, part in enumerate(getattr(self, key), 1):
                own = part._files(folder / f"{word}-{number}", None, light, is_part=True)
                files |= {
                    f"{word}-{number}/{name}": own[name]
                    for name in own.keys() - {LOCATION_FILE, "result.json"}
                }
        if self._mappable:
            files |= figure_files(self.plot, PLOTS, figures)
        elif figures:
            log.warning("The network has no node coordinates, so there are no maps.")
        return (
            files
            | location_file(self._scenario, folder)
            | {"result.json": json_bytes(self.to_dict())}
        )

    @property
    def _mappable(self) -> bool:
        return bool(self._details.tables["nodes"]["node"].size)

    def _repr_html_(self) -> str:
        return in_notebook(self.summary(), self.plot() if self._mappable else None)

    def __repr__(self) -> str:
        return f"Result(plan={self.plan}, loading={self.loading:.3f}, status={self.status!r})"


def figure_files(
    plot: Callable[[str], Figure], kinds: Sequence[str], suffix: str | None
) -> dict[str, bytes]:
    if suffix is None:
        return {}
    from vertiplan.outputs.report.figures import figure_bytes

    choice("figure format", suffix, ("png", "pdf", "svg"))
    return {f"{kind}.{suffix}": figure_bytes(plot(kind), suffix) for kind in kinds}


def report_file(page: str) -> dict[str, bytes]:
    return {"report.html": page.encode(errors="replace")}


def in_notebook(text: str, figure: Figure | None) -> str:
    from vertiplan.outputs.report.figures import figure_bytes
    from vertiplan.outputs.report.page import notebook_html

    return notebook_html(text, None if figure is None else figure_bytes(figure, "png"))

"""The numbers behind the map, compact enough for tens of thousands of links."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from vertiplan.basics.values import Floats
from vertiplan.outputs.report.geometry import Layout, arcs
from vertiplan.outputs.report.views import View

# Sequential and diverging colours that readers with any common colour blindness can tell apart.
QUIET = "#c3c9d0"
RISING = ("#a5d6c8", "#4fb0c0", "#2a7ab9", "#3b3f9e", "#30123b")
FALL, RISE = ("#92c5de", "#4393c3", "#124984"), ("#fdc07a", "#e08214", "#9a4506")


def map_data(views: Sequence[View]) -> dict[str, Any] | None:
    layout, roads = Layout(views[0].tables["nodes"]), views[0].roads
    segments = layout.segments(roads)
    drawn = np.isfinite(segments).all(axis=(1, 2))
    if not drawn.any():
        return None
    corner, far = segments[drawn].min(axis=(0, 1)), segments[drawn].max(axis=(0, 1))
    extent = float((far - corner).max()) or 1.0
    places = max(0, 6 - int(np.log10(extent)))

    def placed(values: Floats) -> list[Any]:
        return _listed(values, places)

    # The two directions of a road lie side by side, each on its own right.
    step = segments[:, 1] - segments[:, 0]
    length = np.maximum(np.hypot(*step.T), 1e-12)
    aside = min(extent / 900, float(np.median(length[drawn])) / 14)
    segments = (segments + (aside * step[:, ::-1] * [1, -1] / length[:, None])[:, None])[drawn]

    def content(view: View) -> dict[str, Any]:
        links, flights, sites, zones = view.roads, view.flights, view.tables["sites"], view.zones()
        curves = arcs(layout.segments(flights))
        values = {
            "flow": links["flow"],
            "loading": links["loading"] / 60,
            "delay": links["delay_min"],
            "use": np.minimum(100 * links["use"], 1e6),
            "change": view.road_change() / 60,
        }
        return {
            "roads": {name: _figures(column[drawn]) for name, column in values.items()},
            "flights": {
                "xs": placed(curves[..., 0]),
                "ys": placed(curves[..., 1]),
                **{end: flights[f"{end}_site"].tolist() for end in ("from", "to")},
                **{name: _figures(flights[name]) for name in ("flow", "time_min")},
            },
            "sites": {
                **dict(zip("xy", map(placed, layout.place(sites["node"])), strict=True)),
                **{name: sites[name].tolist() for name in ("name", "capacity")},
                **{name: _figures(sites[name]) for name in ("flights", "delay_min")},
            },
            "zones": {
                **dict(zip("xy", map(placed, layout.place(zones["zone"])), strict=True)),
                "zone": zones["zone"].astype(str).tolist(),
                **{name: _figures(zones[name]) for name in ("trips", "each")},
            },
        }

    contents = [content(view) for view in views]
    return {
        "bounds": [*corner.tolist(), *far.tolist()],
        "on_globe": layout.on_globe,
        "roads": {
            **{
                f"{'xy'[axis]}{end}": placed(segments[:, end, axis])
                for end in (0, 1)
                for axis in (0, 1)
            },
            **{end: roads[f"{end}_node"][drawn].astype(str).tolist() for end in ("from", "to")},
        },
        "scales": _scales(contents),
        "views": contents,
    }


def _listed(values: Floats, places: int) -> list[Any]:
    rounded = values.round(places)
    whole = np.nan_to_num(rounded).astype(np.int64) if places == 0 else rounded
    return np.where(np.isfinite(rounded), whole.astype(object), None).tolist()  # type: ignore[call-overload]


def _figures(values: Floats) -> list[float]:
    """Four significant digits."""
    return [
        float(f"{value:.4g}") or 0 for value in np.nan_to_num(values, posinf=1e9).round(6).tolist()
    ]


def _scales(contents: list[dict[str, Any]]) -> dict[str, Any]:
    """Classes that are the same in every view, so that views can be compared."""

    def breaks(layer: str, name: str, shares: Sequence[float]) -> list[float]:
        values = np.abs(np.concatenate([content[layer][name] for content in contents]))
        if not values.any():
            return []
        return sorted({_round(value) for value in np.quantile(values[values > 0], shares)})

    def rising(title: str, steps: list[float]) -> dict[str, Any]:
        chosen = np.linspace(len(RISING) - 1, 0, len(steps)).round().astype(int)[::-1]
        widths = [0.8, *(1.3 + 0.65 * chosen).tolist()]
        return {
            "title": title,
            "breaks": steps,
            "colours": [QUIET, *(RISING[i] for i in chosen)],
            "widths": widths,
        }

    def diverging(
        title: str, steps: list[float], below: Sequence[str], above: Sequence[str]
    ) -> dict[str, Any]:
        widths = [1.6, 2.6, 3.8][: len(steps)]
        return {
            "title": title,
            "breaks": [*(-step for step in steps[::-1]), *steps],
            "colours": [*below[: len(steps)][::-1], QUIET, *above[: len(steps)]],
            "widths": [*widths[::-1], 0.8, *widths],
        }

    upper = (0.35, 0.65, 0.85, 0.95, 0.99)
    change, each = (
        breaks("roads", "change", (0.5, 0.85, 0.97)),
        breaks("zones", "each", (0.1, 0.5, 0.9)),
    )
    return {
        "loading": rising(
            "Hours of travel on the link, each hour", breaks("roads", "loading", upper)
        ),
        "delay": rising("Delay on the link (min)", breaks("roads", "delay", upper)),
        "use": rising("Volume over capacity (%)", [25, 50, 75, 99.9, 125]),
        "change": diverging("Change from no vertiports (hours, each hour)", change, FALL, RISE),
        "each": diverging("Minutes saved per trip, by origin zone", each, RISE, FALL),
    }


def _round(value: float) -> float:
    """The nearest of 1, 2, 5, 10 and so on that is not above the value."""
    unit = 10.0 ** np.floor(np.log10(value))
    return float(f"{max(step for step in (1, 2, 5) if step * unit <= value * 1.000001) * unit:.1g}")

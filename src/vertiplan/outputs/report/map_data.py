"""The numbers behind the map, compact enough for tens of thousands of links."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from vertiplan.basics.values import Floats, positions
from vertiplan.model.roads.shapes import Shapes
from vertiplan.outputs.report import scales
from vertiplan.outputs.report.geometry import Layout, simplified
from vertiplan.outputs.report.views import View
from vertiplan.outputs.result.names import road_names
from vertiplan.outputs.result.noise_contours import STEPS_DB, noise_contours
from vertiplan.outputs.result.tables import is_street

FINEST = 3_000
"""Shapes are simplified to this fraction of the map's width."""


def map_data(views: Sequence[View]) -> dict[str, Any] | None:
    layout, roads = Layout(views[0].details), views[0].roads
    lines = layout.projected(layout.geography.road_lines())
    if not lines.points.size:
        return None
    corner, far = lines.points.min(axis=0), lines.points.max(axis=0)
    extent = float((far - corner).max()) or 1.0
    places = _places(layout)
    road, segments = _segments(simplified(lines, extent / FINEST), extent)
    is_real = is_street(roads)[road]
    road, segments = (part[is_real] if is_real.any() else part for part in (road, segments))
    contents = [_content(view, places) for view in views]
    tracks = [p for content in contents for p in content.pop("track_points")]
    corner, far = np.min([corner, *tracks], axis=0), np.max([far, *tracks], axis=0)
    return {
        "bounds": [*corner.tolist(), *far.tolist()],
        "km_per_unit": layout.km_per_unit((corner + far) / 2, views[0].record.coordinate_unit),
        "on_globe": layout.on_globe,
        "segments": {
            "road": road.tolist(),
            **{
                f"{'xy'[axis]}{end}": _listed(segments[:, end, axis], places)
                for end in (0, 1)
                for axis in (0, 1)
            },
        },
        "road_names": road_names(views[0].tables, roads),
        "scales": _scales(contents, views),
        "views": contents,
    }


def views_data(views: Sequence[View]) -> dict[str, Any]:
    """The part that changes with the plan, for a map that has been drawn."""
    contents = [_content(view, _places(Layout(view.details))) for view in views]
    for content in contents:
        del content["track_points"]
    return {"scales": _scales(contents, views), "views": contents}


def _places(layout: Layout) -> int:
    """The decimals that place a point to a millionth of the map."""
    extent = float(np.ptp(layout.project(layout.geography.points), axis=0).max())
    return max(0, 6 - int(np.log10(extent or 1.0)))


def _segments(lines: Shapes, extent: float) -> tuple[Any, Floats]:
    """Each with its road. The two directions of a road lie side by side, each on its own right."""
    owner = lines.owner
    within = np.flatnonzero(np.diff(owner) == 0)
    segments = np.stack([lines.points[within], lines.points[within + 1]], axis=1)
    step = segments[:, 1] - segments[:, 0]
    length = np.maximum(np.hypot(*step.T), 1e-12)
    aside = min(extent / 900, float(np.median(length)) / 14)
    return owner[within], segments + (aside * step[:, ::-1] * [1, -1] / length[:, None])[:, None]


def _content(view: View, places: int) -> dict[str, Any]:
    layout, links, flights, zones = Layout(view.details), view.roads, view.flights(), view.zones()
    sites, geography = view.tables["sites"], layout.geography
    # As in the table of sites, a day's figures are those of its busiest period.
    busiest = "busiest_" if "busiest_flights" in sites else ""

    def at(nodes: Any) -> dict[str, Any]:
        return {axis: _listed(v, places) for axis, v in zip("xy", layout.place(nodes), strict=True)}

    def lines(parts: Sequence[Floats]) -> dict[str, Any]:
        return {
            f"{axis}s": [_listed(p[:, i], places) for p in parts] for i, axis in enumerate("xy")
        }

    values = {
        "flow": links["flow"],
        "delay": links["delay_min"],
        "use": np.minimum(100 * links["use"], 1e6),
        "change": view.road_change("flow"),
        "slower": 60 * view.road_change("delay_min"),
    }
    tracks, no_fly = (
        layout.projected(geography.tracks(flights["from"], flights["to"])),
        geography.layer("no_fly"),
    )
    before = sites["capacity"]
    if view.against is not None:
        other = view.against.tables["sites"]
        before = np.append(other["capacity"], 0)[positions(other["name"], sites["name"])]
    noise = [
        [lines([*map(layout.project, rings)]) for rings in band.polygons]
        for band in noise_contours(view.record, view.details)
    ]
    return {
        "roads": {name: _figures(column * is_street(links)) for name, column in values.items()},
        "flights": {
            **lines(tracks.lines()),
            **{end: flights[end].tolist() for end in ("from", "to")},
            **{name: _figures(flights[name]) for name in ("trips", "flights")},
        },
        "is_a_day": bool(busiest),
        "track_points": tracks.points,
        "no_fly": lines(layout.projected(no_fly).lines() if no_fly else []),
        "noise": {
            key: [[polygon[key] for polygon in band] for band in noise] for key in ("xs", "ys")
        },
        "sites": {
            **at(sites["node"]),
            **{name: sites[name].tolist() for name in ("name", "capacity")},
            **{name: _figures(sites[busiest + name]) for name in ("flights", "delay_min")},
            "before": before.tolist(),
        },
        "zones": {
            **at(zones["zone"]),
            "zone": zones["name"].tolist(),
            **{name: _figures(zones[name]) for name in ("trips", "each")},
        },
    }


def _listed(values: Floats, places: int) -> list[Any]:
    rounded = values.round(places)
    whole = np.nan_to_num(rounded).astype(np.int64) if places == 0 else rounded
    return np.where(np.isfinite(rounded), whole.astype(object), None).tolist()  # type: ignore[call-overload]


def _figures(values: Floats) -> list[float]:
    """Four significant digits."""
    values = np.nan_to_num(values, posinf=1e9).round(6)
    digits = 3 - np.floor(np.log10(np.where(values == 0, 1, np.abs(values))))
    up, down = 10.0 ** digits.clip(min=0), 10.0 ** -digits.clip(max=0)
    rounded = (values * up / down).round() * down / up
    return np.where(rounded == 0, 0, rounded.astype(object)).tolist()


def _scales(contents: list[dict[str, Any]], views: Sequence[View]) -> dict[str, Any]:
    """Classes that are the same in every view, so that views can be compared."""

    def every(layer: str, name: str) -> Floats:
        return np.concatenate([content[layer][name] for content in contents]).astype(float)

    found = views[0].record.environment
    level = found.factors.noise_level_dba if found else 0
    return {
        "flow": scales.rising("Trips an hour", every("roads", "flow"), scales.FLOW),
        "delay": scales.rising("Delay (min)", every("roads", "delay"), scales.DELAY),
        "use": scales.fixed("Volume over capacity (%)", every("roads", "use"), scales.USE),
        "change": scales.diverging(
            "Change in trips an hour", every("roads", "change"), scales.FLOW_CHANGE
        ),
        "slower": scales.diverging(
            "Change in delay (seconds)", every("roads", "slower"), scales.DELAY_CHANGE
        ),
        "each": scales.diverging(
            "Minutes saved a trip, by zone", every("zones", "each"), scales.SAVED, rise_is_good=True
        ),
        "noise": {
            "title": "Noise of flights (dBA over the hour)",
            "breaks": [level + step for step in STEPS_DB],
            "range": [0, None],
            "colours": ["#ffffff", *scales.NOISE],
            "widths": [8] * (1 + len(scales.NOISE)),
        },
        "widest_flight": max(scales.BUSY_AIR_ROUTE, every("flights", "trips").max(initial=0)),
    }

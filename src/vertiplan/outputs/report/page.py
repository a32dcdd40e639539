"""Puts the report together. Every piece of users' text passes through the template's escaping."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources

from jinja2 import Environment, PackageLoader, StrictUndefined

from vertiplan.outputs.report.views import NEAR_KM, View
from vertiplan.outputs.text import summary, words
from vertiplan.outputs.text.robustness_summary import sections
from vertiplan.outputs.text.sweep_summary import sweep_rows


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__ or "", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(words=words, summary=summary, sections=sections, near_km=NEAR_KM)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def report_html(
    views: Sequence[View], control: str = "", infeasible: Mapping[float, str] | None = None
) -> str:
    """`control` names what the views differ in. A sweep's is Budget."""
    from bokeh.resources import Resources

    from vertiplan.outputs.report import plots
    from vertiplan.outputs.report.map_data import map_data

    records, data = [view.record for view in views], map_data(views)
    is_sweep = control == "Budget"
    items = [] if data is None else [plots.map_item(data["on_globe"])]
    if curves := is_sweep and records[0].baseline is not None:
        items += [
            plots.curve_item(records, name, f"curve-{name}") for name in ("saving", "ground_saving")
        ]
    assets = resources.files(__package__ or "") / "assets"
    return (
        _templates()
        .get_template("report.html")
        .render(
            views=views,
            first=len(views) - 1 if is_sweep else 0,
            control=control,
            sweep=sweep_rows(records) if is_sweep else None,
            infeasible=infeasible or {},
            curves=curves,
            data=data,
            items=items,
            colours={"site": plots.SITE, "flight": plots.FLIGHT, "ink": plots.INK},
            tiles_credit=plots.TILES_CREDIT,
            bokeh=Resources("inline", components=["bokeh"], log_level="warn").render_js()
            if items
            else "",
            style=(assets / "report.css").read_text("utf-8"),
            script=(assets / "report.js").read_text("utf-8"),
        )
    )


def notebook_html(text: str, picture: bytes | None) -> str:
    image = None if picture is None else base64.b64encode(picture).decode()
    return _templates().get_template("notebook.html").render(text=text, image=image)

"""The user's scenario and its comments, with what calibration found, for another folder."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from vertiplan.inputs.scenario.moving import moved_scenario
from vertiplan.model.source import Source
from vertiplan.outputs.calibration.figures import Figures

FACTORS_FILE, COUNTS_FILE = "zone_factors.csv", "count_fit.csv"
OPENING = f"""\
# Calibrated by vertiplan: see report.html. It makes the trips that trips.csv lists, from the
# original files and {FACTORS_FILE}, so a change to those files carries through.
"""


def scenario_copy(source: Source, found: Figures, folder: Path) -> str:
    import tomlkit

    document = moved_scenario(source.text.removeprefix(OPENING), Path(source.path).parent, folder)
    demand = document.setdefault("demand", tomlkit.table())
    for key, change in found.numbers.items():
        if change.after != change.before:
            _put(demand, key, float(f"{change.after:.6g}"), f"fitted, from {change.before:.3g}")
    _put(demand, "zone_factors", FACTORS_FILE, "fitted")
    _put(
        document["counts"],
        "calibration",
        COUNTS_FILE,
        "so that results state the fit on unseen counts",
    )
    return OPENING + tomlkit.dumps(document)


def _put(table: Any, key: str, value: object, remark: str) -> None:
    from tomlkit.items import InlineTable

    table[key] = value
    if not isinstance(table, InlineTable):
        table[key].comment(remark).trivia.comment_ws = "  "

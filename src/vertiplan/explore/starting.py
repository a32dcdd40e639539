"""From a scenario, and perhaps a plan to start from, to a warm server."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from vertiplan.basics.control import log, progress
from vertiplan.basics.errors import InputError
from vertiplan.explore.city import City
from vertiplan.explore.desk import Desk
from vertiplan.explore.saving import RESULTS
from vertiplan.explore.server import Server
from vertiplan.explore.what_if import SCALES, WhatIf
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.scenario.load import build
from vertiplan.inputs.scenario.parse import parse
from vertiplan.outputs.result.provenance import scenario_seen_from
from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.saved import load_record, result_folder


def server_for(
    scenario: Path | None,
    start: Mapping[str, float] | Path | None,
    *,
    out: Path,
    port: int,
    gap: float | None,
) -> Server:
    """`start` is a plan, or a saved result. Without a `scenario`, it is that result's."""
    if scenario is None:
        assert isinstance(start, Path)
        if (scenario := scenario_seen_from(result_folder(start))) is None or not scenario.exists():
            mend = "Give it too: vertiplan explore SCENARIO DIR"
            raise InputError("This result's scenario cannot be found.", mend, start)
    if out.exists() and not out.is_dir():
        raise InputError("This is a file.", "Give --out a folder.", out)
    progress("Reading the scenario")
    file = parse(scenario, Reading().text(scenario, "utf-8"))
    problem = build(file)
    for warning in problem.source.warnings if problem.source else ():
        log.warning(warning)
    if problem.phases:
        log.info("Only solve plans in phases. This is for the demand of the last one.")
    city = City(problem, file.keys.siting.max_snap_km)
    if isinstance(start, Path):
        asked = _from_result(city, load_record(start))
    else:
        asked = _beside(scenario, city) if start is None else city.start(start)
    return Server(Desk(city, asked, gap, out), asked, port)


def _from_result(city: City, result: Record) -> WhatIf:
    least, most = SCALES["fare"]
    fare = min(max(result.fare_scale, least), most)
    budget = city.problem.budget if result.budget is None else result.budget
    return replace(city.start(result.plan), fare=fare, budget=budget)


def _beside(scenario: Path, city: City) -> WhatIf:
    """From this scenario's own results, if they lie where the demo and the save button put them."""
    folder = scenario.parent / RESULTS
    with suppress(InputError):
        if (folder / "result.json").exists() and scenario_seen_from(folder) == scenario.resolve():
            asked = _from_result(city, load_record(folder))
            log.info(f"It starts from the plan in {folder}.")
            return asked
    return city.start({})

"""A scenario file to a problem."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from vertiplan.inputs import datasets
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.scenario_data import read_demand, read_network
from vertiplan.inputs.scenario_file import ScenarioFile, parse
from vertiplan.inputs.scenario_sites import read_rules, read_sites
from vertiplan.model.air import Air
from vertiplan.model.problem import Problem
from vertiplan.model.source import InputFile, Source
from vertiplan.model.traffic import Traffic


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a scenario file, and the files that it names."""
    reading = Reading()
    path = Path(path)
    text = reading.text(path, "utf-8")
    reading.hashes.clear()
    return build(parse(path, text), reading)


def build(scenario: ScenarioFile, reading: Reading) -> Problem:
    keys = scenario.keys
    with scenario.at("traffic"):
        traffic = Traffic(**keys.traffic.model_dump())
    with scenario.at("air"):
        air = None if keys.air is None else Air(**keys.air.model_dump())
    with scenario.at("network", "source"):
        network, links_path = read_network(scenario, reading)
    with scenario.at("demand", "source"):
        demand = read_demand(scenario, reading, network, links_path)
    sites = read_sites(scenario, reading, network)
    rules = read_rules(scenario, network, sites)
    with scenario.at():
        return Problem(
            network,
            replace(demand, trips=demand.trips / keys.demand.period_hours),
            sites,
            air,
            rules=rules,
            budget=keys.siting.budget,
            cost_weight=keys.siting.cost_weight,
            traffic=traffic,
            demand_scale=keys.demand.scale,
            capacity_scale=keys.network.capacity_scale,
            name=keys.name or scenario.path.stem,
            source=_source(scenario, reading),
        )


def _source(scenario: ScenarioFile, reading: Reading) -> Source:
    sources = (scenario.keys.network.source, scenario.keys.demand.source or "")
    public = {scenario.resolve(s): s for s in sources if s.startswith(datasets.PREFIX)}
    files = []
    for path, digest in reading.hashes.items():
        if path.parent in public:
            name = f"{public[path.parent]}/{path.name}"
        elif path.is_relative_to(scenario.path.parent):
            name = path.relative_to(scenario.path.parent).as_posix()
        else:
            name = path.as_posix()
        files.append(InputFile(name, digest))
    notes = [*reading.notes, *([datasets.CREDIT] if public else [])]
    return Source(
        str(scenario.path.resolve()),
        scenario.text,
        tuple(files),
        tuple(reading.warnings),
        tuple(notes),
    )

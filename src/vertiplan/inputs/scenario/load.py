"""A scenario file to a problem."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from vertiplan.basics.errors import Mistakes
from vertiplan.inputs import datasets, zones
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.roads import Roads, read_roads
from vertiplan.inputs.scenario.conditions import read_conditions_and_phases
from vertiplan.inputs.scenario.parse import ScenarioFile, parse
from vertiplan.inputs.scenario.sites import read_rules, read_sites
from vertiplan.inputs.trips import reachable_only, read_trips
from vertiplan.inputs.units import Evidence, capacity_warning
from vertiplan.model.air import Air
from vertiplan.model.demand import Demand
from vertiplan.model.problem import Problem
from vertiplan.model.source import InputFile, Source
from vertiplan.model.traffic import Traffic


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a scenario file, and the files that it names."""
    path = Path(path)
    return build(parse(path, Reading().text(path, "utf-8")))


def start_reading(scenario: ScenarioFile) -> Reading:
    return Reading(encoding=scenario.keys.tables.encoding, decimal=scenario.keys.tables.decimal)


def build(scenario: ScenarioFile) -> Problem:
    """Reads on after a mistake where it can, so that one error names them all."""
    keys, reading, mistakes = scenario.keys, start_reading(scenario), Mistakes()
    with mistakes.noted(), scenario.at("traffic"):
        traffic = Traffic(**keys.traffic.model_dump())
    with mistakes.noted(), scenario.at("air"):
        air = None if keys.air is None else Air(**keys.air.model_dump())
    roads, demands = _read_data(scenario, reading, mistakes)
    if roads is not None:
        sites = read_sites(scenario, reading, roads.network, mistakes)
        rules = read_rules(scenario, roads.network, sites, mistakes)
        conditions, phases = read_conditions_and_phases(
            scenario, iter(demands[1:]), sites, mistakes
        )
    mistakes.raise_any()
    assert roads is not None
    evidence = Evidence(roads.network, roads.stated)
    for doubt in (evidence.warning(), capacity_warning(roads.network, traffic.model == "queue")):
        if doubt:
            reading.warn(roads.path, doubt)
    with scenario.at():
        return Problem(
            roads.network,
            demands[0],
            sites or (),
            air,
            rules=rules,
            budget=keys.siting.budget,
            cost_weight=keys.siting.cost_weight,
            traffic=traffic,
            demand_scale=keys.demand.scale,
            capacity_scale=keys.network.capacity_scale,
            conditions=conditions,
            risk=keys.siting.risk,
            risk_level=keys.siting.risk_level,
            phases=phases,
            name=keys.name or scenario.path.stem,
            source=_source(scenario, reading, f"As the units are read, {evidence.as_read()}."),
        )


def _read_data(
    scenario: ScenarioFile, reading: Reading, mistakes: Mistakes
) -> tuple[Roads | None, list[Demand]]:
    keys, roads, tables, demands = scenario.keys, None, [], []
    with mistakes.noted(), scenario.at("network", "source"):
        roads = read_roads(scenario, reading)
    with mistakes.noted(), scenario.at("demand" if keys.demand.source else "network", "source"):
        tables.append(read_trips(scenario, reading, keys.demand.source, keys.demand.matrix))
    for number, condition in enumerate(keys.conditions):
        if condition.demand:
            with mistakes.noted(), scenario.at("conditions", number, "demand"):
                tables.append(read_trips(scenario, reading, condition.demand, None))
    if roads is not None and tables:
        with mistakes.noted(), scenario.at("demand"):
            network, found = zones.attach(roads, tables, keys, reading)
            roads = replace(roads, network=network)
            for demand, rows in zip(found, tables, strict=True):
                if keys.demand.drop_unreachable:
                    demand = reachable_only(demand, network, rows.path, reading)
                demands.append(replace(demand, trips=demand.trips / keys.demand.period_hours))
    return roads, demands


def _source(scenario: ScenarioFile, reading: Reading, units: str) -> Source:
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
        units,
    )

"""A scenario file to a problem."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from vertiplan.basics.errors import InputError, Mistakes
from vertiplan.basics.values import distinct
from vertiplan.inputs import datasets
from vertiplan.inputs.demand.assembly import zoned_demand
from vertiplan.inputs.demand.externals import listed_stations
from vertiplan.inputs.demand.finishing import finished
from vertiplan.inputs.demand.zoned import Zoned
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.roads import Roads, read_roads
from vertiplan.inputs.scenario.basemap import read_basemap
from vertiplan.inputs.scenario.conditions import read_conditions_and_phases, read_periods
from vertiplan.inputs.scenario.counts import hourly_counts
from vertiplan.inputs.scenario.guesses import placeholders
from vertiplan.inputs.scenario.parse import Address, ScenarioFile, parse
from vertiplan.inputs.scenario.sites import read_options, read_rules, read_sites
from vertiplan.inputs.scenario.travellers import check_door_to_door, read_travellers, with_outsiders
from vertiplan.inputs.scenario.valuation import read_air, read_valuation, with_no_fly_areas
from vertiplan.inputs.scenario.zone_groups import read_zone_groups
from vertiplan.inputs.tables.counts import counted_nodes
from vertiplan.inputs.tables.sites import read_site_file
from vertiplan.inputs.tables.trip_rows import TripRows, Weights
from vertiplan.inputs.trips import read_trips
from vertiplan.inputs.units import Evidence, capacity_warning
from vertiplan.model.periods import check_year
from vertiplan.model.problem import Problem
from vertiplan.model.roads.traffic import Traffic
from vertiplan.model.source import InputFile, Source
from vertiplan.model.trips.recipe import Recipe
from vertiplan.model.years import spans_of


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
    air = read_air(scenario, mistakes)
    options = read_options(scenario, air, mistakes)
    roads, zoned = _read_data(scenario, reading, mistakes)
    demands = zoned.demands if zoned else {}
    travellers = read_travellers(scenario, reading, zoned, mistakes)
    check_door_to_door(scenario, zoned, travellers, air, mistakes)
    if roads is not None:
        sites = (
            None if options is None else read_sites(scenario, reading, roads.network, air, mistakes)
        )
        rules = read_rules(scenario, roads.network, sites, mistakes)
        conditions, phases = read_conditions_and_phases(scenario, demands, sites, mistakes)
        periods = read_periods(scenario, demands, mistakes)
        valuation = read_valuation(scenario, mistakes)
        counts, doubtful_counts = None, tuple[str, ...]()
        with mistakes.noted(), scenario.at("counts", "source"):
            recipe = zoned.recipe if zoned else Recipe()
            counts, doubtful_counts = hourly_counts(scenario, reading, roads.network, recipe)
        with mistakes.noted(), scenario.at("appraisal", "days_per_year"):
            if len(periods) == len(keys.periods):
                check_year(valuation.get("appraisal"), periods)
        with mistakes.noted(), scenario.at("phases", len(phases) - 1):
            spans_of(phases, valuation.get("appraisal"))
        with mistakes.noted(), scenario.at("air", "no_fly"):
            air = air and with_no_fly_areas(air, scenario, reading, roads.network)
    if zoned is not None:
        with mistakes.noted(), scenario.at("report", "zone_groups"):
            zone_groups = read_zone_groups(scenario, reading, zoned)
    with mistakes.noted(), scenario.at("report", "basemap"):
        basemap = read_basemap(keys.report)
    mistakes.raise_any()
    assert roads is not None
    assert zoned is not None
    evidence = Evidence(roads.network, roads.stated)
    for doubt in (evidence.warning(), capacity_warning(roads.network, traffic.model == "queue")):
        if doubt:
            reading.warn(roads.path, doubt)
    with scenario.at():
        return Problem(
            roads.network,
            next(iter(demands.values())),
            sites or (),
            air,
            rules=rules,
            budget=keys.siting.budget,
            cost_weight=keys.siting.cost_weight,
            traffic=traffic,
            demand_scale=keys.demand.scale,
            capacity_scale=keys.network.capacity_scale,
            travellers=with_outsiders(travellers, scenario, zoned),
            counts=counts,
            occupancy=keys.demand.occupancy,
            objective=keys.siting.objective,
            **valuation,
            conditions=conditions,
            risk=keys.siting.risk,
            risk_level=keys.siting.risk_level,
            phases=phases,
            periods=periods,
            zone_groups=zone_groups,
            name=keys.name or scenario.path.stem,
            source=replace(
                _source(scenario, reading, roads, evidence),
                basemap=basemap,
                options=tuple(options or ()),
                light_output=keys.report.light,
                people=zoned.people,
                cautions=tuple(zoned.cautions),
                doubtful_counts=doubtful_counts,
                recipe=replace(zoned.recipe, read=(roads.network, counts)),
            ),
        )


def _read_data(
    scenario: ScenarioFile, reading: Reading, mistakes: Mistakes
) -> tuple[Roads | None, Zoned | None]:
    """The trip tables are by the place in the scenario that names each."""
    keys, roads, tables, later = scenario.keys, None, {}, Mistakes()
    for address, source, matrix in _trip_sources(scenario, reading):
        with later.noted(), scenario.at(*address):
            tables[address] = read_trips(scenario, reading, source, matrix)
    by_id = {address: rows for address, rows in tables.items() if isinstance(rows, TripRows)}
    trip_files = list(reading.hashes)
    with mistakes.noted(), scenario.at("network", "source"):
        roads = read_roads(scenario, reading, _needed_nodes(scenario, by_id.values()))
    for path in trip_files:  # Results list the roads' files first.
        reading.hashes[path] = reading.hashes.pop(path)
    mistakes.errors += later.errors
    if roads is None or not (tables or keys.demand.places):
        return roads, None
    with mistakes.noted(), scenario.at("demand"):
        zoned = finished(scenario, zoned_demand(scenario, roads, tables, reading), reading)
        return replace(roads, network=zoned.network), zoned
    return roads, None


def _needed_nodes(scenario: ScenarioFile, tables: Iterable[TripRows]) -> set[str]:
    """Those that trips, sites, stations and counts name, which a reader must not merge into a link.

    Their files are read again once there is a network. Their mistakes show then.
    """
    keys, needed = scenario.keys, set[object]()
    for rows in tables:
        needed.update(distinct(rows.origin).tolist(), distinct(rows.destination).tolist())
    if isinstance(keys.sites, str):
        with suppress(InputError):
            listed = read_site_file(scenario.resolve(keys.sites), start_reading(scenario))
            needed.update(site.node for site, *_ in listed)
    else:
        needed.update(site.node for site in keys.sites)
    with suppress(InputError):
        needed.update(one.node for one, *_ in listed_stations(scenario, start_reading(scenario)))
    if keys.counts is not None:
        with suppress(InputError):
            source = scenario.resolve(keys.counts.source)
            needed.update(counted_nodes(source, start_reading(scenario), keys.counts))
    return set(map(str, needed))


def _trip_sources(
    scenario: ScenarioFile, reading: Reading
) -> Iterator[tuple[Address, str | None, Weights | None]]:
    keys = scenario.keys
    if keys.demand.places:
        if keys.demand.source:
            reading.warn(
                scenario.path, "the trips come from places, so [demand]'s source is not used."
            )
    elif keys.periods and all(one.demand for one in keys.periods) and not keys.demand.source:
        pass  # Every period has its own table.
    elif (
        not keys.travellers
        or any(one.share is not None for one in keys.travellers)
        or not any(one.demand for one in keys.travellers)
    ):
        place = "demand" if keys.demand.source else "network"
        yield (place, "source"), keys.demand.source, keys.demand.matrix
    elif keys.demand.source:
        reading.warn(scenario.path, "every class has its own trips, so [demand]'s are not used.")
    for key in ("travellers", "conditions", "periods"):
        for number, one in enumerate(getattr(keys, key)):
            if one.demand:
                yield (key, number, "demand"), one.demand, None


def _source(scenario: ScenarioFile, reading: Reading, roads: Roads, evidence: Evidence) -> Source:
    sources = (scenario.keys.network.source, scenario.keys.demand.source or "")
    public = {scenario.resolve(s): s for s in sources if s.startswith(datasets.PREFIX)}
    files = []
    for path, digest in reading.hashes.items():
        if path.parent in public:
            name = f"{public[path.parent]}/{path.name}"
        elif path.is_relative_to(scenario.path.parent):
            name = path.relative_to(scenario.path.parent).as_posix()
        else:
            name = path.name  # Results are handed to others, so they hold no absolute path.
        files.append(InputFile(name, digest))
    notes = [*reading.notes, *([datasets.CREDIT] if public else [])]
    return Source(
        str(scenario.path.resolve()),
        scenario.text,
        tuple(files),
        tuple(reading.warnings),
        tuple(notes),
        f"As the units are read, {evidence.as_read()}.",
        tuple(reading.columns),
        credits=roads.credits,
        landmarks=roads.landmarks,
        edge_roads=roads.edge_roads,
        placeholders=placeholders(scenario.text),
        zones_are_stated=roads.marks_zones
        or bool(scenario.keys.network.model_fields_set & {"through_zones", "first_through_node"}),
    )

"""A scenario's network and trip table, from whichever files hold them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from vertiplan.inputs import folder, geojson, tntp
from vertiplan.inputs.reading import Reading, require
from vertiplan.inputs.scenario_file import ScenarioFile
from vertiplan.model.coordinates import Coordinates
from vertiplan.model.demand import Demand
from vertiplan.model.network import Network
from vertiplan.model.values import MIN_PER_UNIT


def read_network(scenario: ScenarioFile, reading: Reading) -> tuple[Network, Path]:
    """The network, and the file of its links."""
    keys = scenario.keys.network
    source = require(scenario.resolve(keys.source))
    links = folder.LINKS.require(source) if source.is_dir() else source
    nodes = scenario.resolve(keys.nodes) if keys.nodes else folder.NODES.find(links.parent, links)
    network = tntp.read_links(links, reading)
    coordinates = None
    if nodes is not None and nodes.suffix.lower() in (".geojson", ".json"):
        node, x, y, crs = geojson.read_nodes(nodes, reading)
        coordinates = Coordinates(node, x, y, keys.coordinate_unit, crs)
    elif nodes is not None:
        crs = None if keys.crs is None else str(keys.crs)
        coordinates = Coordinates(*tntp.read_nodes(nodes, reading), keys.coordinate_unit, crs)
    return replace(
        network,
        time_min=network.time_min * MIN_PER_UNIT[keys.time_unit],
        zones=network.zones[: 0 if keys.through_zones else None],
        length_unit=keys.length_unit,
        coordinates=coordinates,
    ), links


def read_demand(scenario: ScenarioFile, reading: Reading, network: Network, links: Path) -> Demand:
    named = scenario.keys.demand.source
    source = require(scenario.resolve(named)) if named else links.parent
    path = folder.TRIPS.require(source, links) if source.is_dir() else source
    return tntp.read_trips(path, reading, network)

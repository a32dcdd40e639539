"""A scenario's network, from whichever files hold it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.basics.values import MIN_PER_UNIT, positions
from vertiplan.inputs import folder
from vertiplan.inputs.formats.registry import format_of, read_table
from vertiplan.inputs.reading import Reading, require, split_part
from vertiplan.inputs.scenario.parse import ScenarioFile
from vertiplan.inputs.scenario.schema import NetworkKeys
from vertiplan.inputs.tables import lines
from vertiplan.inputs.tables.links import NAMES, LinkReader
from vertiplan.inputs.tables.nodes import Nodes, read_nodes
from vertiplan.inputs.tables.table import Wanted
from vertiplan.inputs.units import Stated
from vertiplan.model.coordinates import Coordinates
from vertiplan.model.network import Network


@dataclass(frozen=True)
class Roads:
    network: Network
    nodes: Nodes | None
    stated: Stated
    path: Path


def locate(scenario: ScenarioFile) -> tuple[Path, Path | None]:
    """The files of the links and of the nodes."""
    keys = scenario.keys.network
    links = scenario.resolve(keys.source)
    if require(split_part(links)[0]).is_dir():
        links = folder.LINKS.require(links)
    if keys.nodes:
        return links, scenario.resolve(keys.nodes)
    path = split_part(links)[0]
    reader = format_of(links, Reading(), "links").load()
    if hasattr(reader, "nodes_within") and (nodes := reader.nodes_within(links)):
        return links, nodes
    return links, folder.NODES.find(links.parent, path)


def read_roads(scenario: ScenarioFile, reading: Reading) -> Roads:
    keys = scenario.keys.network
    links, nodes_path = locate(scenario)
    nodes = None if nodes_path is None else read_nodes(nodes_path, reading, keys.columns)
    if hasattr(reader := format_of(links, reading, "links").load(), "read_links"):
        network, unit = reader.read_links(links, reading), keys.time_unit or "min"
        time = network.time_min * MIN_PER_UNIT[unit]
        network = replace(network, time_min=time, length_unit=keys.length_unit)
        stated = Stated(unit, keys.length_unit, crs=None if keys.crs is None else str(keys.crs))
    else:
        network, nodes, stated = _read_tables(links, nodes, keys, reading)
    if nodes is not None and (placed := np.isfinite(nodes.x + nodes.y)).any():
        # A system that only a file names gives way to a unit that the scenario states.
        crs = stated.crs or nodes.crs if keys.crs or not keys.coordinate_unit else None
        place = Coordinates(
            nodes.node[placed], nodes.x[placed], nodes.y[placed], keys.coordinate_unit, _crs(crs)
        )
        _ = place.lonlat  # A bad reference system shows here.
        network = replace(network, coordinates=place)
    if keys.first_through_node is not None:
        if network.nodes.dtype.kind != "i":
            raise InputError("first_through_node needs node ids that are whole numbers.")
        network = replace(network, zones=network.nodes[network.nodes < keys.first_through_node])
    return Roads(network, nodes, stated, split_part(links)[0])


def _crs(text: str | None) -> str | None:
    if text is None or text.upper().replace(" ", "") in ("4326", "EPSG:4326", "WGS84"):
        return None
    return f"EPSG:{text}" if text.isdecimal() else text


def _read_tables(
    links: Path, nodes: Nodes | None, keys: NetworkKeys, reading: Reading
) -> tuple[Network, Nodes | None, Stated]:
    ends = [[*NAMES[end], getattr(keys.columns, end)] for end in ("from_node", "to_node")]
    reader = LinkReader(read_table(links, reading, Wanted("links", ends)), keys, reading)
    if reader.table.geometry is not None:
        nodes = lines.complete(reader, reader.table.geometry, nodes)
    reader.drop_other_uses()
    network, stated = reader.read()
    for end in ("from_node", "to_node") if nodes is not None else ():
        assert nodes is not None
        named = reader.table.ids(reader.required(end, end))
        if (unknown := np.flatnonzero(positions(nodes.node, named) < 0)).size:
            raise reader.table.error(
                f"Node {named[unknown[0]]} is not in {nodes.path.name}.",
                "Correct the id, or add the node. If that file was cut short, export it again.",
                int(unknown[0]),
            )
    return network, nodes, stated

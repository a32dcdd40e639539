"""What a result calls its zones, places and roads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np

from vertiplan.basics.values import Ids, numbered_apart, positions
from vertiplan.outputs.result.details import Details
from vertiplan.outputs.result.geography import Geography
from vertiplan.outputs.result.tables import Columns, select


def place_names(tables: Mapping[str, Columns], nodes: Ids, word: str = "") -> list[str]:
    """As the files name them, or else by a site that is there, or else by their ids."""
    table, sites = tables["nodes"], tables["sites"]
    names = np.append(table.get("name", np.full(table["node"].size, "")), "")
    at_site = np.append(sites["name"], "")[positions(sites["node"], nodes)]
    given = names[positions(table["node"], nodes)]
    own = np.where(given != "", given, at_site).tolist()
    return [
        name or (f"{word} {node}".strip() if node.isdecimal() else node)
        for name, node in zip(own, nodes.astype(str).tolist(), strict=True)
    ]


def zone_names(tables: Mapping[str, Columns], zones: Ids) -> list[str]:
    """No two are alike: zones that share a name have their ids after it."""
    names, links = place_names(tables, zones, "Zone"), tables["links"]
    if "name" in links:  # A zone on a street, such as an external station, is called after it.
        streets = select(links, links["name"] != "")
        street = np.append(streets["name"], "")[positions(streets["from_node"], zones)].tolist()
        own = zip(names, street, zones.tolist(), strict=True)
        names = [
            street if street and name == f"Zone {zone}" else name for name, street, zone in own
        ]
    uses, own_ids = Counter(names), zones.astype(str).tolist()
    return numbered_apart(
        [f"{n} ({zone})" if uses[n] > 1 else n for n, zone in zip(names, own_ids, strict=True)]
    )


def road_names(tables: Mapping[str, Columns], roads: Columns) -> list[str]:
    ends = zip(*(place_names(tables, roads[end]) for end in ("from_node", "to_node")), strict=True)
    streets = roads.get("name", np.full(roads["link"].size, "")).tolist()
    return [street or f"{a} to {b}" for street, (a, b) in zip(streets, ends, strict=True)]


def nearest_sites(details: Details, roads: Columns, unit: str | None) -> list[str]:
    """For each road: the vertiport that is nearest, and how far it is. Empty if that is unknown."""
    geography, sites = Geography(details), details.tables["sites"]
    built = select(sites, sites["open"])
    if not geography or not built["name"].size:
        return [""] * roads["link"].size
    ends, pads = (
        geography.plane_km(geography.places(nodes), unit)
        for nodes in (roads["to_node"], built["node"])
    )
    if ends is None or pads is None:
        return [""] * roads["link"].size
    km = np.nan_to_num(np.linalg.norm(ends[:, None] - pads, axis=2), nan=np.inf, posinf=np.inf)
    by_name = np.argsort(built["name"])  # Of two as near, the first by name.
    return [
        f"{built['name'][by_name[row.argmin()]]}, {row.min():.1f} km" if row.min() < np.inf else ""
        for row in km[:, by_name]
    ]

"""One pass over an extract, by osmium: its roads, signals, named places and landing places."""

from __future__ import annotations

import struct
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.inputs.osm import tags as way_tags
from vertiplan.model.source import Landmark

PLACES = ("city", "town", "village", "borough", "suburb", "quarter", "neighbourhood", "hamlet")
LANDING_PLACES = ("aerodrome", "airstrip", "heliport", "helipad")
TagSet = tuple[tuple[str, str], ...]


@dataclass
class Extract:
    """The ways' nodes are in one list, with `sizes` to part them."""

    way_id: list[int] = field(default_factory=list)
    name: list[str] = field(default_factory=list)
    tag_set: list[int] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    node: list[int] = field(default_factory=list)
    lonlat: bytearray = field(default_factory=bytearray)
    """Two doubles for each entry of `node`, which are NaN if the extract lacks it."""
    tag_sets: dict[TagSet, int] = field(default_factory=dict)
    signals: dict[int, str] = field(default_factory=dict)
    """By node: the direction that they face, if only one."""
    landmarks: list[Landmark] = field(default_factory=list)


def read_extract(path: Path, content: bytes, classes: Collection[str]) -> Extract:
    try:
        import osmium
    except ImportError:
        raise InputError(
            "Reading OpenStreetMap needs osmium, which is not installed.",
            'In vertiplan\'s folder, run: pip install ".[osm]"',
            path,
        ) from None
    wanted = [("highway", name) for name in (*classes, "traffic_signals")]
    wanted += [("place", kind) for kind in PLACES] + [("aeroway", k) for k in LANDING_PLACES]
    source = osmium.io.FileBuffer(content, "pbf" if b"OSMHeader" in content[:64] else "osm")
    extract, geometry, outlines = Extract(), osmium.geom.WKBFactory(), {}
    off_the_globe = osmium.InvalidLocationError
    try:
        objects = osmium.FileProcessor(source).with_locations()
        for item in objects.with_filter(osmium.filter.TagFilter(*wanted)):
            tags = dict(item.tags)
            if item.is_way() and tags.get("highway") in classes:
                _add_road(extract, item, tags, geometry)
            elif item.is_node() and tags.get("highway") == "traffic_signals":
                extract.signals[item.id] = tags.get("traffic_signals:direction", "")
            elif not item.is_relation():
                _add_landmark(extract, tags, [item] if item.is_node() else item.nodes)
            elif "aeroway" in tags:
                outer = (m.ref for m in item.members if m.type == "w" and m.role != "inner")
                outlines[next(outer, 0)] = tags
        if outlines:  # A large airfield is a relation, which comes after the ways of its outline.
            ways = osmium.FileProcessor(source).with_locations()
            ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
            for item in ways.with_filter(
                osmium.filter.IdFilter([way for way in outlines if way > 0])
            ):
                _add_landmark(extract, outlines[item.id], item.nodes)
    except (RuntimeError, ValueError, IndexError, OverflowError, off_the_globe) as error:
        raise InputError(
            f"The extract is damaged or cut short ({str(error)[:200]}).",
            "Download or copy it again.",
            path,
        ) from None
    return extract


def _add_road(extract: Extract, way: Any, tags: dict[str, str], geometry: Any) -> None:
    import osmium

    nodes = [node.ref for node in way.nodes]
    try:
        points = bytes.fromhex(geometry.create_linestring(way.nodes, osmium.geom.ALL))[9:]
    except (osmium.InvalidLocationError, RuntimeError):  # The extract's edge cuts this way.
        places = ((n.lon, n.lat) if n.location.valid() else (np.nan, np.nan) for n in way.nodes)
        points = b"".join(struct.pack("2d", *place) for place in places)
    relevant = tuple(tag for tag in tags.items() if tag[0] in way_tags.KEYS)
    extract.tag_set.append(extract.tag_sets.setdefault(relevant, len(extract.tag_sets)))
    extract.way_id.append(way.id)
    extract.name.append((tags.get("name") or tags.get("ref") or "")[:80])
    extract.sizes.append(len(nodes))
    extract.node += nodes
    extract.lonlat += points


def _add_landmark(extract: Extract, tags: dict[str, str], nodes: Any) -> None:
    points = [(node.lon, node.lat) for node in nodes if node.location.valid()]
    kind = tags["aeroway"] if tags.get("aeroway") in LANDING_PLACES else "place"
    if points and (kind != "place" or (tags.get("place") in PLACES and "name" in tags)):
        lon, lat = np.mean(points, axis=0).tolist()
        extract.landmarks.append(Landmark(tags.get("name", "")[:80], kind, lon, lat))

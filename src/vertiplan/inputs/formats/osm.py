"""OpenStreetMap extracts, as .osm.pbf or .osm. They take a package of their own."""

from vertiplan.inputs.osm.roads import read_osm as read_network

__all__ = ["read_network"]

"""Formats that are known but not read, and how to get one that is."""

from __future__ import annotations

import re
from pathlib import Path

from vertiplan.basics.errors import InputError
from vertiplan.inputs.files import plain_name

_AS_CSV = "Export it as CSV."
_AS_MATRIX = "Export the matrix as OMX or CSV."
_AS_LAYER = "Save it as a GeoPackage, a Shapefile or GeoJSON."
BY_SUFFIX = {
    "xls xlsb ods numbers": ("an old or foreign kind of workbook", "Save it as xlsx or CSV."),
    "parquet feather arrow": ("a Parquet or Arrow table", _AS_CSV),
    "pkl pickle rds rdata dta sav sas7bdat": ("a file of a statistics package", _AS_CSV),
    "mdb accdb": ("an Access database", _AS_CSV),
    "aem": ("an AequilibraE matrix", "In AequilibraE, export the matrix as OMX."),
    "mat": ("a Cube or MATLAB matrix", _AS_MATRIX),
    "emx mdf": ("a binary Emme matrix", "In Emme, export it as OMX or as a batch file."),
    "ufm ufs ufn": ("a SATURN file", "In SATURN, dump it as CSV."),
    "bin dbd dcb": ("a TransCAD file", "In TransCAD, export the layer as a Shapefile or CSV."),
    "ver": ("a Visum version", "In Visum, save the network as .net, and the matrix in $O format."),
    "gdb kml kmz tab mif dxf dwg": ("a kind of GIS or CAD file", _AS_LAYER),
    "graphml": ("GraphML", "Load it with NetworkX or OSMnx, and call Network.from_graph."),
    "7z rar bz2 xz zst tar tgz": ("a kind of archive", "Unpack it, or pack it as .zip or .gz."),
    "pdf doc docx png jpg": ("a document or a picture", "Export the data itself as CSV."),
}
BINARY = {
    "mtx": ("a binary matrix of TransCAD or Visum", _AS_MATRIX),
    "net": ("a binary network of Cube or TransCAD", "Export its links and nodes as DBF or CSV."),
}
"""These suffixes are also used for text that can be read."""
BY_CONTENT = {
    rb"\APAR1": BY_SUFFIX["parquet feather arrow"],
    rb"\A\xd0\xcf\x11\xe0": BY_SUFFIX["xls xlsb ods numbers"],
    rb"<net\s": ("a SUMO network", "Convert it with netconvert --matsim-output."),
    rb"<(population|plans)\b": ("a MATSim population", "Count its trips by zone into a CSV file."),
    rb"\A\W*<[?!a-zA-Z]": ("a kind of XML", _AS_CSV),
}


def refusal(path: Path, start: bytes | None = None) -> InputError | None:
    """By the file's name, and by its first bytes if they are given."""
    suffix = plain_name(path).rpartition(".")[2]
    found = next((what for suffixes, what in BY_SUFFIX.items() if suffix in suffixes.split()), None)
    if start is not None and found is None:
        found = next((what for mark, what in BY_CONTENT.items() if re.search(mark, start)), None)
        found = found or (BINARY.get(suffix) if re.search(rb"[\x00-\x08]", start) else None)
    return found and InputError(
        f"This is {found[0]}, which vertiplan does not read.", found[1], path
    )

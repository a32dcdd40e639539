"""MATSim's network.xml: metres, metres a second, and capacities for all lanes."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from xml.parsers import expat

from vertiplan.basics.errors import InputError
from vertiplan.basics.limits import within_limit
from vertiplan.inputs.files import split_part
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.tables.table import Conventions, Table, Wanted

_MEND = "If the file was cut short, copy it again."


def nodes_within(source: Path) -> Path:
    return source


def read_table(source: Path, reading: Reading, wanted: Wanted) -> Table:
    path, element = split_part(source)[0], "link" if wanted.role == "links" else "node"
    records: list[tuple[int, dict[str, str]]] = []
    facts: dict[str, str] = {}
    parser = expat.ParserCreate()  # It fetches nothing, not even the DTD that the file names.
    parser.buffer_text = True

    def start(name: str, attributes: dict[str, str]) -> None:
        is_system = attributes.get("name") == "coordinateReferenceSystem"
        parser.CharacterDataHandler = (
            (lambda text: facts.setdefault("crs", text.strip())) if is_system else None
        )
        if name == element:
            attributes.pop("oneway", None)  # Every link is, whatever this says.
            records.append((parser.CurrentLineNumber, attributes))
            within_limit("links", len(records))
        elif name == "links":
            facts.update(attributes)

    def refuse_entities(*_: object) -> None:
        raise InputError("The file declares XML entities.", "Write it again from MATSim.")

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse_entities
    try:
        parser.Parse(reading.data(path), True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"This is not valid XML: {error}.", _MEND, path) from None
    crs = facts.get("crs", "")
    conventions = Conventions(
        length_unit="m",
        speed_unit="m/s",
        coordinate_unit="m",
        crs=crs if re.fullmatch(r"(?i)EPSG:\d+|WGS84", crs) else None,
        car_uses=("car",),
        capacity_hours=_hours(facts.get("capperiod", "01:00:00")),
    )
    return replace(Table.of_records(path, records), conventions=conventions)


def _hours(period: str) -> float:
    parts = period.strip().split(":")
    if len(parts) <= 3 and all(re.fullmatch(r"[0-9]{1,6}(\.[0-9]*)?", part) for part in parts):
        hours = sum(float(part) / 60**place for place, part in enumerate(parts))
        if hours > 0:
            return hours if parts[1:] else hours / 3600
    raise InputError(f"The capperiod is '{period[:40]}'.", 'Write it as capperiod="01:00:00".')

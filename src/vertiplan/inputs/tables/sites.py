"""Sites from a table or from a layer of points."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.inputs.formats.registry import read_table
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.scenario.schema import OptionKeys, SiteKeys
from vertiplan.inputs.tables.cells import tidy_id
from vertiplan.inputs.tables.columns import Columns, Role
from vertiplan.inputs.tables.table import Table, Wanted
from vertiplan.model.roads.coordinates import to_lonlat

NAME = Role("name", "the sites' names", ["name", "site", "site_name", "site_id", "label", "id"])
NODE = Role("node", "the sites' nodes", ["node", "node_id"])
LON = Role("lon", "the sites' longitudes", ["lon longitude long lng", "x x_coord"])
LAT = Role("lat", "the sites' latitudes", ["lat latitude", "y y_coord"])
NUMBERS = (
    Role("capacity", "the sites' capacities", ["capacity"], hint="capac"),
    Role("cost", "the sites' costs", ["cost"], hint="^cost"),
    Role("yearly_cost", "the sites' yearly costs", ["yearly_cost annual_cost"]),
    Role("value", "the sites' values", ["value"]),
    Role("existing", "the capacities that stand already", ["existing existing_capacity"]),
)
Listed = tuple[SiteKeys, Path, int | str | None]


def read_site_file(source: Path, reading: Reading) -> Iterator[Listed]:
    """Rows that repeat a site with another capacity and cost are its further options."""
    table = read_table(source, reading, Wanted("sites", [NAME.names, [*NODE.names, *LON.names]]))
    columns, layer = (
        Columns(table, reading, (NAME, NODE, LON, LAT, *NUMBERS), {}, None),
        table.geometry,
    )
    name = columns.require(NAME).column
    node = choice.column if (choice := columns.find(NODE)) else None
    numbers = {}
    for role in (*NUMBERS, *(() if layer else (LON, LAT))):
        if choice := columns.find(role):
            numbers[role.key] = table.numbers(
                choice.column, blank=np.nan, signed=role in (LON, LAT)
            )
    if layer is not None:
        x, y = layer.shapes.ends()[0].T
        numbers["lon"], numbers["lat"] = to_lonlat(x, y, layer.crs) if layer.crs else (x, y)
    columns.finish()
    sites: list[tuple[dict[str, Any], list[OptionKeys], int]] = []
    for record in range(len(table)):
        keys: dict[str, Any] = {
            k: float(v[record]) for k, v in numbers.items() if v[record] == v[record]
        }
        option = _option(table, record, keys.pop("capacity", None), keys.pop("cost", None))
        yearly = keys.pop("yearly_cost", 0)
        option = [one.model_copy(update={"yearly_cost": yearly}) for one in option]
        if node is not None and table.columns[node][record]:
            keys = {k: v for k, v in keys.items() if k not in ("lon", "lat")}
            keys["node"] = tidy_id(table.columns[node][record])
        elif abs(keys.get("lon", 0)) > 180 or abs(keys.get("lat", 0)) > 90:
            mend = "Give degrees of longitude and latitude, in that order, or a node."
            raise table.error("The site's position is not on the globe.", mend, record)
        # An apostrophe in front is how a CSV file keeps a name such as =A from being run.
        text = table.columns[name][record]
        keys["name"] = text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text
        earlier = next((options for other, options, _ in sites if other == keys), None)
        if earlier and option and option[0].capacity not in [o.capacity for o in earlier]:
            earlier += option
        else:
            sites.append((keys, option, record))
        if len(sites) > 5_000:  # Far past the limit, which the caller reports.
            break
    for keys, options, record in sites:
        yield SiteKeys(**keys, options=options or None), table.path, table.place(record)


def _option(
    table: Table, record: int, capacity: float | None, cost: float | None
) -> list[OptionKeys]:
    if capacity is None and cost is None:
        return []
    if not capacity or cost is None:
        mend = "Give a capacity above 0 and a cost, or leave both empty."
        raise table.error("The site's option is incomplete.", mend, record)
    return [OptionKeys(capacity=capacity, cost=cost)]

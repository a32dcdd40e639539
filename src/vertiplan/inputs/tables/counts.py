"""Traffic counts from a table, by the two nodes of a link or by its id."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from vertiplan.basics.values import positions
from vertiplan.inputs.formats.registry import read_table
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.scenario.schema import CountKeys
from vertiplan.inputs.tables.columns import Columns, Role, holds_whole_numbers
from vertiplan.inputs.tables.links.roles import FROM_NODE, LINK_ID, TO_NODE
from vertiplan.inputs.tables.rows import totals_rows
from vertiplan.inputs.tables.table import Wanted
from vertiplan.model.roads.counts import Counts
from vertiplan.model.roads.network import Network

COUNT = Role("count", "the counts", ["count counts observed obs_volume", "volume flow vehicles"])


def read_counts(source: Path, reading: Reading, keys: CountKeys, network: Network) -> Counts:
    table = read_table(source, reading, Wanted("counts", [[*COUNT.names, keys.columns.count]]))
    columns = Columns(
        table, reading, (FROM_NODE, TO_NODE, LINK_ID, COUNT), vars(keys.columns), "counts"
    )
    ends = (
        None
        if keys.columns.link_id
        else columns.ends(FROM_NODE, TO_NODE, lambda c: holds_whole_numbers(table, c))
    )
    where, count = ends or (columns.require(LINK_ID).column,), columns.require(COUNT).column
    if not (counted := ~table.blank(count) & ~totals_rows(table, where)).any():
        raise table.error("No row has a count.", "Fill some in.")
    table, two_way = table.where(counted), np.array(bool(keys.two_way))
    if ends:
        start, end = (table.ids(column) for column in ends)
    else:
        named, known = table.ids(where[0]).astype(str), np.asarray(network.link_id).astype(str)
        for record in np.flatnonzero((link := positions(known, named)) < 0).tolist():
            raise table.error(
                f"The network has no link {named[record]}.", "Correct the id.", record
            )
        start, end = network.from_node[link], network.to_node[link]
        is_shared = positions(known, np.char.add(named, " back")) >= 0
        if keys.two_way is None and is_shared.any():
            two_way = is_shared
            reading.warn(
                table.path,
                "counts on two-way links are read as for both ways. Set two_way under [counts].",
            )
    counts = Counts(start, end, table.numbers(count) / keys.period_hours, two_way)
    for record in np.flatnonzero(np.isnan(counts.modelled(network, network.toll))).tolist():
        raise table.error(
            f"No link goes from {start[record]} to {end[record]}.", "Correct the nodes.", record
        )
    columns.finish()
    return counts

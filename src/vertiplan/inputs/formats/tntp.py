"""TNTP files: the format of the Transportation Networks for Research collection."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import Floats, Ids, Ints
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.tables.trip_rows import TripRows
from vertiplan.model.roads.network import Network

LINK_COLUMNS = ("from node", "to node", "capacity", "length", "free-flow time", "b", "power")
CAPACITY, LENGTH, TIME = 2, 3, 4
TOTAL_TOLERANCE = 1e-3
"""Declared trip totals are often rounded. A larger shortfall means that trips are missing."""

_TAG = re.compile(r"\s*<([^>]*)>(.*)")
_ORIGIN = re.compile(r"origin\s*([^\s:;]+)", re.IGNORECASE)
_ENTRIES = re.compile(r"(?:[^\s:;]++\s*+:\s*+[^\s:;]++[\s;]*+)++")


@dataclass
class _File:
    path: Path
    tags: dict[str, tuple[int, str]]
    header: str
    """The last comment before the data, which names the columns."""
    lines: list[tuple[int, str]]

    def declared(self, tag: str) -> float | None:
        if tag not in self.tags:
            return None
        line, text = self.tags[tag]
        return self.number((text.split() or [""])[0].rstrip(";"), f"<{tag}>", line)

    def number(
        self, text: str, what: str, line: int, *, infinite: bool = False, signed: bool = False
    ) -> float:
        try:
            value = float(text)
        except ValueError:
            comma = re.fullmatch(r"-?[\d.,]*,[\d.,]*", text)
            mend = "Write it with a decimal point and no commas." if comma else "Give a number."
            raise InputError(f"The {what} is '{text}'.", mend, self.path, line) from None
        if math.isnan(value) or (math.isinf(value) and not infinite) or (value < 0 and not signed):
            mend = "Give a number." if signed else "Give a number that is 0 or more."
            raise InputError(f"The {what} is {text}.", mend, self.path, line)
        return value

    def node(self, text: str, line: int) -> int:
        value = self.number(text, "node", line)
        if not value.is_integer() or value >= 2**53:
            raise InputError(f"The node is {text}.", "Give a whole number.", self.path, line)
        return int(value)

    def numbers(
        self, texts: Sequence[str], what: str, *, infinite: bool = False, signed: bool = False
    ) -> Floats:
        """`number`, for one field of each line. Only a column with a fault is read one by one."""
        with suppress(ValueError):
            values = np.fromiter(map(float, texts), float)
            if (np.isfinite(values) | (infinite & (values > 0))).all() and (
                signed or (values >= 0).all()
            ):
                return values
        fields = zip(texts, self.lines, strict=True)
        return np.array(
            [
                self.number(t, what, line, infinite=infinite, signed=signed)
                for t, (line, _) in fields
            ]
        )

    def nodes(self, texts: Sequence[str]) -> Ints:
        values = self.numbers(texts, "node")
        for row in np.flatnonzero((values % 1 != 0) | (values >= 2**53)).tolist():
            self.node(texts[row], self.lines[row][0])
        return values.astype(np.int64)


def _split(path: Path, reading: Reading) -> _File:
    file = _File(path, {}, "", [])
    for number, line in enumerate(reading.text(path).split("\n"), 1):
        if not file.lines and (tag := _TAG.match(line)):
            file.tags[" ".join(tag[1].upper().split())] = number, tag[2].strip()
            continue
        data, _, comment = line.partition("~")
        if data := data.strip().rstrip("; \t"):
            file.lines.append((number, data))
        elif comment and not file.lines:
            file.header = comment
    return file


def _link_rows(file: _File) -> Iterator[tuple[int, list[str]]]:
    rows = [text.split() for _, text in file.lines]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    for (line, text), row in zip(file.lines, rows, strict=True):
        if len(row) != width:  # An empty field shows only between tabs.
            row = [field.strip() for field in text.split("\t")]
        if len(row) != width or width <= TIME:
            raise InputError(
                f"The link has {len(text.split())} fields, not {max(width, TIME + 1)}.",
                f"A link starts with {', '.join(LINK_COLUMNS)}. If the file was cut short, "
                "copy it again.",
                file.path,
                line,
            )
        yield line, row


def read_links(path: Path, reading: Reading) -> Network:
    """A net file, with its times and lengths as written."""
    file = _split(path, reading)
    try:
        within_limit("links", len(file.lines))
    except InputError as error:
        raise error.at(path) from None
    if file.lines and not re.match(r"[-+\d]", file.lines[0][1]):
        file.header = file.lines.pop(0)[1]
    if not file.lines:
        raise InputError("The file has no links.", "Copy it again.", path)
    extra = _extra_columns(file)
    rows = []
    for line, row in _link_rows(file):
        if row[TIME] == "" and file.number(row[CAPACITY], "capacity", line) == 0:
            reading.warn(path, f"line {line} has no time and no capacity: the link is closed.")
            row[TIME] = "inf"
        rows.append(row)
    texts = list(zip(*rows, strict=True))
    tail, head = file.nodes(texts[0]), file.nodes(texts[1])
    fields: dict[str, Any] = {
        what: file.numbers(texts[i], what, infinite=i in (CAPACITY, TIME))
        for i, what in [*enumerate(LINK_COLUMNS), *extra][2:]
        if i < len(texts)
    }
    nodes = np.union1d(tail, head)
    _check_counts(file, tail.size, nodes.size, reading)
    if "lanes" in fields:
        fields["capacity"] = fields["capacity"] * fields["lanes"]
        reading.note(path, "capacities are per lane, and were multiplied by the lanes.")
    if closed := np.isinf(fields["free-flow time"]).sum():
        reading.warn(path, f"{closed:,} links have an infinite time, and are closed.")
    return Network(
        tail,
        head,
        fields["free-flow time"],
        fields["capacity"],
        zones=nodes[nodes < (file.declared("FIRST THRU NODE") or 0)],
        length=fields["length"],
        **{name: fields[name] for name in ("b", "power", "toll") if name in fields},
    )


def _extra_columns(file: _File) -> list[tuple[int, str]]:
    """The ninth column is the toll, unless the header says that it is something else."""
    original = file.tags.get("ORIGINAL HEADER", (0, ""))[1]
    text = f"{file.header} {original}".lower()
    names = file.header.lower().replace(";", " ").split()
    extra = [(8, "toll")] if "toll" in text or "capacity" not in text else []
    if re.search(r"per[ _]lane", text):
        if "lanes" not in names or names.index("lanes") < 8:
            raise InputError(
                "Capacities are per lane, but no column is named lanes.",
                "Name the columns in a line that starts with ~, one word each.",
                file.path,
            )
        extra.append((names.index("lanes"), "lanes"))
    return extra


def _check_counts(file: _File, links: int, nodes: int, reading: Reading) -> None:
    if (declared := file.declared("NUMBER OF LINKS")) not in (None, links):
        raise InputError(
            f"The file declares {declared:,.0f} links, but holds {links:,}.",
            "If it was cut short, copy it again. If you edited it, correct <NUMBER OF LINKS>.",
            file.path,
            file.tags["NUMBER OF LINKS"][0],
        )
    if (declared := file.declared("NUMBER OF NODES")) not in (None, nodes):
        reading.warn(file.path, f"declares {declared:,.0f} nodes, but its links join {nodes:,}.")


def read_trips(path: Path, reading: Reading, *_: object) -> TripRows:
    file = _split(path, reading)
    origin, origins, lines, fields = None, [], [], []
    for line, text in file.lines:
        if opening := _ORIGIN.match(text):
            origin, text = file.node(opening[1], line), text[opening.end() :].strip(" \t:;")
            if not text:
                continue
        if origin is None or not _ENTRIES.fullmatch(text):
            raise InputError(
                f"The line cannot be read as trips: '{text[:60]}'.",
                "After a line such as 'Origin 1', write entries such as '2 : 100.0;'. "
                "If the file was cut short, copy it again.",
                path,
                line,
            )
        entries = text.replace(":", " ").replace(";", " ").split()
        if len(entries) != 2 * text.count(":"):
            raise InputError("Two entries run together.", "End each with ';'.", path, line)
        fields += entries
        origins += [origin] * (len(entries) // 2)
        lines += [line] * (len(entries) // 2)
    destination, trips = _entries(file, fields, lines)
    _check_total(file, float(trips.sum()), reading)
    ends = np.array(origins, dtype=np.int64), destination
    _check_repeats(file, ends, trips, lines)
    return TripRows(path, *ends, trips, lines.__getitem__)


def _entries(file: _File, fields: list[str], lines: list[int]) -> tuple[Ids, Floats]:
    try:
        destination, trips = np.array(fields[::2], np.int64), np.array(fields[1::2], float)
        if np.isfinite(trips).all() and (trips >= 0).all():
            return destination, trips
    except (ValueError, OverflowError):
        pass  # Read them one by one, to say where.
    nodes = [file.node(text, line) for text, line in zip(fields[::2], lines, strict=True)]
    counts = zip(fields[1::2], lines, strict=True)
    return np.array(nodes), np.array([file.number(t, "number of trips", n) for t, n in counts])


def _check_total(file: _File, total: float, reading: Reading) -> None:
    declared = file.declared("TOTAL OD FLOW")
    if declared is None or math.isclose(declared, total, rel_tol=1e-9, abs_tol=0.005):
        return
    message = f"declares {declared:,.2f} trips, but holds {total:,.2f}."
    if total < declared * (1 - TOTAL_TOLERANCE) - 0.5:
        raise InputError(
            f"The file {message}",
            "If it was cut short, copy it again. If you edited it, correct <TOTAL OD FLOW>.",
            file.path,
            file.tags["TOTAL OD FLOW"][0],
        )
    reading.warn(file.path, message)


def _check_repeats(file: _File, ends: tuple[Ids, Ids], trips: Floats, lines: list[int]) -> None:
    some = np.flatnonzero(trips > 0)
    order = some[np.lexsort((ends[1][some], ends[0][some]))]
    again = order[1:][(np.diff(ends[0][order]) == 0) & (np.diff(ends[1][order]) == 0)]
    if again.size:
        first = again.min()
        raise InputError(
            f"Trips from {ends[0][first]} to {ends[1][first]} are given twice.",
            "Keep one entry, with their sum if both count.",
            file.path,
            lines[first],
        )


def read_nodes(path: Path, reading: Reading) -> tuple[Ids, Floats, Floats]:
    """A node file's ids, x and y."""
    file = _split(path, reading)
    if file.lines and not re.match(r"[-+\d]", file.lines[0][1]):
        del file.lines[0]
    if not file.lines:
        raise InputError("The file has no nodes.", "Copy it again.", path)
    rows = [text.split()[:3] for _, text in file.lines]
    for (line, _), row in zip(file.lines, rows, strict=True):
        if len(row) < 3:
            raise InputError("The node has no x and y.", "Give node, x and y.", path, line)
    names, *axes = zip(*rows, strict=True)
    x, y = (file.numbers(texts, "coordinate", signed=True) for texts in axes)
    nodes = file.nodes(names)
    _, first, again = np.unique(nodes, return_index=True, return_inverse=True)
    for at in np.flatnonzero((x != x[first][again]) | (y != y[first][again])):
        raise InputError(
            f"Node {names[at]} has two positions.", "Keep one.", path, file.lines[at][0]
        )
    first.sort()
    return nodes[first], x[first], y[first]

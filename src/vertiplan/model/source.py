"""Where a problem came from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from vertiplan.basics.errors import some
from vertiplan.basics.values import Floats
from vertiplan.model.sites import Option
from vertiplan.model.trips.recipe import Recipe


@dataclass(frozen=True)
class InputFile:
    """A file that was read, named relative to the scenario or to its data set."""

    name: str
    sha256: str


@dataclass(frozen=True)
class ColumnUse:
    """Which column of a table served each role, and which served none."""

    file: str
    used: dict[str, str]
    unused: tuple[str, ...]

    def __str__(self) -> str:
        used = ", ".join(f"{role} from '{heading}'" for role, heading in self.used.items())
        unused = f" Not used: {some(self.unused, 40)}." if self.unused else ""
        return f"{self.file}: {used}.{unused}"


@dataclass(frozen=True)
class Placeholder:
    """A value of the scenario that is still as it was guessed."""

    name: str
    key: str
    value: str


class Landmark(NamedTuple):
    name: str
    kind: str
    """`place` for a district or town, or else OpenStreetMap's word for a landing place."""
    lon: float
    lat: float
    has_airlines: bool = False
    """Whether it is an aerodrome with an IATA code."""


class EdgeRoad(NamedTuple):
    """A main road that crosses the edge of the area, with the junction where it joins the rest."""

    name: str
    road_class: str
    node: int
    capacity_in: float
    capacity_out: float


@dataclass(frozen=True)
class Basemap:
    """Tiles that a report may fetch, once its reader asks for them."""

    url: str
    credit: str
    max_zoom: int | None = None
    """The closest level that the provider has tiles for. Closer views enlarge those."""
    linked_credit: tuple[tuple[str, str], ...] = ()
    """The credit in pieces: some words, and the address that they link to, if any."""


@dataclass(frozen=True)
class Source:
    """The scenario behind a problem, and what came up while it was read."""

    path: str
    text: str
    files: tuple[InputFile, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    units: str = ""
    """What the units imply of the links' lengths and speeds."""
    columns: tuple[ColumnUse, ...] = ()
    zones_are_stated: bool = True
    """False if neither the files nor the scenario say which nodes may be driven through."""
    options: tuple[Option, ...] = ()
    """The scenario's sizes, for sites with none of their own."""
    placeholders: tuple[Placeholder, ...] = ()
    """What the scenario still marks as assumed."""
    basemap: Basemap | None = None
    people: tuple[Floats, Floats] | None = field(default=None, compare=False)
    """Places as map points, and the people who live at each."""
    cautions: tuple[str, ...] = ()
    """What every result must say of these inputs."""
    credits: tuple[str, ...] = ()
    landmarks: tuple[Landmark, ...] = ()
    light_output: bool = False
    """Whether results are saved without their routes and pairs, unless the user says otherwise."""
    edge_roads: tuple[EdgeRoad, ...] = ()
    doubtful_counts: tuple[str, ...] = ()
    """Those that may have been matched to the wrong road, each with the reason."""
    recipe: Recipe = field(default_factory=Recipe, compare=False)

    @property
    def guesses(self) -> tuple[str, ...]:
        """The names of the placeholders."""
        return tuple(dict.fromkeys(one.name for one in self.placeholders))

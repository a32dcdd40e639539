"""Recognises the files in a folder."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from vertiplan.basics.errors import InputError, some
from vertiplan.inputs.formats.registry import FORMATS


@dataclass(frozen=True)
class Role:
    """What a file is for, and how such a file is named. Earlier patterns win."""

    what: str
    key: str
    patterns: tuple[str, ...]

    def candidates(self, folder: Path) -> list[Path]:
        try:
            files = sorted(path for path in folder.iterdir() if path.is_file())
        except OSError as error:
            raise InputError(f"The folder cannot be read: {error.strerror}.", file=folder) from None
        files = [path for path in files if not path.name.startswith((".", "~$"))]
        for pattern in self.patterns:
            if found := [path for path in files if re.fullmatch(pattern, path.name.lower())]:
                return found
        return []

    def find(self, folder: Path, beside: Path | None = None) -> Path | None:
        """The one such file. Among several, the one whose name starts like `beside`."""
        found = [path for path in self.candidates(folder) if path != beside]
        if len(found) > 1 and beside is not None:
            stem = re.split(r"[_\- ]?(?:net|link)", beside.stem.lower())[0]
            found = [path for path in found if path.name.lower().startswith(f"{stem}_")] or found
        if len(found) > 1:
            raise InputError(
                f"Several files could be the {self.what}: {some(p.name for p in found)}.",
                f"Name one in the scenario, with {self.key}.",
                folder,
            )
        return found[0] if found else None

    def require(self, folder: Path, beside: Path | None = None) -> Path:
        if (found := self.find(folder, beside)) is None:
            raise InputError(
                f"No file here looks like the {self.what}.",
                f"Put it in this folder, or name it in the scenario, with {self.key}.",
                folder,
            )
        return found


def _named(words: str, suffixes: str) -> str:
    return rf"(.*[^a-z])?({words})([^a-z].*)?\.({suffixes})"


def _suffixes(role: str) -> list[str]:
    """A pattern for each format that can hold this."""
    return ["|".join(map(re.escape, f.suffixes.split())) for f in FORMATS if role in f.holds]


def _either(words: str, role: str) -> tuple[str, ...]:
    """For each format in turn: just that name, then a name that holds the word."""
    return tuple(p for s in _suffixes(role) for p in (rf"({words})\.({s})", _named(words, s)))


_LINKS, _NODES = "links?|edges?|roads?|streets?", "nodes?|junctions?"
_TRIPS = "trips?|demand|od|odm|matrix"
LINKS = Role(
    "road links",
    "source = under [network]",
    (
        _named("net|network|links?", _suffixes("links")[0]),
        *_either(_LINKS, "links"),
        *(rf"(?!.*({_NODES}|{_TRIPS}))" + _named("net|network", s) for s in _suffixes("links")),
        r".*\.gpkg",
    ),
)
NODES = Role(
    "node coordinates",
    "nodes = under [network]",
    (*_either(_NODES, "nodes"), r".*(node|coordinate).*\.(geojson|json|csv)"),
)
TRIPS = Role("trip table", "source = under [demand]", (*_either(_TRIPS, "trips"), r".*\.omx"))
SITES = Role(
    "sites", "sites =", (rf"(sites|vertiports|candidates)\.({'|'.join(_suffixes('sites'))})",)
)

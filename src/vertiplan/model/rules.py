"""Siting rules. Each becomes rows of the paper's `A vec(B) <= b`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vertiplan.basics.errors import InputError, some, suggest
from vertiplan.basics.values import Floats, amount, settle
from vertiplan.model.airspace import site_distances_km
from vertiplan.model.roads.network import Network
from vertiplan.model.sites import Site

Row = tuple[Floats, float]
"""Weights by site and plan entry, and the most that a plan's weights may add up to."""


@dataclass(frozen=True)
class Terms:
    """What rules are written over: the sites of one problem."""

    network: Network
    sites: Sequence[Site]

    def number(self, name: str) -> int:
        names = [site.name for site in self.sites]
        if name not in names:
            raise InputError(f"There is no site named '{name}'.", suggest(str(name), names))
        return names.index(name)

    def none(self) -> Floats:
        widest = max((len(site.choices) for site in self.sites), default=0)
        return np.zeros((len(self.sites), widest + 1))

    def built(self, name: str, capacity: float | None = None) -> Floats:
        """Weights that add up to 1 if the site is open (at this capacity), and else to 0."""
        weights, number = self.none(), self.number(name)
        site = self.sites[number]
        if capacity is None:
            weights[number, 1 : len(site.choices) + 1] = 1
        else:
            weights[number, site.level(capacity)] = 1
        return weights


@dataclass(frozen=True, kw_only=True)
class _Bounded:
    at_least: float | None = None
    at_most: float | None = None
    exactly: float | None = None

    def _check_bounds(self) -> None:
        given = [b for b in (self.at_least, self.at_most, self.exactly) if b is not None]
        if not given:
            raise InputError("The rule has no bound.", "Add at_least, at_most or exactly.")
        if self.exactly is not None and len(given) > 1:
            raise InputError("The rule has exactly and another bound.", "Keep one of them.")
        if not all(isinstance(b, int | float | np.number) and math.isfinite(b) for b in given):
            raise InputError("The bounds of a rule must be finite numbers.")

    def _bound(self, weights: Floats) -> Iterator[Row]:
        for most in (self.at_most, self.exactly):
            if most is not None:
                yield weights, most
        for least in (self.at_least, self.exactly):
            if least is not None:
                yield -weights, -least

    def _bounds_text(self) -> str:
        bounds = {"at least": self.at_least, "at most": self.at_most, "exactly": self.exactly}
        return " and ".join(f"{word} {b:g}" for word, b in bounds.items() if b is not None)


def _names(sites: str | Sequence[str]) -> tuple[str, ...]:
    names = (sites,) if isinstance(sites, str) else tuple(sites)
    if not names:
        raise InputError("The rule names no site.", "List its sites, or remove it.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"The rule lists '{twice[0]}' twice.", "List it once.")
    return names


@dataclass(frozen=True)
class Count(_Bounded):
    """Bounds on how many of these sites are open."""

    sites: Sequence[str]

    def __post_init__(self) -> None:
        self._check_bounds()
        settle(self, sites=_names(self.sites))

    def rows(self, terms: Terms) -> Iterator[Row]:
        return self._bound(sum((terms.built(name) for name in self.sites), terms.none()))

    def __str__(self) -> str:
        return f"{self._bounds_text()} of {some(self.sites, 12)} open"


@dataclass(frozen=True)
class Requires:
    """`site` may open only if every site in `requires` does."""

    site: str
    requires: str | Sequence[str]

    def __post_init__(self) -> None:
        settle(self, requires=_names(self.requires))

    def rows(self, terms: Terms) -> Iterator[Row]:
        for other in self.requires:
            yield terms.built(self.site) - terms.built(other), 0

    def __str__(self) -> str:
        return f"{self.site} requires {some(self.requires, 12)}"


@dataclass(frozen=True)
class Fixed:
    """`site` is built at this capacity, or stays closed if it is 0."""

    site: str
    capacity: float

    def __post_init__(self) -> None:
        amount("capacity", self.capacity)

    def rows(self, terms: Terms) -> Iterator[Row]:
        if self.capacity:
            yield -terms.built(self.site, self.capacity), -1
        else:
            yield terms.built(self.site), 0

    def __str__(self) -> str:
        return f"{self.site} " + (f"fixed at {self.capacity:g}" if self.capacity else "closed")


@dataclass(frozen=True)
class Spacing:
    """Open sites (all, or those listed) are at least this far apart."""

    min_spacing_km: float
    sites: Sequence[str] | None = None

    def __post_init__(self) -> None:
        amount("min_spacing_km", self.min_spacing_km)
        if self.sites is not None:
            settle(self, sites=_names(self.sites))

    def rows(self, terms: Terms) -> Iterator[Row]:
        names = self.sites or [site.name for site in terms.sites]
        apart = site_distances_km(terms.network, [terms.sites[terms.number(n)] for n in names])
        for a, b in np.argwhere(np.triu(apart < self.min_spacing_km, 1)):
            yield terms.built(names[a]) + terms.built(names[b]), 1

    def __str__(self) -> str:
        among = f" among {some(self.sites, 12)}" if self.sites else ""
        return f"open sites at least {self.min_spacing_km:g} km apart{among}"


@dataclass(frozen=True)
class Term:
    """`weight`, counted if `site` is open: at `capacity` or, without one, at any."""

    site: str
    weight: float = 1.0
    capacity: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.weight, int | float | np.number) or not math.isfinite(self.weight):
            raise InputError(f"The weight of '{self.site}' must be a finite number.")
        if self.capacity is not None:
            amount("A term's capacity", self.capacity, positive=True)

    def __str__(self) -> str:
        size = "" if self.capacity is None else f" at {self.capacity:g}"
        return f"{self.weight:+g} [{self.site}{size}]"


@dataclass(frozen=True)
class Linear(_Bounded):
    """Bounds on a sum of terms: any row of the paper's `A vec(B) <= b`."""

    terms: Sequence[Term]

    def __post_init__(self) -> None:
        self._check_bounds()
        settle(self, terms=tuple(self.terms))

    def rows(self, terms: Terms) -> Iterator[Row]:
        parts = (term.weight * terms.built(term.site, term.capacity) for term in self.terms)
        return self._bound(sum(parts, terms.none()))

    def __str__(self) -> str:
        return f"{' '.join(map(str, self.terms)) or 0} is {self._bounds_text()}"


Rule = Count | Requires | Fixed | Spacing | Linear

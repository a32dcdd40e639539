"""The figures of a result: exactly what its JSON holds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from vertiplan.equilibrium.certificate import Certificate
from vertiplan.model.source import InputFile
from vertiplan.siting.outcome import Search

FORMAT_VERSION = 1
Number = int | float


@dataclass(frozen=True, kw_only=True)
class Loadings:
    """Trip-minutes per hour. `loading_max` is None where the delays have no upper limit."""

    loading: float
    loading_max: float | None
    ground_loading: float
    air_loading: float


@dataclass(frozen=True, kw_only=True)
class Comparison(Loadings):
    """A plan against the baseline. Where there is none, the changes are None."""

    plan: dict[str, Number]
    cost: Number
    objective: float
    saving: float | None
    ground_saving: float | None
    links_fell: int | None
    """The number of road links whose loading fell."""
    links_rose: int | None


@dataclass(frozen=True, kw_only=True)
class Alternative:
    plan: dict[str, Number]
    cost: Number
    loading: float
    objective: float


@dataclass(frozen=True, kw_only=True)
class Trips:
    """Trips per hour."""

    total: float
    flying: float
    within_zones: float
    """Left out of the model, and of `total`."""


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What a result was computed from. A problem built in Python has no scenario."""

    package_version: str
    problem_sha256: str
    scenario_path: str | None
    scenario: str | None
    inputs: tuple[InputFile, ...]


@dataclass(frozen=True, kw_only=True)
class Record(Comparison):
    version: int = FORMAT_VERSION
    name: str
    model: Literal["queue", "bpr"]
    gap: float | None = None
    """To which a BPR equilibrium was solved."""
    coordinate_unit: str | None = None
    baseline: Loadings | None
    trips: Trips
    certificate: Certificate
    status: Literal["optimal", "feasible"] | None = None
    """None for a plan that was given, not searched for."""
    budget: Number | None = None
    lower_bound: float | None = None
    optimality_gap: float | None = None
    """The objective less the lower bound, as a share of the objective."""
    optimality_gap_of_saving: float | None = None
    """The same as a share of the saving, which does not flatter. None if nothing is saved."""
    search: Search | None = None
    runners_up: tuple[Alternative, ...] = ()
    knapsack: Comparison | None = None
    warnings: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    provenance: Provenance

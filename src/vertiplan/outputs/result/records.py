"""The figures of a result: exactly what its JSON holds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from vertiplan.basics.adding import Mean
from vertiplan.equilibrium.certificate import Certificate
from vertiplan.impacts.count_fit import CountFit
from vertiplan.impacts.door_to_door import DoorToDoor
from vertiplan.impacts.environment import Impacts
from vertiplan.impacts.from_outside import FromOutside
from vertiplan.impacts.gains import TravellerClass
from vertiplan.impacts.operations import Operations
from vertiplan.model.appraisal import Worth
from vertiplan.model.cash_flow import Year
from vertiplan.model.source import Basemap, ColumnUse, InputFile, Placeholder
from vertiplan.model.switching_values import SwitchingValues
from vertiplan.outputs.result.ledger import Ledger
from vertiplan.outputs.result.road_changes import RoadChange
from vertiplan.outputs.result.zones import ZoneGroup
from vertiplan.siting.outcome import Search

FORMAT_VERSION = 1
Number = int | float


@dataclass(frozen=True, kw_only=True)
class Loadings:
    """Trip-minutes per hour. `loading_max` is None where the delays have no upper limit."""

    loading: Mean[float]
    loading_max: Mean[float | None]
    ground_loading: Mean[float]
    air_loading: Mean[float]
    travel_time: Mean[float | None] = None
    """On the clock, with queues, but without tolls, fares or penalties.

    This and the next two are None in a result that was saved without them.
    """
    air_travel_time: Mean[float | None] = None
    fares: Mean[float | None] = None
    """Money per hour."""
    other_loading: Mean[float] = 0.0
    """The part of the loading that is on no link: money by ground and for access, time in modes
    with a `ground_time`, and logit's tastes."""
    other_travel_time: Mean[float] = 0.0
    """The part of the travel time that is spent in those modes."""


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
    gap: float | None = None
    """Here and below: the worst gap of the solves behind the figures. None for the queue model."""


@dataclass(frozen=True, kw_only=True)
class Risk:
    measure: str
    level: float | None
    saving: float | None
    """The plan's saving by this measure."""


@dataclass(frozen=True, kw_only=True)
class FairWeather:
    """The best plan for the problem without its conditions, put under them.

    A loading or a loss is None where that plan does not carry the trips.
    """

    plan: dict[str, Number]
    cost: Number
    proven: bool
    loadings: dict[str, float | None]
    loss: float | None
    """Its objective, less the chosen plan's."""
    expected_loss: float | None
    gap: float | None = None


@dataclass(frozen=True, kw_only=True)
class Greedy:
    """The sequence in which each phase builds what is best for itself."""

    phases: tuple[Alternative, ...]
    objective: float
    loss: float


@dataclass(frozen=True, kw_only=True)
class StressCase:
    """The plan under one change. Its figures are None if the trips then do not fit."""

    name: str
    loading: float | None
    objective: float | None
    saving: float | None
    rival: Alternative | None
    """The runner-up that does best under the change."""
    lead: float | None
    holds: bool
    """Whether it is still at least as good as its runners-up."""
    benefit_kept: float | None = None
    """Its saving, or whatever else it was chosen for, as a share of that under the forecast.

    Only what it adds to the existing sites counts."""
    gap: float | None = None
    factor: str = ""
    """What was changed. Several tests may change it by different amounts."""
    net_present_value: float | None = None
    annual_benefit: float | None = None
    annual_profit: float | None = None
    annual_benefit_kept: float | None = None
    """As a share of that under the forecast, if that is above 0."""


@dataclass(frozen=True, kw_only=True)
class WorthMore:
    """Of the plans that were tried, the one with the greatest net present value."""

    plan: dict[str, Number]
    cost: Number
    net_present_value: float
    allowed: bool
    """False if it breaks a rule. Then no allowed plan that was tried is worth more."""
    earlier_phases: tuple[dict[str, Number], ...] = ()
    gap: float | None = None


@dataclass(frozen=True, kw_only=True)
class BreakEven:
    """A fare at which the operator's profit is 0, `between` two that were swept."""

    fare_scale: float
    between: tuple[float, float]
    mean_fare: float | None
    riders: float
    plan: dict[str, Number] | None
    """The plan that was held to find it. None if the figures are only interpolated."""


@dataclass(frozen=True, kw_only=True)
class RoadSaving:
    """The two parts of the clock time that the roads lose, in trip-minutes per hour."""

    left_the_road: Mean[float]
    """What flyers used to drive, less their drives to and from the vertiports."""
    less_delay: Mean[float]
    """For those who keep driving."""


@dataclass(frozen=True, kw_only=True)
class Contribution:
    """What a plan loses without one of its sites. None if the trips then do not fit."""

    site: str
    saving: float | None
    objective: float | None
    gap: float | None = None


@dataclass(frozen=True, kw_only=True)
class Catchment:
    """The trips an hour that use a site, and the zones that send most of them."""

    site: str
    trips: float
    origins: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class AlreadyBuilt:
    """The existing vertiports on their own. The last five are per hour."""

    plan: dict[str, Number]
    loading: float
    added_saving: float
    """What the plan saves beyond them."""
    riders: float
    fares: float
    gain: float | None
    flights: float
    km: float


@dataclass(frozen=True, kw_only=True)
class ExactlyFull:
    """A saving that one more trip could shrink to `least_saving`, or wipe out if that is None."""

    least_saving: float | None
    roomier: Alternative | None


@dataclass(frozen=True, kw_only=True)
class Trips:
    """Trips per hour."""

    total: float
    flying: float
    within_zones: float
    """Left out of the model, and of `total`."""


@dataclass(frozen=True, kw_only=True)
class Daily:
    """Totals over the periods of a day. `km` is by air, with the empty flights."""

    hours: float
    trips: float
    riders: float
    fares: float
    loaded_flights: float
    empty_flights: float
    km: float
    loading: float
    saving: float | None


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What a result was computed from. A problem built in Python has no scenario."""

    package_version: str
    problem_sha256: str
    scenario_path: str | None
    scenario: str | None
    inputs: tuple[InputFile, ...]
    columns: tuple[ColumnUse, ...] = ()
    inputs_sha256: str | None = None
    """Of all that a given plan's figures depend on, with the conditions and the prices."""


@dataclass(frozen=True, kw_only=True)
class Record(Comparison):
    version: int = FORMAT_VERSION
    name: str
    model: str
    gap: float | None = None
    """The worst that any BPR equilibrium behind its figures reached."""
    saving_error: float | None = None
    """In a region: how far that gap may leave the saving off, either way. It is an allowance."""
    coordinate_unit: str | None = None
    baseline: Loadings | None
    trips: Trips
    riders: float | None = None
    """People who fly, per hour."""
    travellers: tuple[TravellerClass, ...] = ()
    flights: Operations | None = None
    road_saving: RoadSaving | None = None
    door_to_door: DoorToDoor | None = None
    from_outside: FromOutside | None = None
    objective_name: str = "loading"
    fare_scale: float = 1.0
    appraisal: Worth | None = None
    currency: str = ""
    cost_unit: float | None = None
    """The money in a unit of `cost` and `budget`. None without prices."""
    ledger: Ledger | None = None
    zone_groups: tuple[ZoneGroup, ...] = ()
    switching_values: SwitchingValues | None = None
    riders_to_break_even: float | None = None
    worth_more: WorthMore | None = None
    road_changes: tuple[RoadChange, ...] = ()
    environment: Impacts | None = None
    counts: CountFit | None = None
    contributions: tuple[Contribution, ...] = ()
    catchments: tuple[Catchment, ...] = ()
    existing: AlreadyBuilt | None = None
    exactly_full: ExactlyFull | None = None
    cautions: tuple[str, ...] = ()
    """What a reader must know before believing the headline."""
    basemap: Basemap | None = None
    credits: tuple[str, ...] = ()
    """To those whose data the map shows."""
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
    risk: Risk | None = None
    conditions: tuple[Record, ...] = ()
    probability: float | None = None
    """Set on each of `conditions`."""
    fair_weather: FairWeather | None = None
    phases: tuple[Record, ...] = ()
    weight: float | None = None
    """Set on each of `phases`. The weights sum to 1."""
    year: int | None = None
    """Set on each of `phases`, if they have years."""
    cash_flow: tuple[Year, ...] = ()
    periods: tuple[Record, ...] = ()
    hours: Number | None = None
    """Set on each of `periods`."""
    daily: Daily | None = None
    greedy: Greedy | None = None
    stress: tuple[StressCase, ...] = ()
    warnings: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    placeholders: tuple[Placeholder, ...] = ()
    left_out: tuple[str, ...] = ()
    provenance: Provenance

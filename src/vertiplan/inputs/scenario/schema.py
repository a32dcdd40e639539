"""The keys of a scenario file."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from vertiplan.model.objectives import OBJECTIVES
from vertiplan.model.roads.traffic import MODELS, QUEUE
from vertiplan.model.trips.outside import THROUGH_SHARE

VERSION = 1

Number = Annotated[float, Field(allow_inf_nan=False)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
LengthUnit = Literal["m", "ft", "km", "mi"]
EachWay = str | Annotated[list[str], Field(min_length=2, max_length=2)]
Weights = str | list[str] | dict[str, Amount]


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


class OptionKeys(Keys):
    capacity: Positive | None = None
    pads: Annotated[int, Field(ge=1, le=1000)] | None = None
    gates: Annotated[int, Field(ge=1, le=1000)] | None = None
    cost: Amount
    yearly_cost: Amount = 0


class SiteKeys(Keys):
    name: str
    node: int | str | None = None
    lon: Annotated[float, Field(ge=-180, le=180)] | None = None
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    options: list[OptionKeys] | None = None
    value: Amount | None = None
    existing: Amount = 0


class TravellerKeys(Keys):
    name: str
    share: Annotated[float, Field(ge=0, le=1)] | None = None
    demand: str | None = None
    value_of_time: Positive | None = None
    spread: Amount = 0
    penalty_min: Amount = 0
    ground_cost: Amount = 0
    ground_cost_per_km: Amount = 0
    ground_time: str | None = None
    min_trip_km: Amount = 0
    logit_min: Amount | None = None
    ground_mode: str | None = None
    flies: bool = True


class TermKeys(Keys):
    site: str
    weight: Number = 1
    capacity: Positive | None = None


class RuleKeys(Keys):
    sites: list[str] | None = None
    site: str | None = None
    requires: str | list[str] | None = None
    capacity: Amount | None = None
    min_spacing_km: Amount | None = None
    terms: list[TermKeys] | None = None
    at_least: Number | None = None
    at_most: Number | None = None
    exactly: Number | None = None


class NetworkColumns(Keys):
    from_node: str | None = None
    to_node: str | None = None
    time: EachWay | None = None
    length: str | None = None
    speed: EachWay | None = None
    capacity: EachWay | None = None
    lanes: EachWay | None = None
    b: EachWay | None = None
    power: EachWay | None = None
    toll: EachWay | None = None
    name: str | None = None
    shape: str | None = None
    link_id: str | None = None
    directed: str | None = None
    uses: str | None = None
    node: str | None = None
    x: str | None = None
    y: str | None = None
    zone: str | None = None
    centroid: str | None = None
    node_name: str | None = None


class DemandColumns(Keys):
    origin: str | None = None
    destination: str | None = None
    trips: Weights | None = None
    origin_lon: str | None = None
    origin_lat: str | None = None
    destination_lon: str | None = None
    destination_lat: str | None = None
    lon: str | None = None
    lat: str | None = None
    people: str | None = None
    jobs: str | None = None
    zone: str | None = None
    node: str | None = None


class SpecialPlaceKeys(Keys):
    name: str
    lon: Annotated[float, Field(ge=-180, le=180)]
    lat: Annotated[float, Field(ge=-90, le=90)]
    trips: Positive
    leaving_share: Annotated[float, Field(ge=0, le=1)] = 0.5
    traveller: str | None = None


class StationKeys(Keys):
    name: str | None = None
    node: int | str | None = None
    lon: Annotated[float, Field(ge=-180, le=180)] | None = None
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    entering: Amount
    leaving: Amount


class RoadClassKeys(Keys):
    speed_kmh: Positive | None = None
    lanes: Positive | None = None
    capacity_per_lane: Positive | None = None


class OsmKeys(Keys):
    classes: list[str] | None = None
    boundary: str | None = None
    signal_delay_s: Amount = 11
    """The mean wait at an empty signal that is red for half of a 90 s cycle."""
    roads: dict[str, RoadClassKeys] = {}


class TableKeys(Keys):
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class NetworkKeys(Keys):
    source: str
    nodes: str | None = None
    time_unit: Literal["s", "min", "h"] | None = None
    speed_unit: Literal["km/h", "mph", "m/s"] | None = None
    length_unit: LengthUnit | None = None
    coordinate_unit: LengthUnit | None = None
    crs: str | int | None = None
    capacity_scale: Positive = 1
    through_zones: bool = False
    first_through_node: int | None = None
    columns: NetworkColumns = Field(default_factory=NetworkColumns)
    capacity_per_lane: bool | None = None
    default_capacity: Positive | None = None
    lane_capacity: dict[str, Positive] = {}
    default_speed: Positive | None = None
    two_way: bool | None = None
    car_uses: list[str] | None = None


class DemandKeys(Keys):
    source: str | None = None
    scale: Positive = 1
    period_hours: Positive = 1
    occupancy: Positive = 1
    columns: DemandColumns = Field(default_factory=DemandColumns)
    matrix: Weights | None = None
    lookup: str | None = None
    ids: Literal["node", "zone"] | None = None
    drop_unreachable: bool = False
    places: str | None = None
    zone_layer: str | None = None
    crosswalk: str | list[str] | None = None
    special_places: list[SpecialPlaceKeys] = []
    zones: Annotated[int, Field(ge=2, le=5_000)] = 150
    connectors: Annotated[int, Field(ge=1, le=12)] = 4
    max_connector_km: Positive = 3
    drop_outside: bool | None = None
    trip_rate: Positive = 2.5
    car_share: Annotated[float, Field(gt=0, le=1)] | None = None
    peak_share: Annotated[float, Field(gt=0, le=1)] | None = None
    mean_trip_min: Positive | None = None
    externals: list[StationKeys] | str = []
    externals_hours: Positive = 1
    externals_traveller: str | None = None
    through_share: Annotated[float, Field(ge=0, le=1)] = THROUGH_SHARE
    zone_factors: str | None = None


class TrafficKeys(Keys):
    model: Literal[MODELS] = QUEUE  # type: ignore[valid-type]
    max_delay_min: Amount | None = None
    toll_weight: Amount = 0
    distance_weight: Amount = 0
    power: Positive | None = None


class AirKeys(Keys):
    speed_kmh: Positive
    link_capacity: Annotated[float, Field(gt=0)]
    min_km: Amount | Literal["median"] = 0.0
    max_km: Annotated[float, Field(gt=0)] | None = None
    process_min: Amount = 0
    trips_per_flight: Positive = 1
    fare: Amount = 0
    fare_per_km: Amount = 0
    value_of_time: Positive | None = None
    reposition: bool = False
    turnaround_min: Amount = 0
    no_fly: str | list[str] = []
    seats: Annotated[int, Field(ge=1)] | None = None
    max_wait_min: Amount | None = None
    pad_seconds: Positive | None = None
    pad_area_m2: Amount | None = None
    gate_area_m2: Amount | None = None
    charger_kw: Amount | None = None
    access_fare: Amount = 0
    access_fare_per_km: Amount = 0


class SitingKeys(Keys):
    budget: Amount | None = None
    objective: Literal[tuple(OBJECTIVES)] = "loading"  # type: ignore[valid-type]
    cost_weight: Amount = 0
    max_snap_km: Positive = 2
    risk: Literal["expected", "worst", "cvar"] = "expected"
    risk_level: Annotated[float, Field(ge=0, lt=1)] | None = None


class AppraisalKeys(Keys):
    """Here and in the next table, a key that is left out has the model's own default."""

    currency: str | None = None
    cost_unit: Positive | None = None
    hours_per_year: Amount | None = None
    days_per_year: Amount | None = None
    years: Annotated[int, Field(ge=1)] | None = None
    discount_rate: Amount | None = None
    cost_per_flight: Amount | None = None
    cost_per_flight_km: Amount | None = None


class EnvironmentKeys(Keys):
    car_kwh_per_km: Amount | None = None
    car_co2_kg_per_km: Amount | None = None
    flight_kwh: Amount | None = None
    flight_kwh_per_km: Amount | None = None
    grid_co2_kg_per_kwh: Amount | None = None
    cruise_dba: Amount | None = None
    takeoff_dba: Amount | None = None
    cruise_height_m: Positive | None = None
    takeoff_seconds: Amount | None = None
    noise_level_dba: Amount | None = None


class CountColumns(Keys):
    from_node: str | None = None
    to_node: str | None = None
    link_id: str | None = None
    count: str | None = None
    lon: str | None = None
    lat: str | None = None
    bearing: str | None = None
    road: str | None = None


class CountKeys(Keys):
    source: str
    period_hours: Positive = 1
    period: str | None = None
    two_way: bool | None = None
    max_snap_m: Positive = 100
    drop_unmatched: bool = False
    calibration: str | None = None
    columns: CountColumns = Field(default_factory=CountColumns)


class ReportKeys(Keys):
    basemap: str | None = None
    basemap_key: str | None = None
    light: bool = False
    zone_groups: str | None = None
    group_by: str | list[str] = []


class ConditionKeys(Keys):
    name: str
    probability: Amount
    demand: str | None = None
    demand_scale: Positive = 1
    road_capacity_scale: Positive = 1
    air_capacity_scale: Amount = 1
    air_speed_scale: Positive = 1
    fare_scale: Amount = 1
    value_of_time_scale: Positive = 1
    site_capacity_scale: dict[str, Amount] = {}
    closed_air_links: list[list[str]] = []


class PhaseKeys(Keys):
    name: str | None = None
    budget: Amount
    weight: Positive = 1
    demand_scale: Positive = 1
    year: Annotated[int, Field(ge=0)] | None = None


class PeriodKeys(Keys):
    name: str
    hours: Positive
    demand: str | None = None
    demand_scale: Positive = 1
    reversed_share: Annotated[float, Field(ge=0, le=1)] = 0
    fare_scale: Amount = 1
    traveller_scale: dict[str, Amount] = {}


class ScenarioKeys(Keys):
    version: int = VERSION
    name: str | None = None
    options: list[OptionKeys] = []
    sites: list[SiteKeys] | str = []
    rules: list[RuleKeys] = []
    travellers: list[TravellerKeys] = []
    conditions: list[ConditionKeys] = []
    phases: list[PhaseKeys] = []
    periods: list[PeriodKeys] = []
    network: NetworkKeys
    demand: DemandKeys = Field(default_factory=DemandKeys)
    traffic: TrafficKeys = Field(default_factory=TrafficKeys)
    air: AirKeys | None = None
    siting: SitingKeys = Field(default_factory=SitingKeys)
    appraisal: AppraisalKeys | None = None
    environment: EnvironmentKeys = Field(default_factory=EnvironmentKeys)
    counts: CountKeys | None = None
    report: ReportKeys = Field(default_factory=ReportKeys)
    osm: OsmKeys = Field(default_factory=OsmKeys)
    tables: TableKeys = Field(default_factory=TableKeys)


FILE_KEYS = {
    "": ("sites",),
    "travellers": ("demand", "ground_time"),
    "conditions": ("demand",),
    "periods": ("demand",),
    "network": ("source", "nodes"),
    "demand": ("source", "places", "zone_layer", "crosswalk", "externals", "zone_factors"),
    "air": ("no_fly",),
    "counts": ("source", "calibration"),
    "osm": ("boundary",),
    "report": ("zone_groups",),
}
"""By table: the keys whose text names a file. They change when a scenario is written elsewhere."""

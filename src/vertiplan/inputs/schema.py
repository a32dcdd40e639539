"""The keys of a scenario file."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

VERSION = 1

Number = Annotated[float, Field(allow_inf_nan=False)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
LengthUnit = Literal["m", "ft", "km", "mi"]


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


class OptionKeys(Keys):
    capacity: Positive
    cost: Amount


class SiteKeys(Keys):
    name: str
    node: int | str | None = None
    lon: Annotated[float, Field(ge=-180, le=180)] | None = None
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    options: list[OptionKeys] | None = None
    value: Amount | None = None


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


class NetworkKeys(Keys):
    source: str
    nodes: str | None = None
    time_unit: Literal["s", "min", "h"] = "min"
    length_unit: LengthUnit | None = None
    coordinate_unit: LengthUnit | None = None
    crs: str | int | None = None
    capacity_scale: Positive = 1
    through_zones: bool = False


class DemandKeys(Keys):
    source: str | None = None
    scale: Positive = 1
    period_hours: Positive = 1


class TrafficKeys(Keys):
    model: Literal["queue", "bpr"] = "queue"
    max_delay_min: Amount | None = None
    toll_weight: Amount = 0
    distance_weight: Amount = 0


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


class SitingKeys(Keys):
    budget: Amount | None = None
    cost_weight: Amount = 0
    max_snap_km: Positive = 2


class ScenarioKeys(Keys):
    version: int = VERSION
    name: str | None = None
    options: list[OptionKeys] = []
    sites: list[SiteKeys] = []
    rules: list[RuleKeys] = []
    network: NetworkKeys
    demand: DemandKeys = Field(default_factory=DemandKeys)
    traffic: TrafficKeys = Field(default_factory=TrafficKeys)
    air: AirKeys | None = None
    siting: SitingKeys = Field(default_factory=SitingKeys)

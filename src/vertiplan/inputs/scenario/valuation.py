"""A scenario's air service with its no-fly areas, its prices, its counts and its basemap."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from vertiplan.basics.errors import InputError, Mistakes, suggest
from vertiplan.inputs.areas import read_areas
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.scenario.parse import ScenarioFile
from vertiplan.inputs.scenario.schema import ReportKeys
from vertiplan.inputs.tables.counts import read_counts
from vertiplan.model.air import Air
from vertiplan.model.roads.network import Network
from vertiplan.model.source import Basemap
from vertiplan.model.valuation import Appraisal, Environment


def with_no_fly_areas(air: Air, scenario: ScenarioFile, reading: Reading, network: Network) -> Air:
    assert scenario.keys.air is not None
    given, place = scenario.keys.air.no_fly, network.coordinates
    on_globe = place is not None and place.lonlat is not None
    areas = []
    for name in [given] if isinstance(given, str) else given:
        areas += read_areas(path := scenario.resolve(name), reading, on_globe)
        if not on_globe:
            reading.note(
                path, "the nodes are not on the globe, so this is read in their coordinates."
            )
    return replace(air, no_fly=areas)


def read_valuation(
    scenario: ScenarioFile, reading: Reading, network: Network, mistakes: Mistakes
) -> dict[str, Any]:
    """The problem's fields of these names."""
    keys, found = scenario.keys, dict[str, Any]()
    with mistakes.noted(), scenario.at("environment"):
        found["environment"] = Environment(**keys.environment.model_dump(exclude_none=True))
    if keys.appraisal is not None:
        with mistakes.noted(), scenario.at("appraisal"):
            found["appraisal"] = Appraisal(**keys.appraisal.model_dump(exclude_none=True))
    if keys.counts is not None:
        with mistakes.noted(), scenario.at("counts", "source"):
            found["counts"] = read_counts(
                scenario.resolve(keys.counts.source), reading, keys.counts, network
            )
    return found


def read_basemap(keys: ReportKeys) -> Basemap | None:
    if keys.basemap is None:
        return None
    import xyzservices

    try:
        provider = xyzservices.providers.query_name(keys.basemap)
    except ValueError:
        raise InputError(
            f"There is no basemap '{keys.basemap}'.",
            suggest(keys.basemap, xyzservices.providers.flatten()),
        ) from None
    needed = [
        key for key, value in provider.items() if isinstance(value, str) and "<insert your" in value
    ]
    if needed and keys.basemap_key is None:
        raise InputError(
            f"{provider.name} needs a key.",
            "Get one from its provider, and set basemap_key under [report].",
        )
    url = provider.build_url(**dict.fromkeys(needed, keys.basemap_key))
    return Basemap(url, provider.attribution.replace("(C)", "©"))

"""The demo city as files that users can start from."""

from __future__ import annotations

import itertools
from pathlib import Path

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.outputs.files.publishing import replacing, writing
from vertiplan.starter import service_lines, traveller_lines
from vertiplan.starter.demo_city import DISTRICTS, City, generate

LABEL = "Synthetic data, made by vertiplan's city generator. It describes no real place."
PRICE = service_lines.AT_LAUNCH
"""At the near-term price, a flight over the bay would be cheaper than the taxi round it."""
SCENARIO = """\
# {label}
version = 1
name = "Two Shores (a synthetic city)"

{options}

sites = [
{sites}
]

rules = [
  {{ site = "Airport", capacity = 96 }},
  {{ sites = ["Downtown"], exactly = 1 }},
  {{ sites = ["Eastgate", "Orchard"], at_most = 1 }},  # they would share a flight path
]

# The trip tables are for a morning hour.
[[periods]]
name = "Morning"
hours = 3

[[periods]]
name = "Midday"
hours = 6
demand_scale = 0.6
reversed_share = 0.5
traveller_scale = {{ Business = 1.5 }}

[[periods]]
name = "Evening"
hours = 3
reversed_share = 0.9

{sources}
[[travellers]]
name = "Business"
demand = "airport_business.csv"
value_of_time = 70
spread = 0.87
ground_cost = {taxi_flag}
ground_cost_per_km = {taxi_per_km}
ground_mode = "taxi"

[[travellers]]
name = "Residents"
share = 1
value_of_time = 25
spread = 0.87
penalty_min = 5
ground_cost_per_km = {driving_per_km}

[network]
source = "city_net.tntp"
nodes = "city_node.tntp"
length_unit = "km"

[demand]
source = "city_trips.tntp"

[traffic]
model = "bpr"

{air}
min_km = 8

[siting]
budget = 56
objective = "net_benefit"  # without this line, the plan that saves the most time

{appraisal}

[report]
zone_groups = "zone_groups.csv"
"""


def write_demo(folder: Path) -> Path:
    """Write the city, and return its scenario. A file that the user has changed is an error."""
    sites = [f'  {{ name = "{d.name}", node = {n} }},' for n, d in enumerate(DISTRICTS, 1)]
    city = generate()
    business = zip(
        city.business.origin, city.business.destination, city.business.trips, strict=True
    )
    files = tntp_texts(city) | {
        "airport_business.csv": "origin,destination,trips\n"
        + "".join(f"{origin},{destination},{trips:g}\n" for origin, destination, trips in business),
        "zone_groups.csv": "zone,shore\n"
        + "".join(f"{zone},{shore}\n" for zone, shore in enumerate(city.shores, 1)),
        "city.toml": SCENARIO.format(
            label=LABEL,
            options=service_lines.OPTIONS,
            sites="\n".join(sites),
            sources="\n".join(traveller_lines.SOURCES),
            taxi_flag=traveller_lines.TAXI_FLAG,
            taxi_per_km=traveller_lines.TAXI_PER_KM,
            driving_per_km=traveller_lines.DRIVING_PER_KM,
            air=f"{service_lines.air(PRICE)}\n{traveller_lines.access(has_lengths=True)}",
            appraisal=service_lines.appraisal(True, PRICE),
        ),
    }
    with writing(folder):
        for name, text in files.items():
            if (folder / name).exists() and (folder / name).read_bytes() != text.encode():
                raise InputError(
                    "This file differs from the demo's, and is left as it is.",
                    f"To run your version: vertiplan solve {folder / 'city.toml'}\n"
                    "For a fresh demo, give another folder with --out.",
                    folder / name,
                )
    for name, text in files.items():
        with replacing(folder / name) as draft:
            draft.write_bytes(text.encode())
    return folder / "city.toml"


def tntp_texts(city: City) -> dict[str, str]:
    network, demand, place = city.network, city.demand, city.network.coordinates
    assert place is not None
    assert network.length is not None
    zones = f"<NUMBER OF ZONES> {network.zones.size}"
    links = [
        zones,
        f"<NUMBER OF NODES> {network.nodes.size}",
        f"<FIRST THRU NODE> {network.zones.size + 1}",
        f"<NUMBER OF LINKS> {len(network)}",
        "<END OF METADATA>",
        f"~ {LABEL}",
        "~ init_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\t;",
    ]
    columns = network.capacity, network.length, network.time_min, network.b, network.power
    for row in np.column_stack([network.from_node, network.to_node, *columns]).tolist():
        links.append("\t".join(f"{value:.10g}" for value in row) + "\t;")
    nodes = [f"~ {LABEL}", "node\tx\ty\t;"]
    nodes += [f"{n}\t{x}\t{y}\t;" for n, x, y in zip(place.node, place.x, place.y, strict=True)]
    trips = [zones, f"<TOTAL OD FLOW> {demand.total:.4f}", "<END OF METADATA>", f"~ {LABEL}"]
    rows = zip(
        demand.origin.tolist(), demand.destination.tolist(), demand.trips.tolist(), strict=True
    )
    for origin, group in itertools.groupby(rows, key=lambda row: row[0]):
        entries = [f"{destination:5} : {count:7};" for _, destination, count in group]
        trips += ["", f"Origin {origin}"]
        trips += ["".join(entries[i : i + 6]) for i in range(0, len(entries), 6)]
    texts = {"city_net.tntp": links, "city_node.tntp": nodes, "city_trips.tntp": trips}
    return {name: "\n".join(lines) + "\n" for name, lines in texts.items()}

import json

import numpy as np
import pytest

from vertiplan import Demand, InputError, Network, Problem, evaluate, load

POINTS = {1: (8.0, 50.0), 2: (8.1, 50.0), 3: (8.1, 50.1)}


def write_layer(path, shapes, layer=None, crs="EPSG:4326", **fields):
    pyogrio, shapely = pytest.importorskip("pyogrio"), pytest.importorskip("shapely")
    geometry = np.array([shapely.from_wkt(text).wkb for text in shapes], dtype=object)
    kind = "Point" if shapes[0].startswith("POINT") else "LineString"
    columns = [np.array(values) for values in fields.values()]
    pyogrio.raw.write(
        path, geometry, columns, list(fields), layer=layer, geometry_type=kind, crs=crs
    )


def line(*nodes):
    return "LINESTRING ({})".format(", ".join("{} {}".format(*POINTS[n]) for n in nodes))


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "trips.csv").write_text("from,to,trips\n1,3,10\n")
    (tmp_path / "s.toml").write_text('[network]\nsource = "."\n')
    return tmp_path / "s.toml"


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
def test_lines_give_links_lengths_and_positions_even_if_drawn_backwards(scenario, suffix):
    fields = {"a": [1, 2], "b": [2, 3], "speed_kmh": [60, 60], "capacity": [99, 99]}
    write_layer(scenario.parent / f"roads.{suffix}", [line(1, 2), line(3, 2)], **fields)
    problem = load(scenario)
    assert evaluate(problem).loading == pytest.approx(10 * (7.170 + 11.123), rel=1e-3)
    place = problem.network.coordinates
    assert list(zip(place.x, place.y, strict=True)) == list(POINTS.values())


def test_lines_without_node_ids_are_joined_where_they_meet(scenario):
    path = scenario.parent / "city.gpkg"
    write_layer(
        path, [line(1, 2), line(3, 2)], "roads", time=[2, 3], capacity=[9, 9], oneway=[1, 0]
    )
    with pytest.raises(InputError, match="layer of nodes"):
        load(scenario)
    write_layer(path, ["POINT (8 50)", "POINT (8.1 50.1)"], "zones", id=[1, 3])
    scenario.write_text(scenario.read_text() + "capacity_scale = 2\n")
    assert evaluate(load(scenario)).loading == pytest.approx(50)


def test_sites_from_geojson_snap_to_nodes(scenario):
    write_layer(scenario.parent / "roads.shp", [line(1, 2, 3)], a=[1], b=[3], time=[9], cap=[99])
    point = {"type": "Point", "coordinates": [8.101, 50.1]}
    features = [
        {
            "type": "Feature",
            "properties": {"Name": "Pier", "capacity": 5, "cost": 1},
            "geometry": point,
        }
    ]
    (scenario.parent / "sites.geojson").write_text(json.dumps({"features": features}))
    air = "[air]\nspeed_kmh = 200\nlink_capacity = 9\n"
    scenario.write_text(f'sites = "sites.geojson"\n{scenario.read_text()}{air}')
    problem = load(scenario)
    assert (problem.sites[0].name, problem.sites[0].node) == ("Pier", 3)
    assert any("72 m away" in note for note in problem.source.notes)


def test_an_osmnx_graph_gives_times_lanes_and_positions():
    graph = pytest.importorskip("networkx").MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in POINTS.items())
    graph.add_edge(1, 2, length=7170, travel_time=300, lanes="4", oneway=False)
    graph.add_edge(1, 2, length=9000, speed_kph=30, lanes=["3", "2"], oneway=True)
    with pytest.raises(InputError, match=r"Edge 1 to 2(.|\n)*lane_capacity"):
        Network.from_graph(graph)
    network = Network.from_graph(graph, lane_capacity=900)
    assert (network.time_min.tolist(), network.capacity.tolist()) == ([5, 18], [1800, 1800])
    assert network.km(np.array([1]), np.array([2])) == pytest.approx(7.17, rel=1e-3)


def test_an_undirected_graph_has_a_link_each_way():
    graph = pytest.importorskip("networkx").Graph()
    graph.add_edge("a", "b", time_min=4, capacity=9)
    assert evaluate(Problem(Network.from_graph(graph), Demand(["b"], ["a"], [2]))).loading == 8


def test_a_geopackages_own_key_can_be_the_nodes_id(scenario):
    pyogrio, shapely = pytest.importorskip("pyogrio"), pytest.importorskip("shapely")
    path = scenario.parent / "city.gpkg"
    write_layer(path, [line(1, 3)], "roads", a=[1], b=[3], time=[2], capacity=[99])
    points = np.array([shapely.Point(POINTS[n]).wkb for n in (1, 3)], dtype=object)
    options = {"geometry_type": "Point", "crs": "EPSG:4326", "layer_options": {"FID": "node_id"}}
    pyogrio.raw.write(path, points, [np.array([1, 3])], ["node_id"], layer="nodes", **options)
    assert evaluate(load(scenario)).loading == pytest.approx(20)

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from scipy.sparse.csgraph import shortest_path

from tests.towns import edit, seeds, two_towns
from vertiplan import Coordinates, InputError, evaluate, load, load_result, verify

SQUARE = [(10, -4), (20, -4), (20, 6), (10, 6)]
ROUND_IT = 2 * math.hypot(10, 4) + 10


def barred(*areas, **keys):
    town = two_towns()
    return replace(town, air=replace(town.air, no_fly=areas, **keys))


def test_a_detour_round_a_square_sets_the_time_the_fare_the_range_and_the_track(tmp_path):
    problem = barred(SQUARE, reposition=True)
    result = evaluate(problem, {"A": 1000, "B": 1000})
    flight = result.links.query("from_site == 'A'").iloc[0]
    assert (flight.travel_time_min, flight.fare) == pytest.approx((ROUND_IT / 3, ROUND_IT))
    assert result.flights.empty_km == pytest.approx(100 * ROUND_IT)
    assert len(barred(SQUARE, max_km=31).flights) == 0
    result.save(tmp_path)
    load_result(tmp_path).save(tmp_path / "again", figures="png")
    track = json.loads((tmp_path / "again" / "flights.geojson").read_text())["features"][0]
    assert track["properties"]["wkt"] == "LINESTRING (0.0 0.0, 10.0 -4.0, 20.0 -4.0, 30.0 0.0)"
    assert verify(tmp_path, problem).passed


def test_a_site_inside_an_area_is_an_error_and_one_in_its_hole_has_no_flights():
    outline = [(25, -5), (35, -5), (35, 5), (25, 5)]
    with pytest.raises(InputError, match="'B' lies inside"):
        barred(outline)
    assert len(barred([outline, [(29, -1), (31, -1), (31, 1), (29, 1)]]).flights) == 0


def test_on_the_globe_the_way_is_measured_by_geodesics():
    town = two_towns()
    roads = replace(town.network, coordinates=Coordinates([1, 2], [0, 0.3], [0, 0]))
    air = replace(town.air, no_fly=[np.array(SQUARE) / 100])
    km = 2 * math.hypot(11.132, 4 * 1.1057) + 11.132
    assert replace(town, network=roads, air=air).flights.km[0] == pytest.approx(km, rel=1e-4)


def test_the_scenario_names_its_areas_as_geojson(town):
    area = {"type": "Polygon", "coordinates": [[[4, -3], [6, -3], [6, 9], [4, 9], [4, -3]]]}
    (town.parent / "no.geojson").write_text(json.dumps(area))
    problem = load(edit(town, "[air]", '[air]\nno_fly = "no.geojson"'))
    assert problem.flights.km[0] == pytest.approx(5 + 2 + 5)


@given(seeds)
def test_the_way_equals_that_in_the_whole_visibility_graph(seed):
    random = np.random.default_rng(seed)
    corners = random.integers([2, -8], [22, 2], (3, 2))
    boxes = [shapely.box(*low, *(low + random.integers(1, 8, 2))) for low in corners]
    areas = [*boxes, shapely.Polygon(random.uniform([3, -9], [27, 9], (3, 2)))]
    whole = shapely.union_all(areas)
    points, core = [(0, 0), (30, 0), *shapely.get_coordinates(whole)], whole.buffer(-1e-7)
    km = np.zeros((len(points),) * 2)
    for a, b in itertools.combinations(range(len(points)), 2):
        if not core.intersects(shapely.LineString([points[a], points[b]])):
            km[a, b] = math.dist(points[a], points[b])
    found = barred(*(area.exterior.coords[:] for area in areas)).flights.km[0]
    assert found == pytest.approx(shortest_path(km, directed=False)[0, 1])

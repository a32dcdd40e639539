from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import vertiplan
from tests.towns import seeds, two_towns
from vertiplan import Air, Coordinates, Demand, InputError, Network, Option, Problem, Site, load


def test_every_public_name_can_be_imported():
    assert all(getattr(vertiplan, name) for name in vertiplan.__all__)


def test_a_problem_is_frozen_and_does_not_share_its_callers_arrays():
    times = np.array([5.0])
    problem = Problem(Network([1], [2], times, [9]), Demand([1], [2], [3]))
    times[0] = 7
    assert problem.network.time_min[0] == 5
    with pytest.raises(FrozenInstanceError):
        problem.budget = 3
    with pytest.raises(ValueError, match="read-only"):
        problem.network.time_min[0] = 1


def test_a_problem_from_data_frames_may_have_text_ids():
    links = pd.DataFrame({"from_node": ["a", "7"], "to_node": ["7", "b"], "time_min": [2, 3]})
    trips = pd.DataFrame({"origin": [7, 7], "destination": ["b", "b"], "trips": [1, 3]})
    problem = Problem(Network.from_frame(links.assign(capacity=9)), Demand.from_frame(trips))
    assert vertiplan.evaluate(problem).loading == pytest.approx(12)


def test_flight_times_follow_the_formula_and_ranges_exclude_their_lower_end(town):
    air = Air(120, 80, 10, 14.7, 4, 3, fare=20, fare_per_km=2, value_of_time=40)
    problem = replace(load(town), air=air)
    assert len(problem.flights) == 0
    problem = replace(problem, air=replace(air, min_km=9, max_km=10))
    assert problem.flights.time_min.tolist() == pytest.approx([5 + 4] * 2)
    assert problem.instance.free_time[-2:].tolist() == pytest.approx([5 + 4 + 60] * 2)
    assert problem.instance.capacity[-1] == 240
    assert problem.site_capacity((1, 2, 0)).tolist() == [90, 180, 0]


def test_distances_between_degrees_are_geodesic():
    place = Coordinates([1, 2, 3], [0, 1, 0], [0, 0, 1])
    assert place.km(np.array([0, 0]), np.array([1, 2])) == pytest.approx([111.3195, 110.5744])
    assert place.median_km == pytest.approx(111.3195)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Network([1], [2], [-1], [1]), "time_min is -1"),
        (lambda: Network([1], [2], [1, 2], [1]), "time_min must be"),
        (lambda: Demand([1], [2], [np.nan]), "trips is nan"),
        (lambda: Site("A", 1, []), "no options"),
        (lambda: Option(0, 1), "above 0"),
        (lambda: two_towns(air=Air(200, 80, fare=5)), "value_of_time"),
        (lambda: Problem(Network([1], [2], [1], [1]), Demand([1], [3], [1])), "lacks: 3"),
        (lambda: Problem(Network([1], [2], [1], [1]), Demand([1], [1], [1])), "no trips"),
    ],
)
def test_bad_data_is_refused_when_it_is_built(build, words):
    with pytest.raises(InputError, match=words):
        build()


@given(seeds)
def test_the_median_distance_equals_that_of_all_geodesics(seed):
    random = np.random.default_rng(seed)
    count, span = random.integers(2, 40), random.choice([0.01, 1, 90])
    centre = random.uniform(-1, 1) * (90 - span)
    lon, lat = random.uniform(-span, span, (2, count)).round(random.choice([2, 6]))
    place = Coordinates(np.arange(count), 2 * lon, np.clip(centre + lat, -90, 90))
    assert place.median_km == np.median(place.km(*np.triu_indices(count, 1)))

"""Quick estimates against equilibria, and solves that are withdrawn against those that are not."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given

from tests.stops import StopAtLook
from tests.towns import feasible, market_problem, seeds, two_towns, write_peak_city
from vertiplan import Demand, Option, Site, Traveller, evaluate, load
from vertiplan.basics.control import NEVER, Stopped
from vertiplan.siting.evaluation import quick_estimate
from vertiplan.siting.evaluation.quick_estimate import QuickEstimate, Ratios
from vertiplan.workbench.live import LiveBench


def on_empty_roads(problem):
    return QuickEstimate(problem._case, *np.zeros((2, len(problem.network))))


def changed(problem, ratios):
    return replace(
        problem,
        fare_scale=ratios.fare,
        value_of_time_scale=ratios.value_of_time,
        demand_scale=ratios.demand,
    )


@pytest.mark.parametrize("capacity", [1000, 12])
@pytest.mark.parametrize("ratios", [Ratios(), Ratios(1.3, 1.1, 1.5), Ratios(1, 0.8, 0.5)])
@pytest.mark.parametrize("pooling", [{}, {"seats": 4, "max_wait_min": 4}])
def test_on_roads_that_never_slow_down_it_is_close_to_the_equilibrium(capacity, ratios, pooling):
    town = two_towns(demand=Demand([1, 2], [2, 1], [300, 100]), occupancy=1.2)
    town = replace(
        town,
        sites=[Site(site.name, site.node, [Option(capacity, 1)]) for site in town.sites],
        air=replace(town.air, reposition=True, **pooling),
        travellers=[
            Traveller("Taxi", share=0.3, value_of_time=30, spread=0.6, ground_cost=20),
            Traveller("Car", share=0.7, value_of_time=40, spread=0.8, penalty_min=3),
        ],
    )
    found = on_empty_roads(town).measures((1, 1), ratios)
    right = evaluate(changed(town, ratios), {"A": capacity, "B": capacity})
    gain = sum(one.flyers.money for one in right.travellers)
    flights = right.flights.loaded + right.flights.empty
    expected = -right.saving, right.riders, right.fares, gain, flights
    assert found[:5] == pytest.approx(expected, rel=0.06)


@given(seeds)
def test_without_blur_or_limits_it_is_the_equilibrium(seed):
    town = market_problem(seed, "bpr")
    sites = [replace(site, options=[Option(1e4, 1)]) for site in town.sites[:2]]
    town = replace(town, sites=sites, air=replace(town.air, link_capacity=1e4))
    town = replace(town, network=replace(town.network, b=0, time_min=3 * town.network.time_min))
    with feasible():
        right = evaluate(changed(town, ratios := Ratios(1.2, 0.9, 2)), {s.name: 1e4 for s in sites})
    assume(right.baseline and right.flights.boardings <= right.riders + 1e-9)  # One flight each.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(quick_estimate, "SMOOTHING_MIN", 1e-6)
        found = on_empty_roads(town).measures((1, 1), ratios)
    gain = sum(one.flyers.money for one in right.travellers)
    assert found[:4] == pytest.approx((-right.saving, right.riders, right.fares, gain), abs=1e-6)


@pytest.mark.parametrize("starts_warm", [False, True])
def test_a_solve_that_is_withdrawn_at_any_point_leaves_no_mark(tmp_path, monkeypatch, starts_warm):
    monkeypatch.setattr("vertiplan.siting.evaluation.scores.WORTH_STARTING_WARM", 1 - starts_warm)
    city = load(write_peak_city(tmp_path))
    plan = city.plan_from(sizes := {"Downtown": 130, "Airport": 330, "Eastgate": 130})
    right, withdrawn = evaluate(city, sizes), 0
    for looks, of_the_roads in ((2, True), (1, False), (4, False), (12, False)):
        bench, stop = LiveBench(city, None), StopAtLook(looks)
        try:
            bench.evaluate(city, plan, stop, stop if of_the_roads else NEVER, False)
        except Stopped:
            withdrawn += 1
        found = bench.evaluate(city, plan, NEVER, NEVER, False)
        assert (found.certificate.passed, found.gap) == (True, 1e-9)
        assert (found.riders, found.saving) == pytest.approx((right.riders, right.saving), rel=1e-4)
    assert withdrawn >= 3

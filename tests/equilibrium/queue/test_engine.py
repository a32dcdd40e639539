from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.stops import StopAtLook
from tests.towns import every_plan, random_problem, seeds
from vertiplan import Air, Coordinates, Demand, Network, Option, Problem, Site, evaluate, load
from vertiplan.basics.control import Stopped
from vertiplan.equilibrium.certificate import certify
from vertiplan.equilibrium.queue import column_generation as path_lp
from vertiplan.equilibrium.queue import master
from vertiplan.equilibrium.queue.engine import QueueEngine
from vertiplan.equilibrium.queue.overload import largest_share
from vertiplan.equilibrium.reference.arc_lp import ArcLP
from vertiplan.model.roads.traffic import Traffic
from vertiplan.starter.demo_city import generate


def some_plans(problem, seed, count):
    plans = every_plan(problem)
    return [plans[i] for i in np.random.default_rng(seed).permutation(len(plans))[:count]]


@given(seeds)
def test_a_new_engine_gives_the_arc_lps_least_and_greatest_loading(seed):
    problem = random_problem(seed)
    for plan in some_plans(problem, seed, 3):
        capacity = problem.site_capacity(plan)
        ends = ArcLP(problem.instance).loading_range(capacity)
        found = QueueEngine(problem.instance).equilibrium(capacity)
        assert (found is None) == (ends is None)
        if found is not None:
            assert (found.loading, found.loading + found.spread) == pytest.approx(ends, 1e-6, 1e-6)
            assert certify(found).passed


@given(seeds)
def test_a_warm_engine_equals_the_arc_lp_whatever_came_before(seed):
    problem = random_problem(seed)
    engine, reference = QueueEngine(problem.instance), ArcLP(problem.instance)
    for plan in some_plans(problem, seed, 8):
        capacity = problem.site_capacity(plan)
        found, ends = engine.assess(capacity), reference.loading_range(capacity)
        assert (found is None) == (ends is None)
        if found is not None:
            assert found.loading == pytest.approx(ends[0], 1e-6, 1e-6)
            assert found.potential == pytest.approx(reference.solve(capacity)[0], 1e-8, 1e-8)


@given(seeds)
def test_the_largest_share_fits_and_a_little_more_does_not(seed):
    problem = random_problem(seed, traffic=Traffic())
    capacity = problem.site_capacity(some_plans(problem, seed, 1)[0])
    fit = largest_share(problem.instance, capacity, enough=1e3)

    def fits(scale):
        return ArcLP(replace(problem, demand_scale=scale).instance).solve(capacity) is not None

    assert not fits(fit.share * 1.00001 or 0.001)
    assert fit.share == 0 or (fits(fit.share * 0.99999) and fit.bottleneck.size)


def test_the_town_matches_its_worked_answer(town):
    problem = load(town)
    assert evaluate(problem).loading == pytest.approx(4800)
    assert evaluate(problem, {"West": 30, "East": 30}).loading == pytest.approx(4800)
    result = evaluate(problem, {"West": 60, "East": 60})
    assert (result.ground_loading, result.air_loading) == pytest.approx((1500, 750))
    assert result.links.delay_min[1] == pytest.approx(3)
    assert result.sites.flights.tolist() == pytest.approx([50, 50, 0])


def test_an_exactly_full_road_has_a_range_of_loadings():
    network = Network([1, 1], [2, 2], [5, 8], [10, 10])
    result = evaluate(Problem(network, Demand([1], [2], [10])))
    assert (result.loading, result.loading_max) == pytest.approx((50, 80))
    assert evaluate(Problem(network, Demand([1], [2], [20]))).loading_max is None


def test_delays_far_above_the_free_times_are_found():
    network = Network([1, 1], [2, 2], [0.01, 5e4], [10, 10])
    assert evaluate(Problem(network, Demand([1], [2], [15]))).loading == pytest.approx(15 * 5e4)


def test_a_zone_is_entered_to_fly_and_left_after_landing_but_not_driven_through():
    place = Coordinates([1, 2, 3, 4, 5], [0, 1, 2, 51, 52], [0] * 5, unit="km")
    network = Network([1, 2, 1, 4], [2, 3, 3, 5], [1, 1, 9, 1], [99] * 4, place, zones=[2, 4])
    sites = [Site(name, node, [Option(9, 1)]) for name, node in (("A", 2), ("B", 4))]
    problem = Problem(network, Demand([1, 1], [3, 5], [1, 1]), sites, Air(300, 9))
    result = evaluate(problem, {"A": 9, "B": 9})
    assert result.loading == pytest.approx(9 + (1 + 10 + 1))
    assert result.baseline is None


def test_the_number_of_threads_does_not_change_the_result(monkeypatch):
    city = generate(columns=30, zones=90, trips=30_000)
    instance = Problem(city.network, city.demand, traffic=Traffic(max_delay_min=9)).instance
    found = []
    for threads in ("1", "3"):
        monkeypatch.setenv("VERTIPLAN_THREADS", threads)
        found.append(QueueEngine(instance).equilibrium(np.zeros(0)))
    assert certify(found[0]).passed
    assert np.array_equal(found[0].flow, found[1].flow)
    assert np.array_equal(found[0].delay, found[1].delay)


def force_fast_paths(patch, *, warm_start=True, spare_detours=1):
    """Treat the smallest town as a large city."""
    params = replace(
        path_lp.PARAMS, new_detours=1, new_detours_per_pair=0, spare_detours_per_queue=spare_detours
    )
    if warm_start:
        params = replace(params, heavy_pairs=0, heavy_overloads=0)
    patch.setattr(path_lp, "PARAMS", params)
    patch.setattr(master, "PARAMS", replace(master.PARAMS, large_entries=0))


@given(seeds, st.booleans(), st.sampled_from([0, 1, 20]))
def test_the_fast_paths_for_large_cities_change_no_answer(seed, warm_start, spare_detours):
    problem = random_problem(seed)
    reference = ArcLP(problem.instance)
    with pytest.MonkeyPatch.context() as patch:
        force_fast_paths(patch, warm_start=warm_start, spare_detours=spare_detours)
        engine = QueueEngine(problem.instance)
        for plan in some_plans(problem, seed, 4):
            capacity = problem.site_capacity(plan)
            found, ends = engine.equilibrium(capacity), reference.loading_range(capacity)
            assert (found is None) == (ends is None)
            if found is not None:
                loadings = found.loading, found.loading + found.spread
                assert loadings == pytest.approx(ends, 1e-6, 1e-6)
                assert certify(found).passed


@pytest.fixture(scope="module")
def congested():
    city = generate(columns=14, zones=25, trips=40_000)
    return Problem(city.network, city.demand, traffic=Traffic(max_delay_min=9)).instance


def test_the_fast_paths_break_a_citys_ties_the_same_way(congested, monkeypatch):
    no_sites = np.zeros(0)
    plain = QueueEngine(congested).equilibrium(no_sites)
    force_fast_paths(monkeypatch)
    fast = QueueEngine(congested).equilibrium(no_sites)
    assert plain.delay.any()
    assert fast.loading == pytest.approx(ArcLP(congested).loading_range(no_sites)[0], 1e-6)
    assert fast.delay == pytest.approx(plain.delay, abs=1e-6)
    assert fast.flow == pytest.approx(plain.flow, abs=1e-6)


def test_a_stop_interrupts_the_simplex_method(monkeypatch):
    monkeypatch.setattr(master, "PARAMS", replace(master.PARAMS, large_entries=0))
    city = generate(columns=30, zones=90, trips=90_000)
    problem = Problem(city.network, city.demand, traffic=Traffic(max_delay_min=9))
    lp = path_lp.PathLP(problem.instance)
    capacity = lp.open(np.zeros(0))
    lp.solve(capacity)
    lp.master.set_capacity(capacity / 2)
    with pytest.raises(Stopped):
        lp.master.solve(StopAtLook(0))


@pytest.mark.parametrize("warm_start", [False, True])
@pytest.mark.parametrize("looks", [1, 2, 3, 5, 8])
def test_an_engine_that_was_stopped_gives_the_same_answer(
    congested, looks, warm_start, monkeypatch
):
    no_sites = np.zeros(0)
    expected = QueueEngine(congested).assess(no_sites).loading
    force_fast_paths(monkeypatch, warm_start=warm_start)
    engine = QueueEngine(congested)
    with pytest.raises(Stopped):
        engine.equilibrium(no_sites, StopAtLook(looks))
    assert engine.assess(no_sites).loading == pytest.approx(expected, 1e-9)

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hypothesis import given

from tests.towns import every_plan, random_problem, seeds
from vertiplan import (
    Air,
    Coordinates,
    Demand,
    InfeasibleError,
    Network,
    Option,
    Problem,
    Site,
    Traffic,
    evaluate,
    load,
    solve,
)
from vertiplan.equilibrium.air import coupling
from vertiplan.equilibrium.certificate import certify
from vertiplan.equilibrium.engines import new_engine
from vertiplan.equilibrium.reference.matrices import flow_matrices
from vertiplan.siting.plan_space import PlanSpace
from vertiplan.starter.demo_city import generate


def bpr_problem(seed, **options):
    problem, random = (
        random_problem(seed, traffic=Traffic("bpr"), **options),
        np.random.default_rng(seed),
    )
    size = len(problem.network)
    curves = {"b": random.choice([0, 0.15, 1], size), "power": random.choice([0, 1, 2, 4], size)}
    return replace(problem, network=replace(problem.network, **curves))


def convex_solver(instance, capacity):
    """Beckmann's program by destination, on an interior-point solver: value and road delays."""
    cp = pytest.importorskip("cvxpy")
    m = flow_matrices(instance)
    X = cp.Variable((m.c.size, m.S.shape[1]), nonneg=True)
    x, value = cp.sum(X, axis=1), 0
    curved = [
        (k, a) for k, a in enumerate(m.link) if 0 <= a < instance.roads and instance.delay_scale[a]
    ]
    for k, a in curved:
        power = instance.power[a] + 1
        value += instance.delay_scale[a] * m.f[k] / power * cp.power(x[k] / m.f[k], power)
    air = np.flatnonzero(m.link >= instance.roads)
    limits = [m.E @ X == m.S, *([x[air] <= m.f[air], m.D @ x <= capacity] if air.size else [])]
    program = cp.Problem(cp.Minimize(m.c @ x + value), limits)
    program.solve("CLARABEL")
    if "infeasible" in program.status:
        return None
    return program.value, {a: x.value[k] for k, a in curved}


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(seeds)
def test_with_sites_the_engine_matches_an_independent_convex_solver(seed):
    problem = bpr_problem(seed)
    instance, plans = problem.instance, every_plan(problem)
    warm = new_engine(instance)
    for plan in (plans[-1], plans[seed % len(plans)], plans[-2]):
        capacity = problem.site_capacity(plan)
        found, peer = warm.assess(capacity), convex_solver(instance, capacity)
        assert (found is None) == (peer is None)
        if found is not None:
            cold = new_engine(instance).equilibrium(capacity)
            assert certify(cold, 1e-9).passed
            assert found.potential == pytest.approx(peer[0], 1e-6, 1e-6)
            assert found.loading == pytest.approx(cold.loading, 1e-4, 1e-6)
            for road, flow in peer[1].items():
                assert flow < 0.5 or cold.flow[road] == pytest.approx(flow, abs=0.05)


@given(seeds)
def test_the_search_equals_evaluating_every_plan(seed):
    problem = bpr_problem(seed)
    objectives = []
    for plan in every_plan(problem):
        found = new_engine(problem.instance).assess(problem.site_capacity(plan))
        objectives += [found.loading + problem.cost_weight * problem.cost(plan)] if found else []
    if not objectives:
        with pytest.raises(InfeasibleError):
            solve(problem)
        return
    result = solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(min(objectives), 1e-6, 1e-6)


def test_a_vertiport_that_is_exactly_full_reports_its_least_queue(town):
    problem = replace(load(town), traffic=Traffic("bpr"), demand=Demand([1], [2], [60]))
    problem = replace(problem, air=replace(problem.air, process_min=0))
    result = evaluate(problem, {"West": 60, "East": 60})
    assert (result.loading, result.loading_max) == pytest.approx((60 * 10, 60 * 12))


def test_tolls_and_distances_count_as_time(town):
    weights = Traffic("bpr", toll_weight=0.1, distance_weight=0.5)
    problem = replace(load(town), traffic=weights, demand=Demand([1], [2], [0.01]))
    assert evaluate(problem).loading == pytest.approx(0.01 * (12 + 0.1 * 50 + 0.5 * 12))


def test_the_certificate_fails_on_a_changed_road_time_and_on_a_loose_solve(examples):
    problem = load(examples / "anaheim-bpr.toml")
    closed = np.zeros(len(problem.sites))
    loose = new_engine(problem.instance, 1e-3).equilibrium(closed)
    assert certify(loose, 1e-3).passed
    assert not certify(loose, 1e-8).passed
    assert certify(replace(loose, delay=loose.delay * 1.1), 1e-3).complementarity > 1e-3


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("SiouxFalls", ""),
        ("Anaheim", ""),
        ("Barcelona", ""),
        ("Winnipeg", ""),
        ("Chicago-Sketch", "toll_weight = 0.02\ndistance_weight = 0.04"),
    ],
)
def test_roads_alone_match_the_published_flows(data, tmp_path, name, weights):
    scenario = tmp_path / "s.toml"
    scenario.write_text(f'[network]\nsource = "tntp:{name}"\n[traffic]\nmodel = "bpr"\n{weights}')
    problem = load(scenario)
    result = evaluate(problem, gap=1e-10)
    tail, _, volume, cost = np.loadtxt(next((data / name).glob("*_flow.tntp")), skiprows=1).T
    assert np.array_equal(tail, problem.network.from_node)
    assert result.certificate.passed
    assert result.loading == pytest.approx(volume @ cost, rel=1e-7)
    curved = problem.instance.delay_scale > 0
    assert result.links.flow[curved].to_numpy() == pytest.approx(volume[curved], abs=0.5)


def test_a_warm_engine_does_not_forget_and_find_the_same_routes_for_ever(examples, monkeypatch):
    """With so narrow a margin, routes that hold up a queue's delay keep being dropped."""
    monkeypatch.setattr(coupling, "PARAMS", replace(coupling.PARAMS, rounds=60, near=1e-4))
    problem = load(examples / "anaheim-bpr.toml")
    engine = new_engine(problem.instance, 1e-7)
    for plan in islice(PlanSpace(problem, 8).plans(), 90):
        assert engine.assess(problem.site_capacity(plan))


def test_the_engine_converges_where_pairs_must_trade_seats_on_many_full_flights(monkeypatch):
    monkeypatch.setattr(coupling, "PARAMS", replace(coupling.PARAMS, rounds=30))
    city, random = generate(columns=12, zones=40, trips=100_000), np.random.default_rng(0)
    sites = [Site(f"S{node}", node, [Option(1, 1)]) for node in range(1, 11)]
    instance = Problem(
        city.network, city.demand, sites, Air(600, 1000), traffic=Traffic("bpr")
    ).instance
    for _ in range(12):
        found = new_engine(instance).equilibrium(random.choice([0.0, 500, 1500, 5000], len(sites)))
        assert certify(found, 1e-9).passed


def test_the_engine_converges_where_a_change_of_mode_needs_a_change_of_route(monkeypatch):
    monkeypatch.setattr(coupling, "PARAMS", replace(coupling.PARAMS, rounds=30))
    assert solve(random_problem(16777215, rules=True, traffic=Traffic("bpr"))).status == "optimal"


def test_a_trip_may_fly_twice_with_a_drive_between():
    places = Coordinates([1, 2, 3, 4], [0, 10, 25, 35], [0, 0, 0, 0], "km")
    roads = Network([1, 2, 3], [2, 3, 4], [60, 5, 60], np.inf, places)
    sites = [Site(f"S{node}", node, [Option(40, 1)]) for node in (1, 2, 3, 4)]
    air = Air(speed_kmh=60, link_capacity=100, max_km=12)
    problem = Problem(roads, Demand([1], [4], [30]), sites, air, traffic=Traffic("bpr"))
    routes = evaluate(problem, {site.name: 40 for site in sites}).routes(1, 4)
    assert routes.flights.tolist() == [[("S1", "S2"), ("S3", "S4")]]
    assert (routes.trips[0], routes.time_min[0]) == pytest.approx((30, 25))


def largest(problem):
    return {site.name: site.options[-1].capacity for site in problem.sites}


def with_slivers(seed):
    """Every pair gets a billionth of a trip, as far pairs do in a gravity model."""
    problem = random_problem(seed, traffic=Traffic("bpr"))
    problem = replace(problem, network=replace(problem.network, b=1, zones=[]))
    nodes, demand = problem.network.nodes, problem.demand
    everywhere = Demand(
        np.append(demand.origin, np.repeat(nodes, nodes.size)),
        np.append(demand.destination, np.tile(nodes, nodes.size)),
        np.append(demand.trips, np.full(nodes.size**2, 1e-9)),
    )
    return replace(problem, demand=everywhere)


@pytest.mark.parametrize("seed", [36, 38, 44, 100, 103, 179])
def test_a_sliver_of_drivers_on_a_slow_route_does_not_mislead_the_flyers(seed):
    problem = with_slivers(seed)
    assert evaluate(problem, largest(problem)).certificate.passed


@pytest.mark.parametrize("seed", [610, 888, 1353])
def test_seats_that_fall_short_by_a_sliver_are_too_few(seed):
    problem = with_slivers(seed)
    with pytest.raises(InfeasibleError, match="can only fly"):
        evaluate(problem, largest(problem))


def test_rounding_in_the_flows_is_not_taken_for_trips_without_a_seat():
    problem = random_problem(1229, traffic=Traffic("bpr"))
    assert evaluate(problem, largest(problem)).certificate.passed

from dataclasses import replace

import numpy as np
import pytest

from vertiplan import load
from vertiplan.equilibrium.certificate import certify
from vertiplan.equilibrium.queue.engine import QueueEngine

BRIDGE = 1


def solved(problem, **plan):
    capacity = problem.site_capacity(problem.plan_from(plan))
    return QueueEngine(problem.instance).equilibrium(capacity)


def changed(array, index, by):
    array = array.copy()
    array[index] += by
    return array


@pytest.fixture
def good(town):
    found = solved(load(town), West=30, East=60)
    assert certify(found).passed
    return found


def test_a_change_to_any_flow_fails(good):
    for link in range(good.flow.size):
        checked = certify(replace(good, flow=changed(good.flow, link, 0.01)))
        assert not checked.passed
        assert checked.conservation > 1e-5


@pytest.mark.parametrize("by", [0.01, -0.01, np.nan])
def test_a_change_to_a_delay_fails(good, by):
    in_use = [*np.flatnonzero(good.instance.open_links(good.site_capacity)), -3, -2]
    for resource in in_use:
        assert not certify(replace(good, delay=changed(good.delay, resource, by))).passed


def test_lost_trips_fail(good):
    routes = replace(good.routes, flow=good.routes.flow * 0.99)
    assert certify(replace(good, routes=routes, flow=good.flow * 0.99)).conservation > 1e-3


def test_a_road_or_site_over_its_capacity_fails(good):
    narrow = replace(good.instance, capacity=changed(good.instance.capacity, BRIDGE, -10))
    assert certify(replace(good, instance=narrow)).capacity > 0.1
    assert certify(replace(good, site_capacity=good.site_capacity / 2)).capacity > 0.1


def test_a_quicker_unused_route_fails(town):
    problem = load(town)
    opened = replace(solved(problem), site_capacity=np.array([60.0, 60.0, 0.0]))
    assert certify(opened).wardrop > 0.5


def test_driving_through_a_zone_fails(good):
    zoned = replace(good.instance, is_zone=np.array([True, True, False, False, True]))
    assert certify(replace(good, instance=zoned)).conservation > 0.1


def test_flying_from_a_closed_site_fails(good):
    assert certify(replace(good, site_capacity=np.zeros(3))).conservation > 0.1


@pytest.mark.parametrize("scale", [0, 0.5, 1, 3, -1, np.nan])
def test_the_solvers_own_times_cannot_sway_the_certificate(good, scale):
    assert certify(replace(good, trip_time=good.trip_time * scale)) == certify(good)

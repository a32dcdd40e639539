"""Lower bounds on the objective of every allowed plan.

Let Φ(t, g) be the least value of the equilibrium's program with the demand scaled by t, and site
capacities g. The loading is its slope in t, and Φ is convex, so for any 0 < ε <= 1

    loading(g) >= (Φ(1, g) - Φ(1 - ε, g)) / ε >= (least Φ(1, g) - Φ(1 - ε, 0)) / ε.

Φ is convex in g too, with the sites' delays as slopes. So each solve gives a plane below it, and
the least of the planes' maximum over fractional plans is below Φ(1, g) for every allowed plan.
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from vertiplan.equilibrium.engine import Assessment
from vertiplan.equilibrium.engines import new_engine
from vertiplan.equilibrium.highs import new_solver, pass_program
from vertiplan.equilibrium.paths.route_set import RouteSet
from vertiplan.model.control import Stop, Stopped, progress
from vertiplan.model.instance import Instance
from vertiplan.model.values import Floats
from vertiplan.siting.ledger import Ledger
from vertiplan.siting.risk import judged_loading
from vertiplan.siting.space import PlanSpace

BOUND_GAP = 1e-6
PLANES = 8
STEPS = (0.2, 0.1, 0.4, 0.05, 0.02)


def free_flow_bound(ledger: Ledger) -> float:
    """Nobody does better than on empty roads, with every flight available."""
    loadings = [_free_flow(case.instance) for case in ledger.problem.cases]
    return judged_loading(ledger.problem, loadings, ledger.baselines)


def _free_flow(instance: Instance) -> float:
    time = np.where(instance.usable, instance.free_time, np.inf)
    return float(instance.trips @ RouteSet(instance).shortest(time))


def lower_bound(space: PlanSpace, ledger: Ledger, stop: Stop) -> float:
    """The best bound that there is time for."""
    progress("Bounding what any plan could save")
    problem = space.problem
    cheapest = problem.cost(space.best(np.zeros(space.cost.shape)) or space.empty)
    loadings: list[float] = []
    for case in problem.cases:
        capacity = space.capacity * case.trips_per_movement[:, None]
        share = stop.share(1 / (len(problem.cases) - len(loadings)))
        loadings.append(_loading_bound(case.instance, space, capacity, share))
    # Every risk measure rises with each condition's loading.
    return judged_loading(problem, loadings, ledger.baselines) + problem.cost_weight * cheapest


def _loading_bound(instance: Instance, space: PlanSpace, capacity: Floats, stop: Stop) -> float:
    least = _free_flow(instance)
    with contextlib.suppress(Stopped):
        least = max(least, _least_potential(instance, space, capacity, stop.share(0.6)))
    bound, closed = least, np.zeros(instance.sites)
    with contextlib.suppress(Stopped):
        for step in STEPS:
            lighter = replace(instance, trips=instance.trips * (1 - step))
            if found := new_engine(lighter, BOUND_GAP).assess(closed, stop):
                bound = max(bound, (least - found.potential - _doubt(instance, found)) / step)
    return bound


def _doubt(instance: Instance, found: Assessment) -> float:
    """The duality gap, which is the most that a computed potential can be off."""
    return found.loading * (2 * BOUND_GAP if instance.bpr else 1e-8)


def _least_potential(instance: Instance, space: PlanSpace, capacity: Floats, stop: Stop) -> float:
    engine, planes = new_engine(instance, BOUND_GAP), []
    largest, least = capacity.max(axis=1, initial=0), -math.inf
    spend = space.cost.max(axis=1, initial=0).sum()
    # Every site stays a little open, since a closed site's delay is no slope.
    g = largest * np.clip((spend if space.budget is None else space.budget) / (spend or 1), 0.05, 1)
    with contextlib.suppress(Stopped):
        for _ in range(PLANES):
            if (found := engine.assess(g, stop)) is None:
                if (g == largest).all():
                    break
                g = largest
                continue
            q = np.where(g > 0, found.delay[instance.links :], 0)
            planes.append((found.potential - _doubt(instance, found) + q @ g, q))
            least, best = _lowest(space, capacity, planes)
            g = np.maximum(0.6 * g + 0.4 * best, 0.03 * largest)
    return least


def _lowest(
    space: PlanSpace, capacity: Floats, planes: list[tuple[float, Floats]]
) -> tuple[float, Floats]:
    """The least z with `z + q g >= height` for every plane, and the capacities g that reach it."""
    (sites, width), rules = capacity.shape, space.limits.size
    heights = np.array([height for height, _ in planes])
    choose = sparse.kron(sparse.eye_array(sites), np.ones((1, width))).toarray()
    slopes = [(q[:, None] * capacity).ravel() for _, q in planes]
    matrix = np.vstack([choose, space.weights.reshape(rules, capacity.size), *slopes])
    z = np.arange(len(matrix)) >= sites + rules
    exists = (np.arange(width) < np.array(space.levels)[:, None]).ravel()
    solver = new_solver()
    pass_program(
        solver,
        np.append(np.zeros(capacity.size), 1),
        np.column_stack([matrix, z]),
        (
            np.concatenate([np.ones(sites), np.full(rules, -np.inf), heights]),
            np.concatenate([np.ones(sites), space.limits, np.full(heights.size, np.inf)]),
        ),
        (np.append(np.zeros(capacity.size), -np.inf), np.append(exists, np.inf)),
    )
    solver.run()
    *shares, lowest = solver.getSolution().col_value
    return lowest, (np.reshape(shares, capacity.shape) * capacity).sum(axis=1)

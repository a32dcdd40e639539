"""Lower bounds on the loading of every allowed plan."""

from __future__ import annotations

import numpy as np

from vertiplan.equilibrium.route_set import RouteSet
from vertiplan.model.problem import Problem


def free_flow_bound(problem: Problem) -> float:
    """Nobody does better than on empty roads, with every flight available."""
    instance = problem.instance
    time = np.where(instance.usable, instance.free_time, np.inf)
    return float(instance.trips @ RouteSet(instance).shortest(time))

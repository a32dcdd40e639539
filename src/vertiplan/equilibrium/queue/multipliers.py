"""The augmented Lagrangian method, or method of multipliers, for hard capacities.

As in Larsson and Patriksson (1995), each capacity becomes a delay that rises steeply around it,
gradient projection finds the user equilibrium under those delays, and the delays become the next
multipliers. Here it only gets close: the path LP then makes the answer exact.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from vertiplan.equilibrium.paths.kernels import shifting
from vertiplan.equilibrium.paths.kernels.shifting import CAP, CAPACITY, FREE, PRICE, STIFFNESS
from vertiplan.equilibrium.paths.route_set import RouteSet
from vertiplan.equilibrium.roads.gradient_projection import GradientProjection
from vertiplan.model.control import Stop
from vertiplan.model.values import Floats

CLOSED_MIN = 1e7
"""The time of a closed site, which drives the trips of an earlier plan off it."""


@dataclass(frozen=True)
class MultiplierParams:
    rounds: int = 60
    """Of pricing. The LP finishes from anywhere, so running out of them is no failure."""
    sweeps_per_update: int = 3
    """Updating the multipliers sooner makes them swing."""
    aim: float = 0.1
    """A round sweeps until the known routes waste this share of the gap that it began with..."""
    visits_per_pair: int = 6
    """...or until it has visited about so many times the pairs, which costs as much as pricing."""
    near: float = 0.01
    """Empty routes within this share of the mean trip's time of their key route are kept, or the
    trips would swing back and forth. A round that gains nothing doubles it."""
    softest: float = 0.05
    stiffest: float = 1e5
    """A queue's delay at twice its capacity, in mean trip times. It starts at 1."""
    stiffening: float = 1.2
    """The factor by which the stiffness changes in one update."""


PARAMS = MultiplierParams()


class Multipliers(GradientProjection):
    def __init__(self, routes: RouteSet) -> None:
        super().__init__(routes)
        self._queues = np.zeros(0, np.int32)
        """The resources whose delay is a multiplier on their capacity."""
        self._stiffness = 1.0

    def approach(self, capacity: Floats, gap: float, stop: Stop) -> bool:
        """Get within the gap of an equilibrium. False if it turns out that the trips cannot fit."""
        trips, target = self.routes.trips, 0.45 * gap
        self._open(capacity)
        ceiling = closest = np.inf
        near, slight = PARAMS.near, 0.0
        for round_ in range(PARAMS.rounds):
            stop.check()
            trip_time = self.price(max(1e-3 * gap, slight))
            if np.isinf(trip_time).any() or self._cannot_fit():
                return False
            shortest = max(float((trips * trip_time).sum()), 1e-9)
            wasted = self.total_time() / shortest - 1
            reached = max(wasted, self._misfit())
            if round_ and reached <= target:
                break
            # Not raised further, or multipliers and stiffness could drive each other up for ever.
            ceiling = min(ceiling, 10 * shortest / trips.sum() + 1)
            mean_time = max(min(shortest / trips.sum(), ceiling), 1e-3)
            # A setback may mean that a route was forgotten too soon, and that could recur for ever.
            near *= 2 if reached > 0.9 * closest else 1
            closest = min(closest, reached)
            rationed = self.left_out > 2 * self.batch
            self.gather(min(near, 1e9) * mean_time)
            aim = max(PARAMS.aim * min(wasted, 0.1), 0.2 * target)
            slight = aim * shortest / trips.sum()  # Routes that save less are not worth keeping.
            # Multipliers fitted closely to too few of the wanted routes swing from round to round.
            allowed_misfit = max(min(wasted, 1), aim) if rationed else aim
            self._balance(aim, allowed_misfit, shortest, mean_time)
        return True

    def _balance(self, aim: float, allowed_misfit: float, total: float, mean_time: float) -> None:
        """Shift trips among the known routes, and update the multipliers."""
        work, negligible = PARAMS.visits_per_pair * (self.routes.trips.size + 20_000), 0.3 * aim
        for cycle in itertools.count():
            self._stiffen(self._stiffness * mean_time)
            wasted, misfit = self.sweep(negligible * total) / total, self._misfit()
            if cycle and ((wasted <= aim and misfit <= allowed_misfit) or work < 0):
                return
            # Stiff queues find their delays quickly, and soft ones let trips trade places quickly.
            if cycle and misfit > max(3 * wasted, allowed_misfit):
                self._stiffness = min(self._stiffness * PARAMS.stiffening, PARAMS.stiffest)
            elif wasted > 3 * misfit:
                self._stiffness = max(self._stiffness / PARAMS.stiffening, PARAMS.softest)
            for _ in range(PARAMS.sweeps_per_update - 1):
                self.sweep(negligible * total, everyone=False)
            work -= PARAMS.sweeps_per_update * (self.live + 300)
            if self._misfit() > allowed_misfit or allowed_misfit == aim:
                self.state[self._queues, PRICE] = self.delay[self._queues]
                shifting.retime_all(self.state)

    def _open(self, capacity: Floats) -> None:
        """Switch to these capacities, by resource, keeping the flows and the multipliers."""
        state, instance = self.state, self.routes.instance
        self._closed = np.where(instance.open_links(capacity[instance.links :]), 0, np.inf)
        shut = np.append(self._closed > 0, capacity[instance.links :] == 0)
        queued = np.isfinite(capacity) & ~shut
        self._queues, self._stiffness = np.flatnonzero(queued).astype(np.int32), 1.0
        state[:, CAPACITY] = capacity
        state[instance.links :, FREE] = CLOSED_MIN * shut[instance.links :]
        state[~queued, PRICE] = state[~queued, STIFFNESS] = 0
        self.load[:] = self.routes.load(self.padded_flow())
        self._stiffen(1.0)

    def _stiffen(self, minutes: float) -> None:
        """Let a queue's delay rise by this much for a load of twice its capacity."""
        state, queues = self.state, self._queues
        state[queues, STIFFNESS] = minutes / np.maximum(state[queues, CAPACITY], 1e-3)
        shifting.retime_all(state)

    def _misfit(self) -> float:
        """How far the queues are from equilibrium: delay beside room, or load beyond capacity."""
        queues = self._queues
        capacity, cap = self.state[queues, CAPACITY], self.state[queues, CAP]
        room, delay = capacity - self.load[queues], self.delay[queues]
        room[(room < 0) & (delay >= cap - 1e-9)] = 0  # It may overflow at this delay.
        excess = (-room / np.maximum(capacity, 1))[np.isinf(cap)].max(initial=0)
        weighted = (delay * np.abs(room)).sum() / max(self.total_time(), 1e-9)
        return float(max(weighted, excess / 100))

    def _cannot_fit(self) -> bool:
        """Whether the delays prove that hard roads are too few.

        Read them as tolls. If the trips must pay more than full resources would earn, they cannot
        all fit.
        """
        instance, toll = self.routes.instance, self.delay
        if np.isfinite(instance.max_delay) or not toll.any():
            return False
        paid = instance.trips @ self.routes.shortest(instance.link_delay(toll) + self._closed)
        return bool(paid > (1 + 1e-9) * toll[toll > 0] @ self.state[toll > 0, CAPACITY])

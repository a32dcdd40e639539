"""A quick estimate of what a plan saves, which screens plans for the true equilibria.

The loading is the derivative of the equilibrium's potential in the scale θ of the demand. With the
road times held fixed, a plan lowers the potential by the value of the air problem's LP, so

    saving ≈ Σ flyers × d gain / dθ  +  Σ flyers × (gain after the queues).

The first sum is mostly the gain of those who keep driving. It comes from the skims of one more
equilibrium, with a little less demand. The estimate leaves out changes of flight and
the congestion that flyers cause on their way to a site, so it only ever orders plans.
"""  # noqa: RUF002

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from vertiplan.basics.control import Stop, Stopped
from vertiplan.basics.values import Floats, Ints
from vertiplan.equilibrium.engines import new_engine
from vertiplan.equilibrium.paths.route_set import RouteSet
from vertiplan.equilibrium.paths.skims import drive_times, road_times
from vertiplan.model.instance import Instance
from vertiplan.model.problem import Problem
from vertiplan.siting.evaluation.seat_sales import Sample, find_takers, sell_seats
from vertiplan.siting.plan_space import PlanSpace


@dataclass(frozen=True)
class SurrogateParams:
    less_demand_bpr: float = 0.02
    less_demand_queue: float = 0.1
    """The step in θ. Queues jump where BPR's delays rise smoothly, so they need a longer one."""
    gap: float = 1e-5
    """Of both equilibria, whose times are subtracted and divided by that step."""
    takers: int = 64
    """The keenest choosers that each air link knows of."""
    takers_per_full_flight: int = 24
    """OD pairs too small to fill an air link with so many are sampled, and weighted up."""
    most_choosers: int = 30_000
    smoothing: float = 0.04
    """The scale of the logit, as a share of the most that the keen choosers could gain."""
    stranded_min: float = 1e3
    """What driving is taken to cost a trip that cannot drive."""


PARAMS = SurrogateParams()


class Surrogates:
    """Makes the surrogate for the roads as they are under some plan.

    It is a first-order estimate, so it is best near that plan. On Chicago, the surrogate of a good
    plan has a correlation of 0.87 with its neighbours' savings, and the baseline's 0.4 to 0.6.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, instance = problem, problem.instance
        self._step = PARAMS.less_demand_bpr if instance.has_curves else PARAMS.less_demand_queue
        self._lighter = new_engine(replace(instance, trips=instance.trips * (1 - self._step)))

    def at(self, site_capacity: Floats, delay: Floats | None, stop: Stop) -> Surrogate:
        """Without the delays, or the time for another equilibrium, it counts only the flyers."""
        instance = self._problem.instance
        time = instance.free_time + (0 if delay is None else instance.link_delay(delay))
        lighter = None
        with contextlib.suppress(Stopped):
            if delay is not None and (
                found := self._lighter.assess(site_capacity, stop, PARAMS.gap)
            ):
                lighter = instance.free_time + instance.link_delay(found.delay)
        return Surrogate(self._problem, time, lighter, self._step)


class Surrogate:
    def __init__(self, problem: Problem, time: Floats, lighter: Floats | None, step: float) -> None:
        """From the links' times, and those with the demand `lighter` by a share of `step`."""
        self._problem, instance = problem, problem.instance
        everyone = _skims(instance, time)
        largest = problem.site_capacity(tuple(len(site.choices) for site in problem.sites))
        chosen, trips, keen_gain = _sampled(everyone, largest)
        self._sample = _of_choosers(everyone, chosen)._replace(trips=trips)
        self._smoothing_min = PARAMS.smoothing * keen_gain

        before = (
            self._sample if lighter is None else _of_choosers(_skims(instance, lighter), chosen)
        )
        self._growth = self._sample._replace(
            flight_min=np.zeros(instance.from_site.size),
            **{
                name: (getattr(self._sample, name) - getattr(before, name)) / step
                for name in ("drive", "access", "egress")
            },
        )
        self._takers = np.zeros((instance.from_site.size, PARAMS.takers), np.int32)
        self._count = np.full(instance.from_site.size, -1, np.int32)
        self._link = np.full((instance.sites, instance.sites), -1)
        usable = np.flatnonzero(instance.usable[instance.roads :])
        self._link[instance.from_site[usable], instance.to_site[usable]] = usable
        self._known: dict[bytes, tuple[float, float]] = {}

    def estimate(self, plans: Ints, space: PlanSpace, stop: Stop) -> Floats:
        """A row for each plan: its saving, and its flyers' gain, less the weight of its cost."""
        sites, found = np.arange(plans.shape[1]), np.empty((len(plans), 2))
        for number, plan in enumerate(plans):
            if (key := plan.astype(np.int8).tobytes()) not in self._known:
                stop.check()
                capacity = space.capacity[sites, plan] * self._problem.trips_per_movement
                self._known[key] = self._sell(capacity)
            found[number] = self._known[key]
        spent = self._problem.cost_weight * space.cost[sites, plans].sum(axis=1)
        return np.asarray(found - spent[:, None])

    def _sell(self, capacity: Floats) -> tuple[float, float]:
        is_open = np.flatnonzero(capacity)
        flights = self._link[is_open[:, None], is_open].ravel()
        flights = flights[flights >= 0]
        if (new := flights[self._count[flights] < 0]).size:
            find_takers(self._sample, new, self._takers, self._count)
        gained, saved = sell_seats(
            self._sample, self._growth, self._takers, self._count, flights, capacity,
            self._smoothing_min,
        )  # fmt: skip
        return saved, gained


def _skims(instance: Instance, link_time: Floats) -> Sample:
    origins, origin = np.unique(instance.origin, return_inverse=True)
    ends, destination = np.unique(instance.destination, return_inverse=True)
    far, air = PARAMS.stranded_min, slice(instance.roads, None)
    # A leg with no road costs more than any drive, and is finite so that it can be subtracted.
    access = drive_times(instance, link_time, origins, instance.site_node).T.clip(max=2 * far)
    egress = drive_times(instance, link_time, instance.site_node, ends).clip(max=2 * far)
    return Sample(
        trips=instance.trips.copy(),
        origin=origin,
        destination=destination,
        from_site=instance.from_site.copy(),
        to_site=instance.to_site.copy(),
        seats=instance.capacity[air].copy(),
        flight_min=instance.free_time[air].copy(),
        drive=RouteSet(instance).shortest(road_times(instance, link_time)).clip(max=far),
        access=np.ascontiguousarray(access),
        egress=np.ascontiguousarray(egress),
    )


def _sampled(everyone: Sample, largest: Floats) -> tuple[Ints, Floats, float]:
    """Those who stand for all that could gain by flying, their weights, and a keen one's gain."""
    nearest = (
        everyone.access.min(axis=0, initial=np.inf),
        everyone.egress.min(axis=0, initial=np.inf),
    )
    at_best = nearest[0][everyone.origin] + nearest[1][everyone.destination]
    gain = everyone.drive - at_best - everyone.flight_min.min(initial=np.inf)
    could = np.flatnonzero(gain > 0)
    if could.size == 0:
        return could, np.zeros(0), 1.0
    trips = everyone.trips[could]
    seats = np.minimum(everyone.seats, largest[everyone.from_site])
    weight = float(np.median(seats)) / PARAMS.takers_per_full_flight
    if could.size <= PARAMS.takers:
        weight = 0.0
    while weight and np.minimum(trips / weight, 1).sum() > PARAMS.most_choosers:
        weight *= 1.5
    drawn = np.random.default_rng(0).random(could.size) * weight <= trips
    keen = float(np.quantile(gain[could], 0.9))
    return could[drawn], np.maximum(trips[drawn], weight), keen


def _of_choosers(everyone: Sample, chosen: Ints) -> Sample:
    by_chooser = ("trips", "origin", "destination", "drive")
    return everyone._replace(**{name: getattr(everyone, name)[chosen] for name in by_chooser})

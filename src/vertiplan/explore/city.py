"""The scenario that is explored: its variants, its rules, and where a site may be added."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.basics.limits import within_limit
from vertiplan.basics.values import Bools, Floats, NodeId
from vertiplan.explore.what_if import WhatIf
from vertiplan.inputs.areas import inside
from vertiplan.inputs.snapping import usable_nodes
from vertiplan.model.air import Air
from vertiplan.model.problem import Problem
from vertiplan.model.rules import Fixed, Row, Terms
from vertiplan.model.sites import Site
from vertiplan.starter.candidates import place_name, unique_name

LONGEST_NAME = 80


class City:
    def __init__(self, problem: Problem, max_snap_km: float) -> None:
        """With phases, it is the last one's city."""
        self.problem, self._max_snap_km = replace(problem.at_last_phase(), phase=None), max_snap_km
        self.variant = lru_cache(2)(self.made_for)
        self._rule_rows = lru_cache(2)(self._rows)

    def start(self, plan: Mapping[str, float]) -> WhatIf:
        levels = self.problem.plan_from(plan)
        return WhatIf(tuple(map(max, levels, self.problem.existing_plan)), self.problem.budget)

    def sites(self, asked: WhatIf) -> tuple[Site, ...]:
        return (*self.problem.sites, *asked.added)

    def made_for(self, setting: WhatIf) -> Problem:
        """Without the rules and the budget, which change no figure. `variant` keeps a few."""
        base = self.problem
        return replace(
            base,
            sites=self.sites(setting),
            rules=(),
            budget=None,
            fare_scale=base.fare_scale * setting.fare,
            value_of_time_scale=base.value_of_time_scale * setting.value_of_time,
            demand_scale=base.demand_scale * setting.demand,
        )

    def to_search(self, asked: WhatIf) -> Problem:
        sites = self.sites(asked)
        locks = [
            Fixed(sites[number].name, capacity_of(sites[number], asked.plan[number]))
            for number in sorted(asked.locked)
        ]
        rules = (*self.problem.rules, *locks)
        return replace(self.variant(asked.setting), rules=rules, budget=asked.budget)

    def cost(self, asked: WhatIf) -> float:
        chosen = zip(self.sites(asked), asked.plan, strict=True)
        return float(sum(site.choices[level - 1].cost for site, level in chosen if level))

    def is_over_budget(self, asked: WhatIf) -> bool:
        return asked.budget is not None and self.cost(asked) > asked.budget * (1 + 1e-12)

    def broken_rules(self, asked: WhatIf) -> list[int]:
        """Their places among the scenario's."""
        chosen = np.arange(len(asked.plan)), np.array(asked.plan, dtype=int)
        return [
            number
            for number, rows in enumerate(self._rule_rows(asked.added))
            if any(weights[chosen].sum() > limit + 1e-9 for weights, limit in rows)
        ]

    def _rows(self, added: tuple[Site, ...]) -> list[list[Row]]:
        terms = Terms(self.problem.network, (*self.problem.sites, *added))
        return [list(rule.rows(terms)) for rule in self.problem.rules]

    def with_site_at(self, asked: WhatIf, point: Floats) -> WhatIf:
        """With one more site, in its smallest size, at the junction nearest to a map point."""
        sites, air, source = self.sites(asked), self.problem.air, self.problem.source
        offered = [source.options if source else (), *(site.options for site in sites)]
        sizes = next(filter(None, offered), ())
        if not isinstance(air, Air) or not sizes:
            raise InputError("To add a site, the scenario needs options and an [air] table.")
        within_limit("sites", len(sites) + 1)
        if inside(air.no_fly, point[None])[0]:
            raise InputError("That spot is inside a no-fly area, so no vertiport can stand there.")
        node, place = self._junction_near(point)
        if inside(air.no_fly, place[None])[0]:
            raise InputError("The junction nearest to that spot is inside a no-fly area.")
        if there := next((site.name for site in sites if str(site.node) == str(node)), None):
            raise InputError(f"The junction nearest to that spot has a candidate already: {there}.")
        name = place_name(self.problem.network, node)
        name = unique_name("New site" if name == f"Node {node}" else name, [s.name for s in sites])
        values = [site.value for site in sites if site.value is not None]
        site = Site(name, node, sizes, value=float(np.mean(values)) if values else None)
        return replace(asked, plan=(*asked.plan, 1), added=(*asked.added, site))

    @cached_property
    def _is_usable(self) -> Bools:
        """By node with coordinates."""
        network, place = self.problem.network, self.problem.network.coordinates
        assert place is not None  # or there would be no map to click on
        return np.asarray(usable_nodes(network)[network.index(place.node)])

    def _junction_near(self, point: Floats) -> tuple[NodeId, Floats]:
        place = self.problem.network.coordinates
        assert place is not None
        if place.lonlat is None and place.unit is None:
            raise InputError("To add a site, set coordinate_unit or crs under [network].")
        points = place.map_points[self._is_usable]
        km = np.linalg.norm(place.plane_km(points) - place.plane_km(point[None]), axis=1)
        if not km.min() <= self._max_snap_km:
            raise InputError(
                f"That spot is too far from any road: the nearest junction is {km.min():,.1f} km "
                f"away. Click within {self._max_snap_km:g} km of one."
            )
        return place.node[self._is_usable][km.argmin()].item(), points[km.argmin()]

    def renamed(self, asked: WhatIf, site: int, name: str) -> WhatIf:
        number, name = self._among_added(site), " ".join(name.split())
        if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
            raise InputError(f"A site's name must have 1 to {LONGEST_NAME} printable characters.")
        if any(other.name == name for n, other in enumerate(self.sites(asked)) if n != site):
            raise InputError(f"Another site is named '{name}'.")
        added = list(asked.added)
        added[number] = replace(added[number], name=name)
        return replace(asked, added=tuple(added))

    def without(self, asked: WhatIf, site: int) -> WhatIf:
        number = self._among_added(site)
        return replace(
            asked,
            plan=asked.plan[:site] + asked.plan[site + 1 :],
            added=asked.added[:number] + asked.added[number + 1 :],
            locked=frozenset(n - (n > site) for n in asked.locked if n != site),
        )

    def _among_added(self, site: int) -> int:
        if site < len(self.problem.sites):
            raise InputError("Only a site that was added here can be renamed or removed.")
        return site - len(self.problem.sites)


def capacity_of(site: Site, level: int) -> float:
    return site.choices[level - 1].capacity if level else 0

"""What a command makes of a question."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.basics.values import plain
from vertiplan.explore.city import City
from vertiplan.explore.commands import AddSite, OnSite, Set
from vertiplan.explore.what_if import SCALES, WhatIf
from vertiplan.outputs.report.geometry import Layout


def edited(city: City, layout: Layout, asked: WhatIf, command: OnSite | AddSite | Set) -> WhatIf:
    if isinstance(command, OnSite):
        return _on_site(city, asked, command)
    if isinstance(command, Set):
        return _set(asked, command)
    if not layout:
        raise InputError("To add a site, the network needs node coordinates.")
    with np.errstate(over="ignore"):
        point = layout.unproject(np.array([command.x, command.y]))
    return city.with_site_at(asked, point)


def _set(asked: WhatIf, command: Set) -> WhatIf:
    value = None if command.value is None else plain(command.value)
    if command.what == "budget":
        return replace(asked, budget=value)
    least, most = SCALES[command.what]
    if value is None or not least <= value <= most:
        raise InputError(f"That can be from {least:.0%} to {most:.0%} of the scenario's.")
    return replace(asked, **{command.what: value})  # type: ignore[arg-type]


def _on_site(city: City, asked: WhatIf, command: OnSite) -> WhatIf:
    number, sites = command.site, city.sites(asked)
    if number >= len(sites):
        raise InputError("That site is no longer there.")
    levels = range(bool(sites[number].existing), len(sites[number].choices) + 1)
    match command.do:
        case "cycle":
            larger = asked.plan[number] + 1
            return asked.with_level(number, larger if larger in levels else levels[0])
        case "size":
            if command.level not in levels:
                raise InputError(f"{sites[number].name} cannot be built in that size.")
            return asked.with_level(number, command.level)
        case "lock":
            return replace(asked, locked=asked.locked | {number})
        case "unlock":
            return replace(asked, locked=asked.locked - {number})
        case "rename":
            return city.renamed(asked, number, command.name)
    return city.without(asked, number)

"""A question as a new scenario, with its result, in a folder of its own."""

from __future__ import annotations

import itertools
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vertiplan.basics.control import NEVER
from vertiplan.basics.errors import InputError, some
from vertiplan.basics.values import plain
from vertiplan.explore.city import City
from vertiplan.explore.what_if import WhatIf
from vertiplan.inputs.scenario.load import load
from vertiplan.inputs.scenario.moving import moved_scenario
from vertiplan.model.sites import Option, Site
from vertiplan.outputs.files.publishing import writing

if TYPE_CHECKING:
    from vertiplan.explore.desk import Desk

SCENARIO, RESULTS = "scenario.toml", "results"
OPENING = f"# Saved by vertiplan explore. Its plan is in the folder {RESULTS}.\n"


def save(desk: Desk, asked: WhatIf) -> str:
    """All or nothing. It says where, and what had to give way for the plan to be allowed."""
    city, source = desk.city, desk.city.problem.source
    assert source is not None
    with writing(desk.out):
        desk.out.mkdir(parents=True, exist_ok=True)
        # Beside its final place, so that the paths in it hold there too.
        draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=desk.out))
        try:
            shutil.copymode(desk.out, draft)
            text, given_way = scenario_text(city, asked, draft)
            (draft / SCENARIO).write_bytes(text.encode())
            problem = load(draft / SCENARIO)
            assert problem.source is not None
            known = {file.sha256 for file in source.files}
            if changed := [file.name for file in problem.source.files if file.sha256 not in known]:
                raise InputError(
                    f"These files have changed since explore started: {some(changed)}.",
                    "Start it again, so that the page and the saved result agree.",
                )
            desk.bench.evaluate(problem, asked.plan, NEVER, NEVER, None).save(draft / RESULTS)
            names = (desk.out / f"plan-{number}" for number in itertools.count(1))
            folder = draft.rename(next(name for name in names if not name.exists()))
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return "\n".join([f"Saved. Open {folder / RESULTS / 'report.html'}", *given_way])


def scenario_text(city: City, asked: WhatIf, folder: Path) -> tuple[str, list[str]]:
    """The user's scenario and its comments, with the page's changes."""
    import tomlkit

    source = city.problem.source
    assert source is not None
    document = moved_scenario(source.text.removeprefix(OPENING), Path(source.path).parent, folder)

    def table(name: str) -> Any:
        return document.setdefault(name, tomlkit.table())

    def scale(own: Any, key: str, factor: float) -> None:
        if key in own and factor != 1:
            own[key] = plain(float(f"{own[key] * factor:.12g}"))

    for own in (document.get("air", {}), *document.get("travellers", ())):
        scale(own, "fare", asked.fare)
        scale(own, "fare_per_km", asked.fare)
        scale(own, "value_of_time", asked.value_of_time)
    if (demand := city.problem.demand_scale * asked.demand) != document.get("demand", {}).get(
        "scale", 1
    ):
        table("demand")["scale"] = plain(float(f"{demand:.12g}"))
    remarks = []
    if document.pop("phases", None):
        remarks.append("The saved scenario has no phases: it is for the last one's trips.")
    budget = asked.budget
    if city.is_over_budget(asked):
        budget = plain(city.cost(asked))
        remarks.append(f"The saved scenario has a budget of {budget:g}, to allow this plan.")
    if budget is None:
        document.get("siting", {}).pop("budget", None)
    elif budget != document.get("siting", {}).get("budget"):
        table("siting")["budget"] = budget
    for number in reversed(city.broken_rules(asked)):
        del document["rules"][number]
        rule = " ".join(str(city.problem.rules[number]).split())
        remarks.append(
            f"The saved scenario lacks rule {number + 1}, which this plan breaks: {rule}."
        )
    _add_sites(document, city, asked)
    return OPENING + "".join(f"# {line}\n" for line in remarks) + tomlkit.dumps(document), remarks


def _add_sites(document: Any, city: City, asked: WhatIf) -> None:
    """Sites from a file are written out, since the user's file is left as it is."""
    import tomlkit
    from tomlkit.items import AoT

    if not asked.added:
        return
    listed = list(asked.added)
    if isinstance(document.get("sites", ""), str):
        document["sites"], listed = tomlkit.array().multiline(True), list(city.sites(asked))
    usual = city.problem.source.options if city.problem.source else ()
    for site in listed:
        entry = tomlkit.table() if isinstance(document["sites"], AoT) else tomlkit.inline_table()
        entry.update(_keys_of(site, has_own_options=set(site.options) != set(usual)))
        document["sites"].append(entry)


def _keys_of(site: Site, *, has_own_options: bool) -> dict[str, Any]:
    def size(option: Option) -> dict[str, Any]:
        keys = ("pads", "gates") if option.pads else ("capacity",)
        return {key: getattr(option, key) for key in (*keys, "cost", "yearly_cost")}

    keys = {
        "name": site.name,
        "node": site.node,
        "options": [*map(size, site.options)] if has_own_options else None,
        "value": site.value,
        "existing": site.existing or None,
    }
    return {key: value for key, value in keys.items() if value is not None}

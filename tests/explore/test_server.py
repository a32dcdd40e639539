"""The server, as a page's socket and as a stranger's request meet it."""

import threading
from dataclasses import replace

import pytest

from tests.explore.servers import Socket, request, serving
from tests.towns import append, edit
from vertiplan import evaluate, load, load_result, solve, verify
from vertiplan.explore.desk import Desk

BOTH = {"West": 60, "East": 60}
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}


def values(figures):
    return {tile["key"]: tile["value"] for tile in figures["tiles"]}


def test_only_the_link_opens_it_and_it_serves_nothing_else(town, tmp_path):
    with serving(town, BOTH, tmp_path / "out") as server:
        link, port = server.link, server.port
        assert [one.getsockname()[0] for one in server._listening] == ["127.0.0.1"]
        for path, more, fine in (("/", {}, 200), ("/socket", UPGRADE, 101)):
            own = f"{path}?token={server.token}"
            assert request(link, own, **more).status == fine
            assert request(link, own, Origin=f"http://127.0.0.1:{port}", **more).status == fine
            refused = [
                request(link, path, **more),
                request(link, own[:-1], **more),
                request(link, f"{path}?token=%ff", **more),
                request(link, own, Origin="http://other.example", **more),
                request(link, own, Origin=f"http://127.0.0.1:{port + 1}", **more),
                request(link, own, Origin="null", **more),
                request(link, own, Host=f"other.example:{port}", **more),
                request(link, own, Host="other.example", Origin="http://other.example", **more),
            ]
            assert [(one.status, "West" in one.text) for one in refused] == [(403, False)] * 8
        for path in ("/town.toml", "/../town.toml", "/static/js/bokeh.js"):
            assert request(link, f"{path}?token={server.token}").status == 404
        assert request(link, method="POST").status == 405
        assert "frame-ancestors 'none'" in request(link).headers["Content-Security-Policy"]


def test_a_bad_command_is_refused_and_changes_nothing(town, tmp_path):
    bad = [
        {"do": "size", "site": 9, "level": 1},
        {"do": "size", "site": 0, "level": 9},
        {"do": "size", "site": -1, "level": 1},
        {"do": "remove", "site": 0},
        {"do": "set", "what": "demand", "value": 0},
        {"do": "set", "what": "fare", "value": None},
        {"do": "add", "x": 1e300, "y": 0},
        {"do": "add", "x": 5, "y": 14},
        {"do": "save", "folder": "elsewhere"},
        {"do": "detach"},
        {"text": "not JSON"},
    ]
    with serving(town, BOTH, tmp_path / "out") as server, Socket(server.link) as tab:
        tab.certified()
        for command in bad:
            said = tab.send(**command).until("message")
            assert said["is_trouble"]
            assert "fault" not in said["text"]
        assert {one["revision"] for one in tab.heard if "revision" in one} == {1}


def test_the_estimate_comes_while_the_solver_is_held_and_older_changes_are_dropped(
    town, tmp_path, monkeypatch
):
    solved, go, certified = [], threading.Event(), Desk.certified

    def held(desk, asked, *stops):
        assert go.wait(30)
        solved.append((asked.plan, stops[0].due))
        return certified(desk, asked, *stops)

    with serving(town, BOTH, tmp_path / "out") as server, Socket(server.link) as tab:
        tab.certified()
        monkeypatch.setattr(Desk, "certified", held)
        for site in (0, 0, 1, 1):
            tab.send(do="cycle", site=site).until("figures", kind="estimate")
        assert "Wait for" in tab.send(do="pin").until("message")["text"]
        go.set()
        right = evaluate(load(town), {"West": 30, "East": 30})
        assert values(figures := tab.certified())["riders"] == right.riders
    assert (figures["revision"], solved) == (5, [((0, 2, 0), True), ((1, 1, 0), False)])


def test_trips_that_do_not_fit_are_said_so_and_undo_goes_back(town, tmp_path):
    with serving(town, BOTH, tmp_path / "out") as server, Socket(server.link) as tab:
        first = tab.certified()
        tab.send(do="cycle", site=0).certified()
        for demand in (1.5, 2):  # One step to undo.
            tab.send(do="set", what="demand", value=demand).certified()
        tab.send(do="undo").certified()
        assert tab.send(do="undo").certified()["tiles"] == first["tiles"]
    with serving(edit(town, "[air]", "[demand]\nscale = 1.2\n[air]"), {}, tmp_path) as server:  # noqa: SIM117
        with Socket(server.link) as tab:
            failed = tab.send(do="set", what="demand", value=2).until("figures", kind="failed")
            assert "carry" in failed["verdict"]
            assert values(tab.send(do="undo").certified())["riders"] == 0


def test_it_starts_from_a_saved_result(cli, town, tmp_path):
    (found := solve(load(town))).save(tmp_path / "results")
    for scenario, start in ((town, None), (None, tmp_path / "results")):
        with serving(scenario, start, tmp_path / "out") as server, Socket(server.link) as tab:
            sites = tab.until("controls")["sites"]
            assert {one["name"]: one["capacity"] for one in sites if one["level"]} == found.plan
    for arguments in (
        [town, town],
        [town, "--plan", "Nowhere=3"],
        [town, "--out", town],
        [tmp_path],
    ):
        run = cli("explore", *arguments)
        assert (run.exit_code, "Error" in run.stderr) == (2, True)


def test_all_at_once_is_saved_as_a_scenario_that_gives_the_pages_figures(tables, tmp_path):
    """Sites from a file, an existing one, phases, periods, weather, and a rule that is broken."""
    (tables.parent / "sites.csv").write_text("name,node,existing\nWest,1,30\nEast,2,\nNorth,5,\n")
    top = """rules = [{ site = "East", capacity = 0 }, { min_spacing_km = 0.1 }]
phases = [{ budget = 1 }, { budget = 2, demand_scale = 1.1 }]
periods = [{ name = "Day", hours = 4 }, { name = "Night", hours = 2, demand_scale = 0.5 }]
conditions = [
  { name = "Fair", probability = 0.8 },
  { name = "Fog", probability = 0.2, air_speed_scale = 0.8 },
]
"""
    edit(edit(tables, "[network]", top + "[network]"), "budget = 4", "")
    edit(tables, "speed_kmh = 60", "speed_kmh = 200\nfare = 1\nvalue_of_time = 60")
    append(tables, '[traffic]\nmodel = "bpr"\n[appraisal]\ncost_unit = 1000\n')
    with serving(tables, {}, tmp_path) as server, Socket(server.link) as tab:
        tab.send(do="size", site=1, level=2).send(do="add", x=1.2, y=0.3)
        for what, value in (("fare", 0.8), ("value_of_time", 1.25), ("demand", 1.2)):
            tab.send(do="set", what=what, value=value)
        controls = tab.until("controls", revision=6)
        shown, said = values(tab.certified()), tab.saved()
        assert [text[:16] for text in controls["broken"]] == [
            "It is over the b",
            "It breaks rule 1",
        ]
        assert [level for level, _ in controls["sites"][0]["sizes"]] == [1, 2]
        assert all(
            words in said for words in ("plan-1", "no phases", "budget of 3", "lacks rule 1")
        )
        assert "plan-2" in tab.saved()
        append(tables.parent / "demand.csv", "1,2,1\n")
        assert "demand.csv" in tab.saved()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plan-1", "plan-2"]
    edit(tables.parent / "demand.csv", "1,2,1\n", "")
    assert verify(tmp_path / "plan-1" / "results").passed
    saved, again = (
        load_result(tmp_path / "plan-1" / "results"),
        load(tmp_path / "plan-1" / "scenario.toml"),
    )
    assert (saved.plan, len(again.rules)) == ({"West": 30, "East": 60, "New site": 30}, 1)
    changed = replace(load(tables).at_last_phase(), fare_scale=0.8, value_of_time_scale=1.25)
    right = evaluate(replace(changed, sites=again.sites, demand_scale=1.1 * 1.2), saved.plan)
    for result in (saved, right):
        figures = result.riders, result.appraisal.net_present_value
        assert figures == pytest.approx((shown["riders"], shown["net_present_value"]))
        assert result.riders > 1


def test_a_city_without_a_map_or_sites_can_still_be_explored(town, tmp_path):
    (town.parent / "town_node.tntp").unlink()
    town.write_text('[network]\nsource = "."\n')
    with serving(town, None, tmp_path / "out") as server, Socket(server.link) as tab:
        assert "There is no map" in request(server.link).text
        assert (
            "225 trips"
            in tab.send(do="set", what="demand", value=1.5).until("figures", revision=2)["verdict"]
        )
        assert "node coordinates" in tab.send(do="add", x=0, y=0).until("message")["text"]

"""The live map of the demo, in a real browser."""

import json

import numpy as np
import pytest

from tests.explore.servers import serving
from tests.pages import column, pixel, watched_page
from tests.towns import edit
from vertiplan import Fixed, Site, Workbench, load, load_result, verify
from vertiplan.outputs.report.geometry import web_mercator
from vertiplan.outputs.text.words import amount, how_many
from vertiplan.starter.demo_files import write_demo

START = {"Downtown": 24, "Airport": 96}
BAY, BARRED, HOSPITAL = (22, 1), (3, 28), (30, 7)
"""In the demo's km."""


def lonlat(x, y):
    return [x / 91.2 - 40, y / 111 + 35]


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = write_demo(tmp_path_factory.mktemp("demo"))
    ring = [lonlat(x, y) for x, y in ((1, 26), (5, 26), (5, 31), (1, 31), (1, 26))]
    area = {
        "type": "Feature",
        "properties": {},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    layer = {"type": "FeatureCollection", "features": [area]}
    (path.parent / "park.geojson").write_text(json.dumps(layer))
    return edit(path, "min_km = 8", 'min_km = 8\nno_fly = "park.geojson"')


@pytest.fixture(scope="module")
def bench(scenario):
    """On so small a city, it answers exactly as `evaluate` does."""
    return Workbench(load(scenario))


@pytest.fixture
def server(scenario, tmp_path):
    with serving(scenario, START, tmp_path / "what-if") as server:
        yield server


@pytest.fixture
def open_tab(browser, server):
    """Any error, dialog or request to another place fails the test."""
    pages, trouble = [], []

    def open_tab():
        pages.append(page := watched_page(browser, trouble))
        own = (server.link, "data:", "blob:")
        page.on(
            "request", lambda request: request.url.startswith(own) or trouble.append(request.url)
        )
        page.goto(server.link)
        return settled(page, after=0)

    yield open_tab
    for page in pages:
        page.close()
    assert trouble == []


def revision(page):
    return int(page.evaluate("document.body.dataset.revision"))


def settled(page, after):
    page.wait_for_function(
        "(after) => document.body.dataset.drawn > after"
        " && document.body.dataset.drawn === document.body.dataset.revision",
        arg=after,
    )
    assert page.inner_text("#badge") == "Certified"
    return page


def do(page, action, *arguments, changes=1):
    before = revision(page)
    action(*arguments)
    return settled(page, before + changes - 1)


def site(page, name):
    number = column(page, "sites", "name").index(name)
    return pixel(page, *(column(page, "sites", axis)[number] for axis in "xy"))


def spot(page, km):
    return pixel(page, *web_mercator(np.array(lonlat(*km))).tolist())


def plan_on(page):
    sizes = zip(column(page, "sites", "name"), column(page, "sites", "capacity"), strict=True)
    return {name: size for name, size in sizes if size}


def assert_shows(page, result, period=None):
    part, worth = result if period is None else result.periods[period], result.appraisal
    assert plan_on(page) == result.plan
    for key, value, text in (
        ("riders", part.riders, how_many),
        ("annual_profit", worth.annual_profit, amount),
        ("net_present_value", worth.net_present_value, amount),
    ):
        figure = page.locator(f"[data-key={key}]")
        assert float(figure.get_attribute("data-value")) == pytest.approx(value, rel=1e-9)
        assert figure.inner_text() == text(value)
    assert f"is {amount(worth.net_present_value)} USD" in page.inner_text("#verdict")
    routes = part.air_routes
    assert page.locator("#routes td").nth(2).inner_text() == how_many(routes.riders.max())
    assert sum(column(page, "flights", "trips")) == pytest.approx(routes.riders.sum(), rel=1e-3)
    assert max(column(page, "roads", "flow")) == pytest.approx(
        part.links.query("kind == 'road' and not connector").flow.max(), rel=1e-3
    )


def test_clicks_and_sliders_give_evaluates_figures(open_tab, bench):
    page = open_tab()
    assert_shows(page, bench.evaluate(START))
    page.evaluate(
        "window.seen = []; new MutationObserver(() => seen.push(badge.textContent + "
        "document.querySelector('[data-key=riders]').textContent[0]))"
        ".observe(document.body, { attributeFilter: ['data-figures'] })"
    )
    for size in (24, 96, 0):
        do(page, page.mouse.click, *site(page, "Old Harbour"))
        assert_shows(page, bench.evaluate(START | {"Old Harbour": size}))
    assert "Quick estimate≈" in page.evaluate("seen")

    for slider, value in (
        ("fare", "0.9"),
        ("value_of_time", "1.2"),
        ("demand", "1.1"),
        ("budget", "20"),
    ):
        do(page, page.locator(f"#{slider}").fill, value)
    changed = bench.replace(fare_scale=0.9, value_of_time_scale=1.2, demand_scale=1.1)
    assert_shows(page, changed.evaluate(START))
    assert page.inner_text("#broken") == "It is over the budget by 8 million USD."
    do(page, page.select_option, "#period", "Midday")
    do(page, page.get_by_label("Size of Airport").select_option, "1")
    assert_shows(page, changed.evaluate(START | {"Airport": 24}), period=1)
    assert page.inner_text("#broken") == "It breaks rule 1: Airport fixed at 96."


def test_twenty_quick_clicks_a_reload_and_a_second_tab(open_tab, bench):
    page, other = open_tab(), open_tab()
    places = [site(page, name) for name in ("University", "Old Harbour", "Eastgate")]
    do(page, lambda: [page.mouse.click(*places[number % 3]) for number in range(20)], changes=20)
    last = bench.evaluate(START | {"University": 24, "Old Harbour": 24})
    assert_shows(page, last)
    do(other, other.mouse.click, *site(other, "Downtown"))
    assert_shows(other, bench.evaluate(START | {"Downtown": 96}))
    page.reload()
    assert_shows(settled(page, after=0), last)
    do(page, page.keyboard.press, "Control+z")
    assert plan_on(page) == START | {"University": 24}


def test_a_site_is_added_compared_with_a_pinned_plan_and_saved(open_tab, scenario, bench, tmp_path):
    files = {path: path.read_bytes() for path in scenario.parent.iterdir()}
    page, name = open_tab(), '<img src=x onerror=alert(1)> "Hospital"'
    for km, said in ((BAY, "too far from any road"), (BARRED, "inside a no-fly area")):
        page.mouse.click(*spot(page, km))
        page.locator("#message", has_text=said).wait_for()
    assert len(column(page, "sites", "name")) == 9

    do(page, page.click, "#pin")
    do(page, page.mouse.click, *spot(page, HOSPITAL))
    page.get_by_label("Name of the added site").fill(name)
    do(page, page.keyboard.press, "Enter")
    do(page, page.mouse.click, *site(page, "Old Harbour"))
    page.click("#save")
    page.locator("#message", has_text="Saved.").wait_for()
    folder = tmp_path / "what-if" / "plan-1"
    assert verify(folder / "results").passed
    assert (folder / "results" / "report.html").exists()
    assert files == {path: path.read_bytes() for path in scenario.parent.iterdir()}

    node, problem = load(folder / "scenario.toml").sites[-1].node, bench.problem
    place = problem.network.coordinates
    assert place.map_points[place.node == node][0] == pytest.approx(lonlat(*HOSPITAL), abs=0.012)
    larger = bench.replace(sites=[*problem.sites, Site(name, node, problem.sites[0].options)])
    now, pinned = larger.evaluate(START | {"Old Harbour": 24, name: 24}), bench.evaluate(START)
    assert_shows(page, now)
    assert load_result(folder / "results").riders == pytest.approx(now.riders)
    more = page.locator(".change").all_inner_texts()[:2]
    assert more == ["16 million more", f"{how_many(now.riders - pinned.riders)} more"]
    change = (now.links.flow - pinned.links.flow)[
        now.links.eval("kind == 'road' and not connector")
    ]
    assert min(column(page, "roads", "change")) == pytest.approx(change.min(), rel=1e-3)
    do(page, page.get_by_label("Remove").click)
    assert name not in plan_on(page)
    do(page, page.click, "#undo")
    assert_shows(page, now)


def test_the_best_plan_keeps_what_is_locked_and_where_next_colours_the_rest(open_tab, bench):
    page = open_tab()
    page.click("#best")
    page.locator("#task", has_text="Evaluating plans").wait_for()
    do(page, page.click, "#stop")
    assert page.inner_text("#message").startswith("Stopped. Not proven optimal")
    if page.locator("#undo").is_enabled():
        do(page, page.click, "#undo")

    page.click("#next")
    page.locator("small", has_text="USD").first.wait_for()
    page.locator("#stop").wait_for(state="hidden")
    here, colours = (
        bench.evaluate(START),
        dict(zip(column(page, "sites", "name"), column(page, "sites", "colour"), strict=True)),
    )
    for name, sign in (("Old Harbour", "+"), ("Orchard", "")):
        there = bench.evaluate(START | {name: 24})
        more = there.appraisal.net_present_value - here.appraisal.net_present_value
        assert f"{name}\n{sign}{amount(more)} USD" in page.inner_text("#sites")
    assert len({colours[name] for name in ("Old Harbour", "Orchard", "Airport")} - {"white"}) == 3

    do(page, page.mouse.click, *site(page, "Tech Park"))
    for name in ("Tech Park", "Downtown", "Old Harbour"):
        do(page, page.get_by_label(f"Lock {name}").check)
    do(page, page.locator("#budget").fill, "44")
    do(page, page.click, "#best")
    locks = [Fixed("Tech Park", 24), Fixed("Downtown", 24), Fixed("Old Harbour", 0)]
    best = bench.replace(rules=[*bench.problem.rules, *locks]).solve(budget=44)
    assert_shows(page, best)
    assert page.inner_text("#message").startswith("Proven optimal")
    do(page, page.locator("#budget").fill, "8")
    page.click("#best")
    page.locator("#message", has_text="budget of 8").wait_for()


def test_it_works_by_keyboard_and_grows_with_a_projector(open_tab):
    page = open_tab()
    page.get_by_label("Size of University").focus()
    do(page, page.keyboard.press, "ArrowDown")
    do(page, page.keyboard.press, "ArrowDown")  # The list has kept the focus.
    assert plan_on(page) == START | {"University": 96}
    page.get_by_label("Fare", exact=True).focus()
    do(page, page.keyboard.press, "ArrowRight")
    assert page.inner_text("#fare-text") == "105%"
    page.locator("#map").focus()
    for _ in range(4):
        page.keyboard.press("Shift+ArrowLeft")
    do(page, page.keyboard.press, "Enter")
    assert "New site" in plan_on(page)
    small = page.locator(".figure").first.bounding_box()["height"]
    page.set_viewport_size({"width": 1920, "height": 1080})
    assert page.locator(".figure").first.bounding_box()["height"] > 1.4 * small
    assert page.evaluate("document.documentElement.scrollHeight") <= 1080

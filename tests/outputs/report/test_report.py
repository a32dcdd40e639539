"""The report in a real browser, opened as a file."""

import functools
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from tests.calibration.towns import counted, true_town
from tests.pages import column, pixel, watched_page
from tests.towns import append, write_peak_city
from vertiplan import Condition, InputError, calibrate, compare, evaluate, load, solve, sweep
from vertiplan.outputs.report import scales
from vertiplan.outputs.text.words import exactly, figure, hours
from vertiplan.starter.demo_files import write_demo


@pytest.fixture
def visit(browser, tmp_path):
    """Saves a result and opens its report. Any error, dialog or request fails the test."""
    page = watched_page(browser, trouble := [])
    page.route("http*://**", lambda route: (trouble.append(route.request.url), route.abort()))

    def visit(result):
        result.save(tmp_path / "out")
        page.goto((tmp_path / "out" / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page, json.loads((tmp_path / "out" / "result.json").read_text())

    yield visit
    page.close()
    assert trouble == []


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return load(write_peak_city(tmp_path_factory.mktemp("city")))


def picture(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.locator("#map").screenshot()


def hover(page, layer, number, x="x", y="y"):
    """The lines of the one tooltip that shows over that thing."""
    page.mouse.move(*pixel(page, column(page, layer, x)[number], column(page, layer, y)[number]))
    return page.get_by_role("tooltip").inner_text().splitlines()


def assert_numbers_equal(page, document):
    numbers = page.locator("[data-key]:visible").all()
    assert len(numbers) >= 8
    for number in numbers:
        key = number.get_attribute("data-key")
        value = functools.reduce(dict.get, key.split("."), document)
        assert float(number.get_attribute("data-value")) == value
        shown = hours(value) if key.endswith(("saving", "loading")) else figure(value)
        assert number.inner_text() in (shown, exactly(value), f"{value:.1g}")
    flown = sum(site["trips"] for site in document["sites"]) / 2
    assert sum(column(page, "flights", "trips")) == pytest.approx(flown, 1e-3)
    built = zip(column(page, "sites", "name"), column(page, "sites", "capacity"), strict=True)
    assert {name: size for name, size in built if size} == document["plan"]


def test_the_first_screen_answers_the_question_with_the_jsons_numbers(visit, city):
    page, document = visit(solve(city, budget=80))
    assert_numbers_equal(page, document)
    for part in (".headline", ".banner", ".verdict", ".proof", ".plan", "#map", "#legend"):
        box = page.locator(part).first.bounding_box()
        assert box["y"] + box["height"] <= 801


def test_each_control_changes_the_map(visit, city):
    page, _ = visit(solve(city, budget=80))
    seen = [picture(page)]
    for label in ("Slower", "Traffic", "Volume/capacity", "Noise", "Who gains", "Flights"):
        page.locator(".controls label", has_text=label).click()
        seen.append(picture(page))
    page.mouse.move(800, 400)
    page.mouse.wheel(0, -400)
    seen.append(picture(page))
    page.mouse.down()
    page.mouse.move(900, 450, steps=4)
    page.mouse.up()
    seen.append(picture(page))
    assert len(set(seen)) == len(seen)


def test_the_budget_control_drives_the_map_and_the_numbers(visit, city):
    page, document = visit(sweep(city, [20, 40, 80]))
    assert_numbers_equal(page, document["results"][1])
    before = picture(page)
    page.locator("#view").fill("0")
    assert_numbers_equal(page, document["results"][0])
    assert picture(page) != before
    assert page.locator(".chart").count() == 2


@pytest.mark.long
def test_the_map_has_a_true_scale_bar(visit, town):
    page, _ = visit(solve(load(town)))
    (x0,), (x1,) = column(page, "scale", "x0"), column(page, "scale", "x1")
    assert f"{x1 - x0:.3g} km" in column(page, "labels", "name")


def test_a_comparison_maps_the_difference(visit, town):
    first, second = (evaluate(load(town), {"West": size, "East": size}) for size in (30, 60))
    page, _ = visit(compare([first, second]))
    change = (second.links.flow - first.links.flow)[:7][~first.links.connector]
    assert sorted(column(page, "roads", "change")) == sorted(change) != [0] * 4
    assert "grow West to 60" in page.locator(".headline").first.inner_text()


def test_a_road_that_is_busier_but_no_slower_is_not_listed_as_slower(city):
    result = evaluate(city, {"Downtown": 330, "Airport": 330})
    roads = result.links.query("kind == 'road'")
    slower = (roads.delay_min - roads.baseline_delay_min >= 1 / 60).sum()
    assert (roads.flow > roads.baseline_flow + 1).sum() > slower
    assert f"slower by a second or more: {slower}." in result.to_html()


def test_the_basemap_is_fetched_only_once_it_is_asked_for(visit, city, tmp_path):
    assert 'show-basemap" type' not in evaluate(city).to_html()
    scenario = append(
        write_peak_city(tmp_path / "city"), '[report]\nbasemap = "CartoDB.Positron"\n'
    )
    with pytest.raises(InputError, match="needs a key"):
        load(scenario)
    page, _ = visit(evaluate(load(append(scenario, 'basemap_key = "k"\n'))))
    tile, headers = picture(page), {"Access-Control-Allow-Origin": "*"}
    page.route("**/*.png?key=k", lambda route: route.fulfill(body=tile, headers=headers))
    with page.expect_request("**/*.png?key=k"):
        page.check("#show-basemap")
    assert page.locator("#credit").is_visible()


def test_names_stay_text_on_the_page_and_on_hover(visit, town):
    names = ["<script>alert(1)</script><img src=x onerror=alert(2)>", "=1+1 $$x$$ @y", "서울역"]
    problem = load(town)
    sites = [replace(site, name=name) for site, name in zip(problem.sites, names, strict=True)]
    page, _ = visit(solve(replace(problem, sites=sites, name="</title><script>alert(3)</script>")))
    assert page.locator(".plan b").all_inner_texts() == names[:2]
    for number, name in enumerate(names):
        assert hover(page, "sites", number)[0] == name


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    plan = {"Downtown": 24, "Airport": 96, "Old Harbour": 24, "University": 24}
    return evaluate(load(write_demo(tmp_path_factory.mktemp("demo"))), plan)


def test_the_demos_first_screen_has_four_parts_and_every_site_its_own_tooltip(visit, demo):
    page, document = visit(demo)
    for part in (".headline", ".verdict", ".gains", ".overturn", "#map", "#legend"):
        box = page.locator(part).first.bounding_box()
        assert box["y"] + box["height"] <= 801
    assert page.locator("main section").first.bounding_box()["y"] >= 800
    assert page.locator("header h3:visible").all_text_contents() == [
        "Who pays and who gains",
        "What would overturn it",
    ]

    assert column(page, "sites", "name") == [site["name"] for site in document["sites"]]
    for measure in ("Busier or quieter", "Who gains"):  # Then a zone lies under each site.
        page.locator(".controls label", has_text=measure).click()
        for number, site in enumerate(document["sites"]):
            expected = [site["name"], "Not built"]
            if site["open"]:
                expected[1:] = (
                    f"Built for {site['capacity']:g} take-offs and landings an hour",
                    f"{figure(site['busiest_flights'])} flights an hour at the peak, with a queue "
                    f"of {site['busiest_delay_min']:.1f} min",
                )
            assert hover(page, "sites", number) == expected
    assert hover(page, "zones", 20)[0] == "Zone 21"
    page.locator(".controls label", has_text="Traffic").click()
    assert "of capacity" in hover(page, "roads", -1, "x0", "y0")[1]


def test_a_change_of_a_few_cars_is_not_painted(visit, city):
    result = evaluate(replace(city, fare_scale=5), {"Downtown": 130, "Airport": 330})
    assert 0.1 < result.links.query("kind == 'road'").flow_change.abs().max() < 10
    page, _ = visit(result)
    assert set(column(page, "roads", "colour")) == {scales.QUIET}
    assert max(column(page, "flights", "width")) < 1.5


def test_it_fits_a_phone_and_prints_its_map(visit, city):
    page, _ = visit(sweep(city, [40, 60]))
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("document.documentElement.scrollWidth <= 360")
    assert b"/Image" in page.pdf()


def test_a_network_without_coordinates_has_a_report_without_a_map(visit, town):
    problem = load(town)
    bare = replace(problem, sites=(), network=replace(problem.network, coordinates=None))
    page, _ = visit(evaluate(bare))
    assert "no map" in page.inner_text("body")


def test_the_report_command_needs_only_the_saved_files(cli, town, tmp_path_factory):
    solve(load(town)).save(out := tmp_path_factory.mktemp("out"))
    (out / "report.html").unlink()
    shutil.rmtree(town.parent)
    assert cli("report", out).exit_code == 0
    assert "Build 2 vertiports" in (out / "report.html").read_text()


@pytest.mark.long
def test_the_conditions_control_drives_the_map_and_the_numbers(visit, city):
    conditions = [Condition("Fair", 0.8), Condition("<b>Fog", 0.2, air_capacity_scale=0.3)]
    page, document = visit(solve(replace(city, conditions=conditions), budget=60))
    assert_numbers_equal(page, document)
    page.select_option("#view", label="<b>Fog")
    assert_numbers_equal(page, document["conditions"][1])


def test_a_calibrations_map_shows_every_count_and_marks_the_wrong_one(browser, tmp_path):
    town = true_town(0)
    counts = counted(replace(town, demand_scale=1.5), 0)[0]
    volume = counts.volume * np.where(counts.volume == counts.volume.max(), 10, 1)
    calibrate(replace(town, counts=replace(counts, volume=volume))).save(tmp_path)
    page, trouble = browser.new_page(), []
    page.on("pageerror", trouble.append)
    page.route("http*://**", lambda route: (trouble.append(route.request.url), route.abort()))
    page.goto((tmp_path / "report.html").as_uri())
    page.wait_for_function("Bokeh.documents[0]?.is_idle")
    markers = page.evaluate("Bokeh.documents[0].get_model_by_name('counts').data.marker")
    assert (len(markers), markers.count("triangle"), trouble) == (len(counts), 1, [])
    assert page.get_by_role("heading", name="Counts that look wrong").is_visible()
    page.close()

"""What a hostile reader asks: is another plan worth more, who gains, and what would overturn it?"""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given

from tests.door_to_door.towns import modes_problem
from tests.towns import (
    every_plan,
    feasible,
    fewer_examples,
    market_problem,
    seeds,
    two_towns,
)  # fmt: skip
from vertiplan import (
    Appraisal,
    Condition,
    Coordinates,
    Count,
    Counts,
    Demand,
    InputError,
    Option,
    Period,
    Phase,
    Site,
    evaluate,
    load,
    load_result,
    solve,
    stress,
    sweep,
    verify,
)  # fmt: skip
from vertiplan.siting.timetable import PARAMS as TIMETABLE
from vertiplan.starter.demo_files import write_demo

BOTH = {"A": 1000, "B": 1000}
PRICES = Appraisal(currency="EUR", cost_unit=1e6, cost_per_flight=10)


def named(problem, plan):
    return {name: option.capacity for name, option in problem.built(plan).items()}


def value(problem, plan):
    return evaluate(problem, plan, contributions=False).appraisal.net_present_value


def dear_to_grow(**changes):
    """Each traveller gains 20 by flying, after the fare. The second 50 seats cost too much."""
    sizes = [Option(50, 1, yearly_cost=0.1), Option(100, 12, yearly_cost=0.1)]
    town = two_towns(**{"appraisal": PRICES} | changes)
    roads = replace(town.network, capacity=100, b=1, power=1)
    return replace(town, network=roads, sites=[Site("A", 1, sizes), Site("B", 2, sizes)])


@fewer_examples(2)
@given(seeds)
def test_the_plan_that_is_worth_most_is_named_unless_it_was_chosen(seed):
    town = replace(
        market_problem(seed, "bpr"), appraisal=Appraisal(cost_unit=2000, cost_per_flight=1)
    )
    if seed % 2:
        town = replace(town, sites=[replace(town.sites[0], existing=1), *town.sites[1:3]])
    with feasible():
        result = solve(town := replace(town, sites=town.sites[:3]), method="exact")
    assume(result.baseline)
    plans = [p for p in every_plan(town) if np.greater_equal(p, town.existing_plan).all()]
    values = [value(town, named(town, p)) for p in plans if p != town.existing_plan]
    own, other = result.appraisal.net_present_value, result.worth_more
    assert (other.net_present_value if other else own) >= max(values) - 1e-3 * abs(
        max(values)
    ) - 1e-6
    if other:
        assert own < other.net_present_value == pytest.approx(value(town, other.plan), rel=1e-6)


def test_the_first_page_says_that_a_plan_is_worth_more():
    town = dear_to_grow(demand=Demand([1], [2], [110]), appraisal=replace(PRICES, cost_unit=4e6))
    result = solve(town)
    assert (result.plan, result.worth_more.plan) == ({"A": 100, "B": 100}, {"A": 50, "B": 50})
    said = "Another plan that was tried is worth more: shrink A to 50; shrink B to 50"
    assert said in result.summary()
    assert said in result.to_html().partition("<main>")[0]
    assert solve(replace(town, objective="net_benefit")).worth_more is None
    assert stress(town, result.plan, top=0).worth_more == result.worth_more
    assert said in sweep(town, [2, 24]).summary()

    dated = replace(town, phases=[Phase(2, year=0), Phase(24, year=5)])
    found, best = solve(dated), solve(replace(dated, objective="net_benefit"))
    other = found.worth_more
    assert [*other.earlier_phases, other.plan] == [phase.plan for phase in best.phases]
    assert other.net_present_value == pytest.approx(best.appraisal.net_present_value)


def test_a_plan_that_is_worth_more_but_breaks_a_rule_is_said_to():
    town = dear_to_grow(objective="net_benefit")
    idle = Site("Idle", 1, [Option(1, 3)])
    result = solve(replace(town, sites=[*town.sites, idle], rules=[Count(["Idle"], exactly=1)]))
    assert ("Idle" in result.worth_more.plan, result.worth_more.allowed) == (False, False)
    assert "The rules do not allow it." in result.summary()


def test_each_stress_test_has_the_value_that_evaluate_gives():
    town = dear_to_grow(periods=[Period("Day", 8), Period("Night", 4, demand_scale=0.3)])
    town = replace(town, sites=[replace(town.sites[0], existing=50), town.sites[1]])
    result = stress(town, plan := {"A": 100, "B": 100})
    changed = {
        "As forecast": town,
        "Demand -20%": replace(town, demand_scale=0.8),
        "Fares +50%": replace(town, fare_scale=1.5),
        "Values of time -25%": replace(town, value_of_time_scale=0.75),
        "Cost of the sites +50%": replace(town, appraisal=replace(PRICES, cost_unit=1.5e6)),
        "Cost of flying +25%": replace(town, appraisal=replace(PRICES, cost_per_flight=12.5)),
        "Discount rate 7%": replace(town, appraisal=replace(PRICES, discount_rate=0.07)),
    }
    cases = {case.name: case for case in result.stress}
    for name, problem in changed.items():
        worth = evaluate(problem, plan).appraisal
        assert cases[name].net_present_value == pytest.approx(worth.net_present_value, rel=1e-6)
        kept = worth.annual_benefit / result.appraisal.annual_benefit
        assert cases[name].annual_benefit_kept == pytest.approx(kept, abs=1e-5)
    lost = -result.appraisal.building_cost - result.appraisal.annual_site_cost * PRICES.annuity
    assert cases["Without B"].net_present_value == pytest.approx(lost)
    failed = sum(case.net_present_value < 0 for case in result.stress)
    assert f"not worth building in {failed} of {len(cases)} cases" in result.summary()


@pytest.mark.parametrize("phases", [(), (Phase(2, year=2), Phase(24, year=8, demand_scale=2))])
def test_each_switching_value_brings_the_net_present_value_to_nothing(phases):
    town = dear_to_grow(phases=phases, appraisal=replace(PRICES, cost_unit=2e6))
    result = solve(town)
    found, worth = result.switching_values, result.appraisal
    dearer = [
        replace(
            site,
            options=[replace(o, cost=o.cost * (1 + found.building_cost)) for o in site.options],
        )
        for site in town.sites
    ]
    larger = [
        replace(phase, budget=phase.budget * (1.001 + found.building_cost)) for phase in phases
    ]
    for changes in (
        {"appraisal": replace(town.appraisal, discount_rate=found.discount_rate)},
        {"appraisal": replace(town.appraisal, cost_per_flight=10 * (1 + found.flight_cost))},
        {"sites": dearer, "phases": larger},
    ):
        again = solve(replace(town, **changes)).appraisal
        assert again.net_present_value == pytest.approx(0, abs=1e-6 * worth.net_present_value)
    ledger = result.ledger
    parties = ledger.flyers, ledger.drivers, ledger.operator, ledger.public_purse
    assert sum(one.present_value for one in parties) == pytest.approx(worth.net_present_value)
    gain = ledger.flyers.present_value + ledger.drivers.present_value
    assert -found.traveller_gain * gain == pytest.approx(worth.net_present_value)


def test_the_fare_and_the_riders_that_break_even_by_hand(tmp_path):
    """100 riders on flights that cost 10 each, from sites that cost 200,000 a year."""
    sites = [
        Site(name, node, [Option(1000, 1, yearly_cost=0.1)]) for name, node in (("A", 1), ("B", 2))
    ]
    town = two_towns(appraisal=PRICES, sites=sites)
    found = sweep(town, fare_scales=[0.1, 1], plan=BOTH)
    assert [result.plan for result in found.results] == [BOTH, BOTH]
    (even,) = found.break_even
    assert (even.fare_scale, even.mean_fare, even.riders) == pytest.approx((0.4, 12, 100), rel=1e-3)
    assert [r.riders_to_break_even for r in found.results] == [None, pytest.approx(10)]
    assert "breaks even at 0.4 times the fare, a mean of 12 EUR" in found.summary()
    found.save(tmp_path)
    assert load_result(tmp_path) == found
    assert verify(tmp_path, town).passed
    assert "loses money at each" in sweep(town, fare_scales=[0.1, 0.2]).summary()
    with pytest.raises(InputError, match="does not change with the budget"):
        sweep(town, [1, 2], plan=BOTH)


def test_the_fare_that_breaks_even_is_solved_for_unless_time_has_run_out(monkeypatch):
    town = dear_to_grow()
    town = replace(town, air=replace(town.air, value_of_time=30))
    arguments = {"fare_scales": [0.2, 1], "plan": {"A": 100, "B": 100}}
    (even,) = sweep(town, **arguments).break_even
    there = evaluate(replace(town, fare_scale=even.fare_scale), even.plan)
    assert there.appraisal.annual_profit == pytest.approx(
        0, abs=1e-3 * there.appraisal.annual_fares
    )
    monkeypatch.setattr("vertiplan.siting.timetable.PARAMS", replace(TIMETABLE, overtime_seconds=0))
    rushed = sweep(town, **arguments, time_limit=0)
    assert all(one.plan is None for one in rushed.break_even)
    assert ("only interpolated" in rushed.summary()) == bool(rushed.break_even)


@given(seeds)
def test_the_parties_the_classes_and_the_zones_each_sum_to_the_whole(seed):
    town = modes_problem(seed, spread=0.5 * (seed % 2)) if seed % 3 else market_problem(seed)
    groups = {"Half": {node: "AB"[node % 2] for node in town.network.nodes[1:].tolist()}}
    sites = [
        replace(s, existing=s.options[0].capacity * (n < seed % 4))
        for n, s in enumerate(town.sites)
    ]
    town = replace(town, appraisal=Appraisal(cost_per_flight=1), zone_groups=groups, sites=sites)
    if seed % 3 == 0:
        town = replace(town, periods=[Period("Out", 2), Period("Back", 3, reversed_share=0.7)])
        town = replace(
            town, conditions=[Condition("Fair", 0.7), Condition("Busy", 0.3, demand_scale=1.1)]
        )
    with feasible():
        result = evaluate(
            town, {s.name: s.options[-1].capacity for s in sites}, contributions=False
        )
    zones, worth, ledger = result.zones, result.appraisal, result.ledger
    assert (zones.trips.sum(), zones.riders.sum()) == pytest.approx(
        (result.trips.total, result.riders)
    )
    if ledger is None:
        assert result.baseline is None or worth is None
        return
    gain = pytest.approx(worth.annual_traveller_gain, abs=1e-6)
    assert ledger.flyers.annual + ledger.drivers.annual == gain
    assert sum(one.flyers.annual + one.drivers.annual for one in ledger.classes) == gain
    assert sum(group.annual_gain for group in result.zone_groups) == gain
    if not town.periods:  # Then the table of pairs gives the same by another way.
        pairs = result.pairs.eval("saved = trips * (baseline_travel_time_min - travel_time_min)")
        by_origin = pairs.groupby("origin").saved.sum().tolist()
        assert zones.time_saved_min.tolist() == pytest.approx(by_origin, abs=1e-4)


def test_the_way_home_counts_for_the_zone_that_was_left():
    day = [Period("Out", 1), Period("Back", 1, reversed_share=0.75)]
    zones = evaluate(two_towns(demand=Demand([1, 2], [2, 1], [100, 20]), periods=day), BOTH).zones
    assert zones.trips.tolist() == zones.riders.tolist() == pytest.approx([100, 20])
    assert zones.gain.tolist() == pytest.approx([100 * 20, 20 * 20])


def test_verify_finds_a_forged_ledger(tmp_path):
    evaluate(town := dear_to_grow(), {"A": 50, "B": 50}).save(tmp_path)
    document = json.loads((tmp_path / "result.json").read_text())
    document["ledger"]["drivers"]["annual"] *= 2
    (tmp_path / "result.json").write_text(json.dumps(document))
    assert "ledger in result.json" in verify(tmp_path, town).summary()


def test_only_counts_are_said_to_show_that_a_forecast_is_right():
    plain, counted = (
        evaluate(two_towns(counts=c)).summary() for c in (None, Counts([1], [2], [900]))
    )
    assert "independent check" not in counted
    assert "The arithmetic was rechecked" in counted
    assert "none were compared" in plain
    assert "none were compared" not in counted


def test_every_placeholder_is_named_with_its_value_and_what_is_left_out_is_said(tmp_path):
    problem = load(write_demo(tmp_path))
    result = evaluate(replace(problem, periods=problem.periods[:1]))
    values = {one.key: one.value for one in result.placeholders}
    assert (values["air.speed_kmh"], values["air.fare_per_km"]) == ("220 km/h", "3.56 per km")
    assert "value of time 70 an hour" in values["travellers"]
    for text in (result.summary(), result.to_html().partition("<footer>")[0]):
        assert all(key in text and value.split("; ")[-1] in text for key, value in values.items())
        assert "Bad weather" in text
        assert "spread of" not in text
    assert all(one.name in "".join(result.cautions) for one in result.placeholders)
    stormy = evaluate(two_towns(conditions=[Condition("Fog", 1)]))
    assert not any("weather" in text for text in stormy.left_out)


def test_small_figures_are_in_plain_words():
    text = evaluate(two_towns(trips=0.002, appraisal=PRICES), BOTH).summary()
    assert "It takes under 0.1 flights an hour, and 1 aircraft" in text
    assert "at a cost of 2 million EUR" in text


def test_zones_that_share_a_name_are_told_apart_and_connectors_are_no_roads(town):
    problem = load(town)
    network = replace(problem.network, node_name={"1": "Centre", "2": "Centre"})
    both_ways = Demand([1, 2], [2, 1], [150, 0.0001])
    network = replace(network, from_node=[1, 3, 4, 3, 5, 4, 2], to_node=[3, 4, 2, 5, 4, 1, 4])
    result = evaluate(replace(problem, network=network, demand=both_ways), {"West": 60, "East": 60})
    assert result.zones.name.tolist() == ["Centre (1)", "Centre (2)"]
    roads = result.links.query("kind == 'road'")
    assert roads.connector.tolist() == [True, False, True, False, False, True, True]
    assert roads.flow_change.tolist() == (roads.flow - roads.baseline_flow).tolist()
    assert [(one.name, one.links, one.flow_change) for one in result.road_changes] == [
        ("3 to North", 2, pytest.approx(-50))
    ]


@pytest.mark.parametrize("west", [10.0, 179.9])
@pytest.mark.filterwarnings("error")  # GDAL warns of whatever is not by the standard.
def test_the_layers_hold_zones_and_noise_and_the_geopackage_holds_them_all(tmp_path, west):
    pyogrio, shapely = pytest.importorskip("pyogrio"), pytest.importorskip("shapely")
    town = two_towns()
    place = Coordinates([1, 2], [west, west + 0.27], [0, 0])
    evaluate(replace(town, network=replace(town.network, coordinates=place)), BOTH).save(tmp_path)
    names = ["links", "flights", "sites", "zones", "noise"]
    assert pyogrio.list_layers(tmp_path / "results.gpkg")[:, 0].tolist() == names
    for name in names:
        features = json.loads((tmp_path / f"{name}.geojson").read_text())["features"]
        about, _, shapes, columns = pyogrio.raw.read(tmp_path / "results.gpkg", layer=name)
        assert (about["crs"], [*about["fields"]]) == ("EPSG:4326", [*features[0]["properties"]])
        rows = [[None if v != v else v for v in row] for row in zip(*columns, strict=True)]
        assert rows == [[*one["properties"].values()] for one in features]
    bands = [shapely.geometry.shape(one["geometry"]) for one in features]
    assert [band.area for band in bands] == pytest.approx(shapely.area(shapely.from_wkb(shapes)))
    assert max(band.bounds[2] for band in bands) <= 180
    assert [band.intersects(shapely.Point(west, 0)) for band in bands] == [False] * 4 + [True]

"""Money, energy, noise and counts on two nodes, against calculations by hand."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from scipy.integrate import quad

from tests.towns import append, seeds, two_towns
from vertiplan import (
    Appraisal,
    Counts,
    Environment,
    InputError,
    Option,
    Traveller,
    check,
    evaluate,
    load,
    load_result,
    solve,
    verify,
)
from vertiplan.impacts.noise import sound_level

PRICES = Appraisal(
    currency="EUR", cost_unit=1e6, hours_per_year=500, years=10, discount_rate=0.05,
    cost_per_flight=20, cost_per_flight_km=0.5,
)  # fmt: skip
BOTH = {"A": 1000, "B": 1000}


@pytest.fixture
def problem():
    """20 of 100 trips fly, on 10 flights out and 10 empty ones back. The drive falls by 2 min."""
    town = two_towns(occupancy=1.5, appraisal=PRICES)
    return replace(
        town,
        network=replace(
            town.network, capacity=100, b=0.5, power=1, time_min=20, length=36, length_unit="km"
        ),
        air=replace(town.air, fare_per_km=0.5, trips_per_flight=2, reposition=True),
        sites=[replace(site, options=[Option(1000, 1, yearly_cost=0.01)]) for site in town.sites],
        travellers=[
            Traveller("Busy", share=0.2, value_of_time=120),
            Traveller("Rest", share=0.8, value_of_time=20),
        ],
    )


def test_the_appraisal_by_hand(problem):
    gain = 1.5 * (20 * (20 * 120 / 60 - 15) + 80 * 2 * 20 / 60)
    profit = 500 * (30 * 15 - 20 * 20 - 600 * 0.5) - 20_000
    present = sum((500 * gain + profit) / 1.05**year for year in range(1, 11))
    worth = (result := evaluate(problem, BOTH)).appraisal
    assert (worth.annual_profit, worth.annual_benefit) == pytest.approx(
        (profit, 500 * gain + profit)
    )
    assert (worth.net_present_value, worth.benefit_cost_ratio) == pytest.approx(
        (present - 2e6, present / 2e6)
    )
    assert "it is worth building" in result.summary()
    assert (
        "it is not worth building"
        in evaluate(replace(problem, appraisal=replace(PRICES, cost_unit=5e6)), BOTH).summary()
    )


def test_time_that_left_the_road_is_not_called_relief(problem):
    result = evaluate(problem, BOTH)
    assert vars(result.road_saving) == pytest.approx(
        {"left_the_road": 20 * 30, "less_delay": 80 * 2}
    )
    assert result.ground_saving == pytest.approx(760)
    assert [(one.site, one.origins) for one in result.catchments] == [
        (s, {"1": pytest.approx(20)}) for s in "AB"
    ]
    assert [one.saving for one in result.contributions] == pytest.approx([result.saving] * 2)


def test_energy_and_co2_count_the_empty_flights(problem):
    found, in_air = evaluate(problem, BOTH).environment, 20 * (10.7 + 0.34 * 30)
    assert vars(found.plan) == pytest.approx(
        {
            "road_km": 80 * 36,
            "air_km": 600,
            "energy_kwh": 80 * 36 * 0.94 + in_air,
            "co2_kg": 80 * 36 * 0.249 + in_air * 0.35,
        }
    )
    assert found.baseline.co2_kg == pytest.approx(100 * 36 * 0.249)


@pytest.mark.parametrize(("offset", "exposed"), [(-0.01, 200), (0.01, 0)])
def test_the_noise_at_a_site_by_hand(problem, offset, exposed):
    on_pad = 20 * 30 / 3600 * 10**6.5
    overhead = 20 * 10**4.52 * 0.5 / 180 * math.atan(30 / 0.5)
    factors = Environment(noise_level_dba=10 * math.log10(on_pad + overhead) + offset)
    noise = evaluate(replace(problem, environment=factors), BOTH).environment.noise
    assert (noise.exposed, noise.of, noise.unit) == (exposed, 200, "trip ends")


@given(seeds)
def test_a_flights_exposure_is_the_integral_of_its_sound(seed):
    listener, start, end = np.random.default_rng(seed).uniform(-3, 3, (3, 2))

    def sound(along):
        return 10**8 * 0.5**2 / (math.dist(listener, start + along * (end - start)) ** 2 + 0.3**2)

    due = 7 * quad(sound, 0, 1)[0] * math.dist(start, end) / 200
    factors = Environment(cruise_dba=80, cruise_height_m=300, takeoff_seconds=0)
    level = sound_level(listener[None], [(np.array([start, end]), 7)], 200, factors)
    assert level[0] == pytest.approx(10 * math.log10(due))


def test_counts_by_hand(problem):
    problem = replace(problem, counts=Counts([1, 2], [2, 1], [120, 50]))
    fit = evaluate(problem, BOTH).counts
    assert (fit.share_geh_under_5, fit.ratio) == pytest.approx((0.5, 100 / 170))
    assert fit.rmse_percent == pytest.approx(100 * math.sqrt((20**2 + 50**2) / 2) / 85)
    assert [f.level for f in check(problem) if f.topic == "counts"] == ["warning"]


def test_counts_are_read_by_nodes_or_by_link_and_mistakes_are_placed(town):
    append(town, '[counts]\nsource = "counts.csv"\nperiod_hours = 2\n')
    for text in ("from,to,count\n3,4,200\n3,5,\n", "link_id,volume\n2,200\n"):
        (town.parent / "counts.csv").write_text(text)
        assert vars(evaluate(load(town)).counts) == pytest.approx(
            {"counts": 1, "share_geh_under_5": 1, "rmse_percent": 0, "ratio": 1, "unseen": None}
        )
    (town.parent / "counts.csv").write_text("from,to,count\n3,4,200\n1,5,9\n")
    with pytest.raises(InputError, match=r"line 3: No link goes from 1 to 5"):
        load(town)


def test_existing_vertiports_are_not_called_new(problem, tmp_path):
    problem = replace(problem, sites=[replace(site, existing=1000) for site in problem.sites])
    result = solve(problem)
    assert "Build nothing" in result.summary()
    assert (result.existing.added_saving, result.appraisal.net_present_value) == pytest.approx(
        (0, 0), abs=1e-4
    )
    assert result.saving > 0
    result.save(tmp_path)
    assert verify(tmp_path, problem).passed


@pytest.mark.parametrize(
    "path",
    [
        "appraisal.net_present_value",
        "environment.plan.co2_kg",
        "counts.ratio",
        "road_saving.less_delay",
    ],
)
def test_verify_rechecks_the_worth(problem, tmp_path, path):
    problem = replace(problem, counts=Counts([1], [2], [120]))
    (result := solve(problem)).save(tmp_path)
    assert (load_result(tmp_path) == result, verify(tmp_path, problem).passed) == (True, True)
    document = part = json.loads((tmp_path / "result.json").read_text())
    *outer, key = path.split(".")
    for name in outer:
        part = part[name]
    part[key] *= 1.01
    (tmp_path / "result.json").write_text(json.dumps(document))
    assert f"{outer[0]} in result.json" in verify(tmp_path, problem).summary()


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Appraisal(discount_rate=4), "0.04"),
        (lambda: two_towns(objective="profit"), "needs prices"),
        (lambda: two_towns(model="queue", objective="riders"), "bpr"),
        (lambda: two_towns(appraisal=PRICES, air=None, sites=()), "value of time"),
    ],
)
def test_what_cannot_be_valued_is_refused(build, words):
    with pytest.raises(InputError, match=words):
        build()


def test_a_plan_that_hardly_anybody_uses_is_not_recommended():
    everyone = Traveller("All", share=1, value_of_time=8, spread=0.7)
    result = solve(two_towns(travellers=[everyone], appraisal=PRICES))
    assert 0 < result.trips.flying < 0.1
    assert "Not worth building. The best plan would be to build 2" in result.summary()
    assert "Hardly anybody flies: about one trip in" in result.summary()

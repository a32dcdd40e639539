"""Other objectives, sweeps of fares, and the questions that a plan raises."""

import json
from dataclasses import replace

import pytest
from hypothesis import given

from tests.towns import (
    every_plan,
    feasible,
    fewer_examples,
    in_long_run,
    market_problem,
    seeds,
    two_towns,
    write_peak_city,
)
from vertiplan import (
    Appraisal,
    Condition,
    InputError,
    Option,
    Phase,
    compare,
    evaluate,
    load,
    load_result,
    solve,
    stress,
    sweep,
    verify,
)

PRICES = Appraisal(cost_unit=4e4, cost_per_flight=1, cost_per_flight_km=0.1)
MERITS = {
    "riders": lambda result: result.riders,
    "profit": lambda result: result.appraisal.annual_profit,
    "net_benefit": lambda result: result.appraisal.net_present_value,
}


@pytest.mark.parametrize("objective", MERITS)
@fewer_examples(6)
@given(seeds)
def test_each_objective_equals_brute_force(objective, seed):
    problem = replace(market_problem(seed, "bpr"), appraisal=PRICES, cost_weight=0, budget=4)
    with feasible():
        evaluate(problem)
    plans = [problem.built(plan) for plan in every_plan(problem) if problem.cost(plan) <= 4]
    named = [{name: option.capacity for name, option in plan.items()} for plan in plans]
    best = max(MERITS[objective](evaluate(problem, plan, contributions=False)) for plan in named)
    result = solve(replace(problem, objective=objective))
    assert result.status == "optimal"
    assert (MERITS[objective](result), -result.objective) == pytest.approx((best, best), 1e-5, 1e-5)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return load(write_peak_city(tmp_path_factory.mktemp("city")))


@pytest.mark.parametrize("budget", [60, in_long_run(100)])
def test_local_search_finds_the_greatest_net_benefit_but_does_not_claim_it(demo, tmp_path, budget):
    problem = replace(demo, objective="net_benefit", budget=budget)
    exact, local = (
        solve(problem, method=method, work_dir=tmp_path / method) for method in ("exact", "local")
    )
    assert (local.plan, exact.status) == (exact.plan, "optimal")
    assert (
        exact.appraisal.net_present_value > solve(demo, budget=budget).appraisal.net_present_value
    )
    hurried = solve(problem, method="knapsack")
    assert (hurried.status, hurried.lower_bound) == ("feasible", None)
    hurried.save(tmp_path / "out")
    assert verify(tmp_path / "out", problem).passed


def test_net_benefit_may_build_nothing():
    result = solve(two_towns(objective="net_benefit", appraisal=Appraisal(cost_unit=1e9)))
    assert (result.plan, result.status, result.warnings) == ({}, "optimal", ())
    assert "is worth what it costs" in result.summary()


def test_an_objective_holds_in_conditions_phases_workers_and_stress_tests(tmp_path):
    conditions = [Condition("Fair", 0.75), Condition("Storm", 0.25, air_capacity_scale=0)]
    problem = two_towns(objective="riders", conditions=conditions, phases=[Phase(0), Phase(2)])
    result = solve(problem, workers=2)
    assert (result.objective, result.riders) == pytest.approx((-75 / 2, 75))
    result.save(tmp_path)
    assert verify(tmp_path, problem).passed
    kept = {case.name: case.benefit_kept for case in stress(problem).stress}
    assert (kept["Demand +20%"], kept["Without A"]) == pytest.approx((1.2, 0))


def test_a_sweep_of_fares_says_where_the_case_vanishes(tmp_path):
    found = sweep(problem := two_towns(appraisal=Appraisal()), fare_scales=[2, 0.5, 1])
    assert found.table.riders.tolist() == pytest.approx([100, 100, 0])
    assert found.table.annual_profit.tolist() == pytest.approx([1.5e6, 3e6, 0])
    assert (found.case_vanishes_at, found.results[2].plan) == (2, {})
    assert "between 1 and 2 times" in found.summary()
    found.save(tmp_path, figures="png")
    assert (load_result(tmp_path) == found, verify(tmp_path, problem).passed) == (True, True)


def test_free_flights_have_no_fare_to_sweep(cli, town):
    run = cli("sweep", town, "--fare-scales", "0.5,1")
    assert (run.exit_code, "Flights are free" in run.stderr) == (2, True)


def test_plans_and_saved_results_are_compared(cli, town):
    first, both = town.parent / "first", town.parent / "both"
    cli("evaluate", town, "--plan", "West=30,East=30", "--out", first)
    run = cli("compare", town, "--plan", first, "--plan", "West=60,East=60", "--out", both)
    assert (
        "grow West to 60; grow East to 60. That saves 42.5 hours more, and costs 2 units more"
        in run.stdout
    )
    assert verify(both).passed
    again = json.loads(cli("compare", first, both / "plan-2", "--json").stdout)
    assert again == load_result(both).to_dict()
    with pytest.raises(InputError, match="different road networks"):
        compare([load_result(first), evaluate(two_towns())])


def test_a_saving_that_hangs_on_being_exactly_full_names_the_plan_that_does_not():
    problem = two_towns()
    sites = [replace(site, options=[Option(100, 1), Option(200, 2)]) for site in problem.sites]
    result = solve(replace(problem, sites=sites), top=0)
    assert (result.plan, result.exactly_full.roomier.plan) == (
        {"A": 100, "B": 100},
        {"A": 200, "B": 200},
    )
    assert "exactly full" in result.warnings[0]
    assert "A=200, B=200" in result.warnings[0]
    assert solve(replace(problem, sites=sites, demand_scale=1.001)).exactly_full is None


def test_a_plan_that_keeps_its_rank_but_not_its_benefit_says_so():
    result = stress(two_towns())
    (dearer,) = (case for case in result.stress if case.name == "Fares +50%")
    assert (dearer.holds, dearer.benefit_kept) == (True, pytest.approx(3 / 12))
    assert "loses over half of its benefit" in result.summary()


def test_cautions_name_free_flights_placeholders_and_a_negligible_benefit(cli, town):
    assert "Flights are free" in solve(load(town)).cautions[0]
    assert "negligible" in solve(two_towns(value_of_time_scale=0.601)).cautions[0]
    scenario = write_peak_city(town.parent / "city")
    assert load(scenario).source.guesses[0] == "the fare"
    scenario.write_text(scenario.read_text().replace("= 1.16", "= 2"))
    assert "the fare" not in load(scenario).source.guesses

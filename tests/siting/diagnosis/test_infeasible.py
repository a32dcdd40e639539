import re
from dataclasses import replace

import pytest

from tests.towns import append, edit
from vertiplan import Count, Demand, InfeasibleError, evaluate, load, solve


def refusal(function, *arguments, **options):
    with pytest.raises(InfeasibleError) as caught:
        function(*arguments, **options)
    return caught.value


def test_overloaded_roads_name_the_share_and_the_bottleneck(town):
    error = refusal(solve, replace(load(town), demand_scale=4))
    assert error.details["max_demand_scale"] == pytest.approx(300 / 600)
    assert error.details["max_demand_scale_with_sites"] > 0.5
    assert [3, 4] in error.details["bottlenecks"]
    assert "0.5000" in str(error)
    assert "link 3 to 4" in str(error)


def test_each_remedy_works_when_pasted(town):
    text = append(town, "\n[demand]\nscale = 7\n\n[traffic]\n").read_text()
    remedies = re.findall(r"  (\[\w+\])\n  (.*)", str(refusal(evaluate, load(town))))
    assert len(remedies) == 4
    for table, line in remedies:
        town.write_text(text.replace("scale = 7", "") if table == "[demand]" else text)
        assert evaluate(load(edit(town, table, f"{table}\n{line}"))).certificate.passed


def test_a_budget_too_small_for_the_demand_says_that_more_would_do(town):
    problem = replace(load(town), demand_scale=2.2)
    assert solve(problem).baseline is None
    assert "With every site at its largest it would fit" in str(refusal(solve, problem, budget=1))


def test_unreachable_pairs_are_listed(town):
    problem = replace(load(town), demand=Demand([1, 2], [2, 1], [5, 3]))
    error = refusal(evaluate, problem)
    assert error.details["unreachable"] == [[2, 1]]
    assert "2 to 1" in str(error)
    assert solve(problem).plan.keys() == {"West", "East"}


def test_only_the_rules_that_conflict_are_named(town):
    rules = [
        Count(["West"], exactly=1),
        Count(["North"], exactly=1),
        Count(["West", "East"], at_most=0),
    ]
    error = refusal(solve, replace(load(town), rules=rules))
    assert [label[:6] for label in error.details["conflict"]] == ["rule 1", "rule 3"]


def test_a_budget_below_the_rules_names_the_least_that_works(town):
    problem = replace(load(town), rules=[Count(["West", "East", "North"], at_least=3)])
    error = refusal(solve, problem, budget=2)
    assert error.details["least_budget"] == 3
    assert "the budget of 2" in str(error)

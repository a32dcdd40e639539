import json
import subprocess
import sys

import pandas as pd
import pytest

from tests.towns import append, edit
from vertiplan.cli.arguments import parse_plan


def test_the_summary_says_what_to_build_and_that_it_is_proven(cli, town):
    run = cli("solve", town)
    assert run.exit_code == 0
    for words in ("Build 2 vertiports, at a cost of 4", "42.5 (53.1%)", "Proven optimal", "7 more"):
        assert words in run.stdout


def test_json_is_alone_on_standard_output_and_equals_the_saved_one(cli, town, tmp_path):
    document = json.loads(cli("solve", town, "--json", "--out", tmp_path / "out").stdout)
    assert document == json.loads((tmp_path / "out" / "result.json").read_text())
    assert (document["version"], document["status"]) == (1, "optimal")
    assert (document["plan"], document["cost"]) == ({"West": 60, "East": 60}, 4)
    for key in ("loading", "loading_max", "objective", "lower_bound"):
        assert document[key] == pytest.approx(2250)
    assert document["baseline"]["ground_loading"] == pytest.approx(4800)
    assert document["certificate"]["passed"] is True
    assert pd.read_csv(tmp_path / "out" / "links.csv").loading.sum() == pytest.approx(2250)
    assert pd.read_csv(tmp_path / "out" / "sites.csv").open.tolist() == [True, True, False]


def test_evaluate_warns_of_a_plan_that_breaks_the_budget(cli, town):
    run = cli("evaluate", town, "--plan", "West=60,East=60,North=30", "--json")
    assert json.loads(run.stdout)["cost"] == 5
    assert "breaks the budget of 4" in run.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["evaluate", "--plan", "Wst=60"], "Did you mean 'West'"),
        (["evaluate", "--plan", "West=50"], "30, 60"),
        (["evaluate", "--plan", "West"], "Z1=600"),
        (["solve", "--budget", "-1"], "at least 0"),
        (["solve", "--budget", "nan"], "finite"),
    ],
)
def test_bad_arguments_exit_2(cli, town, arguments, words):
    run = cli(*arguments, town)
    assert (run.exit_code, run.stdout) == (2, "")
    assert words in run.stderr


def test_overload_exits_3_and_json_carries_the_figures(cli, town):
    run = cli("solve", append(town, "[demand]\nscale = 4\n"), "--json")
    assert run.exit_code == 3
    assert json.loads(run.stdout)["max_demand_scale"] == pytest.approx(0.5)
    assert "link 3 to 4" in run.stderr


def test_names_in_a_plan_may_hold_commas_and_equals_signs():
    assert parse_plan("A, north=600, =1+1=2.5") == {"A, north": 600, "=1+1": 2.5}


def test_the_demo_matters_and_never_overwrites_a_changed_file(cli, tmp_path):
    document = json.loads(cli("demo", "--out", tmp_path, "--json").stdout)
    assert document["status"] == "optimal"
    assert "synthetic" in document["name"]
    assert document["fares"] > 20 * document["riders"] > 20 * 100
    assert document["flights"]["empty"] > 0
    assert document["appraisal"]["net_present_value"] > 0
    assert (document["objective_name"], document["worth_more"]) == ("net_benefit", None)
    assert (len(document["periods"]), document["sites"][0]["limited_by"]) == (3, "gates")
    edit(tmp_path / "city.toml", "budget = 56", "budget = 40")
    assert cli("demo", "--out", tmp_path).exit_code == 2
    assert json.loads(cli("solve", tmp_path / "city.toml", "--json").stdout)["budget"] == 40


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "vertiplan", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "solve" in run.stdout
    assert not any(name in run.stderr for name in ("numpy", "numba", "pandas", "pydantic"))


def test_a_small_town_needs_no_compiler(town):
    command = [sys.executable, "-X", "importtime", "-m", "vertiplan", "solve", town]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Proven optimal" in run.stdout
    assert not any(name in run.stderr for name in ("numba", "pandas", "pyproj", "csgraph"))


TOWN_WITH_ONE_KERNEL_COMPILED = """
from vertiplan.cli.app import main
from vertiplan.equilibrium import compiler
from vertiplan.equilibrium.paths.kernels import forest
forest.graft = compiler._compiled(forest.graft.__wrapped__)
main()
"""


def test_only_the_run_that_compiles_says_so(town, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    monkeypatch.setenv("VERTIPLAN_THREADS", "1")
    command = [sys.executable, "-c", TOWN_WITH_ONE_KERNEL_COMPILED, "evaluate", town, "--json"]
    cold, warm = (subprocess.run(command, capture_output=True, text=True, check=True) for _ in "12")
    assert (cold.stderr.count("Compiling"), warm.stderr.count("Compiling")) == (1, 0)
    assert cold.stdout == warm.stdout

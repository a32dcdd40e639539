"""Programs keep working, and stored files keep opening. The records are from commit 9ae679c."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.release import surface
from vertiplan import load_result, verify

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "surface.json").read_text())
SAVED = {
    "result": ["solve", "town.toml"],
    "sweep": ["sweep", "town.toml", "--budgets", "0,4"],
    "stress": ["stress", "fares.toml"],
    "phased": ["solve", "phases.toml"],
    "evaluate": ["evaluate", "fares.toml", "--plan", "West=30,East=30"],
}
ANSWERS = {
    "check": ["check", "town.toml"],
    "candidates": ["candidates", "town.toml", "-n", "2"],
    "verify": ["verify", "result"],
    "infeasible": ["solve", "overloaded.toml"],
    "error": ["solve", "town.toml", "--budget=-1"],
}
FIGURES = ("loading", "objective", "saving", "cost", "plan", "status")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "format_1", tmp_path / "copy"))
    return Path.cwd()


def keys(document, path=""):
    """The path to every key. The items of a list share theirs."""
    if isinstance(document, list):
        return set().union(*(keys(item, path) for item in document))
    if isinstance(document, dict) and not path.endswith(".plan"):
        return set().union(*({f"{path}.{k}"} | keys(v, f"{path}.{k}") for k, v in document.items()))
    return set()


def holds(new, old):
    """Whether everything in the old document is in the new one."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def still_optional(before, now):
    """What was required may since have got a default."""
    return [[*new[:2], "required"] if [*new[:2], "required"] in before else new for new in now]


def test_every_name_takes_the_same_arguments_in_the_same_places():
    now = surface.python_surface()
    for name, before in RELEASED["python"].items():
        now[name] = still_optional(before, now[name])
        positional = [argument for argument in before if argument[1]]
        assert now[name][: len(positional)] == positional, name
        assert all(argument in now[name] for argument in before), name
        assert all(new[2] != "required" for new in now[name] if new not in before), name


def test_every_flag_keeps_its_choices_and_its_default():
    now = surface.command_surface()
    for command, flags in RELEASED["commands"].items():
        for flag, (choices, default) in flags.items():
            assert set(choices) <= set(now[command][flag][0]), (command, flag)
            assert now[command][flag][1] == default, (command, flag)


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_result_opens_whole_verifies_and_draws(folder, name):
    saved = load_result(name)
    assert holds(saved.to_dict(), json.loads((folder / name / "result.json").read_text()))
    assert verify(name).passed, verify(name).summary()
    assert "differs" not in verify(name).summary()
    assert "West" in saved.summary()
    assert "West" in saved.to_html()
    saved.save("again")
    assert load_result("again") == saved


@pytest.mark.parametrize("name", SAVED)
def test_the_same_command_gives_the_same_keys_columns_and_figures(cli, folder, name):
    new = json.loads(cli(*SAVED[name], "--json", "--out", "new").stdout)
    old = json.loads((folder / name / "result.json").read_text())
    assert keys(old) <= keys(new)
    for before, now in zip(old.get("results", [old]), new.get("results", [new]), strict=True):
        assert all(now[key] == pytest.approx(before[key]) for key in FIGURES)
    for table in (folder / name).rglob("*.csv"):
        columns = list(pd.read_csv(table))
        assert (
            list(pd.read_csv("new" / table.relative_to(folder / name)))[: len(columns)] == columns
        )


@pytest.mark.parametrize("name", ANSWERS)
def test_other_answers_keep_their_keys(cli, folder, name):
    old = json.loads((folder / "answers" / f"{name}.json").read_text())
    assert keys(old) <= keys(json.loads(cli(*ANSWERS[name], "--json").stdout))

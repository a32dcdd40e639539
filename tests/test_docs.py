"""The docs' commands and Python run as they are written, and their links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from vertiplan import load
from vertiplan.inputs.scenario import schema
from vertiplan.starter.demo_files import write_demo

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_tutorials_commands_run_in_a_hurry(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("tutorial.md", "sh")).splitlines():
        program, *arguments = shlex.split(line)
        if program != "vertiplan":
            subprocess.run(line, shell=True, check=True)
            continue
        if arguments[0] == "explore":  # It runs until Ctrl-C, and has tests of its own.
            continue
        if arguments == ["demo"]:  # It takes no time limit, and has a test of its own.
            arguments = [
                "solve",
                write_demo(Path("vertiplan-demo")),
                "--out=vertiplan-demo/results",
            ]
        hurry = ["--time-limit=0.5"] if arguments[0] in ("solve", "sweep", "stress") else []
        run = cli(*arguments, *hurry)
        assert run.exit_code == 0, (line, run.stderr)
    assert "Verified." in run.stdout
    assert (tmp_path / "my-city" / "results" / "report.html").exists()


@pytest.mark.long
def test_the_tutorial_runs(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = re.sub("vertiplan explore.*", "", "".join(blocks("tutorial.md", "sh")))
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "capture_output": True}
    run = subprocess.run(["sh", "-e", "-c", script], text=True, **options)
    assert run.returncode == 0, run.stderr
    assert "Verified." in run.stdout
    assert (tmp_path / "my-city" / "results" / "report.html").exists()


@pytest.mark.parametrize("page", ["python.md", "paper.md"])
def test_the_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_demo(Path("vertiplan-demo"))
    names = {}
    exec("".join(blocks(page, "python")), names)
    assert names["problem"].sites


def test_the_sample_scenario_loads_and_every_key_is_documented(tmp_path):
    write_demo(tmp_path).write_text(blocks("scenario.md", "toml")[0])
    assert len(load(tmp_path / "city.toml").sites) == 3
    words = set(re.findall(r"\w+", "".join(page.read_text() for page in PAGES)))
    assert {key for table in schema.Keys.__subclasses__() for key in table.model_fields} <= words


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_modules_that_a_page_names_exist(page):
    for name in re.findall(r"`(\w+/[\w/]+\.py)`", page.read_text()):
        assert (ROOT / name).exists() or (ROOT / "src" / "vertiplan" / name).exists(), name

import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.explore.servers import Socket, request


def run(*arguments, **options):
    command = [sys.executable, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder into which the package's wheel is installed."""
    root, folder = Path(__file__).parent.parent, tmp_path_factory.mktemp("installed")
    run("-m", "build", "--wheel", "--no-isolation", "--outdir", folder, root)
    offline = "--no-deps", "--no-index", "--no-compile"
    run("-m", "pip", "install", *offline, "--target", folder / "site", *folder.glob("*.whl"))
    return folder / "site"


def test_a_built_wheel_plans_a_town_outside_the_checkout(site, town, tmp_path):
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    probe = "import vertiplan.inputs.datasets as d; print(d.__file__, *d.registry())"
    found = run("-c", probe, **outside)
    assert found.startswith(str(site))
    assert "Anaheim/Anaheim_net.tntp" in found
    said = run(site / "bin" / "vertiplan", "solve", town, "--out", "results", **outside)
    assert "Proven optimal" in said
    assert "West" in (tmp_path / "results" / "report.html").read_text("utf-8")


def test_it_explores_outside_the_checkout_on_a_taken_port_and_ends_at_ctrl_c(site, town, tmp_path):
    files = sorted(tmp_path.iterdir())
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        command = [sys.executable, site / "bin" / "vertiplan", "explore", town, f"--port={port}"]
        opened = tmp_path.parent / f"{tmp_path.name}-opened"
        settings = {"PYTHONPATH": str(site), "BROWSER": f"sh -c 'echo \"$0\" > {opened}' %s"}
        options = {"cwd": tmp_path, "env": os.environ | settings, "text": True}
        server = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options
        )
        try:
            link = server.stdout.readline().strip()
            assert f":{port}/" not in link
            assert "Find the best plan" in request(link).text
            with Socket(link) as tab:
                assert tab.certified()["tiles"][0]["text"] == "0"
                tab.send(do="best")
        finally:
            server.send_signal(signal.SIGINT)
            said = server.communicate(timeout=60)[1]
    assert (server.returncode, said.splitlines()[1:]) == (0, ["Stopped."])
    assert (opened.read_text().strip(), sorted(tmp_path.iterdir())) == (link, files)


@pytest.mark.long
def test_the_demo_runs_from_a_built_wheel_outside_the_checkout(site, tmp_path):
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert "Proven optimal" in run(site / "bin" / "vertiplan", "demo", **outside)


TIME_A_ROAD = """
import logging, sys
import numpy as np
from vertiplan.equilibrium import compiler
from vertiplan.equilibrium.paths.kernels import shifting as s
logging.basicConfig(level=logging.INFO, stream=sys.stdout)
compiler.entries_left_to_interpret = 0
road = np.zeros((1, s.WIDTH))
road[0, [s.FREE, s.SCALE, s.LOAD, s.CAPACITY, s.POWER]] = 10, 1, 200, 100, 4
s.retime_all(road)
print(road[0, s.TIME])
"""


def test_an_upgrade_to_a_function_that_another_files_kernel_calls_is_compiled(site, tmp_path):
    def time_a_road(installed):
        settings = {"PYTHONPATH": str(installed), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        settings["VERTIPLAN_THREADS"] = "1"  # No helper compiles it first.
        said = run("-c", TIME_A_ROAD, cwd=tmp_path, env=os.environ | settings)
        return float(said.split()[-1]), "Compiling" in said

    upgraded = shutil.copytree(site, tmp_path / "site")
    assert time_a_road(upgraded) == (10 + 2**4, True)
    with (upgraded / "vertiplan/model/volume_delay/bpr.py").open("a") as source:
        source.write("\n\ndef curve(ratio, power):\n    return 3.0 * ratio, 3.0, 0.0\n")
    assert time_a_road(upgraded) == (10 + 3 * 2, True)
    # The first release, installed elsewhere, still finds its own. Older Numbas go by files' dates,
    # which the copy kept.
    assert time_a_road(site) == (10 + 2**4, False)

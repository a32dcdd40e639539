import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers
from typer.testing import CliRunner

from tests.towns import TOWN_FILES, TOWN_TABLES
from vertiplan.cli.app import app
from vertiplan.equilibrium import compiler
from vertiplan.inputs.datasets import cache_folder

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],  # A smaller seed gives no smaller town.
    max_examples=int(os.environ.get("VERTIPLAN_EXAMPLES", "8")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws numbers that it finds in the modules imported so far, and has no setting
# against it. The order of the tests would then decide which towns each one meets.
providers.is_local_module_file = lambda path: False
compiler.entries_left_to_interpret = 0  # Else the order of the tests would decide what runs.
# Machine code stays in the user's cache, whatever `own_cache` says, or each run would compile it.
# Workers share it, and no two of them compile the same kernel.
os.environ.setdefault("NUMBA_CACHE_DIR", str(cache_folder()))


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("VERTIPLAN_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))


@pytest.fixture(scope="session")
def data():
    """The public TNTP collection."""
    folder = Path(os.environ.get("VERTIPLAN_DATA") or "missing")
    if not (folder / "Anaheim").is_dir():
        pytest.skip("needs public data: set VERTIPLAN_DATA to a copy of the TNTP collection")
    return folder


@pytest.fixture(scope="session")
def examples(data):
    return Path(__file__).parent.parent / "examples"


@pytest.fixture
def town(tmp_path):
    """The scenario of a small town, in a folder of its own."""
    for name, text in TOWN_FILES.items():
        (tmp_path / name).write_text(text, "utf-8")
    return tmp_path / "town.toml"


@pytest.fixture
def tables(tmp_path_factory):
    """The same town, as CSV files."""
    folder = tmp_path_factory.mktemp("tables")
    for name, text in TOWN_TABLES.items():
        (folder / name).write_text(text, "utf-8")
    return folder / "town.toml"


@pytest.fixture
def cli():
    """Runs the command line in this process. A traceback fails the test."""

    def run(*arguments):
        return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)

    return run


BROWSER_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("needs Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=BROWSER_FLAGS)

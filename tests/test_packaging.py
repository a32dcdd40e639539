import os
import subprocess
import sys
from pathlib import Path


def test_the_demo_runs_from_a_built_wheel_outside_the_checkout(tmp_path):
    def run(*arguments, **options):
        command = [sys.executable, *arguments]
        return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout

    root, site = Path(__file__).parent.parent, tmp_path / "site"
    run("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, root)
    run(
        "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, *tmp_path.glob("*.whl")
    )
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    probe = "import vertiplan.inputs.datasets as d; print(d.__file__, *d.registry())"
    found = run("-c", probe, **outside)
    assert found.startswith(str(site))
    assert "Anaheim/Anaheim_net.tntp" in found
    assert "Proven optimal" in run(site / "bin" / "vertiplan", "demo", **outside)

"""BPR equilibria beside the flows that are published with the networks."""

import tempfile
from pathlib import Path

import numpy as np

from vertiplan import evaluate, load
from vertiplan.inputs.datasets import dataset

WEIGHTS = {"Chicago-Sketch": "toll_weight = 0.02\ndistance_weight = 0.04"}


def main():
    print("| Network | Published loading | Error | Largest flow error | Error at gap 1e-7 |")
    for name in ("SiouxFalls", "Anaheim", "Barcelona", "Winnipeg", "Chicago-Sketch"):
        with tempfile.TemporaryDirectory() as folder:
            scenario = Path(folder) / "scenario.toml"
            traffic = f'[traffic]\nmodel = "bpr"\n{WEIGHTS.get(name, "")}'
            scenario.write_text(f'[network]\nsource = "tntp:{name}"\n{traffic}')
            problem = load(scenario)
        _, _, volume, cost = np.loadtxt(next(dataset(name).glob("*_flow.tntp")), skiprows=1).T
        tight, loose = (evaluate(problem, gap=gap) for gap in (1e-10, 1e-7))
        flows = np.abs(tight.links.flow - volume)[problem.instance.delay_scale > 0].max()
        errors = [f"{abs(result.loading / (volume @ cost) - 1):.0e}" for result in (tight, loose)]
        print(f"| {name} | {volume @ cost:,.2f} | {errors[0]} | {flows:.1g} | {errors[1]} |")


if __name__ == "__main__":
    main()

"""Time and memory on generated cities of rising size, in which every pair of zones has trips.

The peer is the least that the job needs: one shortest-path tree from each zone, by SciPy.
"""

import json
import os
import sys
import threading
import time

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.harness import process
from vertiplan import Problem, Traffic, evaluate
from vertiplan.starter.demo_city import generate

SIZES = ((43, 190), (61, 375), (86, 750), (121, 1500))
"""Columns of the grid, and zones."""
MODELS = {"bpr": Traffic("bpr"), "queue": Traffic(max_delay_min=25)}
CAP_SECONDS = 600


def sweep_seconds(instance):
    """One tree from each origin, by SciPy."""
    roads = slice(instance.roads)
    graph = csr_array(
        (instance.free_time[roads] + 1e-9, (instance.tail[roads], instance.head[roads])),
        shape=(instance.nodes,) * 2,
    )
    origins = np.unique(instance.origin)
    started = time.perf_counter()
    for first in range(0, origins.size, 50):  # A fifth of them.
        dijkstra(graph, indices=origins[first : first + 10])
    return 5 * (time.perf_counter() - started)


def measure(columns, zones, model):
    small = generate()
    evaluate(Problem(small.network, small.demand, traffic=MODELS[model]))  # Loads the kernels.
    city = generate(columns, zones, trips=1700 * columns)
    network, problem = city.network, Problem(city.network, city.demand, traffic=MODELS[model])
    graph = csr_array((network.time_min, (network.tail, network.head)))
    started = time.perf_counter()
    for zone in range(0, zones, 10):
        dijkstra(graph, indices=range(zone, min(zone + 10, zones)))
    trees = time.perf_counter() - started

    def report(seconds):
        print(json.dumps([len(network), problem.instance.trips.size, seconds, trees]), flush=True)
        os._exit(0)

    cap = threading.Timer(CAP_SECONDS, report, [CAP_SECONDS])
    cap.daemon = True
    cap.start()
    result = evaluate(problem, gap=1e-6)
    seconds = time.perf_counter() - started - trees
    assert result.certificate.passed
    report(seconds)


def main(*models, sizes=SIZES):
    print("| Model | Links | Zones | Pairs | Seconds | In SciPy sweeps | Peak MB |")
    for model in models or MODELS:
        for columns, zones in sizes:
            call = f"from benchmarks.growth import measure; measure({columns}, {zones}, {model!r})"
            run = process(sys.executable, "-c", call)
            links, pairs, seconds, trees = run.json
            over = "over " if seconds == CAP_SECONDS else ""
            cells = f"{over}{seconds:.1f} | {over}{seconds / trees:.0f} | {run.megabytes:,.0f}"
            print(f"| {model} | {links:,} | {zones:,} | {pairs:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

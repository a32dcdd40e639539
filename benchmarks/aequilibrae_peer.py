"""Assigns a saved network with AequilibraE. Prints the seconds, the gap and the loading."""

import os
import sys
import time

import numpy as np
import pandas as pd


def main(path, gap):
    os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    data = np.load(path)
    zones = np.arange(1, max(data["origin"].max(), data["destination"].max()) + 1)
    links = pd.DataFrame(
        {
            "link_id": np.arange(1, data["b"].size + 1),
            "a_node": data["from_node"],
            "b_node": data["to_node"],
            "direction": 1,
            "time": np.maximum(data["time_min"], 1e-9),  # It refuses a time of zero.
            **{name: data[name] for name in ("capacity", "b", "power")},
        }
    )
    graph = Graph()
    graph.network = links
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(False)
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=zones.size, matrix_names=["trips"], memory_only=True)
    matrix.index[:] = zones
    trips = np.zeros((zones.size, zones.size))
    trips[data["origin"] - 1, data["destination"] - 1] = data["trips"]
    np.fill_diagonal(trips, 0)
    matrix.matrices[:, :, 0] = trips
    matrix.computational_view(["trips"])

    assignment = TrafficAssignment()
    assignment.set_classes([TrafficClass("car", graph, matrix)])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.set_cores(2)
    assignment.max_iter = 10_000
    assignment.rgap_target = float(gap)
    started = time.perf_counter()
    assignment.execute()
    seconds = time.perf_counter() - started
    results = assignment.results()
    loading = (results["PCE_AB"] * results["Congested_Time_AB"]).sum()
    print(seconds, assignment.assignment.rgap, loading)


if __name__ == "__main__":
    main(*sys.argv[1:])

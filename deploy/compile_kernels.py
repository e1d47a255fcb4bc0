"""Run every method once on small graphs, so that later jobs find their kernels compiled."""

import logging
import tempfile

import dask_influence as di


def main() -> None:
    logging.getLogger("dask_influence").setLevel(logging.ERROR)
    for options in ({}, {"directed": True, "weight_mu": 0.2}):
        graph = di.generate_lfr(300, 0.2, mean_degree=6, max_degree=15, **options)
        with tempfile.TemporaryDirectory() as folder:
            di.similarity(graph, mode="sketch").to_csv(f"{folder}/links.csv", index=False)
            di.read_graph(f"{folder}/links.csv", weight="sin", largest_component=True)
            di.run(graph, out=f"{folder}/run", method="all", truth="community")
        di.rank(graph, "influence", depth=4)
        di.similarity(graph, depth=4)
        di.influence_vectors(graph, [0])
        di.outbreak(graph, [0])
        for method in ("iglp_we", "iglp_dp", "influence_power", "leaders"):
            di.communities(graph, method)
        di.communities(graph, "igsk", k=3)
    # Sparse graphs take another path through exact SIN.
    di.similarity(di.generate_lfr(2000, 0.2, mean_degree=6, max_degree=15), depth=2)


if __name__ == "__main__":
    main()

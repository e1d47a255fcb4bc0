"""The two main rankers against PageRank."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import networks
from timing import Row, in_turns, versus

import dask_influence as di


def measure(data: Path) -> Iterator[Row]:
    graphs = {"DBLP": networks.real(data, "DBLP"), "LFR 100,000": di.generate_lfr(100_000, 0.5)}
    for name, graph in graphs.items():
        peer = networks.to_igraph(graph)
        for method in ("ecrm", "influence"):
            ours, theirs = in_turns(partial(di.rank, graph, method), peer.pagerank, rounds=5)
            yield versus(f"{method} on {name}", ours, "igraph PageRank", theirs, 1)

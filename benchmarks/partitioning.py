"""The speed of the community methods against Leiden, PLM, Infomap and Walktrap."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import infomap
import networkit as nk
import networks
from timing import Row, in_turns, seconds, versus

import dask_influence as di


def _plm(graph: Any) -> None:
    nk.community.PLM(graph).run()


def measure(data: Path) -> Iterator[Row]:
    graphs = {
        "DBLP": networks.real(data, "DBLP"),
        # Leiden takes no directions, so both sides get the undirected graph.
        "Slashdot": networks.real(data, "Slashdot", directed=False),
        "LFR 100,000": di.generate_lfr(100_000, 0.5),
    }
    for name, graph in graphs.items():
        leiden = partial(networks.to_igraph(graph).community_leiden, "modularity")
        plm = partial(_plm, networks.to_networkit(graph))
        ours, leiden_seconds, plm_seconds = in_turns(partial(di.communities, graph), leiden, plm)
        yield versus(f"auto on {name}", ours, "igraph Leiden", leiden_seconds, 1)
        yield versus(f"auto on {name}", ours, "NetworKit PLM", plm_seconds, None)

    graph, work = di.generate_lfr(25_000, 0.5), "iglp_dp, exact, on LFR 25,000"
    published = partial(di.communities, graph, "iglp_dp", mode="exact")
    flow = infomap.Infomap(two_level=True, silent=True)
    flow.add_links(networks.links(graph).tolist())
    ours, theirs = in_turns(published, flow.run)
    yield versus(work, ours, "Infomap, two-level", theirs, 1 / 1.5)
    walktrap = seconds(networks.to_igraph(graph).community_walktrap)
    yield versus(work, seconds(published), "igraph Walktrap", walktrap, 10)

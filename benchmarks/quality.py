"""How good the communities of `auto` are, beside Leiden's and Infomap's."""

import random
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import infomap
import networks
import pandas as pd
from timing import Row, figure

import dask_influence as di

# The peers are random, so they are scored by their mean over these seeds.
_SEEDS = (1, 2, 3)


def _leiden(graph: Any) -> list[Any]:
    peer, found = networks.to_igraph(graph), []
    for seed in _SEEDS:
        random.seed(seed)
        found.append(peer.community_leiden("modularity"))
    return found


def _infomap(graph: Any, seed: int) -> list[int]:
    flow = infomap.Infomap(two_level=True, silent=True, seed=seed)
    flow.add_nodes(range(graph.n_nodes))
    flow.add_links(networks.links(graph).tolist())
    modules = flow.run().modules()
    return [modules[node] for node in range(graph.n_nodes)]


def _scores(graph: Any, truth: pd.Series) -> dict[str, float]:
    def mean_ami(partitions: list[Any]) -> float:
        labelled = [pd.Series(labels, index=graph.nodes.index) for labels in partitions]
        return sum(di.metrics.ami(labels, truth) for labels in labelled) / len(labelled)

    return {
        "auto": mean_ami([di.communities(graph).labels]),
        "leiden": mean_ami([found.membership for found in _leiden(graph)]),
        "infomap": mean_ami([_infomap(graph, seed) for seed in _SEEDS]),
    }


def _compared(title: str, cases: Iterable[tuple[str, Any, pd.Series]]) -> Iterator[Row]:
    table = pd.DataFrame([{"case": name, **_scores(graph, truth)} for name, graph, truth in cases])
    for name, scores in table.groupby("case", sort=False).mean().iterrows():
        yield {"work": f"AMI on {name}", **scores}
    means = table.drop(columns="case").mean()
    met = bool(means["auto"] >= means.max())
    yield {"work": f"Mean AMI on {title}", **means, "target": "the highest", "met": met}


def measure(data: Path) -> Iterator[Row]:
    real = list(networks.labelled(data))
    yield from _compared("the labelled real networks", real)
    settings = product(range(1, 8), (1000, 5000), ((10, 50), (20, 100)))
    generated = (
        (f"LFR, mu {tenths / 10}", *networks.networkit_lfr(n, tenths / 10, sizes, seed=1))
        for tenths, n, sizes in settings
    )
    yield from _compared("LFR", generated)

    _, polblogs, truth = next(case for case in real if case[0] == "polblogs")
    nmi = di.metrics.nmi(di.communities(polblogs, k=2).labels, truth)
    yield figure("NMI on polblogs at k = 2", nmi, "0.65", nmi >= 0.65)
    for name in ("DBLP", "Enron", "Slashdot"):
        graph = networks.real(data, name, directed=False)
        ours = di.metrics.modularity(graph, di.communities(graph).cut(by="modularity"))
        theirs = sum(found.modularity for found in _leiden(graph)) / len(_SEEDS)
        row = {"work": f"Modularity on {name}", "auto": ours, "leiden": theirs}
        yield row | {"target": "within 0.02", "met": ours >= theirs - 0.02}

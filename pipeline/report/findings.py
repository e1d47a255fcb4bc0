"""What there is to draw, as arrays over dense node numbers."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...tasks.csr import Array, degrees
from ..evaluation import METRICS_FILE, all_scores
from ..graph import Graph
from ..references import TRUE_SCORES, kept_reference
from ..run_folder import Record, RunFolder
from .network_map import NetworkMap, map_network


class Influence(NamedTuple):
    name: str
    values: Array


class Partition(NamedTuple):
    labels: Array
    leaders: Array
    finest: Array
    hierarchy: pd.DataFrame


@dataclass
class Findings:
    graph: Graph
    influence: Influence
    partition: Partition | None = None

    @cached_property
    def network(self) -> NetworkMap:
        labels = None if self.partition is None else self.partition.labels
        return map_network(self.graph._view("out").load(), self.influence.values, labels)

    def name_of(self, node: int) -> object:
        return self.graph._ids[node]


def degree_of(graph: Graph) -> Influence:
    name = "out-degree" if graph.directed else "degree"
    return Influence(name, degrees(graph._view("out").load()))


class RunFindings(Findings):
    """The same, and whatever else a run folder holds."""

    def __init__(self, graph: Graph, folder: RunFolder) -> None:
        self.graph = graph
        self.folder = folder
        self.metrics: Record = json.loads(folder.read(METRICS_FILE) or "{}")
        super().__init__(graph, self._best_influence(), self._partition())

    @cached_property
    def outbreaks(self) -> dict[float, pd.Series]:
        """For each beta, the main one first, the mean outbreak by node id."""
        if (sir := self.folder.table("sir")) is None:
            return {}
        means, betas = sir.set_index("node")["mean"], sir["beta"].to_numpy()
        return {
            beta: means[betas == beta] for beta in self.folder.stages["sir"]["details"]["betas"]
        }

    @cached_property
    def scores(self) -> pd.DataFrame:
        return all_scores(self.folder)

    @cached_property
    def target(self) -> pd.Series | None:
        """What the rankers were judged by, with a name for its axis."""
        if (true_scores := kept_reference(self.folder, TRUE_SCORES)) is not None:
            return true_scores.iloc[:, 0].rename("true score")
        main = next(iter(self.outbreaks.values()), None)
        return None if main is None else main.rename("expected outbreak")

    def _best_influence(self) -> Influence:
        """The most direct measure that covers every node."""
        main = next(iter(self.outbreaks.values()), None)
        if main is not None and len(main) == self.graph.n_nodes:
            return Influence("expected outbreak", main.reindex(self.graph._ids).to_numpy())
        if "ranks" in self.folder.stages:
            name = "influence" if "influence" in self.scores else self.scores.columns[0]
            return Influence(f"{name} score", self.scores[name].to_numpy(float))
        return degree_of(self.graph)

    def _partition(self) -> Partition | None:
        if (table := self.folder.table("communities")) is None:
            return None
        labels, leaders = table["community"].to_numpy(), np.flatnonzero(table["leader"])
        leaders = leaders[np.argsort(labels[leaders])]
        hierarchy = self.folder.table("hierarchy")
        return Partition(labels, leaders, table["finest"].to_numpy(), hierarchy)

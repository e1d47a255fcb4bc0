"""A weighted graph with its weights ignored and its directions kept, over the same store."""

from typing import Any

from ..partitions.adjacency import load_csr
from ..tasks.csr import without_weights
from .graph import Graph
from .steps import View

_SUFFIX = "-unweighted"


class _UnweightedView(View):
    def load(self) -> Any:
        return without_weights(load_csr(self.store, self.kind.removesuffix(_SUFFIX)))

    def __reduce__(self) -> tuple[Any, ...]:
        return _UnweightedView, (self.store, self.kind)


class UnweightedGraph(Graph):
    def __init__(self, graph: Graph) -> None:
        super().__init__(graph._store, graph._scratch)
        self.weighted = False

    def _view(self, kind: str) -> View:
        if kind not in ("out", "into", "plain"):
            return super()._view(kind)
        if kind == "plain" or not self.directed:
            return View(self._store, "plain", self._scratch)
        return _UnweightedView(self._store, kind + _SUFFIX, self._scratch)

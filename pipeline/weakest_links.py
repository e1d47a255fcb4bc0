"""The step that weighs each link's triangles, for `leaders` and `influence_power`."""

from dask.delayed import Delayed

from ..tasks import triangles, weakest_links
from . import structure
from .graph import Graph
from .steps import View, fan_out, join, step


def _owned(graph: Graph, near: View | Delayed, far: View | Delayed) -> Delayed:
    parts = fan_out(
        "weakest-links",
        weakest_links.corner_minima,
        graph._view("plain"),
        near,
        far,
        costs=structure.scan_costs(graph),
        work=structure.scan_work(graph),
        overhead=3 * graph.n_nodes,
        saved=True,
    )
    return join("join-weakest-links", parts)


def two_link_minima(graph: Graph, out: View | Delayed, into: View | Delayed) -> Delayed:
    """Σ_k min(A_ik, A_kj) for each arc (i, j) of the undirected, unweighted view."""
    ahead, behind = _owned(graph, out, into), _owned(graph, into, out)
    return step("mirror-weakest-links", triangles.with_mirrors, graph._view("plain"), ahead, behind)

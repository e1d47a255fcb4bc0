"""Steps that several methods share: degrees, peeling, triangles and the influence model's parts."""

import numpy as np
from dask.delayed import Delayed

from ..tasks import csr, influence, peeling, triangles
from .graph import Graph
from .steps import View, fan_out, join, step

_NANOSECONDS_PER_LINK_SCANNED = 60


def degrees(graph: Graph) -> Delayed:
    """Degrees in the undirected, unweighted view."""
    return step("degrees", csr.degrees, graph._view("plain"))


def shells(graph: Graph) -> Delayed:
    """A `Peeling` whose rounds are onion layers and whose levels are core numbers."""
    return step("peel-shells", peeling.peel_shells, graph._view("plain"))


def scan_costs(graph: Graph) -> Delayed:
    return step("link-scan-costs", triangles.scan_costs, graph._view("plain"))


def scan_work(graph: Graph) -> float:
    """Rough nanoseconds to scan the smaller end of every link."""
    return _NANOSECONDS_PER_LINK_SCANNED * graph.n_edges


def _corner_sums(graph: Graph, near: View, far: View, scale: Delayed | csr.Array) -> Delayed:
    parts = fan_out(
        "triangles",
        triangles.corner_sums,
        graph._view("plain"),
        near,
        far,
        scale,
        costs=scan_costs(graph),
        work=scan_work(graph),
        overhead=3 * graph.n_nodes,
    )
    return join("join-triangles", parts)


def common_neighbours(graph: Graph) -> Delayed:
    """For each arc of the undirected, unweighted view, the triangles that it lies on."""
    plain = graph._view("plain")
    owned = _corner_sums(graph, plain, plain, np.empty(0))
    return step("mirror-triangles", triangles.with_mirrors, plain, owned, owned)


def influence_scale(graph: Graph) -> Delayed | csr.Array:
    if not graph.weighted:
        return np.empty(0)
    return step("strongest-influences", influence.inverse_strongest, graph._view("into"))


def two_link_paths(graph: Graph) -> tuple[Delayed, Delayed]:
    """For each owned link, the paths of two links from its owner, and those back to it."""
    out, into, scale = graph._view("out"), graph._view("into"), influence_scale(graph)
    return _corner_sums(graph, out, into, scale), _corner_sums(graph, into, out, scale)


def three_cycles(graph: Graph) -> Delayed:
    views = [graph._view(kind) for kind in ("plain", "out", "into")]
    paths = two_link_paths(graph)
    return step("three-cycles", influence.three_cycles, *views, influence_scale(graph), *paths)


def walk(graph: Graph, depth: int) -> Delayed:
    """The `Walk` that the influence-vector kernels take beside the ``out`` view."""
    views = graph._view("out"), graph._view("into")
    return step("prepare-walk", influence.prepare_walk, *views, influence_scale(graph), depth)

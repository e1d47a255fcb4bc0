"""Connected components of edge partitions, whatever the direction of the links."""

from collections.abc import Iterable

import numpy as np

from ..tasks.csr import Array
from ..tasks.jit import kernel
from .store import Edges


def component_roots(n_nodes: int, partitions: Iterable[Edges]) -> Array:
    """For each node, the first node of its component."""
    parents = np.arange(n_nodes, dtype=np.int32)
    for sources, targets, _ in partitions:
        _join(parents, sources, targets)
    while not np.array_equal(grandparents := parents[parents], parents):
        parents = grandparents
    return parents


@kernel
def _join(parents: Array, sources: Array, targets: Array) -> None:
    """Rem's union-find, in which a parent never comes after its child."""
    for link in range(len(sources)):
        a, b = sources[link], targets[link]
        while parents[a] != parents[b]:
            if parents[a] < parents[b]:
                a, b = b, a
            above = parents[a]
            parents[a] = parents[b]
            a = above

"""The graph whose nodes are another graph's communities."""

import numpy as np

from .csr import Array, Csr, weight_at
from .jit import kernel


def contract(graph: Csr, labels: Array) -> Csr:
    """Sum the arcs between each two communities, and drop those inside one.

    Rows are not sorted, but their order depends on the arcs alone and not on their weights.
    """
    count = int(labels.max()) + 1
    starts = np.concatenate([[0], np.cumsum(np.bincount(labels))])
    # Only the pages that get written are ever backed by memory.
    arcs = len(graph.indices)
    small = Csr(np.zeros(count + 1, np.int64), np.empty(arcs + 1, np.int32), np.empty(arcs + 1))
    members = np.empty(len(labels), np.int32)
    _contract(graph, labels.astype(np.int32), starts, members, np.full(count, -1), small)
    return Csr(small.indptr, small.indices[: small.indptr[-1]], small.weights[: small.indptr[-1]])


@kernel
def _contract(
    graph: Csr, labels: Array, starts: Array, members: Array, slots: Array, small: Csr
) -> None:
    indptr, indices, weights = graph
    small_indptr, small_indices, small_weights = small
    for node in range(len(labels)):
        members[starts[labels[node]]] = node
        starts[labels[node]] += 1
    position = end = 0
    for community in range(len(slots)):
        first = end
        while position < starts[community]:
            node = members[position]
            position += 1
            for arc in range(indptr[node], indptr[node + 1]):
                other = labels[indices[arc]]
                if other == community:
                    continue
                if slots[other] < first:
                    slots[other], small_indices[end], small_weights[end] = end, other, 0.0
                    end += 1
                small_weights[slots[other]] += weight_at(weights, arc)
        small_indptr[community + 1] = end

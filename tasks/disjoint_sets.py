"""Disjoint sets in one array of parents."""

import numpy as np

from .csr import Array
from .jit import inline, kernel


@inline
def find(parents: Array, item: int) -> int:
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


def components(n: int, firsts: Array, seconds: Array) -> Array:
    """For each of n items, the first item that these pairs connect it to."""
    parents = np.arange(n)
    _connect(
        parents, np.require(firsts, np.int64, ("C", "W")), np.require(seconds, np.int64, ("C", "W"))
    )
    return parents


@kernel
def _connect(parents: Array, firsts: Array, seconds: Array) -> None:
    for pair in range(len(firsts)):
        one, other = find(parents, firsts[pair]), find(parents, seconds[pair])
        parents[max(one, other)] = min(one, other)
    for item in range(len(parents)):
        parents[item] = parents[parents[item]]


def compact(labels: Array) -> Array:
    """Renumber labels from 0 without gaps, keeping their order."""
    used = np.zeros(int(labels.max()) + 1, np.bool_)
    used[labels] = True
    return (np.cumsum(used, dtype=labels.dtype) - 1)[labels]

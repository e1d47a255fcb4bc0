"""Each community's neighbours as a linked list, so that two communities merge in one step."""

from typing import NamedTuple

import numpy as np

from .csr import Array, Csr, degrees, n_nodes
from .disjoint_sets import find
from .jit import kernel


class Chains(NamedTuple):
    heads: Array  # by community; −1 ends a list
    tails: Array
    following: Array  # by entry
    others: Array
    sums: Array  # a row per entry, added up when two entries come to name one neighbour
    parents: Array  # disjoint sets of the merged communities
    slots: Array  # scratch by community, −1 between uses


def new_chains(between: Csr, columns: list[Array]) -> Chains:
    count, linked, tails = n_nodes(between), degrees(between) > 0, between.indptr[1:] - 1
    following = np.arange(1, len(between.indices) + 1)
    following[tails[linked]] = -1
    heads = np.where(linked, between.indptr[:-1], -1)
    others, sums = between.indices.astype(np.int64), np.column_stack(columns)
    return Chains(heads, tails, following, others, sums, np.arange(count), np.full(count, -1))


@kernel
def tidy(chains: Chains, community: int) -> None:
    """Leave one entry per present neighbour, and none for the community itself."""
    heads, tails, following, others, sums, parents, slots = chains
    entry, last = heads[community], -1
    heads[community] = -1
    while entry >= 0:
        other = find(parents, others[entry])
        if other != community and slots[other] >= 0:
            for column in range(sums.shape[1]):
                sums[slots[other], column] += sums[entry, column]
        elif other != community:
            slots[other], others[entry] = entry, other
            if last < 0:
                heads[community] = entry
            else:
                following[last] = entry
            last = entry
        entry = following[entry]
    if last >= 0:
        following[last], tails[community] = -1, last
    entry = heads[community]
    while entry >= 0:
        slots[others[entry]] = -1
        entry = following[entry]


@kernel
def splice(chains: Chains, kept: int, gone: int) -> None:
    """Merge two neighbouring communities."""
    chains.following[chains.tails[kept]] = chains.heads[gone]
    chains.tails[kept], chains.parents[gone] = chains.tails[gone], kept

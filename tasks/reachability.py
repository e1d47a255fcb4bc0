"""SIR from every node at once, on a directed graph or with γ < 1.

Draw each node's infectious period, then the arcs that it would infect along: a node's outbreak is
what it reaches. The members of a strong component share one count, and what the largest component
reaches is counted once for all that lead into it.
"""

from typing import NamedTuple

import numpy as np

from .contagion import Rates, exponential, infectious_steps, new_totals, next_hit, record
from .csr import Array, Csr, n_nodes, without_weights
from .jit import kernel
from .streams import bits, stream_for

_UNSEEN = -1
_NO_ARCS = -2
_ON_STACK = -3


class _Live(NamedTuple):
    """The arcs that infect in one trial."""

    indptr: Array
    indices: Array


class _Search(NamedTuple):
    component: Array  # by node; components are numbered so that arcs lead to lower numbers
    members: Array  # nodes, grouped by component
    starts: Array  # by component, into `members`
    low: Array
    stack: Array
    path: Array
    cursors: Array


class _Count(NamedTuple):
    sizes: Array  # by component: the nodes that it reaches
    leads_to_giant: Array
    below_giant: Array  # by node
    seen: Array
    queue: Array


def reach_totals(out: Csr, weighted: bool, rates: Rates, seed: int, start: int, stop: int) -> Array:
    """Totals for every node over the trials from ``start`` to ``stop``."""
    n = n_nodes(out)
    live = _Live(np.zeros(n + 1, np.int64), np.empty(len(out.indices), np.int32))
    search = _Search(*np.empty((6, n + 1), np.int32), np.empty(n + 1, np.int64))
    count = _Count(np.empty(n, np.int32), *np.zeros((3, n), np.bool_), np.empty(n, np.int32))
    totals = new_totals(n)
    graph = out if weighted else without_weights(out)
    _run_trials(graph, rates, seed, start, stop, live, search, count, totals)
    return totals


@kernel
def _run_trials(
    out: Csr,
    rates: Rates,
    seed: int,
    start: int,
    stop: int,
    live: _Live,
    search: _Search,
    count: _Count,
    totals: Array,
) -> None:
    for trial in range(start, stop):
        _draw_arcs(out, rates, stream_for(seed, trial), live, search.component)
        _count_reach(live, search, _strong_components(live, search), count, totals)


@kernel
def _draw_arcs(out: Csr, rates: Rates, stream: np.uint64, live: _Live, component: Array) -> None:
    indptr, indices, weights = out
    live_indptr, live_indices = live
    budgets, periods = bits(stream, 0), bits(stream, 1)
    budget, kept = exponential(budgets, 0), 0
    for node in range(len(indptr) - 1):
        hazard = rates.hazard * infectious_steps(rates.recovery, periods, node)
        end = indptr[node + 1]
        arc, budget = next_hit(weights, indptr[node], end, hazard, budget)
        component[node] = _NO_ARCS if arc == end else _UNSEEN
        while arc < end:
            live_indices[kept] = indices[arc]
            kept += 1
            arc, budget = next_hit(weights, arc + 1, end, hazard, exponential(budgets, kept))
        live_indptr[node + 1] = kept


@kernel
def _strong_components(live: _Live, search: _Search) -> int:
    """Tarjan's search over the nodes that have arcs. Returns the number of components."""
    indptr, indices = live
    component, members, starts, low, stack, path, cursors = search
    found = placed = 0
    starts[0] = 0
    for root in range(len(indptr) - 1):
        if component[root] != _UNSEEN:
            continue
        # `low` holds positions on the stack, which serve as well as the order of discovery.
        depth, height = 0, 1
        path[0], stack[0], cursors[0] = root, root, indptr[root]
        component[root], low[root] = _ON_STACK, 0
        while depth >= 0:
            node = path[depth]
            if cursors[depth] < indptr[node + 1]:
                other = indices[cursors[depth]]
                cursors[depth] += 1
                if component[other] == _UNSEEN:
                    depth += 1
                    path[depth], stack[height], cursors[depth] = other, other, indptr[other]
                    component[other], low[other] = _ON_STACK, height
                    height += 1
                elif component[other] == _ON_STACK:
                    low[node] = min(low[node], low[other])
                continue
            depth -= 1
            if stack[low[node]] == node:
                while height > low[node]:
                    height -= 1
                    component[stack[height]], members[placed] = found, stack[height]
                    placed += 1
                found += 1
                starts[found] = placed
            else:
                low[path[depth]] = min(low[path[depth]], low[node])
    return found


@kernel
def _explore(live: _Live, root: int, barred: Array, obey: bool, seen: Array, queue: Array) -> int:
    """List what ``root`` reaches in ``queue``, keeping out of ``barred`` nodes if ``obey``."""
    indptr, indices = live
    queue[0], seen[root] = root, True
    head, tail = 0, 1
    while head < tail:
        node = queue[head]
        head += 1
        for arc in range(indptr[node], indptr[node + 1]):
            other = indices[arc]
            if not (seen[other] or (obey and barred[other])):
                queue[tail], seen[other] = other, True
                tail += 1
    for position in range(tail):
        seen[queue[position]] = False
    return tail


@kernel
def _count_reach(live: _Live, search: _Search, found: int, count: _Count, totals: Array) -> None:
    indptr, indices = live
    component, members, starts, _, _, _, _ = search
    sizes, leads_to_giant, below_giant, seen, queue = count
    if not found:
        return
    giant = 0
    for group in range(found):
        if starts[group + 1] - starts[group] >= starts[giant + 1] - starts[giant]:
            giant = group
    below_giant[:] = False
    giant_reach = _explore(live, members[starts[giant]], below_giant, False, seen, queue)
    for position in range(giant_reach):
        below_giant[queue[position]] = True
    for group in range(found):
        positions = range(starts[group], starts[group + 1])
        exits, exit_to, leads = 0, _NO_ARCS, group == giant
        for position in positions:
            for arc in range(indptr[members[position]], indptr[members[position] + 1]):
                child = component[indices[arc]]
                if child != group and (child != exit_to or child == _NO_ARCS):
                    exits, exit_to = exits + 1, child
                    leads = leads or (child >= 0 and leads_to_giant[child])
        if group == giant:
            size = giant_reach
        elif exits <= 1:
            size = len(positions) + (sizes[exit_to] if exit_to >= 0 else exits)
        else:
            size = _explore(live, members[starts[group]], below_giant, leads, seen, queue)
            size += giant_reach * leads
        sizes[group], leads_to_giant[group] = size, leads
        for position in positions:
            record(totals, members[position], size)

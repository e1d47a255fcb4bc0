"""ECRM's baselines, node by node as they are defined."""

from collections import Counter
from math import log2

import networkx as nx


def _mixed_degree_levels(graph):
    left, levels, level = graph.copy(), {}, 0
    while left:
        mixed = {i: 10 * left.degree[i] + 7 * (graph.degree[i] - left.degree[i]) for i in left}
        level = max(level, min(mixed.values()))
        gone = [i for i in left if mixed[i] <= level]
        levels |= dict.fromkeys(gone, level / 10)
        left.remove_nodes_from(gone)
    return levels


def _entropy(values):
    return -sum(value / sum(values) * log2(value / sum(values)) for value in values)


def baselines(graph, clusterrank_scale=1):
    """Each ranker's scores, by node."""

    def near(values):
        return {i: sum(values[j] for j in graph[i]) for i in graph}

    def own_and_near(values):
        return {i: values[i] + total for i, total in near(values).items()}

    d, ks, c = dict(graph.degree), nx.core_number(graph), nx.clustering(graph)
    layer = nx.onion_layers(graph)
    d1 = near(d)
    d2 = near(d1)

    def iteration_factor(i):
        rounds = sorted({layer[j] for j in graph if ks[j] == ks[i]})
        return ks[i] * (1 + (rounds.index(layer[i]) + 1) / len(rounds))

    def h_index(i):
        return max(h for h in range(d[i] + 1) if sum(d[j] >= h for j in graph[i]) >= h)

    def cde(i):
        counts, last = Counter(layer[j] for j in graph[i]), max(layer.values())
        terms = (n / d[i] * log2(n / d[i]) / (last - at + 1) for at, n in counts.items())
        return layer[i] + d[i] - sum(terms)

    def entropy_centrality(i):
        first, second = (_entropy([values[j] for j in graph[i]]) for values in (d, d1))
        return first + second * d2[i] / max(d2.values())

    def neighbour_class(i, j):
        if ks[j] != ks[i]:
            return 0.364 if ks[j] > ks[i] else 0.091
        return 0.318 if layer[j] >= layer[i] else 0.227

    def significance(i, j):
        return 1 - len(set(graph[i]) & set(graph[j])) / len(set(graph[i]) | set(graph[j]))

    def significant_core(j):
        return ks[j] * sum(significance(j, k) for k in graph[j]) / d[j]

    return {
        "degree": d,
        "kshell": ks,
        "clusterrank": {
            i: 10 ** (-clusterrank_scale * c[i]) * sum(d[j] + 1 for j in graph[i]) for i in graph
        },
        "mdd": _mixed_degree_levels(graph),
        "cnc_plus": near(near(ks)),
        "ks_if": own_and_near({i: iteration_factor(i) * d[i] for i in graph}),
        "h_index": {i: h_index(i) for i in graph},
        "local_h_index": own_and_near({i: h_index(i) for i in graph}),
        "cde": {i: cde(i) for i in graph},
        "erm": near(near({i: entropy_centrality(i) for i in graph})),
        "cn": {i: sum(neighbour_class(i, j) for j in graph[i]) for i in graph},
        "cld": {i: (1 + c[i]) * d1[i] for i in graph},
        "ls": {i: sum(significance(i, j) * significant_core(j) for j in graph[i]) for i in graph},
    }

"""Slow versions of the methods that follow their definitions word for word."""

from collections import Counter, defaultdict
from itertools import combinations, product

import networkx as nx
import numpy as np


def influence_matrix(matrix, depth):
    strongest = matrix.max(axis=0)
    shares = np.divide(matrix, strongest, out=np.zeros_like(matrix), where=strongest > 0)
    influence = np.zeros_like(matrix)

    def extend(path, share):
        for node in np.flatnonzero(matrix[path[-1]]):
            if node not in path:
                passed = share * shares[path[-1], node]
                influence[path[0], node] += passed / len(path) ** 2
                if len(path) < depth:
                    extend([*path, node], passed)

    for root in range(len(matrix)):
        extend([root], 1.0)
    return influence


def sin_matrix(matrix, depth):
    influence = influence_matrix(matrix, depth)
    lengths = np.outer(*[np.linalg.norm(influence, axis=1)] * 2)
    shared = influence @ influence.T + influence * influence.T
    return np.divide(shared, lengths, out=np.zeros_like(shared), where=lengths > 0)


def peeling_rounds(graph, onion):
    left, rounds, level, number = graph.copy(), {}, 0, 0
    while left:
        lowest = min(degree for _, degree in left.degree)
        level = max(level, lowest) if onion else lowest
        gone = [node for node, degree in left.degree if degree <= level]
        rounds |= dict.fromkeys(gone, number)
        left.remove_nodes_from(gone)
        number += 1
    return rounds


def ecrm(graph, onion=False):
    rounds = peeling_rounds(graph, onion)
    length, top = max(rounds.values()) + 1, max(degree for _, degree in graph.degree)
    vectors = {i: np.bincount([rounds[j] for j in graph[i]], minlength=length) for i in graph}

    def correlation(i, j):
        constant = np.ptp(vectors[i]) == 0 or np.ptp(vectors[j]) == 0
        return 0 if constant else np.corrcoef(vectors[i], vectors[j])[0, 1]

    scores = {
        i: sum(2 - correlation(i, j) + 2 * graph.degree[j] / top + 1 for j in graph[i])
        for i in graph
    }
    for _ in range(2):
        scores = {i: sum(scores[j] for j in graph[i]) for i in graph}
    return [scores[i] for i in graph]


def _first_best(candidates, score):
    top = max(map(score, candidates))
    return next(each for each in candidates if score(each) >= top * (1 - 1e-10))


def _strongest_influencer(matrix, node):
    influencers = list(np.flatnonzero(matrix[:, node]))
    return _first_best(influencers, matrix[:, node].__getitem__) if influencers else node


def groups(labels):
    members = defaultdict(set)
    for node, label in enumerate(labels):
        members[label].add(node)
    return {frozenset(each) for each in members.values()}


def direct_passing(matrix, sin):
    links = nx.empty_graph(len(matrix))
    for node in range(len(matrix)):
        neighbours = list(np.flatnonzero(matrix[node]))
        if neighbours:
            links.add_edge(node, _first_best(neighbours, sin[node].__getitem__))
        else:
            links.add_edge(node, _strongest_influencer(matrix, node))
    return {frozenset(each) for each in nx.connected_components(links)}


def weighted_ensemble(matrix, sin, max_sweeps=100):
    labels = list(range(len(matrix)))
    for _ in range(max_sweeps):
        before = list(labels)
        for node in range(len(matrix)):
            votes = Counter()
            for neighbour in np.flatnonzero(matrix[node]):
                votes[labels[neighbour]] += sin[node, neighbour]
            if votes:
                labels[node] = _first_best([labels[node], *votes], votes.__getitem__)
            else:
                labels[node] = labels[_strongest_influencer(matrix, node)]
        if labels == before:
            break
    return groups(labels)


def merge_sequence(matrix, sin, communities):
    """Each level's communities, with the proximity of the merge that made it."""
    communities = sorted(map(sorted, communities))
    levels = []
    while True:
        pairs = combinations(range(len(communities)), 2)
        either_way = matrix + matrix.T
        linked = [
            (a, b) for a, b in pairs if either_way[np.ix_(communities[a], communities[b])].any()
        ]
        if not linked:
            return levels
        neighbours = Counter(end for pair in linked for end in pair)
        proximity = {
            pair: sum(
                (sin * (matrix > 0))[np.ix_(communities[a], communities[b])].sum()
                / (len(communities[a]) * neighbours[a])
                for a, b in (pair, pair[::-1])
            )
            for pair in linked
        }
        a, b = _first_best(linked, proximity.__getitem__)
        communities[a] = sorted(communities[a] + communities.pop(b))
        levels.append((proximity[a, b], set(map(frozenset, communities))))


def sir_moments(matrix, beta, gamma, roots):
    """The exact mean and variance of the outbreak size, summed over every way it can go."""
    chances = 1 - (1 - beta) ** matrix
    known = {}

    def moments(infected, recovered):
        if not infected:
            return np.array([len(recovered), len(recovered) ** 2], float)
        if (infected, recovered) not in known:
            others = [node for node in range(len(matrix)) if node not in infected | recovered]
            catch = [1 - np.prod(1 - chances[list(infected), node]) for node in others]
            events = [*zip(others, catch, strict=True), *((node, gamma) for node in infected)]
            total, standstill = np.zeros(2), 0.0
            for outcome in product([False, True], repeat=len(events)):
                happened = list(zip(events, outcome, strict=True))
                chance = np.prod([p if yes else 1 - p for (_, p), yes in happened])
                changed = frozenset(node for (node, _), yes in happened if yes)
                if not changed:
                    standstill = chance
                elif chance:
                    total += chance * moments(infected ^ changed, recovered | (infected & changed))
            known[infected, recovered] = total / (1 - standstill)
        return known[infected, recovered]

    mean, square = moments(frozenset(roots), frozenset())
    return mean, max(square - mean**2, 0)

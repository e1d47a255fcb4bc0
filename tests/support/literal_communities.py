"""IGSK, influence power and leaders on dense matrices, as they are defined."""

import networkx as nx
import numpy as np

from .literal import influence_matrix


def first_largest(values):
    return int(np.argmax(np.asarray(values) >= np.max(values) - 1e-10 * abs(np.max(values))))


def follow_in_waves(weights, placed):
    """The parent of each node that ``placed`` reaches; weights[i, j] is how well i holds j."""
    placed, parents = set(placed), {}
    while True:
        offers = weights * np.isin(np.arange(len(weights)), list(placed))[:, None]
        waiting = [j for j in range(len(weights)) if j not in placed and offers[:, j].any()]
        if not waiting:
            return parents
        parents |= {j: first_largest(offers[:, j]) for j in waiting}
        placed |= set(waiting)


def _spread_labels(weights, labels):
    for node, parent in follow_in_waves(weights, np.flatnonzero(labels >= 0)).items():
        labels[node] = labels[parent]
    return labels


def igsk(matrix, k, depth, closeness):
    """Labels for a graph with no isolated node, or None if a community loses every member."""
    influence = influence_matrix(matrix, depth)
    points = np.eye(len(matrix)) + influence
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    cosines, seeds = points @ points.T, []
    for node in np.argsort(-influence.sum(axis=1).round(10), kind="stable"):
        if len(seeds) < k and all(cosines[node, seed] < closeness - 1e-10 for seed in seeds):
            seeds.append(node)
    while len(seeds) < k:
        others = [node for node in range(len(matrix)) if node not in seeds]
        seeds.append(others[first_largest([1 - cosines[node, seeds].max() for node in others])])
    centroids = points[seeds]
    for _ in range(8):
        fits = points @ (centroids / np.linalg.norm(centroids, axis=1, keepdims=True)).T
        labels = np.array([first_largest(row) if row.any() else -1 for row in fits])
        if len(set(labels) - {-1}) < k:
            return None
        centroids = np.array([points[labels == label].sum(axis=0) for label in range(k)])
    return np.maximum(_spread_labels(1.0 * (matrix + matrix.T > 0), labels), 0)


def influence_power(matrix, power, lam, dis_c):
    """Each node's core."""
    graph = nx.from_numpy_array(matrix)
    circles = matrix + np.diag(np.where(matrix.any(axis=1), matrix.max(axis=1), 1))
    jaccard = np.array(
        [[np.minimum(a, b).sum() / np.maximum(a, b).sum() for b in circles] for a in circles]
    )
    intimacy = jaccard * (matrix > 0)
    shares = intimacy / np.maximum(intimacy.sum(axis=1, keepdims=True), 1e-300)
    nearby = nx.floyd_warshall_numpy(graph, weight=None) <= dis_c
    remains, best, best_score = np.ones(len(matrix), bool), None, -np.inf
    while True:
        pure = power - lam * shares @ power
        pure[np.abs(pure) <= 1e-10 * power] = 0
        dropped = remains & (pure < 0)
        remains &= ~dropped
        earlier = power
        power = remains * (nearby @ (pure * remains)) / np.maximum(nearby @ (1.0 * remains), 1)
        if dropped.any() or best is None:
            cores = [first_largest(row) if row.any() else -1 for row in jaccard * remains]
            cores = _spread_labels(intimacy, np.where(remains, np.arange(len(matrix)), cores))
            score = nx.community.modularity(graph, [np.flatnonzero(cores == c) for c in set(cores)])
            if score > best_score + 1e-10:
                best, best_score = cores, score
        if not dropped.any() and np.abs(power - earlier).max() <= 1e-9:
            return best


def triangle_weighted(matrix):
    return matrix + (matrix > 0) * np.minimum(matrix[:, :, None], matrix[None]).sum(axis=1)


def _relative(influence):
    return influence / np.maximum(influence.sum(axis=0), 1e-300)


def overall_influence(influence, directed, teleport=0.05):
    if not directed:
        return influence.sum(axis=1) / influence.sum()
    n = len(influence)
    steps = np.where(influence.any(axis=0), _relative(influence), 1 / n)
    return np.linalg.solve(np.eye(n) - (1 - teleport) * steps, np.full(n, teleport / n))


def leader_groups(matrix, influence, overall):
    linked, relative = matrix + matrix.T > 0, _relative(influence)
    strongest = (influence > 0) & (influence >= influence.max(axis=0) * (1 - 1e-10))
    power = relative * overall[:, None]
    leads = (~strongest | (power * (1 - 1e-10) <= power.T)).all(axis=0)
    lone = linked.sum(axis=1) == 1
    close = (linked @ linked) | lone | lone[:, None]
    ties = nx.from_numpy_array(strongest & strongest.T & close).subgraph(np.flatnonzero(leads))
    groups = [sorted(group) for group in nx.connected_components(ties)]

    graph = nx.from_numpy_array(matrix, create_using=nx.DiGraph)
    parts = nx.condensation(graph)
    for part, members in parts.nodes(data="members"):
        if not parts.in_degree[part] and not leads[list(members)].any():
            groups.append([sorted(members)[first_largest(overall[sorted(members)])]])
    return sorted(groups)


def memberships(matrix, groups):
    steps, fixed = _relative(matrix).T, np.zeros((len(matrix), len(groups)))
    for community, members in enumerate(groups):
        steps[members], fixed[members, community] = 0, 1
    return np.linalg.solve(np.eye(len(matrix)) - steps, fixed)

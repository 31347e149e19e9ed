"""The paper read literally, with dense matrices and brute force: slow and plainly right."""

from itertools import combinations

import networkx as nx
import numpy as np
from scipy import linalg

import consensus_sim as cs


def metropolis(network):
    weights = np.zeros((network.node_count,) * 2)
    weights[tuple(network.edges.T)] = network.weights
    strength = (weights + weights.T).sum(axis=1)
    pairs = zip(network.edges, network.weights, strict=True)
    return np.array([w / max(strength[i], strength[j]) for (i, j), w in pairs])


def laplacian(network, p, cut=()):
    matrix = np.zeros((network.node_count,) * 2)
    for e, (i, j) in enumerate(network.edges):
        if e not in cut:
            matrix[[i, j, i, j], [i, j, j, i]] += p[e], p[e], -p[e], -p[e]
    return matrix


def mixing(network, cut=(), p=None):
    p = metropolis(network) if p is None else p
    return np.eye(network.node_count) - laplacian(network, p, cut)


def remaining(network, cut=()):
    graph = nx.empty_graph(network.node_count)
    for e, (i, j) in enumerate(network.edges.tolist()):
        if e not in cut:
            graph.add_edge(i, j, weight=network.weights[e])
    return graph


def deviation(network, x0, cut=(), discount=1.0, p=None):
    """J by Lemma 1, corrected: with P² formed, and the mean taken out."""
    n, z = network.node_count, x0 - np.mean(x0, axis=0)
    if discount == 1 and not nx.is_connected(remaining(network, cut)):
        return np.inf
    matrix = mixing(network, cut, p)
    return np.vdot(z, np.linalg.solve(np.eye(n) - discount * matrix @ matrix + 1 / n, z))


def stepped(network, x0, cut_at, steps, kernel=lambda t: 1):
    """J over t = 0..steps, one step at a time. `cut_at(t, x)` is the cut that acts on x(t)."""
    x, total = np.array(x0, float), 0
    for t in range(steps + 1):
        total += kernel(t) * np.sum((x - np.mean(x0, axis=0)) ** 2)
        x = mixing(network, cut_at(t, x)) @ x
    return total


def resistance(network, source, target, cut=()):
    graph = remaining(network, cut)
    part = graph.subgraph(nx.node_connected_component(graph, source))
    if target not in part:
        return np.inf
    return nx.resistance_distance(part, source, target, weight="weight", invert_weight=False)


def forest_index(network, cut=()):
    n = network.node_count
    return n * np.trace(np.linalg.inv(np.eye(n) + laplacian(network, network.weights, cut))) - n


def rate(network, cut=(), p=None):
    """ρ: the largest |λ| of P on the vectors of zero mean."""
    return np.abs(np.linalg.eigvalsh(mixing(network, cut, p) - 1 / network.node_count)).max()


def settling(network, x0, cut=()):
    matrix, z = mixing(network, cut), x0 - np.mean(x0, axis=0)
    t, first = 0, np.linalg.norm(z)
    while np.linalg.norm(z) > 0.01 * first:
        t, z = t + 1, matrix @ z
    return t


def is_connected(network, cut):
    return nx.is_connected(remaining(network, cut))


def cuts(edges, budget):
    return (cut for size in range(budget + 1) for cut in combinations(edges, size))


def brute_force(value, edges, budget):
    """The best finite value."""
    return max(each for cut in cuts(edges, budget) if np.isfinite(each := value(cut)))


def random_network(seed, nodes=8, extra=6, weights=None):
    """A random tree with extra edges, and weights without ties unless a function draws them."""
    rng = np.random.default_rng(seed)
    edges = {(int(rng.integers(j)), j) for j in range(1, nodes)}
    others = [pair for pair in combinations(range(nodes), 2) if pair not in edges]
    edges = sorted(edges) + [others[k] for k in rng.permutation(len(others))[:extra]]
    drawn = rng.uniform(1, 10, len(edges)) if weights is None else weights(rng, len(edges))
    return cs.load_network(cs.EdgeList(range(nodes), edges, drawn))


def problem_of(network, budget=2, **options):
    """The Problem that an adversary would be given."""
    seen = []

    def watcher(problem, rng):
        seen.append(problem)
        return ()

    watcher.targets = ("edges", "nodes")
    cs.attack(network, budget, watcher, **options)
    return seen[0]


def following(network, leaders, x0, cut=(), discount=1.0):
    """J with leaders, on the followers' block of P."""
    free = [i for i in range(network.node_count) if i not in leaders]
    if discount == 1 and not is_led(network, leaders, cut):
        return np.inf
    block = mixing(network, cut)[np.ix_(free, free)]
    errors = (x0 - np.mean(x0[list(leaders)], axis=0))[free]
    return np.vdot(errors, np.linalg.solve(np.eye(len(free)) - discount * block @ block, errors))


def is_led(network, leaders, cut=()):
    return all(part & set(leaders) for part in nx.connected_components(remaining(network, cut)))


def random_digraph(seed, nodes=7, extra=7):
    """A directed cycle with extra arcs, as a matrix of weights."""
    rng = np.random.default_rng(seed)
    weights = np.roll(np.eye(nodes), 1, axis=1)
    weights[tuple(rng.integers(nodes, size=(2, extra)))] = 1
    np.fill_diagonal(weights, 0)
    return weights * rng.uniform(1, 5, weights.shape)


def degroot(weights, pairs=()):
    """P for a matrix of who listens to whom, with these links cut."""
    counts = (weights > 0).sum(axis=1, keepdims=True)
    matrix = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    matrix *= counts / (counts + 1)
    for u, v in pairs:
        matrix[u, v] = matrix[v, u] = 0
    return matrix + np.diag(1 - matrix.sum(axis=1))


def lyapunov(matrix, x0, discount=1.0):
    """J and the limit of any stochastic matrix; J is infinite if it has several limits."""
    stationary = linalg.null_space(matrix.T - np.eye(len(matrix)), 1e-12)
    if stationary.shape[1] > 1:
        return np.inf, None
    influence = stationary[:, 0] / stationary.sum()
    z = x0 - influence @ x0
    deflated = discount**0.5 * (matrix - influence)
    gramian = linalg.solve_discrete_lyapunov(deflated.T, np.eye(len(matrix)))
    return np.vdot(z, gramian @ z), influence @ x0

"""Slow, obvious twins, on Python lists in which None is missing."""

import math
from collections import Counter

import numpy as np
from scipy.special import digamma, entr

import fastfunc as ff


def plug_in(symbols):
    n = len(symbols)
    return -sum(c / n * math.log(c / n) for c in Counter(symbols).values()) if n else math.nan


def estimator(method, support=None):
    return lambda symbols: ff.entropy(
        ff.from_counts(Counter(symbols) or [0]), method=method, support=support
    )


def complete(*columns):
    rows = [row for row in zip(*columns, strict=True) if None not in row]
    return [[row[at] for row in rows] for at in range(len(columns))]


def joint(*columns):
    return list(zip(*columns, strict=True))


def information(x, y, h=plug_in):
    x, y = complete(x, y)
    return h(x) + h(y) - h(joint(x, y))


def conditional_information(x, y, z, h=plug_in):
    x, y, z = complete(x, y, z)
    return h(joint(x, z)) + h(joint(y, z)) - h(joint(x, y, z)) - h(z)


def blocks(x, length):
    every = (tuple(x[start : start + length]) for start in range(len(x) - length + 1))
    return [block for block in every if None not in block]


def rate(x, memory, h=plug_in):
    return h(blocks(x, memory + 1)) - (h(blocks(x, memory)) if memory else 0)


def transfer(source, target, memory, h=plug_in):
    rows = [None if None in row else row for row in joint(source, target)]
    whole = [tuple(zip(*block, strict=True)) for block in blocks(rows, memory + 1)]
    columns = [x[:-1] for x, _ in whole], [y[-1] for _, y in whole], [y[:-1] for _, y in whole]
    return conditional_information(*columns, h)


def coincidence(x, y):
    x, y = complete(x, y)
    turns = [(a, b) for a, b in ((x, y), (y, x)) if len(set(a)) >= len(set(b))]
    return np.mean([_coincidence(a, b) for a, b in turns]) if x else math.nan


def _coincidence(x, y):
    cells = Counter(joint(x, y))
    table = np.array([[cells[a, b] for b in set(y)] for a in set(x)])
    n_x, q = table.sum(axis=1), table.sum(axis=0) / len(y)

    def gains(betas):
        """The log-probability of each y given the earlier ones with its x, over that under q."""
        seen, total = Counter(), np.zeros(len(betas))
        for a, b in joint(x, y):
            share = y.count(b) / len(y)
            total += np.log((seen[a, b] / share + betas) / (seen[a,] + betas))
            seen.update([(a, b), (a,)])
        return total

    betas = np.logspace(-3, 9, 600)
    if gains(betas).max() < 1e-9:
        return 0.0
    betas = np.maximum(betas[gains(betas).argmax()] * np.logspace(-0.02, 0.02, 1000), 1e-3)
    beta = betas[gains(betas).argmax()]
    a = table + beta * q
    left = digamma(n_x + beta + 1) - (a * digamma(a + 1)).sum(axis=1) / (n_x + beta)
    return entr(q).sum() - n_x @ left / len(x)


def kruskal(matrix):
    """The edges of the maximum spanning tree, strongest first; earlier pairs win ties."""
    nodes = range(len(matrix))
    pairs = [(i, j) for i in nodes for j in nodes if i < j]
    pairs.sort(key=lambda p: math.inf if math.isnan(matrix[p]) else -matrix[p])
    part, edges = list(nodes), []
    for i, j in pairs:
        if part[i] != part[j]:
            part = [part[i] if own == part[j] else own for own in part]
            edges.append((i, j))
    return edges

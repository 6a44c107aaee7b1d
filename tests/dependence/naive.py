"""Slow, obvious twins, on Python lists in which None is missing."""

import math
from collections import Counter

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

"""A bound on the trees of a given size around each qubit, if only steps straight back collide."""

from __future__ import annotations

import numpy as np

from orbitmap._arrays import Floats
from orbitmap._device.graph import Arcs, Graph
from orbitmap._kernel import kernel
from orbitmap._search.budget import Budget

MAX_ENTRIES = 6_000_000


def subtree_bounds(graph: Graph, site: Floats, link: Floats, size: int, budget: Budget) -> Floats:
    """By qubit. They are 0 if time runs out."""
    bounds = site.copy()
    hanging, before, after = np.full((3, len(link), size), np.inf)
    hanging[:, 0] = 0.0
    for count in range(size):
        if budget.seconds_left <= 0 and hanging.size > MAX_ENTRIES / 100:
            return np.zeros_like(bounds)
        _grow(graph.arcs, site, link, count, hanging, before, after, bounds)
    return bounds * (1 - 1e-13)


@kernel
def _grow(
    arcs: Arcs,
    site: Floats,
    link: Floats,
    count: int,
    hanging: Floats,
    before: Floats,
    after: Floats,
    bounds: Floats,
) -> None:
    """`hanging[arc, n]` is the least for n qubits beyond the arc; `before` and `after` are the same
    for all its tail's earlier and later arcs together. This fills those at `count`, and the first
    at one more.
    """
    starts, _, reverse = arcs
    for qubit in range(len(site)):
        first, last = starts[qubit], starts[qubit + 1] - 1
        whole = 0.0 if count == 0 else np.inf
        if first <= last:
            before[first, count] = after[last, count] = whole
            whole = np.inf
        for step in range(last + 1 - first):
            early, late, left, right = first + step, last - step, np.inf, np.inf
            for own in range(count + 1):
                left = min(left, before[early, count - own] + hanging[early, own])
                right = min(right, after[late, count - own] + hanging[late, own])
            if early < last:
                before[early + 1, count], after[late - 1, count] = left, right
            else:
                whole = left
        bounds[qubit] = site[qubit] + whole
        for arc in range(first, last + 1 if count + 1 < hanging.shape[1] else first):
            others = np.inf
            for own in range(count + 1):
                others = min(others, before[arc, own] + after[arc, count - own])
            hanging[reverse[arc], count + 1] = link[arc] + site[qubit] + others

"""Algorithm 1 for any group: match at one vertex of each orbit, and carry the matches round."""

from __future__ import annotations

import numpy as np

from orbitmap._arrays import Ints, Longs
from orbitmap._device.graph import Graph
from orbitmap._kernel import kernel
from orbitmap._search.backtrack import Rules
from orbitmap._search.listing import all_matches, too_large
from orbitmap._search.plan import Plan


def matches_by_orbit(plan: Plan, graph: Graph, generators: Ints, max_bytes: float) -> Ints:
    """`generators` is (g, n), all automorphisms.

    Each vertex gets its matches from one group element only, so fixed points bring no repeats.
    """
    count, size = graph.num_qubits, len(plan.node_of)
    order, source, move, leader = np.full((4, count), -1, dtype=np.int32)
    _span(generators, order, source, move, leader)
    rules = Rules.bare(plan, graph)
    rules = rules._replace(
        qubit_masks=np.vstack([rules.qubit_masks, source < 0]),
        qubit_rule=(np.arange(len(plan)) == 0).astype(np.int32),
    )
    seeds = all_matches(rules, graph, max_bytes)
    anchors = seeds[:, plan.vertex[0]]
    counts = np.bincount(anchors, minlength=count)[leader]
    if 4 * size * counts.sum() > max_bytes:
        raise too_large(max_bytes)
    starts = np.cumsum(counts) - counts
    matches = np.empty((counts.sum(), size), dtype=np.int32)
    matches[starts[anchors] + np.arange(len(seeds)) - np.searchsorted(anchors, anchors)] = seeds
    _carry(generators, order, source, move, starts * size, counts * size, matches.reshape(-1))
    return matches


@kernel
def _span(generators: Ints, order: Ints, source: Ints, move: Ints, leader: Ints) -> None:
    """A breadth-first tree of each orbit: vertex v is `generators[move[v], source[v]]`."""
    read = written = 0
    for first in range(len(order)):
        if leader[first] >= 0:
            continue
        order[written], leader[first] = first, first
        written += 1
        while read < written:
            for index in range(len(generators)):
                image = generators[index, order[read]]
                if leader[image] < 0:
                    order[written], leader[image] = image, first
                    source[image], move[image] = order[read], index
                    written += 1
            read += 1


@kernel
def _carry(
    generators: Ints, order: Ints, source: Ints, move: Ints, starts: Longs, sizes: Longs, flat: Ints
) -> None:
    for vertex in order:
        if source[vertex] >= 0:
            image, old, new = generators[move[vertex]], starts[source[vertex]], starts[vertex]
            for index in range(sizes[vertex]):
                flat[new + index] = image[flat[old + index]]

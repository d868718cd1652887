"""Cutting a chip into connected regions of given sizes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from orbitmap._arrays import Bools, Floats
from orbitmap._device.graph import Graph

_TRIES, _WORK = 400, 400_000


def carvings(
    graph: Graph, usable: Bools, live: Bools, sizes: Sequence[int], gap: int, most: int
) -> Iterator[list[list[int]]]:
    """Up to `most` ways, with `gap` qubits between regions. Finding none proves nothing.

    `usable` is by qubit and `live` by coupler. Regions grow from the rim, to leave the rest whole.
    """
    random, seen = np.random.default_rng(0), set[frozenset[frozenset[int]]]()
    arcs, joined = graph.arcs, live[graph.arc_slots // 2]
    for attempt in range(min(_TRIES, 1 + _WORK // (len(sizes) * graph.num_qubits))):
        free, regions = usable.copy(), list[list[int]]([[] for _ in sizes])
        order = np.argsort(sizes, kind="stable")[::-1]
        for index in random.permutation(order) if attempt % 2 else order:
            open_arcs = joined & free[arcs.heads]
            degrees = np.bincount(arcs.tails(), open_arcs, graph.num_qubits)
            ranks = degrees + random.random(graph.num_qubits) * (1 + attempt % 3)
            region = _grow(graph, open_arcs, np.where(free, ranks, np.inf), sizes[index])
            if region is None:
                break
            regions[index] = region
            free[graph.around(np.array(region, dtype=np.int64), gap)] = False
        else:
            if (key := frozenset(map(frozenset, regions))) not in seen:
                seen.add(key)
                yield regions
                if len(seen) == most:
                    return


def _grow(graph: Graph, open_arcs: Bools, ranks: Floats, size: int) -> list[int] | None:
    """Always by the neighbour that has the fewest others left."""
    starts, heads, _ = graph.arcs
    region: list[int] = []
    frontier: set[int] = set()
    while len(region) < size:
        if not frontier:  # The piece was too small: start in another.
            region = []
            if np.isinf(ranks.min()):
                return None
            frontier.add(int(ranks.argmin()))
        qubit = min(frontier, key=ranks.__getitem__)
        frontier.remove(qubit)
        region.append(qubit)
        ranks[qubit] = np.inf
        own = slice(starts[qubit], starts[qubit + 1])
        others = heads[own][open_arcs[own]]
        ranks[others] -= 1
        frontier.update(others[np.isfinite(ranks[others])].tolist())
    return region

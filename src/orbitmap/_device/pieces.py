"""Fitting groups of qubits into the connected pieces of a chip."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbitmap._arrays import Bools, Longs
from orbitmap._device.graph import Graph

_MAX_STEPS = 200_000


def piece_labels(graph: Graph, allowed: Bools) -> Longs:
    """For each qubit, the lowest qubit that it is joined to by `allowed` arcs."""
    tails, heads = graph.arcs.tails()[allowed], graph.arcs.heads[allowed]
    labels = np.arange(graph.num_qubits)
    while (apart := labels[tails] != labels[heads]).any():
        tails, heads = tails[apart], heads[apart]
        ends = labels[tails], labels[heads]
        np.minimum.at(labels, np.maximum(*ends), np.minimum(*ends))
        while not np.array_equal(further := labels[labels], labels):
            labels = further
    return labels


@dataclass(frozen=True)
class Fitting:
    """`pieces` has one for each group, or is None. Then `proved` says whether no way exists."""

    pieces: list[int] | None
    proved: bool


def fit_groups(needs: Longs, homes: Sequence[set[int]], room: Longs) -> Fitting:
    """Bin packing, by depth-first search.

    Args:
        needs, room: (groups, kinds) and (pieces, kinds): how many qubits of each kind.
        homes: For each group, the pieces that its pins are in.
    """
    left, chosen = room.copy(), [-1] * len(needs)
    for group, pieces in enumerate(homes):
        if len(pieces) > 1:
            return Fitting(None, True)
        for piece in pieces:
            left[piece] -= needs[group]
            chosen[group] = piece
    if (left < 0).any() or (needs.sum(axis=0) > room.sum(axis=0)).any():
        return Fitting(None, True)
    order = [group for group in range(len(needs)) if chosen[group] < 0]
    order.sort(key=lambda group: (-needs[group]).tolist())
    # The roomiest pieces are enough: no more than one for each group is ever used.
    useful = np.unique(
        [
            np.argsort(-left[:, k], kind="stable")[: 4 * len(order) + 64]
            for k in range(room.shape[1])
        ]
    )
    whole = len(useful) == len(room) or room.shape[1] == 1
    useful = useful[np.argsort(-left[useful, 0], kind="stable")]
    options: list[list[int]] = []
    failed: set[tuple[int, bytes]] = set()

    def state() -> tuple[int, bytes]:
        rows = left[useful]
        return len(options), rows[np.lexsort(rows.T)].tobytes()

    for _ in range(_MAX_STEPS // max(1, len(useful) // 16)):
        if len(options) == len(order):
            return Fitting(chosen, False)
        fitting = useful[(left[useful] >= needs[order[len(options)]]).all(axis=1)]
        distinct = {left[piece].tobytes(): int(piece) for piece in fitting[::-1]}
        options.append([] if state() in failed else list(distinct.values()))
        while not options[-1]:
            options.pop()
            failed.add(state())
            if not options:
                return Fitting(None, whole)
            left[chosen[order[len(options) - 1]]] += needs[order[len(options) - 1]]
        group = order[len(options) - 1]
        chosen[group] = options[-1].pop()
        left[chosen[group]] -= needs[group]
    return Fitting(chosen if len(options) == len(order) else None, False)


def colours(graph: Graph, joined: Bools) -> Bools | None:
    """Two sides that each of the `joined` arcs goes between; None if there is an odd cycle."""
    count, pairs = graph.num_qubits, np.column_stack([graph.arcs.tails(), graph.arcs.heads])[joined]
    # In the double cover a qubit meets its twin exactly if its piece has an odd cycle.
    cover = Graph.from_pairs(2 * count, np.vstack([pairs + [0, count], pairs + [count, 0]]))  # noqa: RUF005
    own, twin = piece_labels(cover, np.ones(cover.couplers.size, dtype=np.bool_)).reshape(2, count)
    return None if (own == twin).any() else np.asarray(own < twin)

"""Quick proofs that a shape fits nowhere on the live part of a chip."""

from __future__ import annotations

import numpy as np

from orbitmap._arrays import Bools
from orbitmap._device.graph import Graph
from orbitmap._device.pieces import colours, piece_labels


def obstacle(chip: Graph, usable: Bools, live: Bools, size: int, shape: Graph | None) -> str | None:
    """`usable` is by qubit and `live` by arc. With no `shape`, any connected one will do."""
    tails, heads = chip.arcs.tails(), chip.arcs.heads
    live = live & usable[tails] & usable[heads]
    if shape is None:
        every, need, degree = np.ones(0, dtype=np.bool_), size, int(size > 1)
    else:
        every, degree = (
            np.ones(shape.couplers.size, dtype=np.bool_),
            np.diff(shape.arcs.starts).max(),
        )
        need = np.bincount(piece_labels(shape, every)).max()
    degrees = np.bincount(tails[live], minlength=chip.num_qubits)
    if not degrees.any() and degree:
        return "no live coupler is left between its usable qubits"
    if degrees.max() < degree:
        return f"none of its qubits has {degree} live couplers"
    pieces = piece_labels(chip, live)
    if (room := np.bincount(pieces[usable]).max()) < need:
        return f"its largest live, connected part has {room} qubits"
    if shape is None or (sides := colours(chip, live)) is None:
        return None
    if (own := colours(shape, every)) is None:
        return "its live part is bipartite, and so has no ring of odd length"
    fewer = np.minimum(*(np.bincount(pieces, usable & each) for each in (sides, ~sides))).max()
    if need == size and fewer < (wanted := min(own.sum(), size - own.sum())):
        return (
            f"its live part is bipartite, with at most {fewer:.0f} qubits on one side where "
            f"{wanted} are needed"
        )
    return None

"""Where logical qubits start, when Qiskit cannot choose: with pins, or on a patch in pieces."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import rustworkx
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import CouplingMap

from orbitmap._arrays import Floats, Longs
from orbitmap._circuits.pattern import count_uses


def choose_start(
    circuit: QuantumCircuit, coupling: CouplingMap | None, count: int, pins: Mapping[int, int]
) -> list[int] | None:
    """Each qubit on the free wire nearest its partners; None if the pieces are too small."""
    partners = np.zeros((circuit.num_qubits, circuit.num_qubits))
    for (_, wires), times in count_uses(circuit).items():
        partners[np.ix_(wires, wires)] += 1 + times
    near = np.ones((count, count))
    if coupling is not None:
        graph = coupling.graph.to_undirected()
        graph.add_nodes_from([None] * (count - graph.num_nodes()))
        near = rustworkx.distance_matrix(graph, null_value=np.inf)
    wire_of = _seed_components(partners, np.isfinite(near).argmax(axis=1), pins)
    if wire_of is None:
        return None
    near = np.minimum(near, 1e12)
    while len(wire_of) < len(partners):
        placed, taken = list(wire_of), list(wire_of.values())
        ties = partners[:, placed]
        ties[placed] = 0
        chosen = int(ties.sum(axis=1).argmax())
        pull = near[:, taken] @ ties[chosen]
        pull[taken] = np.inf
        wire_of[chosen] = int(pull.argmin())
    return [wire_of[logical] for logical in range(len(partners))]


def _seed_components(
    partners: Floats, piece_of: Longs, pins: Mapping[int, int]
) -> dict[int, int] | None:
    """The pins, and one qubit of each other component, in a piece that has room for all of it."""
    graph = rustworkx.PyGraph.from_adjacency_matrix(partners)
    components = sorted(map(sorted, rustworkx.connected_components(graph)), key=len, reverse=True)
    room, wire_of = np.bincount(piece_of), dict(pins)
    for members in sorted(components, key=pins.keys().isdisjoint):
        pieces = {int(piece_of[pins[each]]) for each in members if each in pins}
        piece = min(pieces, default=int(np.where(room < len(members), np.inf, room).argmin()))
        room[piece] -= len(members)
        if len(pieces) > 1 or room[piece] < 0:
            return None
        if not pieces:
            free = np.setdiff1d(np.flatnonzero(piece_of == piece), list(wire_of.values()))
            wire_of[members[0]] = int(free[0])
    return wire_of

"""Where logical qubits start when a router cannot choose, and what follows from a start."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit

from orbitmap._arrays import Floats
from orbitmap._circuits.pattern import count_uses
from orbitmap._circuits.relabel import relabel
from orbitmap._compile.refusals import interacting
from orbitmap._compile.sources.patches import Patch
from orbitmap._compile.values import Logical, Prepared, Routing
from orbitmap._device.pieces import fit_groups

# A routed circuit, and the wire where the state of each wire ends, for those that moved.
Moved = tuple[QuantumCircuit, Mapping[int, int]]


def choose_start(
    prepared: Prepared, patch: Patch, pins: Mapping[int, int], shunned: Floats | None = None
) -> list[int] | None:
    """Each qubit on the free wire nearest its partners; None if the pieces are too small.

    `pins` are qubits by wire of the circuit. `shunned` is a distance to add for each wire.
    """
    from scipy import sparse  # It is slow to import.

    width, count, arcs = prepared.width, len(patch.qubits), patch.graph.arcs
    uses = [(use, times) for each in prepared.uses for use, times in each.items()]
    partners = np.zeros((width, width))
    for (_, wires), times in uses:
        if len(wires) == 2:
            partners[wires, wires[::-1]] += 1 + times
    wire_of = {logical: patch.wire_of(qubit) for logical, qubit in pins.items()}
    groups = interacting(width, (use for use, _ in uses))
    homes = [{int(patch.pieces[wire_of[w]]) for w in each if w in wire_of} for each in groups]
    needs = np.array([[len(each)] for each in groups], dtype=np.int64)
    pieces = fit_groups(needs, homes, np.bincount(patch.pieces)[:, None]).pieces
    if pieces is None:
        return None
    links = sparse.csr_array((np.ones(len(arcs.heads)), arcs.heads, arcs.starts), (count, count))
    free = np.zeros(count) if shunned is None else shunned.copy()
    free[list(wire_of.values())] = np.inf
    for group, piece in sorted(zip(groups, pieces, strict=True), key=lambda each: -len(each[0])):
        waiting, near = [each for each in group if each not in wire_of], dict[int, Floats]()
        while waiting:
            placed = [each for each in group if each in wire_of]
            chosen = waiting.pop(int(partners[np.ix_(waiting, placed)].sum(axis=1).argmax()))
            pull = np.where(patch.pieces == piece, free, np.inf)
            for other in (each for each in placed if partners[chosen, each]):
                if other not in near:
                    near[other] = sparse.csgraph.dijkstra(links, indices=[wire_of[other]])[0]
                pull += partners[chosen, other] * near[other]
            wire_of[chosen] = int(pull.argmin())
            free[wire_of[chosen]] = np.inf
    return [wire_of[logical] for logical in range(width)]


def with_waiting(prepared: Prepared, start: Sequence[int], count: int) -> dict[int, int]:
    """`start` on a patch of `count` wires, with the qubits that only wait on wires past it."""
    waiting = prepared.members[0].circuit.num_qubits - prepared.width
    return dict(enumerate([*start, *range(count, count + waiting)]))


def on_patch(prepared: Prepared, start: Sequence[int], count: int) -> list[QuantumCircuit]:
    new_wire = with_waiting(prepared, start, count)
    width = count + len(new_wire) - prepared.width
    return [relabel(each.circuit, width, new_wire) for each in prepared.members]


def as_routing(
    source: str,
    before: Sequence[Logical],
    pins: Mapping[int, int],
    new_wire: Mapping[int, int],
    routed: Sequence[Moved],
    patch: Patch,
    room: int,
) -> Routing:
    """From circuits whose wire w started on `new_wire[w]`, for a chip of `room` qubits."""
    needed = {wire for each in before for wire in each.wiring.needed}
    if len(patch.qubits) + len(needed) > room:
        new_wire, routed = _with_idle_qubits_on_spare_wires(
            needed, pins, new_wire, routed, patch, room
        )
    width = routed[0][0].num_qubits
    members = [
        Logical(circuit, each.wiring.then(new_wire, moves, width), each.readout)
        for each, (circuit, moves) in zip(before, routed, strict=True)
    ]
    moved_pins = {new_wire.get(wire, width + wire): qubit for wire, qubit in pins.items()}
    return Routing(source, members, moved_pins, patch.qubits)


def _with_idle_qubits_on_spare_wires(
    needed: set[int],
    pins: Mapping[int, int],
    new_wire: Mapping[int, int],
    routed: Sequence[Moved],
    patch: Patch,
    room: int,
) -> tuple[Mapping[int, int], Sequence[Moved]]:
    """On a full chip, idle logical qubits take the wires that swaps only pass through."""
    used = {wire for circuit, _ in routed for _, wires in count_uses(circuit) for wire in wires}
    hosts = sorted(used.difference(new_wire.values()))
    short = max(0, len(needed.union(new_wire, pins)) + len(hosts) - room)
    count, width = len(patch.qubits), routed[0][0].num_qubits
    fenced = [old for old, new in new_wire.items() if new >= count and new not in used]
    guests = [wire for wire in (*sorted(needed - new_wire.keys()), *fenced) if wire not in pins]
    hosted = dict(zip(guests, hosts[:short], strict=False))
    if left := {new_wire[wire] for wire in hosted if wire in new_wire}:
        # They were only in barriers, which now do without them.
        kept = {wire: wire for wire in range(width) if wire not in left}
        routed = [(relabel(circuit, width, kept), moves) for circuit, moves in routed]
    return {**new_wire, **hosted}, routed

"""Reading a qubit out on a spare neighbour, where a swap costs less than its own poor readout."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from dataclasses import replace

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import SwapGate

from orbitmap._device.chip import Chip, Gate
from orbitmap._device.health import coupler_errors

# Three, and about as much again as half of one for the pulses between them.
_GATES_PER_SWAP = 3.5


def last_steps(circuit: QuantumCircuit) -> dict[int, int]:
    """For each wire that ends in one measurement: the position of the instruction before it."""
    measured, before = set[int](), dict[int, int]()
    for position, instruction in reversed(list(enumerate(circuit.data))):
        for bit in instruction.qubits if instruction.name != "barrier" else ():
            wire = circuit.find_bit(bit).index
            if instruction.name == "measure" and wire not in measured and wire not in before:
                measured.add(wire)
            else:
                before.setdefault(wire, position)
    return {wire: position for wire, position in before.items() if wire in measured}


def better_readouts(
    chip: Chip, taken: Container[int], swap_costs: Mapping[tuple[int, int], float]
) -> dict[int, int]:
    """A spare neighbour for each qubit that gains by one, among the pairs in `swap_costs`."""
    row = chip.cost_table.qubit_row.get("measure")
    readout = np.zeros(chip.num_qubits) if row is None else chip.cost_table.qubit_costs[row]
    offers = sorted(
        (cost + readout[spare] - readout[qubit], qubit, spare)
        for (qubit, spare), cost in swap_costs.items()
        if spare not in taken and cost < math.inf
    )
    chosen: dict[int, int] = {}
    for change, qubit, spare in offers:
        if change < 0 and qubit not in chosen and spare not in chosen.values():
            chosen[qubit] = spare
    return chosen


def swap_before_readout(circuit: QuantumCircuit, spare_of: Mapping[int, int]) -> QuantumCircuit:
    """Each wire swaps with its spare right after its last gate, and is measured there."""
    positions, bits = last_steps(circuit), circuit.qubits
    due: dict[int, list[int]] = {}
    for wire in spare_of:
        due.setdefault(positions[wire], []).append(wire)
    swapped, now = circuit.copy_empty_like(), {bit: bit for bit in bits}
    for position, instruction in enumerate(circuit.data):
        swapped._append(instruction.replace(qubits=[now[bit] for bit in instruction.qubits]))
        for wire in due.get(position, ()):
            old, new = bits[wire], bits[spare_of[wire]]
            swapped.append(SwapGate(), [old, new])
            now[old], now[new] = new, old
    return swapped


def hopeful_chips(chip: Chip) -> list[Chip]:
    """Chips whose junctions read out as well as they could through a neighbour.

    A path through a junction leaves one neighbour spare. One chip assumes that it is an average
    one, and the other that it is the best. They only suggest layouts, and prove nothing.
    """
    arcs = chip.graph.arcs
    degrees, tails = np.diff(arcs.starts), arcs.tails()
    if "measure" not in chip.gates or degrees.max() < 3:
        return []
    own = chip.gates["measure"].costs()
    with np.errstate(divide="ignore"):
        swaps = -_GATES_PER_SWAP * np.log1p(-coupler_errors(chip))[chip.graph.arc_slots // 2]
    by_arc, best = np.minimum(own[tails], swaps + own[arcs.heads]), own.copy()
    np.minimum.at(best, tails, by_arc)
    hopeful = (degrees > 2) & (best < own) & np.isfinite(own)
    average = np.bincount(tails, by_arc, len(own)) / np.maximum(degrees, 1)
    gates = (Gate(-np.expm1(-np.where(hopeful, costs, own))) for costs in (average, best))
    return [replace(chip, gates={**chip.gates, "measure": each}) for each in gates if hopeful.any()]

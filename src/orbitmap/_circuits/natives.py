"""The gates that circuits are compiled to on a chip."""

from __future__ import annotations

import math
from collections.abc import Mapping

from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from orbitmap._circuits.relabel import relabel
from orbitmap._circuits.target import operation_of
from orbitmap._device.chip import Chip

_QUARTER_TURNS = {"sx": math.pi / 2, "x": math.pi}
_ONE_QUBIT_GATES = frozenset(
    name
    for name, gate in get_standard_gate_name_mapping().items()
    if gate.num_qubits == 1 and name not in ("measure", "reset", "delay")
)


def compiler_names(chip: Chip) -> Mapping[str, str]:
    """The instructions that Qiskit may produce, and the chip's instruction behind each."""
    names = {name: name for name in (*chip.gates, *chip.anywhere) if name not in chip.opt_in}
    if chip.quarter_turns and "rx" in names:
        del names["rx"]
        names.update(dict.fromkeys(_QUARTER_TURNS, "rx"))
    return names


def one_qubit_basis(chip: Chip) -> tuple[str, ...]:
    """The standard one-qubit gates that are live on most of the qubits that have any."""
    live = {
        name: int((chip.gates[own].effective_errors() < 1).sum())
        if own in chip.gates
        else chip.num_qubits * (chip.anywhere[own] < 1)
        for name, own in compiler_names(chip).items()
        if name in _ONE_QUBIT_GATES
    }
    # Gates that are virtual or do nothing tend to be listed on dead qubits too.
    pulses = [count for name, count in live.items() if name not in ("rz", "u1", "p", "id")]
    most = max(pulses or live.values(), default=0)
    return tuple(sorted(name for name, count in live.items() if 2 * count > most))


def respell(circuit: QuantumCircuit, chip: Chip) -> QuantumCircuit:
    """Write `sx` and `x` as the fixed `rx` rotations that they stand for on some chips."""
    if not chip.quarter_turns:
        return circuit

    def as_rx(instruction: CircuitInstruction, wires: tuple[int, ...]) -> QuantumCircuit | None:
        if (angle := _QUARTER_TURNS.get(instruction.name)) is None:
            return None
        steps = QuantumCircuit(1, global_phase=angle / 2)
        steps.rx(angle, 0)
        return steps

    same = {wire: wire for wire in range(circuit.num_qubits)}
    return relabel(circuit, circuit.num_qubits, same, rewrite=as_rx)


def unitary_names(chip: Chip) -> frozenset[str]:
    """The gates, as opposed to measurements, resets, delays and control flow."""
    operations = {name: operation_of(chip, name) for name in compiler_names(chip)}
    return frozenset(name for name, each in operations.items() if isinstance(each, Gate))


def merge_rotations(circuit: QuantumCircuit, chip: Chip) -> QuantumCircuit:
    """Shorten each run of one-qubit gates."""
    if chip.quarter_turns:
        return circuit
    basis = list(one_qubit_basis(chip))
    return PassManager([Optimize1qGatesDecomposition(basis)]).run(circuit)

"""What a circuit asks of a chip: its instructions, counted by the wires that they act on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from qiskit.circuit import ForLoopOp, QuantumCircuit

from orbitmap._errors import InputError
from orbitmap._pattern import Pattern, Use

PASSIVE = ("barrier", "delay")


def check_circuit(circuit: object) -> None:
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(
            f"expected a Qiskit QuantumCircuit, got {type(circuit).__name__}; "
            "for several circuits use map_many, and for a file load it with Qiskit first"
        )


def repeats(operation: Any) -> int:
    """How often each block of a control-flow operation counts."""
    return len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1


def count_uses(circuit: QuantumCircuit) -> dict[Use, float]:
    """Instructions by name and wires. Control flow counts as its contents; barriers not at all."""
    check_circuit(circuit)
    plain, nested = circuit.data, []
    if circuit.has_control_flow_op():
        nested = [each for each in plain if each.is_control_flow()]
        plain = [each for each in plain if not each.is_control_flow()]
    counts = Counter([(each.name, each.qubits) for each in plain if each.name != "barrier"])
    wire = {bit: circuit.find_bit(bit).index for bit in {bit for _, bits in counts for bit in bits}}
    uses: dict[Use, float] = {
        (name, tuple([wire[bit] for bit in bits])): count
        for (name, bits), count in counts.items()
        if bits
    }
    for instruction in nested:
        outer = [circuit.find_bit(bit).index for bit in instruction.qubits]
        times = repeats(instruction.operation)
        for block in instruction.operation.blocks:
            for (name, inner), count in count_uses(block).items():
                use = name, tuple(outer[each] for each in inner)
                uses[use] = uses.get(use, 0) + times * count
    return uses


def active_wires(uses: Mapping[Use, float]) -> list[int]:
    return sorted({wire for name, wires in uses if name not in PASSIVE for wire in wires})


def pattern_on(active: Sequence[int], uses: Mapping[Use, float]) -> Pattern:
    """Vertex j is wire `active[j]`. Delays on other wires are left out."""
    vertex = {wire: index for index, wire in enumerate(active)}
    counts = {
        (name, tuple([vertex[wire] for wire in wires])): count
        for (name, wires), count in uses.items()
        if wires[0] in vertex
    }
    return Pattern.from_counts(len(active), counts)

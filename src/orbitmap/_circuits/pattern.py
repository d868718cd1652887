"""What a circuit asks of a chip: its instructions, counted by the wires that they act on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any

from qiskit.circuit import ForLoopOp, QuantumCircuit

from orbitmap._errors import InputError
from orbitmap._pattern import Pattern, Use

PASSIVE = ("barrier", "delay")
JUMPS, LOOPS = ("break_loop", "continue_loop"), ("for_loop", "while_loop")


def check_circuit(circuit: object) -> None:
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(
            f"expected a Qiskit QuantumCircuit, got {type(circuit).__name__}; "
            "for several circuits use map_many, and for a file load it with Qiskit first"
        )


def repeats(operation: Any) -> int:
    """How often each block of a control-flow operation counts."""
    return len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1


def every_instruction(
    circuit: QuantumCircuit, outer: Sequence[int] | None = None
) -> Iterator[tuple[Any, tuple[int, ...]]]:
    """Each instruction with its outermost wires, control flow followed by its contents."""
    wire_of = dict(zip(circuit.qubits, outer or range(circuit.num_qubits), strict=True))
    for instruction in circuit.data:
        wires = tuple([wire_of[bit] for bit in instruction.qubits])
        yield instruction, wires
        for block in instruction.operation.blocks if instruction.is_control_flow() else ():
            yield from every_instruction(block, wires)


def count_uses(circuit: QuantumCircuit) -> dict[Use, float]:
    """Instructions by name and wires. Control flow counts as its contents; barriers not at all."""
    check_circuit(circuit)
    plain, nested = circuit.data, []
    if circuit.has_control_flow_op():
        nested = [each for each in plain if each.is_control_flow()]
        plain = [each for each in plain if not each.is_control_flow()]
    counts = Counter(map(attrgetter("name", "qubits"), plain))
    kept = [(name, bits, n) for (name, bits), n in counts.items() if bits and name != "barrier"]
    places = {bits for _, bits, _ in kept}
    wire = {bit: circuit.find_bit(bit).index for bit in set().union(*places)}
    wires = {bits: tuple([wire[bit] for bit in bits]) for bits in places}
    uses: dict[Use, float] = {(name, wires[bits]): count for name, bits, count in kept}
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
    places = {wires for _, wires in uses if wires[0] in vertex}
    moved = {wires: tuple([vertex[wire] for wire in wires]) for wires in places}
    counts = {(name, moved[wires]): n for (name, wires), n in uses.items() if wires in moved}
    return Pattern.from_counts(len(active), counts)


def entangler_depth(circuit: QuantumCircuit) -> int:
    """The depth in instructions on two qubits."""
    depths: dict[Any, int] = {}
    for qubits in map(attrgetter("qubits"), circuit.data):
        if len(qubits) == 2:
            a, b = qubits
            depths[a] = depths[b] = max(depths.get(a, 0), depths.get(b, 0)) + 1
    return max(depths.values(), default=0)

"""Two-qubit gates run against their direction, in native gates."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.transpiler import TranspilerError, generate_preset_pass_manager

from orbitmap._arrays import Bools
from orbitmap._circuits.gates import SYMMETRIC
from orbitmap._circuits.natives import one_qubit_basis, respell
from orbitmap._device.chip import Chip, Gate

_CONJUGATED = ("cx", "rzx", "ecr")


@dataclass(frozen=True, eq=False)
class Flips:
    """`chip` prices each gate at the cheaper of its two directions.

    Attributes:
        turned: (E, 2) by gate: where running it backwards is the cheaper.
        frames: The one-qubit gates that go before and after a turned gate.
    """

    chip: Chip
    turned: dict[str, Bools]
    frames: dict[str, tuple[QuantumCircuit, QuantumCircuit]]

    @classmethod
    def of(cls, chip: Chip) -> Flips | None:
        """None if no gate is ever cheaper backwards."""
        gates, turned, frames = dict(chip.gates), {}, {}
        for name, gate in chip.gates.items():
            if gate.num_qubits != 2 or not (frame := _frame(name, chip)):
                continue
            forwards = gate.costs()
            backwards = forwards[:, ::-1].copy()
            extras = Counter(
                (s.name, each.find_bit(s.qubits[0]).index) for each in frame for s in each
            )
            for (extra, operand), count in extras.items():
                if extra in chip.gates:
                    qubits = chip.graph.couplers[:, :: 1 - 2 * operand]
                    backwards += count * chip.gates[extra].costs()[qubits]
                else:
                    backwards -= count * math.log1p(-min(chip.anywhere[extra], 1 - 1e-16))
            if (better := backwards < forwards).any():
                errors = np.where(better, -np.expm1(-backwards), gate.effective_errors())
                gates[name], turned[name], frames[name] = (
                    Gate(errors, gate.durations),
                    better,
                    frame,
                )
        return cls(replace(chip, gates=gates), turned, frames) if turned else None

    def applies(self, name: str, qubits: tuple[int, ...]) -> bool:
        if name not in self.turned or len(qubits) != 2:
            return False
        slot = self.chip.graph.slots(np.array([qubits]))[0]
        return bool(slot >= 0 and self.turned[name].flat[slot])

    def turn(self, instruction: CircuitInstruction) -> QuantumCircuit:
        before, after = self.frames[instruction.name]
        circuit = before.copy()
        circuit.append(instruction.operation, [1, 0])
        circuit.compose(after, inplace=True)
        return circuit


def _frame(name: str, chip: Chip) -> tuple[QuantumCircuit, QuantumCircuit] | None:
    if name in SYMMETRIC:
        return QuantumCircuit(2), QuantumCircuit(2)
    frame = _native_frame(name, one_qubit_basis(chip)) if name in _CONJUGATED else None
    return frame and (respell(frame[0], chip), respell(frame[1], chip))


@lru_cache(maxsize=32)
def _native_frame(name: str, basis: tuple[str, ...]) -> tuple[QuantumCircuit, ...] | None:
    before, after = QuantumCircuit(2), QuantumCircuit(2)
    if name == "ecr":
        before.ry(-math.pi / 2, 0)
        before.ry(math.pi / 2, 1)
    else:
        before.h([0, 1])
    after.h([0, 1])
    if not basis:
        return None
    try:
        compiler = generate_preset_pass_manager(1, basis_gates=list(basis))
        return compiler.run(before), compiler.run(after)
    except TranspilerError:
        return None

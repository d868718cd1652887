"""Several circuits in one, each on its own qubits, bits and names."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from qiskit.circuit import (
    BoxOp,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    Delay,
    ForLoopOp,
    IfElseOp,
    Parameter,
    QuantumCircuit,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr

from orbitmap._circuits.relabel import declare_variables, unused_name


def join_circuits(parts: Sequence[QuantumCircuit]) -> QuantumCircuit:
    """The parts' qubits and classical bits, one part after another.

    Part i's registers and variables get the prefix `part{i}_`. A parameter keeps its name unless
    an earlier part has another parameter of that name.
    """
    joined = QuantumCircuit(sum(part.num_qubits for part in parts), name="packed")
    owners = {each.name: each for part in reversed(parts) for each in part.parameters}
    qubits = iter(joined.qubits)
    for index, part in enumerate(parts):
        prefix = f"part{index}_"
        part = _without_name_clashes(part, prefix, owners)
        bits = {qubit: next(qubits) for qubit in part.qubits}
        for name, run in bit_runs(part):
            taken = {register.name for register in joined.cregs}
            register = ClassicalRegister(len(run), unused_name(prefix + name, taken))
            joined.add_register(register)
            bits.update(zip(run, register, strict=True))
        _Copier(joined, prefix).copy(part, joined, bits)
    return joined


def bit_runs(circuit: QuantumCircuit) -> list[tuple[str, list[Clbit]]]:
    """The classical bits in order, cut where their register changes, with its name."""
    names = {bit: register.name for register in reversed(circuit.cregs) for bit in register}
    return [(name or "bits", list(run)) for name, run in groupby(circuit.clbits, names.get)]


def _without_name_clashes(
    part: QuantumCircuit, prefix: str, owners: dict[str, Parameter]
) -> QuantumCircuit:
    renamed = {}
    for parameter in part.parameters:
        if owners[parameter.name] != parameter:
            name = unused_name(prefix + parameter.name, owners)
            renamed[parameter] = owners[name] = Parameter(name)
    return part.assign_parameters(renamed) if renamed else part


class _Copier:
    """Copies one part. `QuantumCircuit.compose` would leave nested conditions on the old bits."""

    def __init__(self, joined: QuantumCircuit, prefix: str) -> None:
        self._joined = joined
        self._prefix = prefix
        self._variables: dict[Any, Any] = {}

    def copy(self, source: QuantumCircuit, scope: QuantumCircuit, bits: dict[Any, Any]) -> None:
        declare_variables(source, scope, self._variable)
        scope.global_phase += source.global_phase
        for instruction in source.data:
            qubits = [bits[bit] for bit in instruction.qubits]
            clbits = [bits[bit] for bit in instruction.clbits]
            if instruction.is_standard_gate():
                scope._append(instruction.replace(qubits=qubits))
                continue
            operation = instruction.operation
            blocks = []
            for block in operation.blocks if instruction.is_control_flow() else ():
                blocks.append(QuantumCircuit(qubits, clbits))
                inner = zip([*block.qubits, *block.clbits], qubits + clbits, strict=True)
                self.copy(block, blocks[-1], dict(inner))
            operation = self._operation(operation, blocks, scope, bits)
            scope._append(CircuitInstruction(operation, qubits, clbits))

    def _operation(
        self, old: Any, blocks: list[QuantumCircuit], scope: QuantumCircuit, bits: dict[Any, Any]
    ) -> Any:
        def moved(value: Any) -> Any:
            return self._value(value, scope, bits)

        if isinstance(old, IfElseOp):
            return IfElseOp(moved(old.condition), *blocks, label=old.label)
        if isinstance(old, WhileLoopOp):
            return WhileLoopOp(moved(old.condition), *blocks, label=old.label)
        if isinstance(old, ForLoopOp):
            return ForLoopOp(moved(old.params[0]), moved(old.params[1]), *blocks, label=old.label)
        if isinstance(old, SwitchCaseOp):
            cases = zip((values for values, _ in old.cases_specifier()), blocks, strict=True)
            return SwitchCaseOp(moved(old.target), cases, label=old.label)
        if isinstance(old, BoxOp):
            box = old.replace_blocks(blocks)
            box.duration = moved(old.duration)
            return box
        if isinstance(old, Store):
            return Store(moved(old.lvalue), moved(old.rvalue))
        if isinstance(old, Delay) and old.unit == "expr":
            return Delay(moved(old.duration))
        return old.replace_blocks(blocks) if blocks else old.copy()

    def _value(self, value: Any, scope: QuantumCircuit, bits: dict[Any, Any]) -> Any:
        """A condition, expression or classical resource, in terms of the joined circuit."""

        def moved(inner: Any) -> Any:
            return self._value(inner, scope, bits)

        match value:
            case tuple():
                return tuple(map(moved, value))
            case Clbit():
                return bits[value]
            case ClassicalRegister():
                return self._register(value.name, [bits[bit] for bit in value], scope)
            case expr.Var() if not value.standalone:
                return expr.Var(moved(value.var), value.type)
            case expr.Var() | expr.Stretch():
                return self._variable(value)
            case expr.Unary():
                return expr.Unary(value.op, moved(value.operand), value.type)
            case expr.Binary():
                return expr.Binary(value.op, moved(value.left), moved(value.right), value.type)
            case expr.Cast():
                return expr.Cast(moved(value.operand), value.type, implicit=value.implicit)
            case expr.Index():
                return expr.Index(moved(value.target), moved(value.index), value.type)
        return value

    def _register(self, name: str, bits: list[Clbit], scope: QuantumCircuit) -> ClassicalRegister:
        register = next((each for each in self._joined.cregs if list(each) == bits), None)
        if register is None:
            name = unused_name(self._prefix + name, {each.name for each in self._joined.cregs})
            register = ClassicalRegister(name=name, bits=bits)
            self._joined.add_register(register)
        if not scope.has_register(register):
            scope.add_register(register)
        return register

    def _variable(self, old: Any) -> Any:
        if old not in self._variables:
            name = self._prefix + old.name
            is_stretch = isinstance(old, expr.Stretch)
            new = expr.Stretch.new(name) if is_stretch else expr.Var.new(name, old.type)
            self._variables[old] = new
        return self._variables[old]

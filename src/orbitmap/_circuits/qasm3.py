"""Qiskit's importer of OpenQASM 3, taught what its exporter and the vendors write besides."""

from __future__ import annotations

import contextlib
import io
import re
from typing import Any

import openqasm3
from openqasm3 import ast
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit_qasm3_import.converter import ConvertVisitor
from qiskit_qasm3_import.exceptions import ConversionError, raise_from_node

from orbitmap._errors import UnsupportedError

# A backend's other measurements and resets, such as `measure_2`, which need no definition.
_MEASUREMENT = re.compile(r"(=\s*measure_\w+)\s+([$\w][^;()]*);")
_RESET = re.compile(r"reset_\w+")


def parse_qasm3(text: str) -> QuantumCircuit:
    with contextlib.redirect_stderr(io.StringIO()):  # The grammar's library prints its errors.
        # The grammar knows such a measurement only as a call.
        program = openqasm3.parse(_MEASUREMENT.sub(r"\1(\2);", text))
    try:
        return _Converter().convert(program).circuit
    except ConversionError as error:
        if re.search("not (currently )?supported|only .* are supported", str(error)):
            raise UnsupportedError(str(error).strip("'\"")) from error
        raise


class _Converter(ConvertVisitor):  # type: ignore[misc]
    def visit_ClassicalAssignment(self, node: Any, context: Any) -> Any:
        call = node.rvalue
        if not isinstance(call, ast.FunctionCall) or not call.name.name.startswith("measure_"):
            return self.generic_visit(node, context)
        if len(call.arguments) != 1:
            raise_from_node(node, f"expected one qubit for {call.name.name}")
        qubit, bit = (
            self._resolve_qarg(call.arguments[0], context),
            self._resolve_carg(node.lvalue, context),
        )
        context.circuit.append(Instruction(call.name.name, 1, 1, []), [qubit], [bit])
        return context

    def visit_QuantumGate(self, node: Any, context: Any) -> Any:
        name = node.name.name
        plain = len(node.qubits) == 1 and not node.arguments and not node.modifiers
        if plain and _RESET.fullmatch(name) and name not in context.symbol_table:
            qubit = self._resolve_qarg(node.qubits[0], context)
            context.circuit.append(Instruction(name, 1, 0, []), [qubit])
            return context
        return super().visit_QuantumGate(node, context)

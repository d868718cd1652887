"""Qiskit's `if_else` as other SDKs have it: single gates, each under a test of some bits."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import reduce
from typing import Any

from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit
from qiskit.circuit.classical import expr

from orbitmap._circuits.placed import Placed
from orbitmap._sdks.imported import inexpressible


@dataclass(frozen=True)
class Test:
    """Whether the bits have these values or, if not `equal`, any others."""

    values: dict[Clbit, bool]
    equal: bool = True

    @contextmanager
    def holding(self, circuit: QuantumCircuit) -> Iterator[None]:
        """What is added within runs under this test. Single bits suit the most machines."""
        conditions: list[Any] = [(bit, on == self.equal) for bit, on in self.values.items()]
        if len(conditions) > 1 and not self.equal:
            terms = [
                expr.lift(bit) if on else expr.logic_not(bit) for bit, on in self.values.items()
            ]
            conditions = [expr.logic_not(reduce(expr.logic_and, terms))]
        with ExitStack() as blocks:
            for condition in conditions:
                blocks.enter_context(circuit.if_test(condition))
            yield


Flat = tuple[CircuitInstruction, tuple[int, ...], tuple[Test, ...]]


def flattened(placed: Placed, sdk: str) -> Iterator[Flat]:
    """Each instruction with its qubits, and the tests that it runs under."""
    for step, qubits in placed.steps():
        yield from _flat(step, qubits, (), sdk)


def _flat(
    step: CircuitInstruction, qubits: tuple[int, ...], tests: tuple[Test, ...], sdk: str
) -> Iterator[Flat]:
    if step.name != "if_else":
        if step.is_control_flow() or (tests and step.clbits):
            raise inexpressible(sdk, f"{step.name!r}" + " under a condition" * bool(tests))
        yield step, qubits, tests
        return
    condition = step.operation.condition
    if (test := _test(condition)) is None:
        raise inexpressible(sdk, f"the condition {condition!s:.80}")
    for block, equal in zip(step.operation.blocks, (test.equal, not test.equal), strict=False):
        for inner in block.data:
            own = tuple(qubits[block.find_bit(bit).index] for bit in inner.qubits)
            yield from _flat(inner, own, (*tests, Test(test.values, equal)), sdk)


def _test(condition: Any) -> Test | None:
    if isinstance(condition, tuple):
        bits, value = condition
        bits = [bits] if isinstance(bits, Clbit) else list(bits)
        values = {bit: bool(int(value) >> at & 1) for at, bit in enumerate(bits)}
        return None if int(value) >> len(bits) else Test(values)
    if isinstance(condition, expr.Var):
        return Test({condition.var: True}) if isinstance(condition.var, Clbit) else None
    name = getattr(getattr(condition, "op", None), "name", None)
    if name == "LOGIC_NOT" and (test := _test(condition.operand)):
        if len(test.values) == 1 and test.equal:
            return Test({bit: not value for bit, value in test.values.items()})
        return Test(test.values, not test.equal)
    if name == "LOGIC_AND":
        left, right = _test(condition.left), _test(condition.right)
        if left and right and left.equal and right.equal and not left.values.keys() & right.values:
            return Test(left.values | right.values)
    if name in ("EQUAL", "NOT_EQUAL") and isinstance(condition.right, expr.Value):
        named = isinstance(condition.left, expr.Var) and not condition.left.standalone
        if named and (test := _test((condition.left.var, condition.right.value))):
            return Test(test.values, name == "EQUAL")
    return None

"""A chip's calibration, as arrays."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from orbitmap._arrays import Floats, Ints, integer_rows
from orbitmap._device.cost_table import CostTable
from orbitmap._device.graph import Graph
from orbitmap._errors import InputError

NOT_OFFERED = np.inf
UNKNOWN = np.nan

# What a chip is taken to run when its description lists only calibrated gates.
UNCALIBRATED = (
    "box",
    "break_loop",
    "continue_loop",
    "delay",
    "for_loop",
    "if_else",
    "reset",
    "switch_case",
    "while_loop",
)


def bad_error(value: object, place: str) -> InputError:
    return InputError(
        f"expected an error between 0 and 1 for {place}, got {value}; use 1 for a dead part"
    )


@dataclass(frozen=True, eq=False)
class Gate:
    """One instruction's figures: (n,) by qubit, or (E, 2) by coupler, forwards then backwards.

    An error is in [0, 1], where 1 is dead, or `UNKNOWN`, or `NOT_OFFERED`. Durations are in
    seconds, or `UNKNOWN`.
    """

    errors: Floats
    durations: Floats | None = None

    @property
    def num_qubits(self) -> int:
        return self.errors.ndim

    def effective_errors(self) -> Floats:
        """In [0, 1]: 1 where unusable, and the worst live figure where there is none."""
        errors = np.minimum(self.errors, 1.0)
        unknown = np.isnan(errors)
        if unknown.any():
            errors[unknown] = errors.max(where=errors < 1, initial=0.0)
        return errors

    def costs(self) -> Floats:
        with np.errstate(divide="ignore"):
            return -np.log1p(-self.effective_errors())


@dataclass(frozen=True, eq=False)
class BraketRules:
    """What a verbatim box on this machine must obey, besides its gates and couplers.

    Attributes:
        operand_order: (E, 2): each coupler's qubits, in the order for a symmetric gate.
        iswap_as_xy: Whether `iswap` is known only as `xx_plus_yy` at a half turn.
    """

    operand_order: Ints
    iswap_as_xy: bool
    takes_barriers: bool


@dataclass(frozen=True, eq=False)
class Chip:
    """Everything known of a device. Its arrays are never changed: use `dataclasses.replace`.

    Attributes:
        gates: The instructions that are offered place by place.
        anywhere: The instructions that are offered on any qubits at all, with their one error.
        labels: The vendor's names of the qubits, where they are not the indices.
        t1, t2: (n,) in seconds, or `UNKNOWN`.
        dt: The length in seconds of the time step that delays may be given in.
        opt_in: Instructions that circuits may hold, but that compiling never introduces.
        quarter_turns: Whether `rx` runs only at multiples of a right angle.
        braket: How Amazon Braket wants circuits written, for a chip from one of its files.
        native: What the layers above need to rebuild a compiler target. Opaque here.
        excluded_qubits, excluded_couplers: Parts that no layout may use, by index.
    """

    name: str
    graph: Graph
    gates: Mapping[str, Gate]
    anywhere: Mapping[str, float] = field(default_factory=dict)
    labels: tuple[str, ...] | None = None
    t1: Floats | None = None
    t2: Floats | None = None
    dt: float | None = None
    opt_in: tuple[str, ...] = ()
    quarter_turns: bool = False
    braket: BraketRules | None = None
    native: Any = None
    excluded_qubits: tuple[int, ...] = ()
    excluded_couplers: tuple[int, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        # Without the cached tables, which are larger than the chip and quick to rebuild.
        return Chip, tuple(getattr(self, each.name) for each in fields(self))

    @property
    def num_qubits(self) -> int:
        return self.graph.num_qubits

    def label(self, qubit: int) -> str:
        return str(qubit) if self.labels is None else self.labels[qubit]

    def qubit(self, given: object, what: str) -> int:
        """From a user's index, or from a label if it is a string."""
        if isinstance(given, str):
            index = self._by_label.get(given, -1)
            if self.labels is None and given.isascii() and given.isdecimal() and len(given) < 12:
                index = int(given)
            if not 0 <= index < self.num_qubits:
                raise InputError(
                    f"expected {what} to name a qubit of {self.name}, from {self.label(0)} to "
                    f"{self.label(self.num_qubits - 1)}; got {given!r}"
                )
            return index
        if isinstance(given, bool) or not isinstance(given, int | np.integer):
            raise InputError(f"expected {what} to be a qubit's index or label, got {given!r}")
        if not 0 <= given < self.num_qubits:
            raise InputError(f"expected {what} to be in 0 to {self.num_qubits - 1}, got {given}")
        return int(given)

    def qubits(self, given: object, what: str) -> tuple[int, ...]:
        """From a user's qubit, or sequence of qubits."""
        if isinstance(given, Iterable) and not isinstance(given, str):
            return tuple(self.qubit(each, what) for each in given)
        return (self.qubit(given, what),)

    def layout_rows(self, given: object, width: int) -> Ints:
        """From a user's layouts of `width` qubits each."""
        rows, count = integer_rows(given, "layouts", width=width), self.num_qubits
        if rows.size and not 0 <= rows.min() <= rows.max() < count:
            wrong = rows[(rows < 0) | (rows >= count)][0]
            raise InputError(f"expected layouts on qubits 0 to {count - 1}, got qubit {wrong}")
        return rows.astype(np.int32, copy=False)

    def slot(self, qubits: tuple[int, ...]) -> int:
        """Where a qubit or an ordered pair is in a flattened `Gate` array; -1 if nowhere."""
        if len(qubits) == 2:
            return int(self.graph.slots(np.array([qubits]))[0])
        return qubits[0] if len(qubits) == 1 else -1

    def error(self, name: str, qubits: tuple[int, ...]) -> float:
        """As searches count it: 1 where unusable."""
        gate = self.gates.get(name)
        if gate is None:
            return self.anywhere.get(name, 1.0)
        if gate.num_qubits != len(qubits) or (slot := self.slot(qubits)) < 0:
            return 1.0
        error = float(gate.errors.flat[slot])
        return float(gate.effective_errors().flat[slot]) if np.isnan(error) else min(error, 1.0)

    def qubit_costs(self, name: str) -> Floats:
        """Of a one-qubit instruction. 0 where it is not offered place by place."""
        row = self.cost_table.qubit_row.get(name)
        return np.zeros(self.num_qubits) if row is None else self.cost_table.qubit_costs[row]

    @cached_property
    def _by_label(self) -> dict[str, int]:
        return {label: qubit for qubit, label in enumerate(self.labels or ())}

    @cached_property
    def median_durations(self) -> dict[str, float]:
        return {
            name: float(np.nanmedian(gate.durations))
            for name, gate in self.gates.items()
            if gate.durations is not None and not np.isnan(gate.durations).all()
        }

    @cached_property
    def cost_table(self) -> CostTable:
        costs = {name: self.gates[name].costs() for name in sorted(self.gates)}
        return CostTable.build(self.graph, costs, self.excluded_qubits, self.excluded_couplers)

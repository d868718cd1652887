"""A chip's calibration, as arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from orbitmap._arrays import Floats
from orbitmap._device.cost_table import CostTable
from orbitmap._device.graph import Graph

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
class Chip:
    """Everything known of a device. Its arrays are never changed: use `dataclasses.replace`.

    Attributes:
        gates: The instructions that are offered place by place.
        anywhere: The instructions that are offered on any qubits at all, with their one error.
        labels: The vendor's names of the qubits, where they are not the indices.
        t1, t2: (n,) in seconds, or `UNKNOWN`.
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

    @cached_property
    def cost_table(self) -> CostTable:
        costs = {name: self.gates[name].costs() for name in sorted(self.gates)}
        return CostTable.build(self.graph, costs, self.excluded_qubits, self.excluded_couplers)

"""What placing one circuit gives."""

from __future__ import annotations

import html
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit import QuantumCircuit

from orbitmap._arrays import Ints, read_only
from orbitmap._circuits.placed import Placed
from orbitmap._compile.values import Finished
from orbitmap._errors import OrbitmapError
from orbitmap._mapping.device import Device
from orbitmap._mapping.exports import Exports
from orbitmap._mapping.warn import warn
from orbitmap._plotting import Marks, plot_chip
from orbitmap._sdks.imported import Keys

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Exports):
    """A circuit on the best qubits that were found.

    Attributes:
        cost: The sum of -ln(1 - error) over the instructions of `circuit`.
        initial_cost: The cost of the input where it stood; from `map_circuit`, that of the first
            routing where the router left it. `inf` if it could not run there.
        readout_cost: That of the measurements that `readout=` adds, which `cost` leaves out.
        lower_bound: With `readout_cost` added: no usable layout of this routed circuit costs less.
        optimal: True only if it is proved that none beats `cost` plus `readout_cost`.
        error: None, except from `map_many` and `rank_devices` for a circuit that failed. Then
            `cost` is `inf`, `layout` is empty, and asking for a circuit raises this error.
    """

    device: Device
    cost: float
    initial_cost: float
    lower_bound: float
    optimal: bool
    error: OrbitmapError | None = None
    readout_cost: float = field(default=0.0, kw_only=True)
    _placed: Placed | None = field(default=None, kw_only=True)
    _initial_layout: Sequence[int] | None = field(default=None, kw_only=True)
    _readout_qubits: Sequence[int] = field(default=(), kw_only=True)
    _keys: Keys = field(default_factory=dict, kw_only=True)
    _idle: bool = field(default=False, kw_only=True)

    @property
    def layout(self) -> Ints:
        """The device qubit for each active qubit of the routed circuit."""
        placed = self._placed
        qubits = [] if placed is None else [placed.qubit_of[wire] for wire in placed.active]
        return read_only(np.array(qubits, dtype=np.int32))

    @property
    def fidelity(self) -> float:
        return math.exp(-self.cost)

    @cached_property
    def circuit(self) -> QuantumCircuit:
        """As wide as the device and ready to run. Its `.layout` refers to your logical qubits."""
        return self._success().device_wide()

    @cached_property
    def compact_circuit(self) -> QuantumCircuit:
        """The active qubits only: qubit j runs on device qubit `layout[j]`."""
        return self._success().compact()

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The chip with the old and new place, also saved to `path`. Needs the extra `plot`."""
        summary, placed = self._summary(), self._success()
        title = (
            f"{self.device.name}: fidelity {summary['fidelity before']} before, "
            f"{show_fidelity(self.cost)} after{', proved best' * self.optimal}"
        )
        marks = Marks(self.layout.tolist(), placed.couplers(), self._initial_layout or ())
        return plot_chip(self.device._chip, title, marks, path)

    @property
    def _total(self) -> float:
        """What the search minimised."""
        return self.cost + self.readout_cost

    def _success(self) -> Placed:
        if self._placed is None:
            raise self.error or OrbitmapError("this result holds no circuit")
        return self._placed

    def _summary(self) -> dict[str, str]:
        if self.error is not None:
            return {"device": self.device.name, "failed": str(self.error)}
        before = "unusable" if self.initial_cost == math.inf else show_fidelity(self.initial_cost)
        proof = "yes"
        if not self.optimal:
            bound = self.lower_bound + self.readout_cost
            proof = f"no: no layout has a fidelity above {show_fidelity(bound)}"
        return {
            "device": self.device.name,
            "qubits": " ".join(map(self.device._chip.label, self.layout.tolist())),
            "fidelity before": before,
            "fidelity after": show_fidelity(self.cost),
            **({"with readout": show_fidelity(self._total)} if self.readout_cost else {}),
            "proved optimal": proof,
        }

    def __repr__(self) -> str:
        if self.error is not None:
            return f"Result(device={self.device.name!r}, error={self.error!r})"
        return (
            f"Result(device={self.device.name!r}, layout={self.layout.tolist()}, "
            f"fidelity={show_fidelity(self.cost)}, optimal={self.optimal})"
        )

    def _repr_html_(self) -> str:
        rows = (
            f'<tr><th style="text-align:left">{name}</th>'
            f'<td style="text-align:left">{html.escape(value)}</td></tr>'
            for name, value in self._summary().items()
        )
        # The classes keep a notebook from reading dollar signs in names as mathematics.
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'


def as_result(finished: Finished, device: Device, keys: Keys, *, idle: bool) -> Result:
    for note in finished.warnings:
        warn(note)
    return Result(
        *(device, finished.cost, finished.initial_cost, finished.lower_bound, finished.optimal),
        readout_cost=finished.readout_cost,
        _placed=replace(finished.placed, chip=device._chip),
        _initial_layout=finished.initial_layout,
        _readout_qubits=[finished.placed.qubit_of[wire] for wire in finished.routed.readout],
        _keys=keys,
        _idle=idle,
    )


def failed(device: Device, error: OrbitmapError) -> Result:
    return Result(device, math.inf, math.inf, 0.0, False, error)


def show_fidelity(cost: float) -> str:
    if cost < 6:
        return f"{math.exp(-cost):.4f}"
    return f"{math.exp(-cost):.2e}" if cost < 700 else f"exp(-{cost:.1f})"

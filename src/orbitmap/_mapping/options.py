"""What the public functions share: checking their arguments, and warning their caller."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence
from types import FrameType

from qiskit.circuit import QuantumCircuit

from orbitmap._circuits.pattern import check_circuit
from orbitmap._circuits.readout import ReadoutLike, listed, parse_readout
from orbitmap._compile.model import Model, Pin
from orbitmap._compile.values import Request
from orbitmap._device.derived import derived
from orbitmap._device.health import has_figures
from orbitmap._mapping.device import Device, as_device


def device_for(
    circuits: Sequence[QuantumCircuit], device: object, *, choosing: bool = True
) -> Device:
    """`choosing` is for calls that pick the best qubits."""
    for circuit in circuits:
        check_circuit(circuit)
    ready = as_device(device, max(1, sum(circuit.num_qubits for circuit in circuits)))
    if choosing and not derived(ready._chip, has_figures):
        warn(f"{ready.name} has no error figures to choose by, so every usable place ties")
    return ready


def request_for(
    circuits: Sequence[QuantumCircuit], model: Model, pin: Pin, readout: ReadoutLike
) -> Request:
    readout = listed(readout)
    readouts = [parse_readout(readout, circuit) for circuit in circuits]
    return Request(circuits, readouts, model.pins(circuits[0], pin))


def warn(message: str) -> None:
    """At the line of the user's program that made the call."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("orbitmap."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)

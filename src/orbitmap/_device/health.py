"""One figure for each qubit and each coupler, for reports and pictures."""

from __future__ import annotations

import numpy as np

from orbitmap._arrays import Bools, Floats
from orbitmap._device.chip import Chip

_NO_PULSE = ("rz", "u1", "p", "id", "delay", "reset")


def readout_errors(chip: Chip) -> Floats:
    if "measure" in chip.gates:
        return chip.gates["measure"].effective_errors()
    return np.full(chip.num_qubits, chip.anywhere.get("measure", 0.0))


def coupler_errors(chip: Chip) -> Floats:
    """Of the best gate on each coupler, in its better direction. 1 where all are dead."""
    errors = np.ones(len(chip.graph.couplers))
    for name, gate in chip.gates.items():
        if gate.num_qubits == 2 and name not in chip.opt_in:
            both_ways = gate.effective_errors()
            errors = np.minimum(errors, np.minimum(both_ways[:, 0], both_ways[:, 1]))
    return errors


def dead_qubits(chip: Chip) -> Bools:
    """Those that cannot be measured, or on which no one-qubit pulse works."""
    pulses = [
        gate.effective_errors() >= 1
        for name, gate in chip.gates.items()
        if gate.num_qubits == 1 and name not in _NO_PULSE and not name.startswith("measure")
    ]
    dead: Bools = readout_errors(chip) >= 1
    return dead | np.logical_and.reduce(pulses) if pulses else dead


def has_figures(chip: Chip) -> bool:
    """Whether any instruction has an error above 0."""
    errors = (gate.errors for gate in chip.gates.values())
    return any(chip.anywhere.values()) or any(((each > 0) & (each <= 1)).any() for each in errors)

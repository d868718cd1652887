"""A chip with one mean error per qubit and per coupler, for circuits not yet in native gates."""

from __future__ import annotations

import numpy as np

from orbitmap._arrays import Floats
from orbitmap._device.chip import Chip, Gate
from orbitmap._device.health import dead_qubits

NAME_BY_ARITY = {1: "(any one-qubit instruction)", 2: "(any two-qubit instruction)"}


def averaged(chip: Chip) -> Chip:
    """Means are over the live figures of a place. Direction plays no part."""
    by_qubit = [gate.errors[:, None] for gate in chip.gates.values() if gate.num_qubits == 1]
    by_coupler = [gate.errors for gate in chip.gates.values() if gate.num_qubits == 2]
    anywhere = {} if by_coupler else {NAME_BY_ARITY[2]: 0.0}
    errors = _mean(by_qubit) if by_qubit else np.zeros(chip.num_qubits)
    gates = {NAME_BY_ARITY[1]: Gate(np.where(dead_qubits(chip), 1.0, errors))}
    if by_coupler:
        gates[NAME_BY_ARITY[2]] = Gate(_mean(by_coupler)[:, None].repeat(2, axis=1))
    return Chip(chip.name, chip.graph, gates, anywhere, chip.labels)


def _mean(columns: list[Floats]) -> Floats:
    errors = np.hstack(columns)
    live = errors < 1
    mean = np.where(live, errors, 0).sum(axis=1) / np.maximum(live.sum(axis=1), 1)
    return np.where(live.any(axis=1), mean, np.where(np.isnan(errors).any(axis=1), np.nan, 1.0))

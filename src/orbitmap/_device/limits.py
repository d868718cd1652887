"""A chip with whatever is past a user's limits marked as dead."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from orbitmap._arrays import Bools
from orbitmap._device.chip import NOT_OFFERED, Chip, Gate
from orbitmap._errors import InputError


def within_limits(chip: Chip, max_error: Any, min_t1: Any, min_t2: Any) -> Chip:
    if not isinstance(max_error, Mapping | None):
        raise InputError(
            f"expected max_error as a mapping such as {{'cz': 0.01}}, got {max_error!r}"
        )
    gates, anywhere = dict(chip.gates), dict(chip.anywhere)
    for name, given in (max_error or {}).items():
        if name not in gates and name not in anywhere:
            raise InputError(
                f"expected a limit on an instruction of {chip.name} "
                f"({', '.join(sorted(gates or anywhere))}), got {name!r}"
            )
        limit = _number(given, 1, f"the limit on {name} to be an error from 0 to 1")
        if name in gates:
            gates[name] = _killed(gates[name], gates[name].effective_errors() > limit)
        elif anywhere[name] > limit:
            anywhere[name] = 1.0
    brief = _too_brief(chip, "t1", min_t1) | _too_brief(chip, "t2", min_t2)
    for name, gate in gates.items() if brief.any() else ():
        if name != "delay":  # Padding may stay on a dead qubit.
            by_coupler = np.asarray(brief[chip.graph.couplers].any(axis=1, keepdims=True))
            gates[name] = _killed(gate, brief if gate.num_qubits == 1 else by_coupler)
    return replace(chip, gates=gates, anywhere=anywhere)


def _number(given: Any, most: float, what: str) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= float(given) <= most:
        raise InputError(f"expected {what}, got {given!r}")
    return float(given)


def _killed(gate: Gate, places: Bools) -> Gate:
    """A missing figure keeps the worst live one that it stood for."""
    if not places.any():
        return gate
    errors = np.where(places, 1.0, gate.effective_errors())
    return replace(gate, errors=np.where(gate.errors == NOT_OFFERED, NOT_OFFERED, errors))


def _too_brief(chip: Chip, name: str, given: Any) -> Bools:
    """A qubit with no figure has the chip's shortest, as for idle error."""
    if given is None:
        return np.zeros(chip.num_qubits, dtype=np.bool_)
    limit = _number(given, math.inf, f"min_{name} to be a time in seconds, 0 or more")
    times = getattr(chip, name)
    if times is None or not (known := times > 0).any():
        raise InputError(
            f"expected {name.upper()} figures for min_{name}, but {chip.name} has none; "
            "add them with device.with_errors(t1=..., t2=...)"
        )
    brief: Bools = np.where(known, times, times[known].min()) < limit
    return brief

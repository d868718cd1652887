"""Users' own figures: a chip from arrays, and fresher figures laid over a chip."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from orbitmap._arrays import Floats, integer_rows
from orbitmap._device.chip import NOT_OFFERED, UNCALIBRATED, UNKNOWN, Chip, Gate, bad_error
from orbitmap._device.graph import Graph
from orbitmap._errors import InputError
from orbitmap._lattice.families import check_size


def chip_from_arrays(name: str, couplers: Any, errors: Any, arities: Mapping[str, int]) -> Chip:
    """`arities` has the number of qubits of the instructions that are known by name."""
    pairs = integer_rows(couplers, "couplers", width=2)
    arrays = {gate: _floats(values, f"the errors of {gate}") for gate, values in _named(errors)}
    if len(pairs) and (pairs.min() < 0 or (pairs[:, 0] == pairs[:, 1]).any()):
        wrong = pairs[(pairs.min(axis=1) < 0) | (pairs[:, 0] == pairs[:, 1])][0].tolist()
        raise InputError(f"expected couplers between two different qubits from 0 up, got {wrong}")
    count = int(pairs.max()) + 1 if len(pairs) else 0
    for gate, values in arrays.items():
        if arities.get(gate, 1 + (values.shape == (len(pairs),))) == 1 and values.ndim == 1:
            count = max(count, len(values))
    if not count:
        raise InputError("expected at least one qubit: give couplers, or errors by qubit")
    check_size(count, len(pairs))
    graph = Graph.from_pairs(count, pairs)
    slots = graph.slots(pairs)
    gates = {free: Gate(np.zeros(count)) for free in ("rz", "measure")}
    for gate, values in arrays.items():
        sizes = {1: count, 2: len(pairs)}
        fitting = [
            n for n in sizes if values.shape in ((), (sizes[n],)) and arities.get(gate, n) == n
        ]
        if len(fitting) != 1:
            raise InputError(
                f"expected the errors of {gate} by qubit, shape ({count},), or for a two-qubit "
                f"gate by coupler, shape ({len(pairs)},); got shape {values.shape}"
                + (", which could be either; use a name that Qiskit knows" if fitting else "")
            )
        values = np.broadcast_to(values, sizes[fitting[0]])
        _check(values, gate, pairs if fitting == [2] else np.arange(count)[:, None])
        gates[gate] = Gate(
            _by_slot(values, slots, graph, gate) if fitting == [2] else values.copy()
        )
    return Chip(name, graph, gates, {each: 0.0 for each in UNCALIBRATED if each not in gates})


def _by_slot(values: Floats, slots: Any, graph: Graph, gate: str) -> Floats:
    """A row serves both ways, unless the other way has a row of its own."""
    errors = np.empty(2 * len(graph.couplers))
    errors[slots ^ 1] = values
    errors[slots] = values
    if len(clashes := np.flatnonzero(errors[slots] != values)):
        pair = graph.couplers[slots[clashes[0]] // 2].tolist()
        raise InputError(
            f"coupler {pair} is listed twice with different errors of {gate}; keep one"
        )
    return errors.reshape(-1, 2)


def overlay(chip: Chip, errors: Any, t1: Any, t2: Any) -> Chip:
    gates, anywhere = dict(chip.gates), dict(chip.anywhere)
    for name, given in _named({} if errors is None else errors):
        if name in ("reset", "delay") and name in anywhere:
            gates[name] = Gate(np.full(chip.num_qubits, anywhere.pop(name) or UNKNOWN))
        if name not in gates:
            raise InputError(
                f"expected an instruction that {chip.name} offers place by place "
                f"({', '.join(sorted(gates))}), got {name!r}"
            )
        gates[name] = replace(gates[name], errors=_laid_over(chip, name, gates[name], given))
    t1, t2 = _times(chip, chip.t1, t1, "t1"), _times(chip, chip.t2, t2, "t2")
    return replace(chip, gates=gates, anywhere=anywhere, t1=t1, t2=t2)


def _laid_over(chip: Chip, name: str, gate: Gate, given: Any) -> Floats:
    errors, offered = gate.errors.copy(), gate.errors != NOT_OFFERED
    if not isinstance(given, Mapping):
        values = _floats(given, f"the errors of {name}", len(errors))
        _check(values, name, chip.graph.couplers if errors.ndim == 2 else None)
        return np.where(offered, values[:, None] if errors.ndim == 2 else values, errors)
    by_slot = {}
    for place, value in given.items():
        qubits = chip.qubits(place, f"a place of {name}")
        slot = chip.slot(qubits) if len(qubits) == gate.num_qubits else -1
        if slot < 0 or not (offered.flat[slot] or (errors.ndim == 2 and offered.flat[slot ^ 1])):
            raise InputError(f"expected a place where {chip.name} offers {name}, got {place!r}")
        by_slot[slot] = _floats(value, f"the error of {name} on {place!r}", 1)[0]
        if not 0 <= by_slot[slot] <= 1:
            raise bad_error(value, f"{name} on {place!r}")
    if errors.ndim == 2:
        by_slot = {slot ^ 1: value for slot, value in by_slot.items()} | by_slot
    errors.flat[list(by_slot)] = list(by_slot.values())
    return np.where(offered, errors, NOT_OFFERED)


def _times(chip: Chip, old: Floats | None, given: Any, what: str) -> Floats | None:
    if given is None:
        return old
    times = np.full(chip.num_qubits, UNKNOWN) if old is None else old.copy()
    if isinstance(given, Mapping):
        qubits = [chip.qubit(each, f"a key of {what}") for each in given]
        times[qubits] = values = _floats(list(given.values()), what, len(qubits))
    else:
        times[:] = values = _floats(given, what, len(times))
    if not (values > 0).all():
        raise InputError(f"expected {what} in seconds, above 0; got {values[~(values > 0)][0]}")
    return times


def _named(errors: Any) -> list[tuple[str, Any]]:
    if not isinstance(errors, Mapping) or not all(isinstance(name, str) for name in errors):
        raise InputError(
            "expected errors as a mapping from instruction names to figures, "
            f"such as {{'cx': ..., 'measure': ...}}; got {type(errors).__name__} {errors!r:.60}"
        )
    return list(errors.items())


def _floats(values: Any, what: str, count: int | None = None) -> Floats:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"expected {what} as numbers, got {values!r:.60}") from error
    if count is not None and array.shape not in ((), (count,)):
        raise InputError(f"expected {what} as {count} number(s), got shape {array.shape}")
    return array if count is None else np.broadcast_to(array, count)


def _check(values: Floats, name: str, places: Any) -> None:
    if len(wrong := np.flatnonzero(~((values >= 0) & (values <= 1)))):
        place = (int(wrong[0]),) if places is None else tuple(places[wrong[0]].tolist())
        raise bad_error(values[wrong[0]], f"{name} on {place}")

"""Between Qiskit's `Target` and a chip's arrays."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
from qiskit.circuit import BreakLoopOp, ContinueLoopOp, Instruction, get_control_flow_name_mapping
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import InstructionProperties, QubitProperties, Target

from orbitmap._arrays import Floats
from orbitmap._circuits.gates import VENDOR_GATES, teach_qiskit
from orbitmap._device.chip import NOT_OFFERED, Chip, Gate, bad_error
from orbitmap._device.graph import Graph
from orbitmap._lattice.families import check_size

_TIMING = ("granularity", "min_length", "pulse_alignment", "acquire_alignment")


@dataclass(frozen=True, eq=False)
class Native:
    """What a `Target` holds besides figures.

    Attributes:
        wide: The places of the instructions on three or more qubits, which no search handles.
    """

    operations: Mapping[str, Any] = field(default_factory=dict)
    angle_bounds: Mapping[str, Any] = field(default_factory=dict)
    timing: Mapping[str, int] = field(default_factory=dict)
    wide: Mapping[str, Any] = field(default_factory=dict)


@cache
def known_operations() -> Mapping[str, Any]:
    flow = {"break_loop": BreakLoopOp, "continue_loop": ContinueLoopOp}
    flow.update(get_control_flow_name_mapping())
    return {**get_standard_gate_name_mapping(), **flow, **VENDOR_GATES}


def operation_of(chip: Chip, name: str) -> Any:
    if chip.native is not None and name in chip.native.operations:
        return chip.native.operations[name]
    if name in VENDOR_GATES:
        teach_qiskit()
    if name in known_operations():
        return known_operations()[name]
    return Instruction(name, chip.gates[name].num_qubits, int(name.startswith("measure")), [])


def add_operation(target: Target, chip: Chip, name: str, places: Any) -> None:
    operation = operation_of(chip, name)
    bounds = chip.native and chip.native.angle_bounds.get(name)
    options = {"angle_bounds": [each and tuple(each) for each in bounds]} if bounds else {}
    target.add_instruction(operation, places, name=name, **options)


def chip_from_target(target: Target, name: str, num_qubits: int) -> Chip:
    check_size(num_qubits)
    anywhere: dict[str, float] = {}
    placed, wide = {}, {}
    for gate, by_place in target.items():
        if None in by_place:
            error = getattr(by_place[None], "error", None) or 0.0
            if not 0 <= error <= 1:
                raise bad_error(error, f"{gate} on all qubits")
            anywhere[gate] = error
        elif (arity := len(next(iter(by_place), ()))) in (1, 2):
            qubits = np.fromiter(chain.from_iterable(by_place), np.int64, arity * len(by_place))
            placed[gate] = qubits.reshape(-1, arity)
        elif by_place:
            wide[gate] = dict(by_place)
    pairs = [each for each in placed.values() if each.shape[1] == 2]
    graph = Graph.from_pairs(num_qubits, np.concatenate([np.empty((0, 2), np.int64), *pairs]))
    gates = {gate: _gate(gate, target[gate], places, graph) for gate, places in placed.items()}
    t1 = t2 = None
    if (properties := target.qubit_properties) and len(properties) == num_qubits:
        t1, t2 = (_numbers([getattr(p, each, None) for p in properties]) for each in ("t1", "t2"))
    native = Native(
        {gate: target.operation_from_name(gate) for gate in target},
        _angle_bounds(target),
        {each: getattr(target, each) for each in _TIMING},
        wide,
    )
    return Chip(name, graph, gates, anywhere, t1=t1, t2=t2, dt=target.dt, native=native)


def _numbers(values: Sequence[float | None]) -> Floats:
    return np.array(values, dtype=np.float64)


def _gate(name: str, by_place: Mapping[Any, Any], places: Any, graph: Graph) -> Gate:
    given = [each and each.error for each in by_place.values()]
    errors = _numbers(given)
    for index in np.flatnonzero(~((errors >= 0) & (errors <= 1))).tolist():
        if given[index] is not None:
            raise bad_error(given[index], f"{name} on {tuple(places[index].tolist())}")
    single = places.shape[1] == 1
    shape = (graph.num_qubits,) if single else (len(graph.couplers), 2)
    slots = places[:, 0] if single else graph.slots(places)
    all_errors, durations = np.full(shape, NOT_OFFERED), np.full(shape, np.nan)
    all_errors.flat[slots] = errors
    durations.flat[slots] = _numbers([each and each.duration for each in by_place.values()])
    return Gate(all_errors, None if np.isnan(durations).all() else durations)


def _angle_bounds(target: Target) -> dict[str, Any]:
    if not (hasattr(target, "has_angle_bounds") and target.has_angle_bounds()):
        return {}
    # Qiskit has no other way to read them.
    entries = target.__getstate__()["base"].get("gate_map", {})
    return {name: entry.get("angle_bounds") for name, entry in entries.items()}


def target_from_chip(chip: Chip) -> Target:
    native = chip.native or Native()
    properties = None
    if chip.t1 is not None or chip.t2 is not None:
        t1, t2 = (_optional(each, chip.num_qubits) for each in (chip.t1, chip.t2))
        properties = [QubitProperties(t1=a, t2=b) for a, b in zip(t1, t2, strict=True)]
    target = Target(
        chip.name, chip.num_qubits, chip.dt, qubit_properties=properties, **native.timing
    )
    pairs = chip.graph.couplers
    places = {
        1: [(qubit,) for qubit in range(chip.num_qubits)],
        2: list(map(tuple, np.hstack([pairs, pairs[:, ::-1]]).reshape(-1, 2).tolist())),
    }
    for name, gate in chip.gates.items():
        errors, durations = (
            _optional(each, gate.errors.size) for each in (gate.errors, gate.durations)
        )
        by_place = {
            place: InstructionProperties(duration, error)
            for place, duration, error in zip(
                places[gate.num_qubits], durations, errors, strict=True
            )
            if error != NOT_OFFERED
        }
        if by_place:
            add_operation(target, chip, name, by_place)
    for name, error in chip.anywhere.items():
        add_operation(
            target, chip, name, {None: InstructionProperties(None, error)} if error else None
        )
    for name, by_place in native.wide.items():
        add_operation(target, chip, name, dict(by_place))
    return target


def _optional(values: Floats | None, count: int) -> list[float | None]:
    if values is None:
        return [None] * count
    return [None if math.isnan(value) else value for value in values.ravel().tolist()]

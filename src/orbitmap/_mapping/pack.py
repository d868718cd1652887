"""Several circuits side by side in one job."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit, QuantumRegister

from orbitmap._arrays import Ints, read_only, whole_number
from orbitmap._circuits.counts import key_groups, split_counts
from orbitmap._circuits.join import join_circuits
from orbitmap._circuits.pattern import pattern_on
from orbitmap._circuits.placed import Placed
from orbitmap._circuits.relabel import relabel
from orbitmap._circuits.wiring import Wiring
from orbitmap._compile.group import Family, Routed
from orbitmap._compile.model import Exclude, Model
from orbitmap._errors import InputError, OrbitmapError, SearchStoppedError
from orbitmap._mapping.compile import TRIALS, check_options, compile_family
from orbitmap._mapping.device import Device, DeviceLike
from orbitmap._mapping.refine import Answers
from orbitmap._search.best import find_best
from orbitmap._search.budget import Budget
from orbitmap._search.podium import Outcome
from orbitmap._search.problem import Problem
from orbitmap._search.scoring import score_layouts


@dataclass(frozen=True, eq=False)
class PackResult:
    """Circuits side by side.

    Attributes:
        layouts, fidelities: Of each part, in the order given.
        cost, lower_bound, optimal: As in `Result`, for all the parts together.
    """

    device: Device
    layouts: tuple[Ints, ...]
    fidelities: tuple[float, ...]
    cost: float
    lower_bound: float
    optimal: bool
    _placed: Placed = field(kw_only=True, repr=False)
    _key_groups: tuple[tuple[int, ...], ...] = field(kw_only=True, repr=False)

    @property
    def fidelity(self) -> float:
        return math.exp(-self.cost)

    @cached_property
    def circuit(self) -> QuantumCircuit:
        """Ready to run. Its logical qubits and its bits are the parts', one part after another."""
        return self._placed.device_wide()

    def split_counts(self, counts: Mapping[Any, Any]) -> list[dict[str, Any]]:
        """From the counts of `circuit`: the counts of each part, keyed as if it had run alone."""
        return split_counts(counts, self._key_groups)


def pack(
    circuits: Iterable[QuantumCircuit],
    device: DeviceLike,
    *,
    gap: int = 0,
    trials: int = TRIALS,
    seed: int = 0,
    exclude: Exclude = None,
    time_limit: float | None = None,
) -> PackResult:
    """Compile each circuit as `map_circuit` does, and place them all jointly.

    `gap` is the least number of unused qubits on any path between two of them.
    """
    if isinstance(circuits, QuantumCircuit) or not isinstance(circuits, Iterable):
        raise InputError(f"expected a list of circuits, got {type(circuits).__name__}")
    circuits, gap = list(circuits), whole_number(gap, "gap", minimum=0)
    if not circuits:
        raise InputError("expected at least one circuit to pack, got none")
    check_options(trials, seed, time_limit)
    model = Model.of(circuits, device, exclude)
    model.check_width(sum(len(Wiring.of(circuit).needed) for circuit in circuits))
    answers: Answers = {}
    each_limit = None if time_limit is None else time_limit / (4 * len(circuits))

    def compiled(circuit: QuantumCircuit, within: Model) -> Placed:
        known = answers if within is model else {}
        (result,) = compile_family(
            [circuit], within, {}, trials, seed, each_limit, known, refine=False
        )
        return result._success()

    alone = {
        id(circuit): compiled(circuit, model) for circuit in {id(c): c for c in circuits}.values()
    }
    joint = _Joint([alone[id(circuit)] for circuit in circuits], model)
    found = joint.search(gap, Budget(time_limit and time_limit / 2), None)
    if not len(found.costs):
        # The routings that are best alone may not fit together: route each around the others.
        parts, within = {}, model
        try:
            for index in sorted(range(len(circuits)), key=lambda i: -circuits[i].num_qubits):
                part = parts[index] = compiled(circuits[index], within)
                qubits = np.array([part.qubit_of[wire] for wire in part.active], dtype=np.int64)
                within = within.without(model.chip.graph.around(qubits, gap).tolist())
        except OrbitmapError as error:
            raise SearchStoppedError(
                f"found no way to fit all {len(circuits)} circuits on {model.device.name} with a "
                f"gap of {gap}, though {len(parts)} fit; pack fewer, or use a smaller gap"
            ) from error
        ordered = [parts[index] for index in range(len(circuits))]
        joint = _Joint(ordered, model)
        start = [part.qubit_of[wire] for part in ordered for wire in part.active]
        found = joint.search(gap, Budget(time_limit and time_limit / 4), start)
    return joint.result(found, tuple(map(key_groups, circuits)))


class _Joint:
    """Routed parts on the wires of one circuit."""

    def __init__(self, parts: Sequence[Placed], model: Model) -> None:
        self._model = model
        pieces, starts, moves = list[QuantumCircuit](), list[int](), dict[int, int]()
        for part in parts:
            assert part.wiring is not None
            wires = sorted({*part.active, *part.wiring.needed})
            offset = sum(piece.num_qubits for piece in pieces)
            own = {wire: at for at, wire in enumerate(wires) if wire < part.routed.num_qubits}
            pieces.append(relabel(part.routed, len(wires), own))
            wiring = part.wiring.renumbered({wire: offset + at for at, wire in enumerate(wires)})
            starts += wiring.inputs.values()
            moves.update(wiring.moves)
        register = QuantumRegister(len(starts), "q")
        wiring = Wiring(dict(zip(register, starts, strict=True)), {}, moves)
        circuit = join_circuits(pieces)
        self._family = Family([Routed(circuit, model.uses(circuit), wiring)])
        model.check_width(circuit.num_qubits)
        ends = list(accumulate(len(part.active) for part in parts))
        self._groups = np.split(np.arange(ends[-1], dtype=np.int32), ends[:-1])

    def search(self, gap: int, budget: Budget, start: list[int] | None) -> Outcome:
        family = self._family
        problem = self._model.problem(family.pattern, family.active, {}, flip=True)
        layout = None if start is None else np.array(start, dtype=np.int32)
        groups = [group for group in self._groups if len(group)]
        return find_best(problem, 1, budget, start=layout, apart=(groups, gap))

    def result(self, found: Outcome, groups: tuple[tuple[int, ...], ...]) -> PackResult:
        model, layout = self._model, found.layouts[0]
        family = self._family.at(layout).flipped(model)
        (routed,), qubit_of, active = family.members, family.start, np.array(family.active)
        assert qubit_of is not None
        costs = []
        for group in self._groups:
            wires = active[group].tolist()
            own = pattern_on(wires, routed.uses)
            costs.append(
                float(score_layouts(Problem.build(own, model.chip), layout[None, group])[0])
            )
        cost = math.fsum(costs)
        placed = Placed(
            *(routed.circuit, routed.wiring, routed.active, qubit_of),
            *(model.device._chip, model.excluded_qubits),
        )
        return PackResult(
            model.device,
            tuple(read_only(layout[group]) for group in self._groups),
            tuple(math.exp(-each) for each in costs),
            *(cost, cost if found.optimal else min(found.lower_bound, cost), found.optimal),
            _placed=placed,
            _key_groups=groups,
        )

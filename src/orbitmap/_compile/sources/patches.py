"""Small live parts of a chip, for Qiskit to route on."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from qiskit.transpiler import InstructionProperties, Target

from orbitmap._arrays import Bools, Floats, Longs
from orbitmap._circuits.natives import compiler_names, one_qubit_basis, unitary_names
from orbitmap._circuits.target import add_operation, operation_of
from orbitmap._device.chip import Chip

# Qiskit's router keeps a table of all distances.
MAX_PATCH = 6000
_SEEDS = 300


@dataclass(frozen=True, eq=False)
class Patch:
    """Wire i of `target` is qubit `qubits[i]` of the chip."""

    qubits: Longs
    target: Target


class Terrain:
    """The parts of a chip that can run the compiler's gates, `needs`, and the `entanglers`."""

    def __init__(self, chip: Chip, entanglers: Sequence[str], needs: Collection[str]) -> None:
        self._chip = chip
        names, basis = compiler_names(chip), one_qubit_basis(chip)
        unitary = unitary_names(chip)
        self._names = {
            name: own
            for name, own in names.items()
            if name in basis or name in entanglers or name not in unitary
        }
        table, arcs = chip.cost_table, chip.graph.arcs

        def total(instructions: Iterable[str]) -> Floats:
            rows = [row for name in instructions if (row := table.qubit_row.get(name)) is not None]
            summed: Floats = table.qubit_costs[rows].sum(axis=0)
            return summed

        self._pulse_costs = total(names[each] for each in basis)
        costs = self._pulse_costs + total(sorted(needs))
        costs[list(chip.excluded_qubits)] = math.inf
        self._qubit_costs, self._arc_costs = costs, np.full(len(arcs.heads), math.inf)
        for name in entanglers:
            for row in table.arc_rows.get(name, ()):
                np.minimum(self._arc_costs, table.arc_costs[row], out=self._arc_costs)
        self._tails = arcs.tails()
        self._ends = (costs[self._tails] + costs[arcs.heads]) / 2
        self.all_to_all = not entanglers or any(name in chip.anywhere for name in entanglers)

    def patch(
        self, width: int, size: int, fussiness: float, weight: float, turn: int, pins: Sequence[int]
    ) -> Patch | None:
        """About `size` qubits, and at least `width`, around the pins or else a good coupler.

        Args:
            fussiness: Couplers that cost more than the median over this are left out.
            weight: That of a coupler's cost beside its qubits' costs.
            turn: Picks among the good couplers.
        """
        live = np.isfinite(self._qubit_costs)
        if not live[list(pins)].all() or live.sum() < width:
            return None
        scores = weight * self._arc_costs + self._ends
        allowed = np.isfinite(scores)
        if self.all_to_all:
            best = np.argsort(self._qubit_costs, kind="stable")[:width]
            return self._cut(np.union1d(best, np.array(pins, dtype=np.int64)), allowed)
        if fussiness and allowed.any():
            allowed &= scores * fussiness <= np.median(scores[allowed][:: 1 + len(scores) // 9973])
        islands = []
        for island in self._islands(scores, allowed, size, turn, pins):
            if len(island) >= width and np.isin(pins, island).all():
                return self._cut(np.sort(island), allowed)
            islands.append(island)
        if fussiness:
            return None
        # No connected part is wide enough, but the circuit may fall into pieces too.
        pieces = np.concatenate([*sorted(islands, key=len, reverse=True), np.flatnonzero(live)])
        pieces = pieces[np.sort(np.unique(pieces, return_index=True)[1])][:size]
        return self._cut(np.union1d(pieces, np.array(pins, dtype=np.int64)), allowed)

    def _islands(
        self, scores: Floats, allowed: Bools, size: int, turn: int, pins: Sequence[int]
    ) -> Iterator[Longs]:
        graph = self._chip.graph
        if pins:
            first = np.array(pins[:1])
            reach = graph.around(first, graph.num_qubits, enough=MAX_PATCH / 2, allowed=allowed)
            size += int(np.flatnonzero(np.isin(reach, pins)).max())
            yield graph.around(first, graph.num_qubits, enough=size, allowed=allowed)
        arcs = np.flatnonzero(allowed)
        if len(arcs) > 20 * _SEEDS:
            arcs = arcs[scores[arcs] <= np.partition(scores[arcs], 20 * _SEEDS)[20 * _SEEDS]]
        seeds = np.roll(self._tails[arcs[np.argsort(scores[arcs], kind="stable")]], -4 * turn)
        seen = np.zeros(graph.num_qubits, dtype=np.bool_)
        for seed in islice((seed for seed in seeds if not seen[seed]), _SEEDS):
            island = graph.around(np.array([seed]), graph.num_qubits, enough=size, allowed=allowed)
            seen[island] = True
            yield island[: max(size, MAX_PATCH)]

    def swap_costs(self, qubits: Sequence[int]) -> dict[tuple[int, int], float]:
        """Roughly, from each of these qubits to each neighbour: three gates, and pulses between."""
        arcs = self._chip.graph.leaving(np.array(qubits, dtype=np.int64))[0]
        tails, heads = self._tails[arcs], self._chip.graph.arcs.heads[arcs]
        costs = 3 * self._arc_costs[arcs] + self._pulse_costs[tails] + self._pulse_costs[heads]
        costs[np.isinf(self._qubit_costs[heads])] = math.inf
        return dict(
            zip(zip(tails.tolist(), heads.tolist(), strict=True), costs.tolist(), strict=True)
        )

    def exactly(self, qubits: Longs) -> Patch:
        return self._cut(qubits, np.isfinite(self._arc_costs))

    def _cut(self, qubits: Longs, allowed: Bools) -> Patch:
        chip = self._chip
        graph, arcs = chip.graph.induced(qubits)
        wires = np.column_stack([graph.arcs.tails(), graph.arcs.heads])[allowed[arcs]].tolist()
        arcs, table = arcs[allowed[arcs]], chip.cost_table
        target = Target(num_qubits=len(qubits), dt=chip.dt)
        for name, own in self._names.items():
            if own in chip.anywhere:
                add_operation(target, chip, name, None)
                continue
            if own in table.arc_rows:
                places, costs = wires, table.arc_costs[table.arc_rows[own][0], arcs]
            else:
                places, row = [[wire] for wire in range(len(qubits))], table.qubit_row[own]
                costs = np.zeros(len(qubits)) if row is None else table.qubit_costs[row, qubits]
            by_place = {
                tuple(place): InstructionProperties(error=-math.expm1(-cost))
                for place, cost in zip(places, costs.tolist(), strict=True)
                if cost < math.inf
            }
            if by_place:
                add_operation(target, chip, name, by_place)
        return Patch(qubits, target)

    def unconstrained(self, width: int) -> Target:
        """The same gates, between any qubits."""
        target = Target(num_qubits=width, dt=self._chip.dt)
        for name in self._names:
            add_operation(target, self._chip, name, None)
        return target


def entangler_sets(chip: Chip) -> list[tuple[str, ...]]:
    """Choices of two-qubit gates to compile to, the most promising first."""
    ranks, unitary = {}, unitary_names(chip)
    for name in compiler_names(chip):
        operation = operation_of(chip, name)
        if name in unitary and operation.num_qubits == 2:
            gate = chip.gates.get(name)
            errors = (
                np.minimum(*gate.effective_errors().T) if gate else np.array([chip.anywhere[name]])
            )
            if (live := errors[errors < 1]).size:
                share = live.size / errors.size
                ranks[name] = bool(operation.params), -round(share, 1), float(np.median(live))
    names = sorted(ranks, key=lambda name: (ranks[name], name))
    if len(names) < 2 or all(name in chip.anywhere for name in names):
        return [tuple(names)]
    singles = [(name,) for name in names if not ranks[name][0]]
    return [*singles[:1], tuple(names), *singles[1:]]

"""Circuits in native gates that are to share one layout."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from orbitmap._arrays import Ints
from orbitmap._circuits.pattern import active_wires, pattern_on
from orbitmap._circuits.relabel import rewritten
from orbitmap._circuits.wiring import Wiring
from orbitmap._compile.model import Model
from orbitmap._compile.searches import Question
from orbitmap._device.health import readout_errors
from orbitmap._pattern import Pattern, Use
from orbitmap._search.scoring import score_layouts


@dataclass(frozen=True, eq=False)
class Routed:
    """A circuit in native gates. `wiring` is None if it is the circuit's own.

    Attributes:
        readout: The wires that pay for a measurement that the circuit does not hold.
        waiting: The wires with only delays, if it matters where those run.
    """

    circuit: QuantumCircuit
    uses: Mapping[Use, float]
    wiring: Wiring | None = None
    readout: tuple[int, ...] = ()
    waiting: tuple[int, ...] = ()

    @cached_property
    def active(self) -> list[int]:
        return active_wires(self.uses)

    @cached_property
    def searched(self) -> list[int]:
        """The wires whose places the search chooses."""
        return sorted({*self.active, *self.readout, *self.waiting})

    @cached_property
    def paid(self) -> Mapping[Use, float]:
        """The circuit's instructions and the readouts."""
        reads = [("measure", (wire,)) for wire in self.readout]
        return {**self.uses, **{use: self.uses.get(use, 0) + 1 for use in reads}}

    @cached_property
    def pattern(self) -> Pattern:
        return pattern_on(self.searched, self.paid)

    def cost_at(self, qubit_of: Mapping[int, int], model: Model, *, readout: bool) -> float:
        own = readout or not self.readout
        pattern = self.pattern if own else pattern_on(self.searched, self.uses)
        layout = np.array([[qubit_of[wire] for wire in self.searched]], dtype=np.int32)
        return float(score_layouts(model.weigh(pattern, model.open_chip), layout)[0])


@dataclass(frozen=True, eq=False)
class RoutedGroup:
    """Routed circuits whose equal wires go to equal qubits. Mostly there is just one.

    Attributes:
        start: The qubit where each searched wire stands now, if that is on this device.
    """

    members: Sequence[Routed]
    start: Mapping[int, int] | None = None
    pins: Mapping[int, int] = field(default_factory=dict)

    @cached_property
    def searched(self) -> list[int]:
        return sorted({wire for member in self.members for wire in member.searched})

    @cached_property
    def pattern(self) -> Pattern:
        if len(self.members) == 1:
            return self.members[0].pattern
        uses: Any = Counter()
        for member in self.members:
            uses.update(member.paid)
        return pattern_on(self.searched, uses)

    def question(self, *, flip: bool) -> Question:
        start = None if self.start is None else tuple(self.start[wire] for wire in self.searched)
        vertex = {wire: index for index, wire in enumerate(self.searched)}
        pins = tuple((vertex.get(wire, -1 - wire), qubit) for wire, qubit in self.pins.items())
        return Question(self.pattern, pins, start, flip)

    def at(self, layout: Ints) -> RoutedGroup:
        return replace(self, start=dict(zip(self.searched, layout.tolist(), strict=True)))

    def starting(self, qubit_of: Mapping[int, int], model: Model) -> RoutedGroup:
        """Idle wires that have no place yet start on the best readouts that are left."""
        start = {wire: qubit_of[wire] for wire in self.searched if wire in qubit_of}
        if others := [wire for wire in self.searched if wire not in start]:
            start |= {wire: self.pins[wire] for wire in others if wire in self.pins}
            errors = readout_errors(model.whole_chip)
            errors[[*start.values(), *self.pins.values(), *model.excluded_qubits]] = np.inf
            free = np.argsort(errors, kind="stable")[: len(others)].tolist()
            start |= dict(zip([w for w in others if w not in start], free, strict=False))
        return replace(self, start=start if len(start) == len(self.searched) else None)

    def flipped(self, model: Model) -> RoutedGroup:
        """With the gates turned that are cheaper backwards at `start`. Itself if there are none."""
        flips, start = model.flips, self.start
        assert start is not None
        turned = {
            (name, wires)
            for member in self.members
            for name, wires in member.uses
            if flips and len(wires) == 2 and flips.applies(name, (start[wires[0]], start[wires[1]]))
        }
        if flips is None or not turned:
            return self

        def turn(instruction: CircuitInstruction, wires: tuple[int, ...]) -> QuantumCircuit | None:
            return flips.turn(instruction) if (instruction.name, wires) in turned else None

        members = []
        for member in self.members:
            circuit = rewritten(member.circuit, turn)
            wiring = member.wiring or Wiring.of(member.circuit)
            members.append(
                replace(member, circuit=circuit, uses=model.uses(circuit), wiring=wiring)
            )
        return replace(self, members=members)

    def fits(self, model: Model) -> bool:
        """Whether the chip has room for the idle logical qubits too."""
        needed = {wire for each in self.members if each.wiring for wire in each.wiring.needed}
        busy = {wires[0] for each in self.members for _, wires in each.uses}.union(self.searched)
        room = model.whole_chip.num_qubits
        return len(needed.union(busy, self.pins)) <= room and (
            len(busy.union(self.pins)) <= room - len(model.excluded_qubits)
        )

    def costs(self, model: Model, *, readout: bool = True) -> list[float]:
        """Of each member at `start`."""
        if (start := self.start) is None:
            return [math.inf] * len(self.members)
        return [each.cost_at(start, model, readout=readout) for each in self.members]

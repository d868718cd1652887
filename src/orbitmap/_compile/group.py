"""One search for routed circuits that share a layout, and the results that come of it."""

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
from orbitmap._circuits.placed import Placed
from orbitmap._circuits.relabel import relabel
from orbitmap._circuits.wiring import Wiring
from orbitmap._compile.model import Model
from orbitmap._mapping.result import Result
from orbitmap._pattern import Pattern, Use
from orbitmap._search.best import find_best
from orbitmap._search.budget import Budget
from orbitmap._search.podium import Outcome
from orbitmap._search.scoring import score_layouts

_ROUNDING = 1 + 1e-11


@dataclass(frozen=True, eq=False)
class Routed:
    """A circuit in native gates. `wiring` is None if it is the circuit's own."""

    circuit: QuantumCircuit
    uses: Mapping[Use, float]
    wiring: Wiring | None = None

    @cached_property
    def active(self) -> list[int]:
        return active_wires(self.uses)

    @cached_property
    def pattern(self) -> Pattern:
        return pattern_on(self.active, self.uses)

    def cost_at(self, qubit_of: Mapping[int, int], model: Model) -> float:
        problem = model.weigh(self.pattern, model.open_chip)
        layout = np.array([[qubit_of[wire] for wire in self.active]], dtype=np.int32)
        return float(score_layouts(problem, layout)[0])


@dataclass(frozen=True, eq=False)
class Family:
    """Routed circuits whose equal wires go to equal qubits. Mostly there is just one.

    Attributes:
        start: The qubit where each wire stands now, if that is on this device.
    """

    members: Sequence[Routed]
    start: Mapping[int, int] | None = None
    pins: Mapping[int, int] = field(default_factory=dict)

    @cached_property
    def active(self) -> list[int]:
        return sorted({wire for member in self.members for wire in member.active})

    @cached_property
    def pattern(self) -> Pattern:
        if len(self.members) == 1:
            return self.members[0].pattern
        uses: Any = Counter()
        for member in self.members:
            uses.update(member.uses)
        return pattern_on(self.active, uses)

    @property
    def start_layout(self) -> Ints | None:
        if self.start is None:
            return None
        return np.array([self.start[wire] for wire in self.active], dtype=np.int32)

    def question(self, *, flip: bool) -> Question:
        start = None if self.start is None else tuple(self.start[wire] for wire in self.active)
        vertex = {wire: index for index, wire in enumerate(self.active)}
        pins = tuple((vertex.get(wire, -1 - wire), qubit) for wire, qubit in self.pins.items())
        return Question(self.pattern, pins, start, flip)

    def at(self, layout: Ints) -> Family:
        return replace(self, start=dict(zip(self.active, layout.tolist(), strict=True)))

    def flipped(self, model: Model) -> Family:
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
            width = member.circuit.num_qubits
            circuit = relabel(member.circuit, width, {w: w for w in range(width)}, rewrite=turn)
            wiring = member.wiring or Wiring.of(member.circuit)
            members.append(Routed(circuit, model.uses(circuit), wiring))
        return replace(self, members=members)

    def fits(self, model: Model) -> bool:
        """Whether the chip has room for the idle logical qubits too."""
        needed = {wire for each in self.members if each.wiring for wire in each.wiring.needed}
        return len(needed.union(self.active, self.pins)) <= model.device.num_qubits

    def costs(self, model: Model) -> list[float]:
        """Of each member at `start`."""
        start = self.start
        return [math.inf if start is None else each.cost_at(start, model) for each in self.members]


@dataclass(frozen=True)
class Question:
    """All that a search depends on besides the model, so that equal ones are asked once.

    Attributes:
        pins: Pairs of a vertex and its qubit. Negative vertices are idle.
    """

    pattern: Pattern
    pins: tuple[tuple[int, int], ...]
    start: tuple[int, ...] | None
    flip: bool

    def answer_plain_first(self, model: Model, time_limit: float | None) -> list[Outcome]:
        """Without flips, and then from there with them: even a stopped search does no worse."""
        if not self.flip or model.flips is None:
            return [replace(self, flip=False).answer(model, Budget(time_limit))]
        half = time_limit and time_limit / 2
        plain = replace(self, flip=False).answer(model, Budget(half))
        start = tuple(plain.layouts[0].tolist()) if len(plain.costs) else self.start
        return [plain, replace(self, start=start).answer(model, Budget(half))]

    def answer(self, model: Model, budget: Budget, cutoff: float = math.inf) -> Outcome:
        vertices, pins = range(self.pattern.size), dict(self.pins)
        problem = model.problem(self.pattern, vertices, pins, flip=self.flip)
        start = None if self.start is None else np.array(self.start, dtype=np.int32)
        return find_best(problem, 1, budget, symmetry=model.symmetry, start=start, cutoff=cutoff)


def settle(before: Family, found: Outcome, model: Model, *, flip: bool) -> Family:
    """The family at the layout that was found, with its gates turned if that was allowed."""
    moved = before.at(found.layouts[0])
    return moved.flipped(model) if flip else moved


def results(
    family: Family, found: Outcome, before: Family, model: Model, budget: Budget
) -> list[Result]:
    """For a family that stands where `found` put it."""
    assert family.start is not None
    qubit_of = {**family.start, **family.pins}
    answers: dict[Question, Outcome] = {}
    made = []
    for member, cost, initial, old in zip(
        family.members, family.costs(model), before.costs(model), before.members, strict=True
    ):
        own = found
        # A proof for the family, or for other waits, says nothing of this circuit's own layouts.
        if len(family.members) > 1 or not cost / _ROUNDING <= found.costs[0] <= cost * _ROUNDING:
            question = Family([member], family.start, family.pins).question(flip=False)
            if question not in answers:
                answers[question] = question.answer(model, budget.share(0.3))
            own = answers[question]
        optimal = bool(own.optimal and cost <= own.lower_bound * _ROUNDING)
        places = {wire: qubit_of[wire] for wire in (*family.active, *family.pins)}
        placed = Placed(
            *(member.circuit, member.wiring, member.active, places),
            *(model.device._chip, model.excluded_qubits),
        )
        result = Result(
            *(
                model.device,
                cost,
                initial,
                cost if optimal else min(own.lower_bound, cost),
                optimal,
            ),
            _placed=placed,
            _initial_layout=Family([old], before.start).start_layout,
            _idle=model.idle,
        )
        made.append(result)
    return made

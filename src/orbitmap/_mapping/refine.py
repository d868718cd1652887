"""Improving the routing that won, by changes that depend on where it stands."""

from __future__ import annotations

import math
from collections.abc import MutableMapping
from dataclasses import dataclass, replace

from orbitmap._circuits.natives import merge_rotations
from orbitmap._compile.group import Family, Question, Routed, settle
from orbitmap._compile.model import Model, derived
from orbitmap._compile.sources.readout_swaps import hopeful_chips
from orbitmap._mapping.device import Device
from orbitmap._mapping.routings import Router
from orbitmap._search.budget import Budget
from orbitmap._search.podium import Outcome

# Searches that have been made, by question, cutoff, and which of the hopeful chips they were on.
Answers = MutableMapping[tuple[Question, float, int | None], Outcome]
_READOUT_ROUNDS = 3
# A larger chip has room to keep off its poor qubits.
_CROWDED = 2000


@dataclass(frozen=True)
class Refiner:
    router: Router
    model: Model
    budget: Budget
    answers: Answers

    def ask(
        self, question: Question, share: float, cutoff: float = math.inf, hope: int | None = None
    ) -> Outcome:
        if (question, cutoff, hope) not in self.answers:
            model = self.model
            if hope is not None:
                chip = derived(model.chip, hopeful_chips)[hope]
                model = Model(Device(chip), symmetry=model.symmetry)
            budget = self.budget.share(share)
            self.answers[question, cutoff, hope] = question.answer(model, budget, cutoff)
        return self.answers[question, cutoff, hope]

    def refine(self, family: Family, found: Outcome) -> tuple[Family, Outcome]:
        """The family where it ends up, and the search that put it there."""
        options = [self._move_readouts(*self.merge_flips(family, found))]
        if found.optimal and len(family.members) == 1 and self.model.chip.num_qubits <= _CROWDED:
            question = family.at(found.layouts[0]).question(flip=True)
            tried = {question.start}
            for hope in range(len(derived(self.model.chip, hopeful_chips))):
                layout = self.ask(question, 0.1, hope=hope).layouts[0]
                if tuple(layout.tolist()) not in tried:
                    tried.add(tuple(layout.tolist()))
                    options.append(self._move_readouts(family.at(layout).flipped(self.model), None))
        return min(((f, o) for f, o in options if o is not None), key=lambda each: each[1].costs[0])

    def merge_flips(self, family: Family, found: Outcome) -> tuple[Family, Outcome]:
        """Merge the one-qubit gates that flips brought, and search on if that is unfinished."""
        model = self.model
        settled = settle(family, found, model, flip=True)
        if _size(settled) > _size(family):
            merged = [merge_rotations(each.circuit, model.chip) for each in settled.members]
            members = [
                Routed(circuit, model.uses(circuit), old.wiring)
                for circuit, old in zip(merged, settled.members, strict=True)
            ]
            options = settled, replace(settled, members=members)
            settled = min(options, key=lambda each: sum(each.costs(model)))
        elif found.optimal:
            return settled, found
        found = self.ask(settled.question(flip=False), 0.8)
        return settled.at(found.layouts[0]), found

    def _move_readouts(
        self, family: Family, found: Outcome | None
    ) -> tuple[Family, Outcome | None]:
        for _ in range(_READOUT_ROUNDS):
            swapped = self.router.with_better_readouts(family)
            if swapped is None or not swapped.fits(self.model):
                break
            if sum(swapped.costs(self.model)) >= sum(family.costs(self.model)):
                break
            found = self.ask(swapped.question(flip=False), 0.3)
            family = swapped.at(found.layouts[0])
        return family, found


def _size(family: Family) -> float:
    return sum(count for _, count in family.pattern.uses)

"""From a logical circuit to its best place (the paper's Algorithm 3), over several routings."""

from __future__ import annotations

import math
from collections.abc import Mapping, MutableMapping, Sequence
from dataclasses import replace

from qiskit.circuit import QuantumCircuit

from orbitmap._arrays import whole_number
from orbitmap._circuits.natives import merge_rotations
from orbitmap._errors import InputError, OrbitmapError
from orbitmap._mapping.device import DeviceLike
from orbitmap._mapping.model import Exclude, Model, Pin
from orbitmap._mapping.placement import Family, Question, Routed, results, settle
from orbitmap._mapping.result import Result
from orbitmap._mapping.routings import Router
from orbitmap._search.budget import Budget
from orbitmap._search.podium import Outcome

TRIALS = 8
_READOUT_ROUNDS = 3
# Searches that have been made, by question and cutoff.
Answers = MutableMapping[tuple[Question, float], Outcome]


def map_circuit(
    circuit: QuantumCircuit,
    device: DeviceLike,
    *,
    trials: int = TRIALS,
    seed: int = 0,
    exclude: Exclude = None,
    pin: Pin = None,
    time_limit: float | None = None,
    idle: bool = False,
    symmetry: bool = True,
) -> Result:
    """Compile a logical circuit for a device, and put it on the best qubits.

    Qiskit routes it `trials` times at its level 3, on live patches. Each distinct routing is
    placed exactly, with flips, and the cheapest is kept. `optimal` and `lower_bound` speak of that
    routing only. `pin` says where a logical qubit starts, and `time_limit` covers all the searches
    but not the routing. The other options are as for `remap`.
    """
    model = Model.of([circuit], device, exclude, idle=idle, symmetry=symmetry)
    return compile_family([circuit], model, model.pins(circuit, pin), trials, seed, time_limit, {})[
        0
    ]


def check_options(trials: int, seed: int, time_limit: float | None) -> None:
    whole_number(trials, "trials", minimum=1)
    whole_number(seed, "seed", minimum=0)
    Budget(time_limit)


def compile_family(
    circuits: Sequence[QuantumCircuit],
    model: Model,
    pins: Mapping[int, int],
    trials: int,
    seed: int,
    time_limit: float | None,
    answers: Answers,
) -> list[Result]:
    """One routing style and one placement for all the circuits, at the least total cost."""
    check_options(trials, seed, time_limit)
    router = Router(circuits, model, pins, int(seed))
    families = [family for family in router.families(trials) if _fits(family, model)]
    budget = Budget(time_limit)
    best: tuple[Family, Outcome] | None = None
    asked: set[Question] = set()
    trouble: OrbitmapError | None = None
    for index, family in enumerate(families):
        question = family.question(flip=True)
        if question in asked:
            continue
        cutoff = math.inf if best is None else float(best[1].costs[0])
        # The unrouted circuit wins if it fits, but proving that it does not can take long.
        share = budget.share(0.6 if family.start is None or index == len(families) - 1 else 0.3)
        try:
            found = _ask(question, model, share, answers, cutoff)
        except InputError as error:  # Qiskit let through something that the chip lacks.
            trouble = error
            continue
        asked.add(question)
        if len(found.costs) and found.costs[0] < cutoff:
            best = family, found
        elif family.start is not None:
            trouble = model.failure(router.width, proved=False, pinned=bool(pins), flip=True)
    if best is None:
        raise trouble or router.failure()
    before = next((family for family in families if family.start is not None), best[0])
    family, found = _polish(*best, model, budget, answers)
    for _ in range(_READOUT_ROUNDS):
        swapped = router.with_better_readouts(family)
        if (
            swapped is None
            or not _fits(swapped, model)
            or sum(swapped.costs(model)) >= found.costs[0]
        ):
            break
        found = _ask(swapped.question(flip=False), model, budget.share(0.5), answers)
        family = swapped.at(found.layouts[0])
    return results(family, found, before, model, budget)


def _polish(
    family: Family, found: Outcome, model: Model, budget: Budget, answers: Answers
) -> tuple[Family, Outcome]:
    """Merge the one-qubit gates that flips brought, and search on with the work that is left."""
    settled = settle(family, found, model, flip=True)
    if _size(settled) > _size(family):
        merged = [merge_rotations(each.circuit, model.chip) for each in settled.members]
        members = [
            Routed(circuit, model.uses(circuit), old.wiring)
            for circuit, old in zip(merged, settled.members, strict=True)
        ]
        settled = min(settled, replace(settled, members=members), key=lambda f: sum(f.costs(model)))
    elif found.optimal:
        return settled, found
    found = _ask(settled.question(flip=False), model, budget.share(0.8), answers)
    return settled.at(found.layouts[0]), found


def _ask(
    question: Question, model: Model, budget: Budget, answers: Answers, cutoff: float = math.inf
) -> Outcome:
    if (question, cutoff) not in answers:
        answers[question, cutoff] = question.answer(model, budget, cutoff)
    return answers[question, cutoff]


def _fits(family: Family, model: Model) -> bool:
    """Whether the idle logical qubits still have room."""
    needed = {wire for each in family.members if each.wiring for wire in each.wiring.needed}
    return len(needed.union(family.active, family.pins)) <= model.device.num_qubits


def _size(family: Family) -> float:
    return sum(count for _, count in family.pattern.uses)

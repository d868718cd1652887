"""From a logical circuit to its best place (the paper's Algorithm 3), over several routings."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from qiskit.circuit import QuantumCircuit

from orbitmap._arrays import whole_number
from orbitmap._compile.group import Family, Question, results
from orbitmap._compile.model import Exclude, Model, Pin
from orbitmap._errors import InputError, OrbitmapError
from orbitmap._mapping.device import DeviceLike
from orbitmap._mapping.refine import Answers, Refiner
from orbitmap._mapping.result import Result
from orbitmap._mapping.routings import Router
from orbitmap._search.budget import Budget
from orbitmap._search.podium import Outcome

TRIALS = 8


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
    *,
    refine: bool = True,
) -> list[Result]:
    """One routing style and one placement for all the circuits, at the least total cost.

    `refine=False` leaves out what pays only at that placement.
    """
    check_options(trials, seed, time_limit)
    router = Router(circuits, model, pins, int(seed))
    families = [family for family in router.families(trials) if family.fits(model)]
    refiner = Refiner(router, model, Budget(time_limit), answers)
    best: tuple[Family, Outcome] | None = None
    asked: set[Question] = set()
    trouble: OrbitmapError | None = None
    for index, family in enumerate(families):
        question = family.question(flip=True)
        if question in asked:
            continue
        asked.add(question)
        cutoff = math.inf if best is None else float(best[1].costs[0])
        # The unrouted circuit wins if it fits, but proving that it does not can take long.
        share = 0.6 if family.start is None or index == len(families) - 1 else 0.3
        try:
            found = refiner.ask(question, share, cutoff)
        except InputError as error:  # Qiskit let through something that the chip lacks.
            trouble = error
            continue
        if len(found.costs) and found.costs[0] < cutoff:
            best = family, found
        elif not found.optimal:
            trouble = model.failure(router.width, proved=False, pinned=bool(pins), flip=True)
    if best is None:
        raise trouble or router.failure()
    before = next((family for family in families if family.start is not None), best[0])
    family, found = refiner.refine(*best) if refine else refiner.merge_flips(*best)
    return results(family, found, before, model, refiner.budget)

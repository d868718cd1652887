"""Layouts as arrays: listing, counting, scoring, and the best few."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit

from orbitmap._arrays import Floats, Ints, limit, read_only, whole_number
from orbitmap._circuits.pattern import active_wires, count_uses, pattern_on
from orbitmap._compile.model import Exclude, Model, Pin
from orbitmap._mapping.device import DeviceLike
from orbitmap._search import listing, scoring
from orbitmap._search.best import find_best
from orbitmap._search.budget import Budget
from orbitmap._search.problem import Problem


@dataclass(frozen=True, eq=False)
class Layouts:
    """The best layouts of a circuit, best first.

    Attributes:
        layouts: (k, m): the device qubit for each active qubit. Fewer rows if fewer exist.
        costs: (k,), ascending.
        optimal: Whether it is proved that no other layout beats any of these.
        lower_bound: No usable layout costs less.
    """

    layouts: Ints
    costs: Floats
    optimal: bool
    lower_bound: float


def active_qubits(circuit: QuantumCircuit) -> list[int]:
    """The indices of the qubits touched by anything but `barrier` and `delay`, ascending."""
    return active_wires(count_uses(circuit))


def best_layouts(
    circuit: QuantumCircuit,
    device: DeviceLike,
    k: int = 1,
    *,
    exclude: Exclude = None,
    pin: Pin = None,
    time_limit: float | None = None,
    idle: bool = False,
    symmetry: bool = True,
) -> Layouts:
    """The `k` cheapest layouts of a routed circuit. Options and errors are as for `remap`."""
    k, budget = whole_number(k, "k", minimum=1), Budget(time_limit)
    model = Model.of([circuit], device, exclude, idle=idle)
    problem, active = _problem(circuit, model, pin)
    model.check_width(len(active))
    start = np.array(active, dtype=np.int32) if model.has_qubits(active) else None
    found = find_best(problem, k, budget, symmetry=symmetry, start=start)
    if not len(found.costs):
        raise model.failure(len(active), proved=found.optimal, pinned=bool(pin), flip=True)
    return Layouts(
        read_only(found.layouts), read_only(found.costs), found.optimal, found.lower_bound
    )


def all_layouts(
    circuit: QuantumCircuit,
    device: DeviceLike,
    *,
    exclude: Exclude = None,
    pin: Pin = None,
    symmetry: bool = True,
    max_bytes: float = listing.MAX_BYTES,
) -> Ints:
    """(N, m): every usable layout, once. An answer above `max_bytes` is an `InputError`."""
    problem, _ = _problem(circuit, Model.of([circuit], device, exclude), pin)
    return listing.all_layouts(problem, symmetry=symmetry, max_bytes=limit(max_bytes, "max_bytes"))


def iter_layouts(
    circuit: QuantumCircuit,
    device: DeviceLike,
    *,
    exclude: Exclude = None,
    pin: Pin = None,
    symmetry: bool = True,
    block_size: int = 65_536,
) -> Iterator[Ints]:
    """The rows of `all_layouts`, in blocks of at most `block_size`, in bounded memory."""
    problem, _ = _problem(circuit, Model.of([circuit], device, exclude), pin)
    block_size = whole_number(block_size, "block_size", minimum=1)
    return listing.iter_layouts(problem, symmetry=symmetry, block_size=block_size)


def count_layouts(
    circuit: QuantumCircuit,
    device: DeviceLike,
    *,
    exclude: Exclude = None,
    pin: Pin = None,
    symmetry: bool = True,
    max_count: float = listing.MAX_COUNT,
) -> int:
    """The number of usable layouts. More than `max_count` are not counted one by one."""
    problem, _ = _problem(circuit, Model.of([circuit], device, exclude), pin)
    return listing.count_layouts(
        problem, symmetry=symmetry, max_count=limit(max_count, "max_count")
    )


def score_layouts(
    circuit: QuantumCircuit, device: DeviceLike, layouts: ArrayLike, *, idle: bool = False
) -> Floats:
    """(N,): the cost of each row of (N, m) `layouts`, `inf` where it is unusable."""
    model = Model.of([circuit], device, idle=idle)
    problem, active = _problem(circuit, model, None)
    return scoring.score_layouts(problem, model.chip.layout_rows(layouts, len(active)))


def _problem(circuit: QuantumCircuit, model: Model, pin: Pin) -> tuple[Problem, list[int]]:
    uses = model.uses(circuit)
    active = active_wires(uses)
    return model.problem(pattern_on(active, uses), active, model.pins(circuit, pin)), active

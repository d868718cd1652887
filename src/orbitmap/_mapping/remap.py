"""Moving a routed circuit to its best place."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qiskit.circuit import QuantumCircuit

from orbitmap._circuits.wiring import Wiring
from orbitmap._compile.group import Family, Routed, results, settle
from orbitmap._compile.model import Exclude, Model, Pin
from orbitmap._mapping.device import DeviceLike
from orbitmap._mapping.result import Result
from orbitmap._search.budget import Budget
from orbitmap._search.podium import Outcome


def remap(
    circuit: QuantumCircuit,
    device: DeviceLike,
    *,
    exclude: Exclude = None,
    pin: Pin = None,
    time_limit: float | None = None,
    idle: bool = False,
    flip: bool = False,
    symmetry: bool = True,
) -> Result:
    """Move a circuit that is routed and in native gates to the place of least cost.

    Args:
        circuit: Device-wide or compact. It is not changed.
        exclude: Qubits and couplers to keep off, such as `[3, (4, 5)]`. Strings are labels.
        pin: `{qubit of the circuit: device qubit}`.
        time_limit: Seconds for the search, in place of a fixed amount of work.
        idle: Also count decay from T1 and T2 while qubits wait.
        flip: Let gates use couplers backwards, at the price of extra one-qubit gates.
        symmetry: False keeps to the general engine, which finds the same cost.

    Raises:
        InputError: The circuit has an instruction that the device lacks, or an option is wrong.
        NoLayoutError: It is proved that no layout is usable.
        SearchStoppedError: The budget ended before any usable layout was found.
    """
    Budget(time_limit)
    model = Model.of([circuit], device, exclude, idle=idle, symmetry=symmetry)
    family = as_they_stand([circuit], model, model.pins(circuit, pin))
    found = family.question(flip=flip).answer_plain_first(model, time_limit)
    return finish(family, found, model, time_limit)[0]


def as_they_stand(
    circuits: Sequence[QuantumCircuit], model: Model, pins: Mapping[int, int]
) -> Family:
    members = [Routed(circuit.copy(), model.uses(circuit)) for circuit in circuits]
    active = Family(members).active
    taken = {*active, *pins}
    model.check_width(len(taken))
    for circuit in circuits:
        if circuit.num_qubits > model.device.num_qubits and (wiring := Wiring.of(circuit)).given:
            model.check_width(len(taken.union(wiring.needed)))
    start = {wire: wire for wire in active} if model.has_qubits(active) else None
    return Family(members, start, pins)


def finish(
    family: Family, found: list[Outcome], model: Model, time_limit: float | None
) -> list[Result]:
    """From the outcomes of `Question.answer_plain_first`."""
    plain, last, flip = found[0], found[-1], len(found) > 1
    if not len(last.costs):
        raise model.failure(
            len(family.active), proved=last.optimal, pinned=bool(family.pins), flip=flip
        )
    settled = settle(family, last, model, flip=flip)
    # The extra gates can lengthen waits by more than the flips gain.
    if flip and model.idle and len(plain.costs) and plain.costs[0] < sum(settled.costs(model)):
        settled, last = settle(family, plain, model, flip=False), plain
    return results(settled, last, family, model, Budget(time_limit))

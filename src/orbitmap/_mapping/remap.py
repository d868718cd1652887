"""Moving a routed circuit to its best place."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qiskit.circuit import QuantumCircuit

from orbitmap._circuits.wiring import Wiring
from orbitmap._mapping.device import DeviceLike
from orbitmap._mapping.model import Exclude, Model, Pin
from orbitmap._mapping.placement import Family, Routed, results, settle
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
    budget = Budget(time_limit)
    model = Model.of([circuit], device, exclude, idle=idle, symmetry=symmetry)
    family = as_they_stand([circuit], model, model.pins(circuit, pin))
    if not flip or model.flips is None:
        return finish(family, family.question(flip=False).answer(model, budget), model, budget)[0]
    # Starting from the best layout without flips, even a stopped search does no worse than that.
    plain = family.question(flip=False).answer(model, budget.share(1 if time_limit is None else 0.5))
    budget = Budget() if time_limit is None else budget
    ahead = family.at(plain.layouts[0]) if len(plain.costs) else family
    found = ahead.question(flip=True).answer(model, budget)
    result = finish(family, found, model, budget, flip=True)[0]
    if idle and len(plain.costs) and plain.costs[0] < result.cost:  # Extra gates lengthened waits.
        return finish(family, plain, model, budget)[0]
    return result


def as_they_stand(
    circuits: Sequence[QuantumCircuit], model: Model, pins: Mapping[int, int]
) -> Family:
    members = [Routed(circuit.copy(), model.uses(circuit)) for circuit in circuits]
    active = Family(members).active
    taken = {*active, *pins}
    model.check_width(len(taken))
    for circuit in circuits:
        if circuit.num_qubits > model.device.num_qubits and circuit.layout is not None:
            model.check_width(len(taken.union(Wiring.of(circuit).needed)))
    fits = not active or active[-1] < model.device.num_qubits
    return Family(members, {wire: wire for wire in active} if fits else None, pins)


def finish(
    family: Family, found: Outcome, model: Model, budget: Budget, *, flip: bool = False
) -> list[Result]:
    if not len(found.costs):
        raise model.failure(
            len(family.active), proved=found.optimal, pinned=bool(family.pins), flip=flip
        )
    return results(settle(family, found, model, flip=flip), found, family, model, budget)

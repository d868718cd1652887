"""IQM's quality metrics. The couplers are the pairs that have a figure."""

from __future__ import annotations

import re
from itertools import product

from orbitmap._readers.calibration import Calibration, Place
from orbitmap._readers.tree import Node

KEYS = ("observations",)
_FIGURE = re.compile(r"metrics\.(ssro\.measure|rb\.prx|irb\.cz|irb\.move)\.\w+\.(\w+)\.(\w+)(:.*)?")
_TIME = re.compile(r"characterization\.model\.(\w+)\.(t1|t2|t2_echo)_time(:.*)?")
_READOUT_ERRORS = ("error_0_to_1", "error_1_to_0")
_Table = dict[tuple[str, str], dict[Place, float]]


def read(root: Node, into: Calibration) -> None:
    errors: _Table = {}
    times: dict[tuple[str, str], tuple[float | None, str]] = {}
    for each in root["observations"]:
        name, valid = each["dut_field"].text(), each["invalid"].value is not True
        if (time := _TIME.fullmatch(name)) and valid:
            times[time[1], time[2]] = each.seconds("s"), each.where
        match = _FIGURE.fullmatch(name)
        if not match or match[3] not in ("fidelity", *_READOUT_ERRORS) or "herald" in name:
            continue
        gate, place = match[1].partition(".")[2], tuple(match[2].split("__"))
        if len(place) != 1 + (gate in ("cz", "move")):
            raise each["dut_field"].wrong(f"the qubits of one {gate}")
        if len(place) == 1:
            into.add_place(place, each.where)
        if valid and (error := each["value"].infidelity()) is not None:
            # Of several implementations, the best is the one that is calibrated for use.
            table = errors.setdefault((gate, match[3]), {})
            error = error if match[3] == "fidelity" else 1 - error
            table[place] = min(error, table.get(place, 1.0))
    for (a, b), error in _pairs(errors, into.qubits).items():
        into.add("cz", (a, b), error, root.where)
    if not into.qubits:
        raise root["observations"].wrong("quality metrics such as metrics.rb.prx.IMPL.QB1.fidelity")
    for label in sorted(into.qubits):
        into.add("r", (label,), errors.get(("prx", "fidelity"), {}).get((label,)), root.where)
        into.add("measure", (label,), _readout(errors, (label,)), root.where)
        for name, other in (("t1", "t1"), ("t2", "t2_echo")):
            if found := times.get((label, name), times.get((label, other))):
                into.add_time(name, (label,), *found)


def _readout(errors: _Table, place: Place) -> float | None:
    if (error := errors.get(("measure", "fidelity"), {}).get(place)) is not None:
        return error
    zero, one = (errors.get(("measure", kind), {}).get(place) for kind in _READOUT_ERRORS)
    return None if zero is None or one is None else (zero + one) / 2


def _pairs(errors: _Table, qubits: set[str]) -> dict[Place, float]:
    """Through a resonator, the second qubit moves there and back, and the first has the `cz`."""
    cz, move = (errors.get((gate, "fidelity"), {}) for gate in ("cz", "move"))

    def is_qubit(label: str) -> bool:
        return label in qubits or label.startswith("QB")

    def by_resonator(table: dict[Place, float]) -> list[tuple[str, str, float]]:
        ways = ((pair[at], pair[1 - at], error) for pair, error in table.items() for at in (0, 1))
        return [(a, b, error) for a, b, error in ways if is_qubit(a) and not is_qubit(b)]

    found: dict[Place, float] = {}
    for place, error in cz.items():
        if all(map(is_qubit, place)):
            pair = tuple(sorted(place))
            found[pair] = min(error, found.get(pair, 1.0))
    for (a, hub, gate), (b, other, trip) in product(by_resonator(cz), by_resonator(move)):
        if hub == other and a != b:
            found[a, b] = min(1 - (1 - gate) * (1 - trip) ** 2, found.get((a, b), 1.0))
    return found

"""Amazon Braket's device capabilities: the graph and native gates, with figures laid on them."""

from __future__ import annotations

from itertools import combinations

from orbitmap._readers import rigetti
from orbitmap._readers.braket_figures import Figures, read_provider, read_standardized
from orbitmap._readers.calibration import Calibration, Place
from orbitmap._readers.tree import Node

KEYS = ("paradigm",)
_PULSES = {"prx": "r", "rx": "rx", "v": "sx", "x": "x", "gpi": "gpi", "gpi2": "gpi2"}
_FREE = {"rz": "rz", "i": "id"}
_ENTANGLERS = {name.lower(): own for name, own in rigetti.GATES.items()} | {
    "cphaseshift": ("cp",),
    "cnot": ("cx",),
    "ecr": ("ecr",),
    "zz": ("rzz",),
    "xx": ("rxx",),
    "ms": ("ms",),
}
_ONE_WAY = ("cx", "ecr")
_MAX_FULLY_CONNECTED = 1000


def read(root: Node, into: Calibration) -> None:
    listed = root["paradigm"]["nativeGateSet"]
    natives = [each.text().lower() for each in listed]
    if not any(name in _PULSES for name in natives):
        raise listed.wrong(f"a native gate set with one of {', '.join(_PULSES)}")
    _read_graph(root["paradigm"], into)
    figures = read_standardized(root["standardized"])
    if not figures.by_pair:
        figures = figures.or_else(read_provider(root["provider"], into))
    if figures.is_empty:
        raise root["standardized"].wrong("figures, here or under provider")
    into.qubits |= figures.by_qubit.keys()
    for label in sorted(into.qubits):
        _add_qubit(label, natives, figures, into)
    into.add_free(*(own for name, own in _FREE.items() if name in natives))
    into.quarter_turns = "rx" in natives
    if into.quarter_turns:
        into.add_free("rz")
    native = [own for name in natives for own in _ENTANGLERS.get(name, ())]
    _add_pairs(native, figures, into)
    offered = {own for each in _ENTANGLERS.values() for own in each}.intersection(into.errors)
    foreign = offered.difference(native) if offered.intersection(native) else set()
    into.opt_in = (*rigetti.OPT_IN, *sorted(foreign))
    into.braket_natives, into.pair_order = natives, list(figures.by_pair)


def _read_graph(paradigm: Node, into: Calibration) -> None:
    connectivity = paradigm["connectivity"]
    for first, others in connectivity["connectivityGraph"].items():
        into.add_place((first,), others.where)
        for other in others:
            into.add_place((first, other.label()), other.where)
    if connectivity["fullyConnected"].value is True:
        count = len(into.qubits) or paradigm["qubitCount"].number() or 0
        if not 1 <= count <= _MAX_FULLY_CONNECTED or count % 1:
            raise paradigm["qubitCount"].wrong(f"1 to {_MAX_FULLY_CONNECTED:,} qubits")
        into.qubits = into.qubits or set(map(str, range(int(count))))
        for a, b in combinations(into.qubits, 2):
            into.couplers |= {(a, b), (b, a)}
    if not into.qubits:
        raise connectivity["connectivityGraph"].wrong("a graph")


def _add_qubit(label: str, natives: list[str], figures: Figures, into: Calibration) -> None:
    own, place = figures.of_qubit(label), (label,)
    pulses = [_PULSES[name] for name in natives if name in _PULSES]
    for name, kind in (*((pulse, "pulse") for pulse in pulses), ("measure", "measure")):
        into.add(name, place, own.get(kind), figures.where)
        into.add_time(name, place, own.get(f"{kind} time"), figures.where)
    if "reset" in own:
        into.add("reset", place, own["reset"], figures.where)
    for name in ("t1", "t2"):
        into.add_time(name, place, own.get(name), figures.where)


def _add_pairs(native: list[str], figures: Figures, into: Calibration) -> None:
    coupled = {frozenset(pair) for pair in into.couplers}
    measured: set[frozenset[str]] = set()
    for key, by_gate in figures.by_pair.items():
        for (gate, way), error in sorted(by_gate.items()) if frozenset(key) in coupled else ():
            # OQC's older files call their one entangler CX.
            for name in _ENTANGLERS.get(gate, native[:1] if gate == "cx" else ()):
                measured.add(frozenset(key))
                if (ends := way or _way(name, key, into)) not in into.errors.get(name, ()):
                    into.add(name, ends, error, figures.where)
    whole = figures.whole.get("entangler")
    known = [name for name in ("cz", "iswap", *native) if name in into.errors][:1]
    for name in native if whole is not None and not measured else known:
        for pair in sorted(into.couplers):
            if frozenset(pair) not in measured:
                into.add(name, pair, whole, figures.where)
                into.add_time(name, pair, figures.whole.get("entangler time"), figures.where)
    if into.couplers and not any(
        len(place) == 2 for each in into.errors.values() for place in each
    ):
        raise Node(None, into.file, "standardized").wrong("figures for a two-qubit gate")


def _way(name: str, key: Place, into: Calibration) -> Place:
    """A one-way gate runs from a key of the graph to its value."""
    return key[::-1] if name in _ONE_WAY and key not in into.couplers else key

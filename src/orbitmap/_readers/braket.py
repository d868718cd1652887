"""Amazon Braket's device capabilities, for Rigetti and IQM machines."""

from __future__ import annotations

from orbitmap._readers import rigetti
from orbitmap._readers.calibration import Calibration
from orbitmap._readers.tree import Node

KEYS = ("paradigm",)
_GATES = rigetti.GATES | {"CPHASESHIFT": ("cp",), "CNOT": ("cx",), "ECR": ("ecr",)}


def read(root: Node, into: Calibration) -> None:
    natives, figures = root["paradigm"]["nativeGateSet"], root["standardized"]
    pulse = next((name for name in ("prx", "rx") if name in map(Node.text, natives)), None)
    if pulse is None:
        raise natives.wrong("the gates of a Rigetti or IQM machine, with rx or prx")
    for part in ("oneQubitProperties", "twoQubitProperties"):
        if not figures[part].items():
            raise figures[part].wrong("figures by qubit and pair, as in version 1 of the schema")
    into.opt_in, into.quarter_turns = rigetti.OPT_IN, pulse == "rx"
    for first, others in root["paradigm"]["connectivity"]["connectivityGraph"].items():
        into.add_place((first,), others.where)
        for other in others:
            into.add_place((first, other.label()), other.where)
    if not into.qubits:
        raise root["paradigm"]["connectivity"]["connectivityGraph"].wrong("a graph")
    for label in sorted(
        into.qubits | {label for label, _ in figures["oneQubitProperties"].items()}
    ):
        _read_qubit(label, figures["oneQubitProperties"][label], pulse.replace("prx", "r"), into)
    if pulse == "rx":
        into.add_free("rz")
    _read_pairs(figures["twoQubitProperties"], into)


def _error(figure: Node) -> float | None:
    return rigetti.fidelity_error(figure["fidelity"], figure["standardError"])


def _benchmark(figures: list[Node]) -> float | None:
    """The simultaneous figure, or else the isolated one. A fidelity of 0 means not measured."""
    errors = {
        "SIMULTANEOUS" in each["fidelityType"]["name"].text(""): _error(each)
        for each in figures
        if each["fidelity"].number()
    }
    if not errors and any(each["fidelity"].value == 0 for each in figures):
        return 1.0
    return 1.0 if 1.0 in errors.values() else errors.get(True, errors.get(False))


def _read_qubit(label: str, qubit: Node, pulse: str, into: Calibration) -> None:
    by_type = {each["fidelityType"]["name"].text(): each for each in qubit["oneQubitFidelity"]}
    benchmarks = [
        each for kind, each in by_type.items() if kind.endswith("RANDOMIZED_BENCHMARKING")
    ]
    into.add(pulse, (label,), _benchmark(benchmarks), qubit.where)
    into.add(
        "measure",
        (label,),
        _error(by_type["READOUT"]) if "READOUT" in by_type else None,
        qubit.where,
    )
    if "ACTIVE_RESET" in by_type:
        into.add("reset", (label,), _error(by_type["ACTIVE_RESET"]), qubit.where)
    for name in ("T1", "T2"):
        into.add_time(name.lower(), (label,), qubit[name].seconds("s"), qubit.where)


def _read_pairs(pairs: Node, into: Calibration) -> None:
    unmeasured = {frozenset(pair): pair for pair in sorted(into.couplers)}
    coupled = set(unmeasured)
    for key, pair in pairs.items():
        place = tuple(key.split("-"))
        if frozenset(place) not in coupled:
            continue
        groups: dict[tuple[str, tuple[str, ...]], list[Node]] = {}
        for figure in pair["twoQubitGateFidelity"]:
            way, ends = figure["direction"], place
            if way.value is not None:
                ends = way["control"].label(), way["target"].label()
            groups.setdefault((figure["gateName"].text().upper(), ends), []).append(figure)
        for (gate, ends), figures in sorted(groups.items()):
            for name in _GATES.get(gate, ()):
                unmeasured.pop(frozenset(place), None)
                if ends not in into.errors.get(name, ()):
                    into.add(name, ends, _benchmark(figures), pair.where)
    if main := next((name for name in ("cz", "iswap") if name in into.errors), None):
        for place in unmeasured.values():
            into.add(main, place, None, pairs.where)

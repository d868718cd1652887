"""The figures in Braket's files: under `standardized`, or as each provider gives them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from orbitmap._readers import rigetti
from orbitmap._readers.calibration import Calibration, Place
from orbitmap._readers.tree import Node

_BY_OWN_NAME = {"cz": "cz", "iswap": "iswap", "xx_plus_yy": "xy", "cp": "cphase"}


@dataclass
class Figures:
    """Errors of a `pulse`, `measure`, `reset` or `entangler`, their `time`s, and `t1` and `t2`.

    Attributes:
        by_pair: By the pair as it is listed, then by Braket's gate and any direction.
        whole: Those that hold all over the chip.
    """

    where: str
    by_qubit: dict[str, dict[str, float | None]] = field(default_factory=dict)
    by_pair: dict[Place, dict[tuple[str, Place], float | None]] = field(default_factory=dict)
    whole: dict[str, float | None] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        return not self.by_qubit and not _known(self.whole)

    def of_qubit(self, label: str) -> dict[str, float | None]:
        return _known(self.whole) | _known(self.by_qubit.get(label, {}))

    def or_else(self, other: Figures) -> Figures:
        labels = {**other.by_qubit, **self.by_qubit}
        return Figures(
            other.where if self.is_empty else self.where,
            {q: other.by_qubit.get(q, {}) | _known(self.by_qubit.get(q, {})) for q in labels},
            self.by_pair or other.by_pair,
            other.whole | _known(self.whole),
        )


def _known(figures: dict[str, float | None]) -> dict[str, float | None]:
    return {name: value for name, value in figures.items() if value is not None}


def read_standardized(root: Node) -> Figures:
    """Versions 1 and 2 go by qubit and pair, and version 3 mostly by the whole chip."""
    figures = Figures(root.where)
    for label, qubit in root["oneQubitProperties"].items():
        kinds: dict[str, list[Node]] = {}
        for each in qubit["oneQubitFidelity"]:
            kind = each["fidelityType"]["name"].text("RANDOMIZED_BENCHMARKING")
            kinds.setdefault("RB" if kind.endswith("RANDOMIZED_BENCHMARKING") else kind, []).append(
                each
            )
        figures.by_qubit[label] = {
            "pulse": _benchmark(kinds.get("RB", ())),
            **{
                name: _error(kinds[kind][-1])
                for name, kind in (("measure", "READOUT"), ("reset", "ACTIVE_RESET"))
                if kind in kinds
            },
            **{name.lower(): qubit[name].seconds("s") for name in ("T1", "T2")},
        }
    for key, pair in root["twoQubitProperties"].items():
        groups: dict[tuple[str, Place], list[Node]] = {}
        for each in pair["twoQubitGateFidelity"]:
            way = each["direction"]
            ends = () if way.value is None else (way["control"].label(), way["target"].label())
            groups.setdefault((each["gateName"].text().lower(), ends), []).append(each)
        figures.by_pair[tuple(key.split("-"))] = {g: _benchmark(each) for g, each in groups.items()}
    for name, fidelity, duration in (
        ("pulse", "singleQubitFidelity", "singleQubitGateDuration"),
        ("measure", "readoutFidelity", "readoutDuration"),
        ("entangler", "twoQubitGateFidelity", "twoQubitGateDuration"),
    ):
        figures.whole[name] = _benchmark(root[fidelity])
        figures.whole[f"{name} time"] = root[duration].seconds("s")
    figures.whole |= {name.lower(): root[name].seconds("s") for name in ("T1", "T2")}
    return figures


def _error(figure: Node) -> float | None:
    return rigetti.fidelity_error(figure["fidelity"], figure["standardError"])


def _benchmark(figures: Iterable[Node]) -> float | None:
    return rigetti.preferred(
        (
            "SIMULTANEOUS" in each["fidelityType"]["name"].text(""),
            each["fidelity"],
            each["standardError"],
        )
        for each in figures
    )


def read_provider(root: Node, into: Calibration) -> Figures:
    figures, specs, properties = Figures(root.where), root["specs"], root["properties"]
    if specs["architecture"].value is not None:
        _read_instruction_set(specs, figures, Calibration(into.file, into.name))
    _read_places(specs["1Q"], specs["2Q"], figures, 1.0)
    # OQC, whose pairs have a `coupling`, gives its times in microseconds.
    oqc = any(pair["coupling"].value for _, pair in properties["two_qubit"].items())
    _read_places(properties["one_qubit"], properties["two_qubit"], figures, 1e-6 if oqc else 1.0)
    for name, fidelity, time in (
        ("pulse", "1Q", "1Q"),
        ("entangler", "2Q", "2Q"),
        ("measure", "spam", "readout"),
    ):
        figures.whole[name] = root["fidelity"][fidelity]["mean"].infidelity()
        figures.whole[f"{name} time"] = root["timing"][time].number()
    figures.whole |= {name.lower(): root["timing"][name].number() for name in ("T1", "T2")}
    return figures


def _read_places(qubits: Node, pairs: Node, figures: Figures, unit: float) -> None:
    def error(place: Node, *names: str) -> float | None:
        return rigetti.preferred(
            ("simultaneous" in name, place[name], place[f"{name}_std_err"]) for name in names
        )

    for label, qubit in qubits.items():
        figures.by_qubit[label] = {
            "pulse": error(qubit, "f1Q_simultaneous_RB", "f1QRB", "fRB"),
            "measure": error(qubit, "fRO"),
            "reset": error(qubit, "fActiveReset"),
            **{name.lower(): (qubit[name].time() or 0) * unit or None for name in ("T1", "T2")},
        }
    for key, pair in pairs.items():
        coupling = pair["coupling"]
        ends = ("control_qubit", "target_qubit") if coupling.value else ()
        way = tuple(coupling[end].label() for end in ends)
        figures.by_pair[tuple(key.split("-"))] = {
            (name[1:].lower(), way): error(pair, name)
            for name in ("fCZ", "fISWAP", "fXY", "fCPHASE", "fCX", "fECR")
            if pair[name].value is not None
        }


def _read_instruction_set(specs: Node, figures: Figures, own: Calibration) -> None:
    rigetti.read(specs, own)
    tables = {"pulse": own.errors["rx"], "measure": own.errors["measure"], **own.times}
    tables |= {"reset": own.errors["reset"]} if "reset" in own.errors else {}
    for label in own.qubits:
        found = {
            name: each.get((label,), None if name in own.times else 1.0)
            for name, each in tables.items()
        }
        figures.by_qubit[label] = {name: _figure(value) for name, value in found.items()}
    for name, gate in _BY_OWN_NAME.items():
        for place, error in own.errors.get(name, {}).items():
            figures.by_pair.setdefault(place, {})[gate, ()] = _figure(error)
    main = next((gate for name, gate in _BY_OWN_NAME.items() if name in own.errors), "cz")
    for place in own.couplers:
        if place not in figures.by_pair and place[::-1] not in figures.by_pair:
            figures.by_pair[place] = {(main, ()): 1.0}


def _figure(value: float | None) -> float | None:
    return None if value is None or math.isnan(value) else value

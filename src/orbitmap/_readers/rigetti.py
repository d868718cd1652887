"""Rigetti's QCS instruction set architecture."""

from __future__ import annotations

from collections.abc import Iterable

from orbitmap._readers.calibration import Calibration, Place
from orbitmap._readers.tree import Node

KEYS = ("architecture", "instructions")
# XY is calibrated at a half turn, where it is an iSWAP.
GATES = {
    "CZ": ("cz",),
    "ISWAP": ("iswap",),
    "CPHASE": ("cp",),
    "XY": ("iswap", "xx_plus_yy"),
}
OPT_IN = ("cp", "xx_plus_yy")
_PULSE_BENCHMARKS = ("randomized_benchmark_1q", "randomized_benchmark_simultaneous_1q")
_ONE_QUBIT = {
    "MEASURE": ("measure",),
    "RESET": ("reset",),
    "RX": ("rx",),
    "RZ": ("rz",),
    "I": ("id",),
}


def read(root: Node, into: Calibration) -> None:
    into.name, into.opt_in, into.quarter_turns = root["name"].text(into.name), OPT_IN, True
    for node in root["architecture"]["nodes"]:
        into.add_place((node["node_id"].label(),), node.where)
    for edge in root["architecture"]["edges"]:
        into.add_place(edge["node_ids"].labels(), edge.where)
    benchmarks: dict[Place, list[tuple[bool, Node, Node]]] = {}
    for benchmark in root["benchmarks"]:
        kind = benchmark["name"].text("")
        for site in benchmark["sites"]:
            for figure in site["characteristics"]:
                name, place = (
                    figure["name"].text(),
                    figure["node_ids"].labels() or site["node_ids"].labels(),
                )
                if kind in _PULSE_BENCHMARKS and name.startswith("f"):
                    found = "simultaneous" in kind, figure["value"], figure["error"]
                    benchmarks.setdefault(place, []).append(found)
                elif name in ("T1", "T2") and into.qubits >= set(place):
                    into.add_time(name.lower(), place, figure["value"].time(), figure.where)
    # A part that no site names is dead. An iSWAP's own figure goes before that of XY.
    for instruction in sorted(root["instructions"], key=lambda each: each["name"].text()):
        for name in (GATES | _ONE_QUBIT).get(instruction["name"].text(), ()):
            for site in instruction["sites"]:
                place = site["node_ids"].labels()
                error = preferred(benchmarks.get(place, ())) if name == "rx" else _error(site)
                if place not in into.errors.get(name, ()):
                    into.add(name, place, error, site.where)
    for name in ("RX", "MEASURE"):
        if name.lower() not in into.errors:
            raise root["instructions"].wrong(f"the sites of {name} among them")


def _error(site: Node) -> float | None:
    for figure in site["characteristics"]:
        if figure["name"].text().startswith("f"):
            return fidelity_error(figure["value"], figure["error"])
    return None


def fidelity_error(fidelity: Node, uncertainty: Node) -> float | None:
    """A fidelity of one half, give or take one, marks a calibration that failed."""
    return 1.0 if (fidelity.value, uncertainty.value) == (0.5, 1.0) else fidelity.infidelity()


def preferred(figures: Iterable[tuple[bool, Node, Node]]) -> float | None:
    """From (whether simultaneous, fidelity, uncertainty): a simultaneous error goes first.

    A fidelity of 0 means not measured, unless there is no other.
    """
    listed = list(figures)
    errors = {together: fidelity_error(*each) for together, *each in listed if each[0].number()}
    if not errors and any(fidelity.value == 0 for _, fidelity, _ in listed):
        return 1.0
    return 1.0 if 1.0 in errors.values() else errors.get(True, errors.get(False))

"""Google's calibration JSON, as Cirq saves it."""

from __future__ import annotations

from orbitmap._readers.calibration import Calibration, Place
from orbitmap._readers.tree import Node

KEYS = ("metrics",)
# The average error over the Pauli error, for one qubit and for two.
_ONE_QUBIT_SHARE, _TWO_QUBIT_SHARE = 2 / 3, 4 / 5


def read(root: Node, into: Calibration) -> None:
    metrics: dict[str, dict[Place, Node]] = {}
    for metric in root["metrics"]["metrics"]:
        place = tuple(sorted(label.removeprefix("q") for label in metric["targets"].labels()))
        if place and (values := list(metric["values"])):
            into.add_place(place, metric.where)
            metrics.setdefault(metric["name"].text(), {})[place] = values[0]["doubleVal"]

    def error(place: Place, *choices: tuple[str, float]) -> float | None:
        for name, share in choices:
            if (node := metrics.get(name, {}).get(place)) and (value := node.number()) is not None:
                if not 0 <= value <= 1:
                    raise node.wrong(f"an error between 0 and 1 for {name} on {' '.join(place)}")
                return 1.0 if value == 1 else share * value
        return None

    for place in [(label,) for label in sorted(into.qubits)]:
        benchmarks = (("average", 1.0), ("pauli", _ONE_QUBIT_SHARE))
        pulse = error(place, *((f"single_qubit_rb_{k}_error_per_gate", s) for k, s in benchmarks))
        into.add("u", place, pulse, root.where)
        zero, one = (error(place, (f"single_qubit_{p}_error", 1.0)) for p in ("p00", "p11"))
        into.add(
            "measure", place, None if zero is None or one is None else (zero + one) / 2, root.where
        )
        if (t1 := metrics.get("single_qubit_idle_t1_micros", {}).get(place)) is not None:
            into.add_time("t1", place, (t1.time() or 0) * 1e-6, t1.where)
    into.add_free("rz")
    for gate in ("cz", "sqrt_iswap", "sycamore"):
        choices = [
            (f"two_qubit_{mode}{gate}_gate_xeb_{kind}_error_per_cycle", share)
            for mode in ("parallel_", "")
            for kind, share in (("average", 1.0), ("pauli", _TWO_QUBIT_SHARE))
        ]
        for place in sorted({place for name, _ in choices for place in metrics.get(name, ())}):
            into.add(gate, place, error(place, *choices), root.where)

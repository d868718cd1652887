"""From a routed circuit to the runnable one, beside `VF2PostLayout` with `ApplyLayout`."""

import argparse
import math
import tracemalloc

import numpy as np
from common import (
    check,
    cost_of,
    hardware,
    print_table,
    routed_deutsch_jozsa,
    show_ratio,
    show_seconds,
    snapshot,
    square_chip,
    time_best,
    time_once,
)
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import ParameterVector
from qiskit.passmanager import ConditionalController
from qiskit.transpiler import Layout, PassManager
from qiskit.transpiler.passes import ApplyLayout, SetLayout, VF2PostLayout

import orbitmap as om

WIDTH = 12


def trotter(circuit, random, free):
    for first in (0, 1):
        for a in range(first, WIDTH - 1, 2):
            circuit.sx(a + 1)
            circuit.cz(a, a + 1)
            circuit.rz(0.1, a + 1)
            circuit.cz(a, a + 1)
    circuit.sx(range(WIDTH))


def ansatz(circuit, random, free):
    for qubit in range(WIDTH):
        circuit.sx(qubit)
        circuit.rz(next(free), qubit)
    for a in range(WIDTH - 1):
        circuit.cz(a, a + 1)


def random_gates(circuit, random, free):
    for kind, a in zip(
        random.integers(4, size=50), random.integers(WIDTH - 1, size=50), strict=True
    ):
        if kind == 0:
            circuit.cz(a, a + 1)
        elif kind == 1:
            circuit.rz(random.random(), a)
        else:
            (circuit.sx if kind == 2 else circuit.x)(a + 1)


def routed(layer, gates, qubits, seed=0):
    """Device-wide, on the chip's first qubits, which lie in a line."""
    circuit, random = QuantumCircuit(qubits, WIDTH), np.random.default_rng(seed)
    free = iter(ParameterVector("angle", gates // 2 if layer is ansatz else 0))
    while len(circuit.data) < gates:
        layer(circuit, random, free)
    circuit.measure(range(WIDTH), range(WIDTH))
    return circuit


def peer(target):
    """With the calls that level 3 gives it."""
    search = VF2PostLayout(target, seed=-1, call_limit=30_000_000)
    apply = ConditionalController(ApplyLayout(), condition=lambda known: known["post_layout"])
    return PassManager([SetLayout(list(range(target.num_qubits))), search, apply])


def deep(target, device, sizes):
    rows, manager = [], peer(target)
    for layer in (trotter, ansatz, random_gates):
        for gates in sizes:
            circuit = routed(layer, gates, target.num_qubits)
            ours = theirs = math.inf
            for _ in range(3):  # In turns, so that a slow spell of the machine falls on both.
                seconds, placed = time_best(lambda c=circuit: om.remap(c, device).circuit, 2)
                ours = min(ours, seconds)
                seconds, other = time_best(lambda c=circuit: manager.run(c), 2)
                theirs = min(theirs, seconds)
            check(cost_of(placed, target) <= cost_of(other, target) * (1 + 1e-9), "no higher cost")
            tracemalloc.start()
            again = om.remap(circuit, device).circuit
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            # Step by step, since `==` on whole circuits takes quadratic time.
            check(list(again.data) == list(placed.data), "the same again")
            name = layer.__name__.replace("_", " ")
            times = show_seconds(ours), show_seconds(theirs), show_ratio(ours / theirs)
            rows.append((name, f"{gates:,}", *times, f"{peak / 1e6:.1f} MB"))
    header = "circuit", "gates", "orbitmap", "Qiskit", "our time over theirs", "our arrays"
    print_table("`remap(routed, device).circuit`", header, rows)


def batch(target, device, count):
    """No two have the same counts of gates, so each needs a search of its own."""
    circuits = [routed(random_gates, 2000, target.num_qubits, seed) for seed in range(count)]
    ours, placed = time_best(
        lambda: [each.circuit for each in om.map_many(circuits, device, routed=True)], 2
    )
    runs = [
        time_once(lambda n=n: peer(target).run(circuits, num_processes=n)) for n in (1, 1, None)
    ]
    theirs, others = min(runs, key=lambda run: run[0])
    pairs = zip(placed, others, strict=True)
    check(all(cost_of(a, target) <= cost_of(b, target) + 1e-9 for a, b in pairs), "no higher cost")
    row = f"{count:,}", show_seconds(ours), show_seconds(theirs), show_ratio(ours / theirs)
    header = "circuits of 2,000 gates", "orbitmap", "Qiskit", "our time over theirs"
    print_table("`map_many`, with the circuits built", header, [row])


def huge(sizes):
    def empty(count):
        circuit = QuantumCircuit(QuantumRegister(count, "q"))
        mapping = {bit: wire for wire, bit in enumerate(circuit.qubits)}
        return circuit, Layout(mapping), mapping

    circuit, rows = routed_deutsch_jozsa(), []
    for qubits in sizes:
        device = square_chip("octagonal", qubits)
        layout, _ = time_best(lambda d=device: om.remap(circuit, d))
        whole, placed = time_best(lambda d=device: om.remap(circuit, d).circuit, 2)
        check(placed.num_qubits == device.num_qubits, "as wide as the device")
        del placed
        floor, _ = time_best(lambda d=device: empty(d.num_qubits), 2)
        times = (show_seconds(each) for each in (layout, whole, floor))
        rows.append((f"{device.num_qubits:,}", *times, show_ratio(whole / floor)))
    header = "qubits", "to the layout", "to the circuit", "an empty circuit with a layout", "ratio"
    print_table("The paper's circuit on huge chips", header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gates", nargs="*", type=int, default=[20_000, 100_000, 600_000])
    parser.add_argument("--batch", type=int, default=1000)
    parser.add_argument("--qubits", nargs="*", type=int, default=[88_200, 1_002_528])
    options, target = parser.parse_args(), snapshot("Kingston").target
    device = om.Device.from_backend(target)
    print(hardware("qiskit-ibm-runtime"))
    deep(target, device, options.gates)
    batch(target, device, options.batch)
    huge(options.qubits)


if __name__ == "__main__":
    main()

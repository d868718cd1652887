"""What the benchmark scripts share: the paper's circuit and chips, timing, and reports."""

import math
import os
import platform
import resource
import sys
import time
from importlib.metadata import version
from pathlib import Path

LATTICES = ("grid", "octagonal", "heavy-hex")
BASIS = ["rz", "sx", "x", "cx"]


def deutsch_jozsa(size=5):
    """The paper's circuit, with a balanced oracle, before routing."""
    from qiskit import QuantumCircuit

    inputs, answer = range(size - 1), size - 1
    circuit = QuantumCircuit(size, size - 1, name=f"dj{size}")
    circuit.x(answer)
    circuit.h(range(size))
    circuit.cx(inputs, answer)
    circuit.h(inputs)
    circuit.measure(inputs, inputs)
    return circuit


def routed_edges(lattice):
    """The routed circuit's graph: a star where qubits have four neighbours, else a tree."""
    if lattice == "grid":
        return [(0, 1), (1, 2), (1, 3), (1, 4)]
    return [(0, 1), (1, 2), (0, 3), (1, 4)]


def routed_deutsch_jozsa(lattice="octagonal"):
    """The paper's circuit on five qubits, in the gates of the built-in chips."""
    from qiskit import transpile

    both_ways = [list(pair) for a, b in routed_edges(lattice) for pair in ((a, b), (b, a))]
    return transpile(deutsch_jozsa(), basis_gates=BASIS, coupling_map=both_ways, seed_transpiler=0)


def chain(size):
    """A GHZ state along a line, in the gates of the built-in chips."""
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(size)
    circuit.sx(0)
    circuit.cx(range(size - 1), range(1, size))
    circuit.measure_all()
    return circuit


def square_chip(lattice, qubits, noise="gaussian"):
    """The chip with as many rows as columns that comes nearest to `qubits`."""
    from orbitmap import Device

    if lattice == "heavy-hex":  # 5 side² + 8 side + 3 qubits
        side = max(1, round((math.sqrt(5 * qubits + 1) - 4) / 5))
        return Device.heavy_hex(side, side, noise=noise)
    build, per_cell = {"grid": (Device.grid, 1), "octagonal": (Device.octagonal, 8)}[lattice]
    side = max(1, round(math.sqrt(qubits / per_cell)))
    return build(side, side, noise=noise)


def snapshot(name):
    from qiskit_ibm_runtime import fake_provider

    return getattr(fake_provider, f"Fake{name}")()


def cost_of(circuit, target):
    """By Qiskit's own estimate, a half at a time where the whole would underflow."""
    fidelity, size = circuit.estimate_fidelity(target), len(circuit.data)
    if fidelity < 1e-300 and size > 1000:
        halves = circuit.copy_empty_like(), circuit.copy_empty_like()
        halves[0]._data.extend(circuit._data[: size // 2])
        halves[1]._data.extend(circuit._data[size // 2 :])
        return sum(cost_of(half, target) for half in halves)
    return -math.log(fidelity) if fidelity else math.inf


def vf2_post_layout(circuit, target, call_limit=None):
    """The peer's search alone, with no conversion; and what applies its answer to the circuit."""
    from qiskit import QuantumCircuit
    from qiskit.converters import circuit_to_dag
    from qiskit.transpiler.passes import VF2PostLayout

    dag = circuit_to_dag(circuit)

    def search():
        step = VF2PostLayout(target, seed=-1, call_limit=call_limit)
        step.run(dag)
        layout = step.property_set["post_layout"]
        return layout and [layout[qubit] for qubit in circuit.qubits]

    def apply(layout):
        wide = QuantumCircuit(target.num_qubits, circuit.num_clbits)
        return wide.compose(circuit, layout) if layout else circuit

    return search, apply


def time_once(call):
    """(seconds, answer) of one call."""
    start = time.perf_counter()
    answer = call()
    return time.perf_counter() - start, answer


def time_best(call, repeats=5):
    """(seconds, answer) of the quickest of `repeats` calls, after one that warms up."""
    answer = call()
    best = math.inf
    for _ in range(repeats):
        del answer  # Freed outside the timing, and never held twice.
        seconds, answer = time_once(call)
        best = min(best, seconds)
    return best, answer


def peak_memory():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{peak / (1e9 if sys.platform == 'darwin' else 1e9 / 1024):.2f} GB"


def check(holds, what):
    """Stop the benchmark: the time of a wrong answer means nothing."""
    if not holds:
        raise SystemExit(f"Check failed: {what}")


def three_digits(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def show_seconds(seconds):
    for unit, length in (("s", 1), ("ms", 1e-3)):
        if seconds >= length:
            return f"{three_digits(seconds / length)} {unit}"
    return f"{three_digits(seconds * 1e6)} µs"


def show_ratio(ratio):
    return f"{three_digits(ratio)}×"


def markdown_table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def print_table(title, header, rows):
    print(f"\n### {title}\n\n{markdown_table(header, rows)}", flush=True)


def hardware(*peers):
    """One line on the machine, and on the versions of our dependencies and of `peers`."""
    from orbitmap._kernel import thread_count

    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        for line in cpuinfo.read_text().splitlines():
            if line.startswith("model name"):
                processor = line.partition(":")[2].strip()
    memory = ""
    if hasattr(os, "sysconf"):
        memory = f", {os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 1e9:.0f} GB"
    packages = ("orbitmap", "qiskit", "numba", "numpy", *peers)
    return (
        f"{processor}, {thread_count()} threads{memory}, {platform.system()}, "
        f"Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in packages)
    )

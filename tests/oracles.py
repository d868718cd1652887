"""Slow and plain answers to check against, and small inputs. Nothing here imports orbitmap."""

import math
from functools import cache
from itertools import permutations

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from qiskit.transpiler import InstructionProperties, Target

GATES = get_standard_gate_name_mapping()


@cache
def snapshot(name):
    from qiskit_ibm_runtime import fake_provider

    return getattr(fake_provider, f"Fake{name}")()


@cache
def all_snapshots():
    from qiskit_ibm_runtime.fake_provider import FakeProviderForBackendV2

    return sorted(FakeProviderForBackendV2().backends(), key=lambda backend: backend.name)


def make_target(count, errors, **options):
    """From {name: {place: error}}; a number in place of the inner mapping serves all qubits."""
    target = Target(num_qubits=count, **options)
    for name, by_place in errors.items():
        if not isinstance(by_place, dict):
            by_place = {(qubit,): by_place for qubit in range(count)}
        properties = {place: InstructionProperties(error=e) for place, e in by_place.items()}
        target.add_instruction(GATES[name], properties)
    return target


def both_ways(errors):
    return errors | {(b, a): error for (a, b), error in errors.items()}


def line(errors, **more):
    """A line of qubits with these coupler errors."""
    couplers = both_ways({(q, q + 1): error for q, error in enumerate(errors)})
    gates = {"rz": 0.0, "sx": 1e-4, "x": 1e-4, "measure": 0.01, "delay": None, "reset": None}
    return make_target(len(errors) + 1, gates | {"cx": couplers} | more)


def noisy_target(count, pairs, random, *, dead=0.0, one_way=0.0, levels=None):
    """`levels` draws errors from a few values, which makes ties."""

    def error():
        if random.random() < dead:
            return 1.0
        return float(random.choice(levels) if levels else random.lognormal(-4.5, 0.9) % 1)

    couplers = {}
    for a, b in pairs:
        ways = [(a, b), (b, a)]
        for way in [ways[random.integers(2)]] if random.random() < one_way else ways:
            couplers[int(way[0]), int(way[1])] = error()
    errors = {name: {(q,): error() for q in range(count)} for name in ("sx", "measure")}
    return make_target(count, errors | {"rz": 0.0, "cx": couplers})


def on_edges(edges, size=None, *, measure=True):
    """A routed circuit whose graph has these edges."""
    size = size or 1 + max(map(max, edges))
    circuit = QuantumCircuit(size, size)
    circuit.sx(range(size))
    for a, b in edges:
        circuit.cx(a, b)
    if measure:
        circuit.measure(range(size), range(size))
    return circuit


def chain(size):
    return on_edges([(q, q + 1) for q in range(size - 1)], size)


def ghz(size, *, measure=True):
    circuit = QuantumCircuit(size)
    circuit.h(0)
    for qubit in range(size - 1):
        circuit.cx(qubit, qubit + 1)
    if measure:
        circuit.measure_all()
    return circuit


def steps(circuit):
    return [
        (each.name, tuple(circuit.find_bit(bit).index for bit in each.qubits))
        for each in circuit.data
        if each.name != "barrier"
    ]


def costs_at(circuit, target, layouts):
    """Of a compact circuit without control flow, straight from the target's dictionaries."""
    listed, costs = steps(circuit), []
    table = {name: target[name] for name in target}
    for layout in layouts:
        cost = 0.0
        for name, wires in listed:
            place = tuple([layout[wire] for wire in wires])
            error = getattr(table[name][place], "error", 0) or 0 if place in table[name] else 1
            cost += math.inf if error >= 1 else -math.log1p(-error)
        costs.append(cost)
    return costs


def usable(circuit, target, layouts):
    layouts = list(layouts)
    pairs = zip(layouts, costs_at(circuit, target, layouts), strict=True)
    return {layout: cost for layout, cost in pairs if cost < math.inf}


def brute_force(circuit, target):
    """{layout: cost} of every usable layout."""
    return usable(circuit, target, permutations(range(target.num_qubits), circuit.num_qubits))


def vf2_matches(size, pattern_edges, count, target_edges):
    graphs = []
    for nodes, edges in ((count, target_edges), (size, pattern_edges)):
        graphs.append(rustworkx.PyGraph(multigraph=False))
        graphs[-1].add_nodes_from(range(nodes))
        graphs[-1].add_edges_from_no_data([(int(a), int(b)) for a, b in edges])
    mappings = rustworkx.vf2_mapping(*graphs, subgraph=True, induced=False, id_order=False)
    return [tuple(sorted(mapping.keys(), key=mapping.__getitem__)) for mapping in mappings]


def by_vf2(circuit, target):
    """{layout: cost} of every usable layout."""
    pattern = [wires for _, wires in steps(circuit) if len(wires) == 2]
    couplers = [place for place in target.qargs if place and len(place) == 2]
    matches = vf2_matches(circuit.num_qubits, pattern, target.num_qubits, couplers)
    return usable(circuit, target, matches)


def as_set(layouts):
    rows = set(map(tuple, np.asarray(layouts).tolist()))
    assert len(rows) == len(layouts), "a layout came twice"
    return rows


def qiskit_cost(circuit, target):
    fidelity = circuit.estimate_fidelity(target)
    return -math.log(fidelity) if fidelity else math.inf


def is_supported(circuit, target, wires=None):
    wires = wires or range(circuit.num_qubits)
    for each in circuit.data:
        place = tuple(wires[circuit.find_bit(bit).index] for bit in each.qubits)
        if each.is_control_flow():
            if not all(is_supported(block, target, place) for block in each.operation.blocks):
                return False
        elif each.name not in ("barrier", "store") and not target.instruction_supported(
            each.name, place
        ):
            return False
    return True


def same_operator(placed, logical):
    """Once the layout is undone. Only the qubits that matter are simulated."""
    starts = placed.layout.initial_index_layout(filter_ancillas=False)
    ends = placed.layout.final_index_layout(filter_ancillas=False)
    touched = {wire for _, wires in steps(placed) for wire in wires}
    kept = [
        virtual
        for virtual, (start, end) in enumerate(zip(starts, ends, strict=True))
        if virtual < logical.num_qubits or start != end or start in touched
    ]
    index = {starts[virtual]: at for at, virtual in enumerate(kept)}
    small, wanted = QuantumCircuit(len(kept)), QuantumCircuit(len(kept))
    for each in placed.data:
        if each.name not in ("barrier", "measure", "delay"):
            small.append(each.operation, [index[placed.find_bit(bit).index] for bit in each.qubits])
    wanted.compose(logical.remove_final_measurements(inplace=False), inplace=True)
    where = list(range(len(kept)))
    for at, virtual in enumerate(kept):
        if where[at] != (end := index[ends[virtual]]):
            wanted.swap(where[at], end)
            where[where.index(end)], where[at] = where[at], end
    return Operator(small).equiv(Operator(wanted), atol=1e-6)

"""Slow and plain answers to check against, and small inputs. Nothing here imports orbitmap."""

import math
from functools import cache
from itertools import permutations

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Statevector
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


def accepted(circuit, target, wires=None):
    """Every instruction with its angles, on a place that is live."""
    wires = wires or range(circuit.num_qubits)
    for each in circuit.data:
        place = tuple(wires[circuit.find_bit(bit).index] for bit in each.qubits)
        if each.is_control_flow():
            blocks = each.operation.blocks
            if each.name not in target or not all(accepted(b, target, place) for b in blocks):
                return False
        elif each.name not in ("barrier", "store"):
            angles = [] if each.name == "delay" else each.params
            if not target.instruction_supported(each.name, place, parameters=angles or None):
                return False
            if getattr(target[each.name].get(place), "error", 0) == 1:
                return False
    return True


def distribution(circuit):
    """The exact probability of each value of the classical bits, by following every branch."""
    state = Statevector.from_int(0, 2 ** len(used := _used_qubits(circuit)))
    found = {}
    qubits = {bit: used.index(bit) if bit in used else None for bit in circuit.qubits}
    clbits = {bit: at for at, bit in enumerate(circuit.clbits)}
    for vector, bits, _ in _follow(circuit.data, qubits, clbits, state, (0,) * len(clbits)):
        found[bits] = found.get(bits, 0) + np.linalg.norm(vector.data) ** 2
    return {bits: p for bits, p in found.items() if p > 1e-9}


def _used_qubits(circuit):
    busy = {
        q for each in circuit.data if each.name not in ("barrier", "delay") for q in each.qubits
    }
    return [bit for bit in circuit.qubits if bit in busy]


def _follow(steps, qubits, clbits, state, bits):
    """Yields (unnormalised state, bits, the jump that ended the steps or None)."""
    for at, each in enumerate(steps):
        place = [qubits[bit] for bit in each.qubits]
        if each.name in ("barrier", "delay"):
            continue
        if each.name in ("break_loop", "continue_loop"):
            yield state, bits, each.name
            return
        if each.is_control_flow():
            branches = _follow_blocks(each, place, clbits, state, bits)
        elif each.name.startswith(("measure", "reset")):
            branches = _collapse(each, place, clbits, state, bits)
        else:
            state = state.evolve(Operator(each.operation), place)
            continue
        for after, values, jump in branches:
            if jump:
                yield after, values, jump
            else:
                yield from _follow(steps[at + 1 :], qubits, clbits, after, values)
        return
    yield state, bits, None


def _collapse(step, place, clbits, state, bits):
    for value in (0, 1):
        matrix, values = np.zeros((2, 2)), list(bits)
        matrix[value if step.clbits else 0, value] = 1
        for bit in step.clbits:
            values[clbits[bit]] = value
        if np.linalg.norm((after := state.evolve(Operator(matrix), place)).data) > 1e-7:
            yield after, tuple(values), None


def _follow_blocks(step, place, clbits, state, bits):
    operation = step.operation

    def run(block, state, bits):
        inner = dict(zip(block.clbits, [clbits[bit] for bit in step.clbits], strict=True))
        qubits = dict(zip(block.qubits, place, strict=True))
        return _follow(list(block.data), qubits, inner, state, bits)

    def loop(turns, state, bits):
        for after, values, jump in run(operation.blocks[0], state, bits):
            if turns > 1 and jump != "break_loop":
                yield from loop(turns - 1, after, values)
            else:
                yield after, values, None

    if step.name == "for_loop":
        return loop(len(operation.params[0]), state, bits)
    taken = 0
    if step.name == "if_else":
        bit, value = operation.condition
        taken = int(bits[clbits[bit]] != value)
    blocks = operation.blocks
    return run(blocks[taken], state, bits) if taken < len(blocks) else [(state, bits, None)]


def same_distribution(first, second):
    a, b = distribution(first), distribution(second)
    return all(abs(a.get(key, 0) - b.get(key, 0)) < 1e-5 for key in {*a, *b})


def plain_line(count, **more):
    """`cx` at 1% and readout at 1%."""
    return line([0.01] * (count - 1), **more)


def dead_on(count, qubits, error=0.01):
    return {(qubit,): 1.0 if qubit in qubits else error for qubit in range(count)}


def places_of(circuit, name):
    return [wires for each, wires in steps(circuit) if each == name]

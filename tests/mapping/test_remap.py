"""Moving routed circuits, on the inputs that trip other tools."""

import io
import math
import os
import subprocess
import sys

import numpy as np
import oracles
import pytest
from oracles import (
    both_ways,
    brute_force,
    chain,
    ghz,
    is_supported,
    line,
    make_target,
    on_edges,
    qiskit_cost,
    same_operator,
    snapshot,
    steps,
)
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qpy, transpile
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.classical import expr
from qiskit.circuit.library import CXGate, SXGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.transpiler import InstructionProperties, QubitProperties, Target
from qiskit_aer import AerSimulator

import orbitmap as om
import orbitmap.mapomatic as mm

FAR_END_BEST = [0.05, 0.04, 0.002, 0.001]


def through_mapomatic(circuit, target):
    small = mm.deflate_circuit(circuit)
    return mm.inflate_circuit(small, mm.best_overall_layout(small, target)[0], target)


def through_remap(circuit, target):
    return om.remap(circuit, target).circuit


both_ways_in = pytest.mark.parametrize("move", [through_remap, through_mapomatic])


@both_ways_in
def test_idle_logical_qubits_keep_a_place(move):
    circuit, target = QuantumCircuit(3), line(FAR_END_BEST)
    circuit.x(0)
    circuit.cx(0, 2)
    moved = move(transpile(circuit, target=target, initial_layout=[2, 0, 1]), target)
    assert om.active_qubits(moved) == [3, 4]
    for label, value in (("IZI", 1), ("IIZ", -1), ("ZII", -1)):
        observable = SparsePauliOp(label).apply_layout(moved.layout)
        assert Statevector(moved).expectation_value(observable) == pytest.approx(value)


@both_ways_in
def test_the_routing_permutation_moves_along(move):
    circuit, target = on_edges([(0, 1), (1, 2), (2, 0)], measure=False), line(FAR_END_BEST)
    routed = transpile(
        circuit, target=target, initial_layout=[0, 1, 2], seed_transpiler=1, optimization_level=1
    )
    moved, stream = move(routed, target), io.BytesIO()
    qpy.dump(moved, stream)
    assert om.active_qubits(moved) == [2, 3, 4]
    assert routed.layout.routing_permutation() != list(range(5))
    for each in (moved, qpy.load(io.BytesIO(stream.getvalue()))[0]):
        assert Operator.from_circuit(each) == Operator.from_circuit(routed)


@both_ways_in
def test_blocks_are_searched_and_relabelled(move):
    circuit, target = QuantumCircuit(3, 2), line(FAR_END_BEST)
    flag = circuit.add_var("flag", True)
    circuit.x(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)), circuit.for_loop(range(3)), circuit.box():
        circuit.cx(0, 1)
    with circuit.while_loop(flag):
        with circuit.switch(circuit.clbits[0]) as case, case(1):
            circuit.cx(1, 2)
        circuit.store(flag, expr.logic_not(flag))
    circuit.measure(2, 1)
    moved = move(circuit, target)
    assert is_supported(moved, target)
    assert om.active_qubits(moved) == [2, 3, 4]
    assert list(moved.iter_vars()) == [flag]
    assert moved.data[3].operation.condition == circuit.data[3].operation.condition
    errors = [1e-4, 0.01, 0.01, 0.001, 0.001, 0.001, 0.002]
    assert om.remap(moved, target).initial_cost == pytest.approx(-np.log1p(-np.array(errors)).sum())


@both_ways_in
def test_everything_but_the_place_is_unchanged(move):
    registers = ClassicalRegister(2, "alpha"), ClassicalRegister(2, "beta")
    angle, details = Parameter("angle"), {"name": "kept", "metadata": {"run": [1]}}
    circuit = QuantumCircuit(QuantumRegister(2), *registers, global_phase=0.3, **details)
    circuit.rz(angle, 0)
    circuit.cx(0, 1)
    circuit.barrier(label="mark")
    circuit.measure([0, 1], [1, 3])
    before, moved = circuit.copy(), move(circuit, line(FAR_END_BEST))
    assert circuit == before
    assert (moved.name, moved.metadata, moved.global_phase) == ("kept", {"run": [1]}, 0.3)
    assert moved.metadata["run"] is not circuit.metadata["run"]
    assert (moved.cregs, list(moved.parameters)) == (list(registers), [angle])
    assert moved.data[2].label == "mark"
    assert [each.clbits for each in moved.data] == [each.clbits for each in circuit.data]


@both_ways_in
def test_delays_keep_their_units_and_start_times_go(move):
    circuit = chain(2)
    circuit.delay(5, 0, unit="us")
    delay = move(circuit, line(FAR_END_BEST)).data[-1].operation
    assert (delay.duration, delay.unit) == (5, "us")
    backend = snapshot("Fez")
    scheduled = transpile(ghz(3), backend, initial_layout=[0, 1, 2], scheduling_method="alap")
    moved = move(scheduled, backend)
    assert om.active_qubits(moved) != [0, 1, 2]
    assert is_supported(moved, backend.target)
    with pytest.raises(AttributeError):
        moved.op_start_times  # noqa: B018
    assert om.remap(scheduled, backend).circuit.count_ops() == scheduled.count_ops()


def test_a_barrier_needs_no_coupler():
    circuit, target = chain(3), line(FAR_END_BEST)
    cost = om.remap(circuit, target).cost
    circuit.barrier(0, 2)
    result = om.remap(circuit, target)
    assert (result.cost, result.circuit.data[-1].name) == (cost, "barrier")


def test_backends_with_only_a_target_and_edits():
    generic = GenericBackendV2(5, seed=1)
    for backend in (generic, AerSimulator.from_backend(generic)):
        assert is_supported(om.map_circuit(ghz(3), backend).circuit, backend.target)
        assert len(mm.best_overall_layout(chain(2), backend)[0]) == 2
    target = line(FAR_END_BEST)
    assert set(om.remap(chain(2), target).layout) == {3, 4}
    target.update_instruction_properties("cx", (0, 1), InstructionProperties(error=1e-5))
    assert om.remap(chain(2), target).layout.tolist() == [0, 1]


def test_unrouted_and_foreign_gates_are_errors():
    device = om.Device.heavy_hex(2, 2)
    with pytest.raises(om.NoLayoutError, match="map_circuit"):
        om.remap(on_edges([(0, 1), (1, 2), (2, 0)]), device)
    for gate, qubits in (("h", [0]), ("ccx", [0, 1, 2])):
        circuit = QuantumCircuit(3)
        getattr(circuit, gate)(*qubits)
        for call in (om.remap, om.all_layouts, om.best_layouts):
            with pytest.raises(om.InputError, match=f"'{gate}'.*map_circuit"):
                call(circuit, device)


def test_unknown_never_beats_measured():
    target = line([None, 0.02, 0.001])
    assert set(om.remap(chain(2), target).layout) == {2, 3}
    assert om.Device.from_backend(target).error("cx", (0, 1)) == 0.02


@pytest.mark.parametrize("error", [math.nan, -0.1, 2])
def test_impossible_errors_are_named(error):
    with pytest.raises(om.InputError, match=r"cx on \(1, 2\)"):
        om.remap(chain(2), line([0.01, error]))
    with pytest.raises(om.InputError, match=r"cx on \(1, 2\)"):
        om.Device.from_arrays([(0, 1), (1, 2)], {"cx": [0.01, error]})


def test_a_long_chain_leaves_the_dead_coupler():
    backend = snapshot("Fez")
    routed = transpile(ghz(80), backend, optimization_level=2, seed_transpiler=7)
    result = om.remap(routed, backend)
    assert result.initial_cost == qiskit_cost(routed, backend.target)
    assert result.cost == pytest.approx(qiskit_cost(result.circuit, backend.target))
    assert result.optimal
    assert result.cost < 1.24


def test_gate_counts_weigh_in():
    errors = {"sx": (0.005, 0.0001), "measure": (0.001, 0.03)}
    gates = {name: {(q,): pair[q // 2] for q in range(4)} for name, pair in errors.items()}
    circuit = chain(2)
    circuit.sx([0, 1] * 19)
    target = make_target(4, gates | {"cx": both_ways({(0, 1): 0.01, (2, 3): 0.01})})
    assert set(om.remap(circuit, target).layout) == {2, 3}


@pytest.mark.parametrize(("name", "size"), [("GuadalupeV2", 7), ("Fez", 60)])
def test_measure_only_qubits(name, size):
    circuit, target = QuantumCircuit(size), snapshot(name).target
    circuit.measure_all()
    errors = sorted(each.error for each in target["measure"].values())[:size]
    result = om.remap(circuit, target)
    assert result.optimal
    assert result.cost == pytest.approx(-np.log1p(-np.array(errors)).sum())


def test_a_star_and_a_lone_qubit():
    circuit = on_edges([(0, 1), (0, 2), (0, 3)], 5)
    target = om.Device.grid(3, 3, noise="random").to_target()
    result = om.remap(circuit, target)
    assert result.optimal
    assert result.cost == pytest.approx(min(brute_force(circuit, target).values()))


@pytest.mark.parametrize("noise", ["gaussian", "random", "uniform"])
def test_pairs_that_fill_the_grid(noise):
    circuit = on_edges([(2 * pair, 2 * pair + 1) for pair in range(12)])
    result = om.remap(circuit, om.Device.grid(8, 3, noise=noise))
    assert sorted(result.layout) == list(range(24))
    assert result.optimal


def test_a_stopped_search_says_so():
    device = om.Device.grid(10, 10, noise="random")
    routed = om.remap(chain(70), device, time_limit=0.3).circuit
    result = om.remap(routed, device, time_limit=0)
    assert not result.optimal
    assert 0 < result.lower_bound < result.cost <= result.initial_cost
    with pytest.raises(om.SearchStoppedError, match="time_limit"):
        om.remap(chain(125), om.Device.heavy_hex(7, 3, noise="random"), time_limit=0)


def test_the_best_place_is_kept():
    for device in (om.Device.grid(4, 4), om.Device.grid(4, 4, noise="uniform")):
        placed = om.remap(chain(3), device, pin={0: 10}).circuit
        once = om.remap(placed, device)
        twice = om.remap(once.circuit, device)
        assert twice.circuit == once.circuit
        assert twice.circuit.layout == once.circuit.layout
        assert twice.optimal
        assert twice.cost == twice.initial_cost
    assert once.circuit == placed


def test_ties_break_the_same_way_every_time():
    script = (
        "import orbitmap as om, oracles\n"
        "for size, side in (5, 300), (9, 6):\n"
        "    print(om.remap(oracles.chain(size), om.Device.grid(side, side)).layout)\n"
        "print(om.map_circuit(oracles.ghz(4), om.Device.octagonal(2, 2), trials=2).layout)"
    )
    answers = set()
    for seed, threads in (("1", "1"), ("2", "3")):
        settings = os.environ | {"PYTHONHASHSEED": seed, "ORBITMAP_THREADS": threads}
        command = [sys.executable, "-c", script]
        answers.add(
            subprocess.check_output(command, env=settings, cwd=os.path.dirname(oracles.__file__))
        )
    assert len(answers) == 1


def test_pins_and_exclusions():
    target = line(FAR_END_BEST)
    costs = brute_force(chain(3), target)
    pinned = om.remap(chain(3), target, pin={0: 2})
    assert pinned.cost == pytest.approx(min(c for layout, c in costs.items() if layout[0] == 2))
    assert set(om.remap(chain(3), target, exclude=[3]).layout) == {0, 1, 2}
    for circuit in (ghz(3), on_edges([(0, 1), (1, 2), (2, 0)])):
        placed = om.map_circuit(circuit, target, exclude=[3]).circuit
        assert om.active_qubits(placed) == [0, 1, 2]
        for pin in ({0: 2}, {0: 0, 1: 4}):
            placed = om.map_circuit(circuit, target, pin=pin).circuit
            assert all(placed.layout.initial_index_layout()[key] == pin[key] for key in pin)
            assert same_operator(placed, circuit)


def test_one_way_gates():
    backend = snapshot("Sherbrooke")
    routed = transpile(ghz(5), backend, initial_layout=range(5), seed_transpiler=1)
    plain, flipped = om.remap(routed, backend), om.remap(routed, backend, flip=True)
    for result in (plain, flipped):
        assert is_supported(result.circuit, backend.target)
        assert result.cost == pytest.approx(qiskit_cost(result.circuit, backend.target))
        assert same_operator(result.circuit, ghz(5))
        assert result.optimal
    assert flipped.cost < plain.cost
    assert len(steps(flipped.circuit)) > len(steps(routed))


def test_long_waits_go_to_long_lived_qubits():
    lives = [QubitProperties(t1=t, t2=t) for t in (3e-6, 3e-6, 3e-4, 3e-4)]
    gates = {"sx": 1e-4, "measure": 0.01, "delay": None}
    couplers = both_ways({(0, 1): 0.005, (2, 3): 0.006})
    target = make_target(4, gates | {"cx": couplers}, qubit_properties=lives)
    circuit = on_edges([(0, 1)], measure=False)
    circuit.delay(50, unit="us")
    circuit.measure([0, 1], [0, 1])
    assert set(om.remap(circuit, target).layout) == {0, 1}
    assert set(om.remap(circuit, target, idle=True).layout) == {2, 3}


def test_underflow_does_not_blur_the_ranking():
    circuit = on_edges([(0, 1)] * 5000)
    result = om.remap(circuit, line([0.3, 0.2, 0.25]))
    assert (result.fidelity, set(result.layout)) == (0, {1, 2})
    assert set(mm.evaluate_layouts(circuit, [[0, 1], [1, 2]], line([0.3, 0.2]))[0][0]) == {1, 2}


def test_odd_targets_and_the_empty_circuit():
    target = Target(num_qubits=4)
    target.add_instruction(SXGate())
    target.add_instruction(CXGate(), {(1, 2): None, (2, 3): InstructionProperties(error=0.1)})
    target.add_instruction(
        Measure(), {(q,): InstructionProperties(error=q / 100) for q in (1, 2, 3)}
    )
    assert om.remap(chain(2), target).layout.tolist() == [1, 2]
    for unlimited in (Target(num_qubits=4), Target(), Target(num_qubits=None)):
        for gate in (SXGate(), CXGate(), Measure()):
            unlimited.add_instruction(gate)
        result = om.remap(on_edges([(0, 1), (1, 2), (2, 0)]), unlimited)
        assert (result.cost, result.optimal, result.layout.tolist()) == (0, True, [0, 1, 2])
    assert om.map_circuit(ghz(3), AerSimulator()).cost == 0
    for empty in (QuantumCircuit(), QuantumCircuit(2)):
        for place in (om.remap, om.map_circuit):
            result = place(empty, target)
            assert (result.cost, result.optimal, len(result.layout)) == (0, True, 0)
            assert result.circuit.num_qubits == 4
        assert om.all_layouts(empty, target).shape == (1, 0)

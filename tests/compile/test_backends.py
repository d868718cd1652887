"""What a backend says of its own stages, gates and angles is heeded."""

import math
import multiprocessing
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from oracles import GATES, accepted, both_ways, ghz, make_target, on_edges, plain_line, qiskit_cost
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import (
    GlobalPhaseGate,
    RGate,
    RXGate,
    RYGate,
    RZGate,
    RZXGate,
    RZZGate,
    SXGate,
    XXPlusYYGate,
)
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, InstructionProperties, PassManager, Target
from qiskit.transpiler.basepasses import AnalysisPass
from qiskit.transpiler.preset_passmanagers import builtin_plugins
from samples import TEXTS

import orbitmap as om

PAIRS = both_ways({(0, 1): 0.01, (1, 2): 0.01})


def with_gate(target, gate, **options):
    places = PAIRS if gate.num_qubits == 2 else {(q,): 1e-4 for q in range(3)}
    figures = {place: InstructionProperties(error=error) for place, error in places.items()}
    target.add_instruction(gate, figures, **options)
    return target


def check_compiles(target, circuit=None):
    circuit = circuit or random_circuit(3, 6, seed=2)
    result = om.map_circuit(circuit, target, trials=1, readout=False)
    assert accepted(result.circuit, target)
    assert Operator.from_circuit(result.circuit) == Operator(circuit)
    return result


class Staged(GenericBackendV2):
    def get_translation_stage_plugin(self):
        return "synthesis"

    def get_scheduling_stage_plugin(self):
        return "alap"


@pytest.mark.parametrize("pickled", [False, True])
def test_the_backends_own_stages_run(monkeypatch, pickled):
    backend, seen = Staged(5, coupling_map=CouplingMap.from_line(5), seed=1), []
    plugin = builtin_plugins.UnitarySynthesisPassManager
    build = plugin.pass_manager

    class Witness(AnalysisPass):
        def run(self, dag):
            seen.append(dag.name)

    def watched(self, config, optimization_level=None):
        assert config.instruction_durations.get("sx", 0) > 0
        assert config.target.qubit_properties[0].frequency > 0
        return PassManager([Witness()]) + build(self, config, optimization_level)

    monkeypatch.setattr(plugin, "pass_manager", watched)
    device = pickle.loads(pickle.dumps(om.Device.from_backend(backend))) if pickled else backend
    for result in (om.map_circuit(ghz(3), device, trials=1), om.pack([ghz(2)] * 2, device)):
        placed = result.circuit
        assert "delay" in placed.count_ops()
        assert len(placed.op_start_times) == len(placed.data)
        assert accepted(placed, backend.target)
        assert result.cost == pytest.approx(qiskit_cost(placed, backend.target))
        assert len(placed.layout.final_index_layout()) == placed.num_clbits
        assert result.optimal
    assert seen


def test_the_padding_of_a_schedule_is_paid_for():
    backend = Staged(4, coupling_map=CouplingMap.from_line(4), seed=1)
    for qubit in range(4):
        backend.target.update_instruction_properties(
            "delay", (qubit,), InstructionProperties(error=0.002)
        )
    result = om.map_circuit(ghz(3), backend, trials=1)
    assert result.cost == pytest.approx(qiskit_cost(result.circuit, backend.target))
    assert result.lower_bound < result.cost
    assert not result.optimal


@pytest.mark.parametrize("angle", [2.5, -0.4, 7.0, -math.pi / 2])
@pytest.mark.parametrize("name", ["rzz", "rxx", "rzx", "cp"])
def test_angles_out_of_bounds_are_folded_or_named(name, angle):
    target = make_target(3, {"rz": 0.0, "sx": 1e-4, "x": 1e-4})
    with_gate(target, GATES[name], angle_bounds=[(0, math.pi / 2)])
    circuit = QuantumCircuit(3)
    getattr(circuit, name)(angle, 0, 1)
    check_compiles(target, circuit)
    if name != "cp":
        check_compiles(target)
    with pytest.raises(om.InputError, match=rf"'{name}' only as {name}\(0 to 1.57"):
        om.remap(circuit, target)


@pytest.mark.parametrize(
    ("name", "bounds"),
    [("rz", [(0, math.tau)]), ("rx", [(0, 1.0)]), ("r", [(0, math.pi), (0, math.tau)])],
)
def test_bounds_of_one_qubit_gates(name, bounds):
    others = {"rz": {"sx": 1e-4}, "rx": {"rz": 0.0}, "r": {}}[name]
    check_compiles(
        with_gate(make_target(3, others | {"cz": PAIRS}), GATES[name], angle_bounds=bounds)
    )


@pytest.mark.parametrize(
    ("gate", "name"),
    [
        (RXGate(math.pi / 2), "rx"),
        (RXGate(-math.pi / 2), "rx_minus"),
        (RYGate(math.pi / 2), "ry"),
        (RGate(math.pi / 2, Parameter("phase")), "r"),
    ],
)
def test_a_pulse_of_fixed_angle_comes_out_at_that_angle_only(gate, name):
    check_compiles(with_gate(make_target(3, {"rz": 0.0, "cz": PAIRS}), gate, name=name))


@pytest.mark.parametrize(
    "gate", [RZZGate(math.pi / 2), RZXGate(math.pi / 4), XXPlusYYGate(math.pi)]
)
def test_an_entangler_of_fixed_angle_comes_out_at_that_angle_only(gate):
    check_compiles(with_gate(make_target(3, {"rz": 0.0, "sx": 1e-4}), gate))


def test_remap_names_an_angle_that_is_not_the_fixed_one():
    target = with_gate(make_target(3, {"rz": 0.0, "cz": PAIRS}), RXGate(math.pi / 2))
    for angle in (0.3, Parameter("free")):
        circuit = QuantumCircuit(2, 1)
        circuit.rx(math.pi / 2, 1)
        with circuit.if_test((0, 1)):
            circuit.rx(angle, 0)
        with pytest.raises(om.InputError, match="'rx' only as"):
            om.remap(circuit, target)
        assert "'rx'" in str(om.map_many([circuit], target, routed=True)[0].error)


def test_remap_names_what_has_no_place():
    circuit = on_edges([(0, 1)])
    with circuit.box():
        circuit.sx(0)
    with pytest.warns(RuntimeWarning, match="does not list 'box'"):
        om.remap(circuit, plain_line(2))
    circuit.append(GlobalPhaseGate(0.1), [])
    with pytest.raises(om.InputError, match="'global_phase'"):
        om.remap(circuit, plain_line(2))


def vendor_target():
    """With a pulse that Qiskit knows only through the session's equivalences."""
    phase, turn = Parameter("phase"), Parameter("turn")

    def pulses(*phases, global_phase):
        circuit = QuantumCircuit(1, global_phase=global_phase)
        for each in phases:
            circuit.append(Gate("test_gpi2", 1, [each]), [0])
        return circuit

    SessionEquivalenceLibrary.add_equivalence(SXGate(), pulses(0, global_phase=math.pi / 4))
    SessionEquivalenceLibrary.add_equivalence(
        RZGate(turn), pulses(0, 0, turn / 2, turn / 2, global_phase=math.pi)
    )
    return with_gate(make_target(3, {"rzz": PAIRS, "measure": 0.01}), Gate("test_gpi2", 1, [phase]))


def test_a_vendors_own_gates_and_equivalences_serve_also_in_a_fresh_process(tmp_path):
    (tmp_path / "google.json").write_text(TEXTS["google"].replace("sqrt_iswap", "sycamore"))
    google, vendor = om.Device.load(tmp_path / "google.json").to_target(), vendor_target()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        for target, name in ((google, "sycamore"), (vendor, "test_gpi2")):
            (result,) = om.map_many([ghz(2)], target, executor=executor, trials=1)
            assert name in result.circuit.count_ops()
            assert result.cost == pytest.approx(om.map_circuit(ghz(2), target, trials=1).cost)
    placed = om.map_circuit(ghz(3, measure=False), vendor).circuit
    for index, each in enumerate(placed.data):
        if each.name == "test_gpi2":
            placed.data[index] = each.replace(operation=RGate(np.pi / 2, float(each.params[0])))
    assert Operator.from_circuit(placed).equiv(ghz(3, measure=False))


@pytest.mark.parametrize(
    "call",
    [om.map_circuit, om.remap, om.best_layouts, lambda circuit, target: om.pack([circuit], target)],
)
def test_a_device_with_no_figures_gets_a_warning(call):
    names = ["rz", "sx", "x", "cx", "measure"]
    bare = Target.from_configuration(names, coupling_map=CouplingMap.from_line(4))
    with pytest.warns(RuntimeWarning, match="no error figures") as caught:
        call(on_edges([(0, 1)]), bare)
    assert [each.filename for each in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        call(on_edges([(0, 1)]), plain_line(4))

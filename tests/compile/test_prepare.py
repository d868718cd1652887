"""What a circuit holds besides gates comes out again."""

import pytest
from oracles import accepted, dead_on, ghz, line, places_of, plain_line, qiskit_cost, snapshot
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.random import random_circuit
from qiskit_aer import AerSimulator

import orbitmap as om

COMPILERS = {
    "map_circuit": lambda circuit, device: om.map_circuit(circuit, device).circuit,
    "pack": lambda circuit, device: om.pack([circuit], device).circuit,
    "map_many": lambda circuit, device: om.map_many([circuit], device)[0].circuit,
}
every_compiler = pytest.mark.parametrize("compiled", COMPILERS.values(), ids=COMPILERS)


@every_compiler
@pytest.mark.parametrize("busy", [ghz(2, measure=False), random_circuit(4, 5, seed=1)])
def test_a_qubit_that_only_waits_keeps_its_delay(compiled, busy):
    circuit = QuantumCircuit(busy.num_qubits + 1).compose(busy)
    circuit.delay(400, busy.num_qubits)
    circuit.barrier(label="all")
    placed = compiled(circuit, om.Device.grid(3, 3))
    assert places_of(placed, "delay") == [(placed.layout.initial_index_layout()[busy.num_qubits],)]
    assert [each.params for each in placed.get_instructions("delay")] == [[400]]
    assert len(placed.get_instructions("barrier")[0].qubits) == circuit.num_qubits


@every_compiler
@pytest.mark.parametrize("inside", [[(0, 1)], []])
def test_a_box_spans_its_idle_qubits(compiled, inside):
    circuit = QuantumCircuit(3)
    with circuit.box():
        circuit.x(0)
        for pair in inside:
            circuit.cx(*pair)
        circuit.noop(2)
    placed = compiled(circuit, om.Device.grid(3, 3))
    starts = placed.layout.initial_index_layout()
    assert set(*places_of(placed, "box")) == {starts[0], starts[1 if inside else 0], starts[2]}


def test_a_waiting_qubit_goes_where_delay_is_offered():
    circuit = QuantumCircuit(3)
    circuit.cx(0, 1)
    circuit.delay(64, 2)
    target = line([0.001, 0.01, 0.01, 0.01], delay={(0,): None})
    assert places_of(om.map_circuit(circuit, target).circuit, "delay") == [(0,)]
    with pytest.raises(om.OrbitmapError, match="delay"):
        om.map_circuit(circuit, plain_line(3, delay={}))


@pytest.mark.parametrize("place", [om.map_circuit, om.remap])
def test_the_delays_of_waiting_qubits_are_paid_for(place):
    circuit = QuantumCircuit(3)
    circuit.cx(0, 1)
    circuit.delay(64, 2)
    target = plain_line(4, delay={(q,): 0.04 - q / 100 for q in range(4)})
    result = place(circuit, target)
    assert places_of(result.circuit, "delay") == [(3,)]
    assert result.cost == pytest.approx(qiskit_cost(result.circuit, target))
    assert result.optimal


def test_a_delay_is_lengthened_to_the_alignment():
    circuit, backend = QuantumCircuit(1, 1), snapshot("Sherbrooke")
    circuit.x(0)
    circuit.delay(100, 0)
    circuit.measure(0, 0)
    placed = om.map_circuit(circuit, backend).circuit
    assert [each.params for each in placed.get_instructions("delay")] == [[112]]
    with pytest.raises(om.InputError, match="acquire_alignment of 16"):
        om.remap(circuit, backend)
    scheduled = transpile(circuit, backend, scheduling_method="alap")
    assert accepted(om.remap(scheduled, backend).circuit, backend.target)


@pytest.mark.filterwarnings("ignore:.*no error figures")
def test_wide_gates_stay_where_they_are_native():
    circuit = QuantumCircuit(3)
    circuit.h([0, 1])
    circuit.ccx(0, 1, 2)
    circuit.measure_all()
    placed = om.map_circuit(circuit, AerSimulator()).circuit
    assert [len(each.qubits) for each in placed.data if each.name == "ccx"] == [3]
    assert placed.num_nonlocal_gates() == 1


def test_a_measurement_inside_a_composite_instruction_is_seen():
    inner = QuantumCircuit(2, 2)
    inner.cx(0, 1)
    inner.measure([0, 1], [0, 1])
    circuit = QuantumCircuit(2, 2)
    circuit.append(inner.to_instruction(), [0, 1], [0, 1])
    result = om.map_circuit(circuit, plain_line(3, measure=dead_on(3, [0])))
    assert (sorted(result.layout), result.readout_cost) == ([1, 2], 0)

import math

import numpy as np
import pytest
from oracles import GATES, is_supported, make_target, qiskit_cost
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator
from qiskit.transpiler import InstructionProperties, QubitProperties, Target

import orbitmap as om


@pytest.mark.parametrize("basis", [("rz", "sx", "x"), ("u",), ("r",), ("u1", "u2", "u3")])
@pytest.mark.parametrize("gate", ["cx", "ecr", "cz", "rzx", "iswap"])
def test_a_turned_gate_is_the_same_gate_and_is_paid_for(gate, basis):
    target = make_target(2, dict.fromkeys(basis, 0.001) | {gate: {(1, 0): 0.01}})
    circuit = QuantumCircuit(2)
    getattr(circuit, gate)(*[0.3] * len(GATES[gate].params), 0, 1)
    with pytest.raises(om.NoLayoutError, match="flip=True"):
        om.remap(circuit, target, pin={0: 0})
    result = om.remap(circuit, target, pin={0: 0}, flip=True)
    assert is_supported(result.circuit, target)
    assert Operator(result.circuit) == Operator(circuit)
    assert result.cost == pytest.approx(qiskit_cost(result.circuit, target))
    assert result.optimal


def test_gates_are_turned_inside_blocks_and_only_where_it_pays():
    target = make_target(
        2, {"rz": 0.0, "sx": 0.001, "measure": 0.0, "cx": {(0, 1): 0.5, (1, 0): 0.01}}
    )
    circuit = QuantumCircuit(2)
    circuit.cx(1, 0)
    with circuit.for_loop(range(3)):
        circuit.cx(0, 1)
    result = om.remap(circuit, target, pin={0: 0}, flip=True)
    assert result.circuit.data[1].operation.blocks[0].count_ops()["sx"] == 4
    assert result.cost == pytest.approx(-4 * math.log(0.99) - 12 * math.log(0.999))


T1, T2 = 1e-4, 5e-5
RATE = 1 / (6 * T1) + 1 / (3 * T2)


def timed_target():
    target = Target(num_qubits=2, dt=1e-9, qubit_properties=[QubitProperties(T1, T2)] * 2)
    for name, seconds in (("x", 1e-7), ("measure", 1e-6), ("delay", None)):
        target.add_instruction(
            GATES[name], {(q,): InstructionProperties(seconds, 0.0) for q in (0, 1)}
        )
    target.add_instruction(GATES["cx"], {(0, 1): InstructionProperties(3e-7, 0.0)})
    return target


def waited(circuit):
    return (
        om.score_layouts(circuit, timed_target(), [range(circuit.num_qubits)], idle=True)[0] / RATE
    )


def test_delays_count_only_after_the_first_gate():
    circuit = QuantumCircuit(1, 1)
    circuit.delay(70, unit="us")
    circuit.x(0)
    circuit.delay(2, unit="us")
    circuit.delay(500)
    circuit.measure(0, 0)
    circuit.delay(9, unit="us")
    assert waited(circuit) == pytest.approx(2.5e-6)


def test_waits_for_other_qubits_count():
    circuit = QuantumCircuit(2, 2)
    circuit.x([0] * 7)
    circuit.cx(0, 1)
    circuit.x([0] * 2)
    with circuit.for_loop(range(3)):
        circuit.x(0)
    circuit.cx(0, 1)
    circuit.measure([0, 1], [0, 1])
    assert waited(circuit) == pytest.approx(5e-7)
    result = om.remap(circuit, timed_target(), idle=True)
    assert (result.cost, result.optimal) == (pytest.approx(5e-7 * RATE), True)


def test_what_idle_needs():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(Parameter("t"), unit="us")
    with pytest.raises(om.InputError, match="bind"):
        om.remap(circuit, timed_target(), idle=True)
    bound, device = circuit.assign_parameters([10]), om.Device.grid(2, 2, noise="uniform")
    with pytest.raises(om.InputError, match="T1"):
        om.remap(bound, device, idle=True)
    lived = device.with_errors(t1=np.array([1, 1, 3, 1]) * 1e-4)
    assert om.map_circuit(bound, lived, idle=True).layout.tolist() == [2]

import cirq
import cirq_google
import numpy as np
import pytest
import sympy
from oracles import ghz
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import Operator
from vendors import (
    CIRQ_GATES,
    braket_probabilities,
    cirq_probabilities,
    google_device,
    random_braket,
    random_cirq,
)

import orbitmap as om
from orbitmap._sdks.convert import imported

A, B, C = cirq.LineQubit.range(3)


def measurements(circuit):
    gates = [each.gate for each in circuit.all_operations() if cirq.is_measurement(each)]
    return [(gate.key, gate.num_qubits(), gate.invert_mask) for gate in gates]


@pytest.mark.parametrize("name", ["willow_pink", "weber", "iqm", "old rigetti", "oqc", "ms"])
def test_random_circuits_keep_their_keys_and_distribution(machine, name):
    for seed in range(5):
        circuit = random_cirq(seed + len(name))
        before = circuit.copy()
        native = om.map_circuit(circuit, machine(name)[0], trials=1 + seed % 2).to_cirq()
        if name in ("willow_pink", "weber"):
            google_device(name).validate_circuit(native)
        assert (
            measurements(native) == measurements(circuit) == measurements(cirq.Circuit(native[-1]))
        )
        assert cirq_probabilities(native) == pytest.approx(cirq_probabilities(circuit), abs=1e-6)
        assert circuit == before


def test_a_braket_circuit_goes_to_willow(machine):
    circuit = random_braket(4)
    native = om.map_circuit(circuit, machine("willow_pink")[0]).to_cirq()
    google_device("willow_pink").validate_circuit(native)
    assert cirq_probabilities(native) == pytest.approx(braket_probabilities(circuit), abs=1e-6)


@pytest.mark.parametrize(("gate", "column"), [(cirq.CZ, 8), (cirq.CNOT, 7)])
def test_googles_device_rejects_a_wrong_circuit(gate, column):
    wrong = cirq.Circuit(gate(cirq.GridQubit(4, 6), cirq.GridQubit(4, column)))
    with pytest.raises(ValueError, match=r"not valid|not supported"):
        google_device("willow_pink").validate_circuit(wrong)


@pytest.mark.parametrize("gate", CIRQ_GATES, ids=lambda gate: type(gate).__name__)
def test_each_gate_keeps_its_operator(gate):
    symbol = sympy.Symbol("t")
    for exponent in (1, -0.37, symbol):
        raised = gate if exponent is symbol and isinstance(gate, cirq.DensePauliString) else None
        raised = raised or cirq.pow(gate, exponent, gate)
        circuit = cirq.Circuit(raised.on(*(C, A, B)[: cirq.num_qubits(gate)]))
        ours = imported(circuit).circuit
        ours = ours.assign_parameters([0.6] * ours.num_parameters)
        wanted = cirq.unitary(cirq.resolve_parameters(circuit, {"t": 0.6}))
        assert Operator(ours).reverse_qargs().equiv(wanted)


def test_symbols_keep_their_names(machine):
    t, u = sympy.symbols("t u")
    circuit = cirq.Circuit(cirq.H(A), cirq.X(B) ** t, cirq.ZZ(A, B) ** (2 * u), cirq.CZ(A, C) ** t)
    circuit += [cirq.ry(sympy.sin(u))(A), cirq.measure(B, A, key="m")]
    native = om.map_circuit(circuit, machine("willow_pink")[0]).to_cirq()
    assert cirq.parameter_names(native) == {"t", "u"}
    native, circuit = (cirq.resolve_parameters(e, {"t": 0.3, "u": 0.8}) for e in (native, circuit))
    google_device("willow_pink").validate_circuit(native)
    assert cirq_probabilities(native) == pytest.approx(cirq_probabilities(circuit), abs=1e-6)
    theirs = QuantumCircuit(1)
    theirs.rx(ParameterVector("v", 2)[1], 0)
    assert cirq.parameter_names(om.map_circuit(theirs, machine("iqm")[0]).to_cirq()) == {"v[1]"}


@pytest.mark.parametrize("name", ["willow_pink", "iqm"])
def test_measurements_on_the_way_resets_and_conditions(machine, name):
    second_is_set = cirq.BitMaskKeyCondition("both", bitmask=1, target_value=1, equal_target=True)
    circuit = cirq.Circuit(
        cirq.X(A),
        cirq.CNOT(A, C),
        cirq.measure(A, B, key="both", invert_mask=(True, True)),
        cirq.X(C).with_classical_controls(second_is_set),
        cirq.measure(C, key="again"),
        cirq.X(C).with_classical_controls("both"),
        cirq.CNOT(C, B),
        cirq.reset(A),
        cirq.wait(B, nanos=40),
        cirq.measure(C, key="again"),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(A) ** 0.5), repetitions=2),
        cirq.measure(B, A, C, key="end"),
    )
    native = om.map_circuit(circuit, machine(name)[0]).to_cirq()
    ours, theirs = (cirq.Simulator(seed=1).run(e, repetitions=5).records for e in (native, circuit))
    assert ours.keys() == theirs.keys()
    assert all(np.array_equal(ours[key], theirs[key]) for key in theirs)
    waits = [e.gate.duration for e in native.all_operations() if isinstance(e.gate, cirq.WaitGate)]
    assert [each.total_nanos() for each in waits] == pytest.approx([40])


def test_a_circuit_on_the_chips_own_qubits_is_only_moved(machine):
    device, (a, b) = machine("willow_pink")[0], cirq.GridQubit.rect(1, 2, 4, 6)
    circuit = cirq.Circuit(
        cirq.H(a), cirq.Y(b) ** 0.3, cirq.CZ(a, b) ** -1, cirq.Z(a) ** 0.2, cirq.X(b) ** 0.5
    )
    circuit += cirq.measure(b, a, key="m", invert_mask=(True,))
    result = om.remap(circuit, device)
    assert result.cost < result.initial_cost < 1
    assert om.remap(circuit, device, pin={a: "4_6", b: "4_7"}).cost == result.initial_cost
    google_device("willow_pink").validate_circuit(result.to_cirq())
    assert cirq_probabilities(result.to_cirq()) == pytest.approx(cirq_probabilities(circuit))


def test_options_take_cirqs_qubits_and_observables(machine):
    device, circuit = machine("willow_pink")[0], cirq.Circuit(cirq.H(A), cirq.CNOT(A, C))
    result = om.map_circuit(circuit, device, pin={C: "4_6"}, readout=cirq.Z(C) + 2 * cirq.X(C))
    assert device.labels[result.circuit.layout.initial_index_layout()[1]] == "4_6"
    assert result.cost == om.map_circuit(circuit, device, pin={1: "4_6"}, readout=[1]).cost
    assert om.rank_devices(circuit, [device], readout=[C])[0].readout_cost > 0
    with pytest.raises(om.InputError, match=r"q\(1\)|LineQubit\(1\)"):
        om.map_circuit(circuit, device, pin={B: 0})


def test_packed_and_batched_circuits_keep_their_keys(machine):
    device = machine("willow_pink")[0]
    circuit = cirq.Circuit(cirq.X(A), cirq.CZ(A, B), cirq.measure(A, B, key="q", invert_mask=(1,)))
    packed = om.pack([circuit, circuit], device).to_cirq()
    assert measurements(packed) == [(f"part{i}_q", 2, (True,)) for i in (0, 1)]
    assert cirq_probabilities(packed)[0] == pytest.approx(1)
    good, bad = om.map_many([circuit, cirq.Circuit(cirq.bit_flip(0.1)(A))], device)
    assert measurements(good.to_cirq()) == measurements(circuit)
    assert "bit_flip" in str(bad.error)
    with pytest.raises(om.InputError, match="list of circuits"):
        om.map_many(circuit, device)
    assert measurements(om.map_circuit(ghz(3), device).to_cirq()) == [("meas", 3, ())]


@pytest.mark.parametrize(
    ("operation", "name"),
    [
        (cirq.depolarize(0.1)(A), "depolarize"),
        (cirq.IdentityGate(qid_shape=(3,))(cirq.LineQid(0, 3)), "qudit"),
        (cirq.measure(A, confusion_map={(0,): np.eye(2)}), "confusion_map"),
        (cirq.measure_single_paulistring(cirq.X(A)), "PauliMeasurementGate"),
        (cirq_google.InternalGate("Secret", "lab")(A), "Secret"),
        (cirq.X(A).with_classical_controls("never"), "never"),
    ],
)
def test_what_cannot_be_taken_is_named(operation, name):
    with pytest.raises(om.InputError, match=name):
        om.map_circuit(cirq.Circuit(operation), om.Device.grid(2, 2))


def test_what_cirq_cannot_hold_is_named():
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, 0)):
        circuit.h(0)
        circuit.measure(0, 0)
    with pytest.raises(om.InputError, match="while_loop"):
        om.map_circuit(circuit, om.Device.grid(2, 2)).to_cirq()


T = sympy.Symbol("t")
SYMBOLIC = [cirq.rx(T), cirq.ry(2 * T), cirq.rz(T), cirq.FSimGate(T, 0.3), cirq.ms(T)]
SYMBOLIC += [cirq.GlobalPhaseGate(1j**T), cirq.GlobalPhaseGate(sympy.exp(1j * T))]
SYMBOLIC += [cirq.pow(each, T, each) for each in CIRQ_GATES if cirq.num_qubits(each) < 3]


@pytest.mark.parametrize("gate", SYMBOLIC, ids=lambda gate: type(gate).__name__)
@pytest.mark.parametrize("values", [[1], [False], [0, 1]])
def test_a_control_keeps_the_phase_of_its_gate(gate, values):
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate) + len(values))[::-1]
    body = gate.on(*qubits[len(values) :])
    circuit = cirq.Circuit(cirq.ControlledOperation(qubits[: len(values)], body, values))
    bound = cirq.resolve_parameters(circuit, {"t": 4.6})
    for each in (circuit, bound):
        ours = imported(each).circuit
        ours = ours.assign_parameters([4.6] * ours.num_parameters)
        assert Operator(ours).reverse_qargs().equiv(bound.unitary())


def test_a_phase_that_may_not_be_one_is_named():
    with pytest.raises(om.InputError, match="the phase t"):
        imported(cirq.Circuit(cirq.X(A), cirq.global_phase_operation(T)))


@pytest.mark.parametrize("seed", range(25))
def test_a_repeated_key_keeps_the_order_of_its_records(machine, seed):
    random, qubits = np.random.default_rng(seed), cirq.LineQubit.range(4)
    operations, records = [cirq.X(A), cirq.measure(A, key="k")], 1
    for kind in random.integers(4, size=12):
        a, b = (qubits[at] for at in random.permutation(4)[:2])
        test = cirq.KeyCondition(cirq.MeasurementKey("k"), int(random.integers(-1, records)))
        choices = cirq.X(a), cirq.CNOT(a, b), cirq.X(a).with_classical_controls(test)
        operations.append((*choices, cirq.measure(a, key="k"))[kind])
        records += kind == 3
    circuit = cirq.Circuit(map(cirq.Moment, operations))
    native = om.map_circuit(circuit, machine("willow_pink")[0], trials=2).to_cirq()
    ours, wanted = (cirq.Simulator().run(each).records["k"] for each in (native, circuit))
    assert ours.tolist() == wanted.tolist()


@pytest.mark.parametrize("name", ["oqc", "old rigetti"])
def test_what_was_written_for_a_machine_can_be_moved_on_it(machine, name):
    result = om.map_circuit(random_cirq(1), machine(name)[0], trials=1)
    assert om.remap(result.to_cirq(), result.device).optimal

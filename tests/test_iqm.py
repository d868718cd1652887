"""IQM's own client as the judge. It needs an older Qiskit, and so an environment of its own."""

import pickle

import pytest
from oracles import ghz, same_distribution, same_operator
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import hellinger_fidelity

import orbitmap as om

iqm = pytest.importorskip("iqm.qiskit_iqm", reason="make test-iqm runs these")
from iqm.qiskit_iqm.fake_backends import fake_garnet  # noqa: E402
from iqm.qiskit_iqm.iqm_circuit_validation import validate_circuit  # noqa: E402
from iqm.qiskit_iqm.iqm_transpilation import IQMReplaceGateWithUnitaryPass  # noqa: E402
from iqm.qiskit_iqm.move_gate import MOVE_GATE_UNITARY  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:.* has no error figures")
BACKENDS = [iqm.IQMFakeAdonis, iqm.IQMFakeApollo, iqm.IQMFakeAphrodite, iqm.IQMFakeDeneb]
BACKENDS.append(fake_garnet.IQMFakeGarnet)


def simulable(circuit):
    return IQMReplaceGateWithUnitaryPass("move", MOVE_GATE_UNITARY)(circuit)


@pytest.mark.parametrize("make", BACKENDS)
def test_the_backend_validates_and_runs_it_with_no_more_pulses(make):
    backend, ours, theirs = make(), 0, 0
    for circuit in [ghz(4), *(random_circuit(4, 4, measure=True, seed=seed) for seed in range(4))]:
        placed = om.map_circuit(circuit, backend).circuit
        validate_circuit(placed, backend)
        assert same_distribution(simulable(placed), circuit)
        ours += placed.count_ops()["r"]
        theirs += iqm.transpile_to_IQM(circuit, backend, seed_transpiler=1).count_ops()["r"]
    assert ours <= theirs
    counts = backend.run(om.map_circuit(ghz(3), backend).circuit, shots=200).result().get_counts()
    assert hellinger_fidelity(counts, {"000": 1, "111": 1}) > 0.5


@pytest.mark.parametrize("make", [iqm.IQMFakeAdonis, iqm.IQMFakeDeneb])
def test_the_validator_rejects_a_wrong_circuit(make):
    wrong = QuantumCircuit(2)
    wrong.cz(0, 1)
    with pytest.raises(Exception, match="not allowed"):
        validate_circuit(wrong, make())


def test_an_unmeasured_circuit_keeps_its_operator():
    circuit = random_circuit(4, 4, seed=1)
    assert same_operator(om.map_circuit(circuit, iqm.IQMFakeAdonis()).circuit, circuit)


def test_a_star_chip_gets_moves_and_the_circuit_keeps_all_else():
    backend, angle = iqm.IQMFakeDeneb(), Parameter("angle")
    circuit = QuantumCircuit(3, name="mine", metadata={"run": 1})
    circuit.add_register(ClassicalRegister(2, "unused"))
    circuit.ry(angle, 0)
    circuit.cx(0, [1, 2])
    circuit.measure_all()
    result = om.map_circuit(circuit, pickle.loads(pickle.dumps(om.Device.from_backend(backend))))
    placed = result.circuit.assign_parameters([0.7])
    validate_circuit(placed, backend)
    assert "move" in placed.count_ops()
    assert (result.circuit.name, placed.metadata, placed.cregs) == (
        "mine",
        {"run": 1},
        circuit.cregs,
    )
    assert len(placed.layout.final_index_layout()) == 3
    assert same_distribution(simulable(placed), circuit.assign_parameters([0.7]))
    validate_circuit(om.pack([ghz(2), ghz(2)], backend).circuit, backend)


@pytest.mark.parametrize("make", [iqm.IQMFakeApollo, iqm.IQMFakeDeneb])
@pytest.mark.parametrize("stage", ["layout", "routing", "optimization"])
def test_the_plugins(make, stage):
    backend, circuit = make(), random_circuit(5, 4, measure=True, seed=2)
    placed = transpile(circuit, backend, seed_transpiler=1, **{f"{stage}_method": "orbitmap"})
    validate_circuit(placed, backend)
    assert same_distribution(simulable(placed), circuit)


def test_qubits_go_by_iqms_labels():
    result = om.map_circuit(ghz(3), iqm.IQMFakeAdonis(), exclude=["QB1", "QB5"])
    assert sorted(result.device.labels[qubit] for qubit in result.layout) == ["QB2", "QB3", "QB4"]

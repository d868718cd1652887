import numpy as np
import pytest
import rustworkx
from oracles import ghz, is_supported, line, qiskit_cost, snapshot
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import quantum_volume
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator

import orbitmap as om


def reversible(seed):
    """With one certain outcome, in two registers."""
    random = np.random.default_rng(seed)
    circuit = QuantumCircuit(
        QuantumRegister(5), ClassicalRegister(2, "a"), ClassicalRegister(3, "b")
    )
    circuit.x(random.choice(5, 2, replace=False).tolist())
    for _ in range(4):
        circuit.cx(*random.choice(5, 2, replace=False).tolist())
    circuit.measure(range(5), random.permutation(5).tolist())
    return circuit


def ideal_counts(circuit):
    simulator = AerSimulator(method="matrix_product_state", n_qubits=200)
    return simulator.run(circuit, shots=50, seed_simulator=1).result().get_counts()


def test_ten_circuits_on_fez_give_their_own_counts():
    circuits, backend = [reversible(seed) for seed in range(10)], snapshot("Fez")
    packed = om.pack(circuits, backend, trials=1)
    assert is_supported(packed.circuit, backend.target)
    assert packed.cost == pytest.approx(qiskit_cost(packed.circuit, backend.target))
    assert packed.fidelity == pytest.approx(np.prod(packed.fidelities))
    assert packed.split_counts(ideal_counts(packed.circuit)) == list(map(ideal_counts, circuits))


@pytest.mark.parametrize("gap", [0, 1, 2])
def test_copies_keep_their_gap(gap):
    backend = snapshot("Sherbrooke")
    packed = om.pack([ghz(4)] * 6, backend, gap=gap, trials=1)
    distance = rustworkx.distance_matrix(backend.coupling_map.graph.to_undirected())
    for index, layout in enumerate(packed.layouts):
        assert all(distance[np.ix_(layout, other)].min() > gap for other in packed.layouts[:index])
    assert is_supported(packed.circuit, backend.target)
    assert packed.optimal
    assert all(
        set(counts) == {"0000", "1111"}
        for counts in packed.split_counts(ideal_counts(packed.circuit))
    )


def test_parts_are_placed_jointly():
    packed = om.pack([ghz(2), ghz(2)], line([0.02, 0.001, 0.02, 0.5]))
    assert sorted(map(sorted, packed.layouts)) == [[0, 1], [2, 3]]


def test_conditions_stay_with_their_own_part():
    parts = []
    for flipped in (True, False):
        parts.append(circuit := QuantumCircuit(2, 2))
        circuit.x([0] * flipped or [1])
        circuit.measure(0, 0)
        with circuit.if_test((circuit.cregs[0], 1)):
            circuit.cx(0, 1)
        circuit.measure(1, 1)
    packed = om.pack(parts, om.Device.grid(3, 3))
    assert packed.split_counts(ideal_counts(packed.circuit)) == [{"11": 50}, {"10": 50}]


def test_observables_and_parameters():
    first, second = QuantumCircuit(3), QuantumCircuit(1)
    first.x(0)
    first.swap(0, 2)
    second.rx(Parameter("angle"), 0)
    circuit = om.pack([first, second], om.Device.grid(2, 3)).circuit
    state = Statevector(circuit.assign_parameters([np.pi]))
    observables = [
        SparsePauliOp(z).apply_layout(circuit.layout) for z in ("IIIZ", "IIZI", "IZII", "ZIII")
    ]
    assert [state.expectation_value(each) for each in observables] == pytest.approx([1, 1, -1, -1])


def test_what_does_not_fit_or_split():
    with pytest.raises(om.NoLayoutError):
        om.pack([ghz(3)] * 2, line([0.01] * 4))
    with pytest.raises(om.SearchStoppedError, match="gap"):
        om.pack([ghz(2)] * 2, line([0.01] * 4), gap=2)
    with pytest.raises(om.InputError, match="4 classical bits"):
        om.pack([ghz(2)] * 2, line([0.01] * 4)).split_counts({"01": 3})


@pytest.mark.parametrize(
    "names", [("t", "t"), ("z", "a"), ("θ", "θ"), ("part1_t", "t"), tuple("t" * 11)], ids="-".join
)
def test_an_array_binds_part_after_part(names):
    parts = []
    for name in names:
        parts.append(circuit := QuantumCircuit(1))
        for angle in [*ParameterVector(name, 12), Parameter(name + "x")]:
            circuit.rz(angle, 0)
            circuit.barrier()
    circuit = om.pack(parts, om.Device.grid(4, 3), trials=1).circuit
    bound = circuit.assign_parameters(range(1, 13 * len(parts) + 1))
    for index, qubit in enumerate(circuit.layout.initial_index_layout(filter_ancillas=True)):
        own = [
            each for each in bound.get_instructions("rz") if each.qubits[0] == bound.qubits[qubit]
        ]
        assert [each.params[0] for each in own] == list(range(13 * index + 1, 13 * index + 14))


def test_parameters_that_are_in_order_or_shared_stay_themselves():
    parts = [QuantumCircuit(1), QuantumCircuit(1)]
    for circuit, name in zip(parts, "ab", strict=True):
        circuit.rz(Parameter(name), 0)
    packed = om.pack([*parts, parts[0]], om.Device.grid(2, 2)).circuit
    assert list(packed.parameters) == [*parts[0].parameters, *parts[1].parameters]


@pytest.mark.parametrize(
    ("device", "sizes", "gap"),
    [
        (om.Device.octagonal(1, 2), (8, 8), 0),
        (om.Device.grid(3, 4), (4, 4, 4), 0),
        (om.Device.grid(2, 7), (6, 6), 1),
    ],
    ids=repr,
)
def test_circuits_that_fill_the_chip_each_get_a_region(device, sizes, gap):
    circuits = [quantum_volume(size, 3, seed=seed) for seed, size in enumerate(sizes)]
    packed = om.pack(circuits, device, gap=gap, trials=1)
    assert tuple(map(len, packed.layouts)) == sizes
    assert is_supported(packed.circuit, device.to_target())

"""`readout=`: paying for the measurements that an Estimator will add."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    brute_force,
    dead_on,
    ghz,
    line,
    noisy_target,
    on_edges,
    plain_line,
    qiskit_cost,
    same_operator,
    snapshot,
)
from qiskit import QuantumCircuit, transpile
from qiskit.primitives.containers import ObservablesArray
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

import orbitmap as om

DEAD_FIRST = line([0.009, 0.01, 0.01], measure=dead_on(4, [0]))


def readout_errors(circuit, target):
    return [target["measure"][(qubit,)].error for qubit in circuit.layout.final_index_layout()]


@settings(max_examples=80)
@given(st.integers(0, 2**32))
def test_the_best_total_is_that_of_the_measurements_written_out(seed):
    random = np.random.default_rng(seed)
    target = noisy_target(6, om.Device.grid(2, 3).couplers, random, dead=0.05)
    edges = [(int(random.integers(v)), v) for v in range(1, 3) if random.random() < 0.8]
    circuit = QuantumCircuit(4, 4).compose(on_edges(edges, 3, measure=False), range(3), range(3))
    circuit.measure([0, 1], [0, 1])
    circuit.sx(1)
    read = [qubit for qubit in range(4) if random.random() < 0.6]
    written = circuit.copy()
    for qubit in set(read) - {0}:
        written.measure(qubit, qubit)
    best = {}
    for layout, cost in brute_force(written, target).items():
        best[layout[:3]] = min(cost, best.get(layout[:3], math.inf))
    if not best:
        with pytest.raises(om.NoLayoutError):
            om.remap(circuit, target, readout=read)
        return
    result, ranked = om.remap(circuit, target, readout=read), sorted(best.values())
    assert result.optimal
    assert result.cost + result.readout_cost == pytest.approx(ranked[0])
    assert result.lower_bound == result.cost == pytest.approx(qiskit_cost(result.circuit, target))
    found = om.best_layouts(circuit, target, 3, readout=read)
    assert found.optimal
    assert found.costs == pytest.approx(ranked[:3])
    scores = om.score_layouts(circuit, target, list(best), readout=read)
    assert scores == pytest.approx(list(best.values()))


def test_an_unmeasured_circuit_stays_off_dead_and_very_bad_readouts():
    bell, torino = ghz(2, measure=False), snapshot("Torino")
    for placed in (
        om.map_circuit(bell, DEAD_FIRST).circuit,
        om.map_many([bell], DEAD_FIRST)[0].circuit,
        om.rank_devices(bell, [DEAD_FIRST])[0].circuit,
        om.pack([bell], DEAD_FIRST).circuit,
        transpile(bell, target=DEAD_FIRST, optimization_method="orbitmap"),
    ):
        assert readout_errors(placed, DEAD_FIRST) == [0.01, 0.01]
    result = om.map_circuit(ghz(5, measure=False), torino)
    errors = readout_errors(result.circuit, torino.target)
    assert max(errors) < 0.03
    assert result.readout_cost == pytest.approx(-np.log1p(-np.array(errors)).sum())
    assert result.cost == pytest.approx(qiskit_cost(result.circuit, torino.target))
    assert sorted(om.map_circuit(bell, DEAD_FIRST, readout=False).layout) == [0, 1]


def test_a_qubit_is_paid_for_where_it_ends():
    circuit, target = on_edges([(0, 1), (1, 2), (2, 0)], measure=False), plain_line(3)
    uneven = plain_line(3, measure={(0,): 0.3, (1,): 0.2, (2,): 0.01})
    circuit.swap(0, 1)
    for qubit in range(3):
        routed = transpile(circuit, target=target, seed_transpiler=1)
        for result in (
            f(c, uneven, readout=[qubit])
            for f, c in ((om.remap, routed), (om.map_circuit, circuit))
        ):
            error = readout_errors(result.circuit, uneven)[qubit]
            assert result.readout_cost == pytest.approx(-math.log1p(-error))
            assert same_operator(result.circuit, circuit)
        assert error == 0.01


@pytest.mark.parametrize(
    "readout",
    [
        "IZI",
        Pauli("-IXI"),
        SparsePauliOp(["III", "IYI"]),
        SparseObservable("I+I"),
        {"IZI": 0.5},
        [["IZI"], ["IXI"]],
        ObservablesArray(["IZI"]),
        np.array([1]),
        iter([1, 1]),
    ],
    ids=lambda each: type(each).__name__,
)
def test_observables_name_their_support(readout):
    target = plain_line(3, measure={(0,): 0.1, (1,): 0.2, (2,): 0.3})
    result = om.remap(on_edges([(0, 1), (1, 2)], measure=False), target, readout=readout)
    assert result.readout_cost == pytest.approx(-math.log(0.8))


@pytest.mark.parametrize("readout", [[2], [-1], 1, "ZZZ", "all", [0.5], [True]], ids=repr)
def test_a_bad_readout_is_an_input_error(readout):
    with pytest.raises(om.InputError, match="readout"):
        om.map_circuit(ghz(2), DEAD_FIRST, readout=readout)


def test_a_readout_that_was_not_asked_for_never_refuses():
    circuit = ghz(4, measure=False)
    with pytest.warns(RuntimeWarning, match="qubit 0 .* cannot be read"):
        assert om.map_circuit(circuit, DEAD_FIRST).readout_cost == 0
    assert om.pack([ghz(2, measure=False)] * 2, DEAD_FIRST, trials=1).cost < 1
    with pytest.raises(om.NoLayoutError, match="readouts"):
        om.map_circuit(circuit, DEAD_FIRST, readout=True)


def test_remap_warns_of_an_unmeasured_circuit_on_a_dead_readout():
    circuit = on_edges([(0, 1)], measure=False)
    with pytest.warns(RuntimeWarning, match="cannot be read"):
        assert sorted(om.remap(circuit, DEAD_FIRST).layout) == [0, 1]
    with warnings.catch_warnings(action="error"):
        assert 0 in om.remap(circuit, DEAD_FIRST, readout=False).layout
        assert 0 not in om.remap(circuit, DEAD_FIRST, readout=True).layout


def test_devices_are_ranked_by_the_total():
    good_gates, good_readout = line([0.001], measure=0.2), line([0.01])
    ranked = om.rank_devices(ghz(2, measure=False), [good_gates, good_readout])
    assert ranked[0].cost > ranked[1].cost


def test_the_qubits_of_a_pack_count_on_from_part_to_part():
    target = line([0.01, 1.0, 0.01], measure={(0,): 0.2, (1,): 0.2, (2,): 0.3, (3,): 0.01})
    packed = om.pack([ghz(2, measure=False)] * 2, target, readout=[2])
    assert readout_errors(packed.circuit, target)[2] == 0.01
    assert packed.readout_cost == pytest.approx(-math.log(0.99))

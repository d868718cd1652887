import logging
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    all_snapshots,
    as_set,
    by_vf2,
    chain,
    noisy_target,
    on_edges,
    qiskit_cost,
    snapshot,
)
from qiskit import QuantumCircuit

import orbitmap as om

TREE = [(0, 1), (1, 2), (0, 3), (1, 4)]
SEEDS = st.integers(0, 2**32)
LATTICES = {
    "grid": om.Device.grid(4, 5),
    "octagonal": om.Device.octagonal(2, 3),
    "heavy-hex": om.Device.heavy_hex(3, 2),
}


def random_pattern(random, size, extra):
    edges = [(int(random.integers(vertex)), vertex) for vertex in range(1, size)]
    edges += [tuple(random.choice(size, 2, replace=False)) for _ in range(extra)]
    names = random.permutation(size).tolist()
    return on_edges([(names[a], names[b]) for a, b in edges], size)


def check_against_vf2(circuit, target):
    device, expected = om.Device.from_backend(target), by_vf2(circuit, target)
    for symmetry in (True, False):
        layouts = om.all_layouts(circuit, device, symmetry=symmetry)
        assert layouts.dtype == np.int32
        assert as_set(layouts) == set(expected)
        assert om.count_layouts(circuit, device, symmetry=symmetry) == len(expected)
        blocks = list(om.iter_layouts(circuit, device, symmetry=symmetry, block_size=37))
        assert all(0 < len(block) <= 37 for block in blocks)
        assert as_set([row for block in blocks for row in block]) == set(expected)
    costs = om.score_layouts(circuit, device, layouts)
    np.testing.assert_allclose(costs, [expected[tuple(row)] for row in layouts], rtol=1e-12)
    if expected:
        result = om.remap(circuit, device)
        assert result.optimal
        assert result.cost == pytest.approx(min(expected.values()), rel=1e-12)
        assert result.cost == pytest.approx(qiskit_cost(result.circuit, target), rel=1e-9)
    else:
        with pytest.raises(om.NoLayoutError):
            om.remap(circuit, device)


@pytest.mark.parametrize("lattice", LATTICES)
@settings(max_examples=60)
@given(seed=SEEDS, size=st.integers(2, 6), extra=st.sampled_from([0, 0, 1]))
def test_damaged_renumbered_lattices_match_vf2(lattice, seed, size, extra):
    random, whole = np.random.default_rng(seed), LATTICES[lattice]
    holes = random.random(whole.num_qubits) < 0.05
    kept = (random.random(len(whole.couplers)) > 0.05) & ~holes[whole.couplers].any(axis=1)
    pairs = random.permutation(whole.num_qubits)[whole.couplers[kept]]
    target = noisy_target(whole.num_qubits, pairs, random, dead=0.03, one_way=0.1)
    assert om.Device.from_backend(target).lattice is not None
    check_against_vf2(random_pattern(random, size, extra), target)


@settings(max_examples=150)
@given(seed=SEEDS, size=st.integers(2, 5), extra=st.integers(0, 2), count=st.integers(2, 8))
def test_random_graphs_match_vf2(seed, size, extra, count):
    random = np.random.default_rng(seed)
    pairs = [(a, b) for a in range(count) for b in range(a) if random.random() < 0.5 or a == 1]
    check_against_vf2(
        random_pattern(random, size, extra), noisy_target(count, pairs, random, dead=0.05)
    )


@pytest.mark.parametrize("backend", all_snapshots(), ids=lambda backend: backend.name)
def test_every_ibm_snapshot_matches_vf2(backend):
    target = backend.target
    gate = next((name for name in ("cz", "ecr", "cx") if name in target), None)
    circuit = QuantumCircuit(3 if gate else 1)
    for pair in ((0, 1), (2, 1)) if gate else ():
        getattr(circuit, gate)(*pair)
    circuit.measure_all()
    check_against_vf2(circuit, target)


@pytest.mark.parametrize("name", ["Fez", "Torino", "Sherbrooke", "WashingtonV2", "Miami"])
def test_symmetry_really_runs_on_real_chips(name, caplog):
    device = om.Device.from_backend(snapshot(name))
    assert device.lattice.name == ("grid" if name == "Miami" else "heavy-hex")
    circuit = QuantumCircuit(3)
    gate = next(gate for gate in ("cz", "ecr", "cx") if gate in snapshot(name).target)
    getattr(circuit, gate)([0, 1], [1, 2])
    with caplog.at_level(logging.DEBUG, "orbitmap"):
        om.all_layouts(circuit, device)
        om.best_layouts(circuit, device)
    assert "listing by symmetry" in caplog.text
    assert "searching by symmetry" in caplog.text


def test_the_papers_tree_on_the_papers_chip():
    device, circuit = om.Device.octagonal(105, 105), on_edges(TREE)
    layouts = om.all_layouts(circuit, device)
    assert layouts.shape == (1_046_656, 5)
    assert om.count_layouts(circuit, device, symmetry=False) == 1_046_656
    best = om.best_layouts(circuit, device, 20)
    np.testing.assert_allclose(best.costs, np.sort(om.score_layouts(circuit, device, layouts))[:20])


def test_a_users_unit_cell_is_on_the_fast_path(caplog):
    triangular = om.UnitCell(
        "triangular", sites=[(0, 0)], couplers=[(0, 0, 0, 1), (0, 0, 1, 0), (0, 0, 1, -1)]
    )
    device = om.Device.from_cell(triangular, 4, 5, noise="random")
    circuit = on_edges([(0, 1), (1, 2), (2, 0), (2, 3)])
    with caplog.at_level(logging.DEBUG, "orbitmap"):
        assert as_set(om.all_layouts(circuit, device)) == set(by_vf2(circuit, device.to_target()))
    assert "by symmetry" in caplog.text
    assert device.lattice.name == "triangular"


@pytest.mark.parametrize("circuit", [chain(60), on_edges([], 8)], ids=["chain", "lone qubits"])
def test_too_many_layouts_are_refused(circuit):
    with pytest.raises(om.InputError, match=r"iter_layouts.*best_layouts"):
        om.all_layouts(circuit, om.Device.grid(12, 12))
    assert len(next(om.iter_layouts(circuit, om.Device.grid(12, 12), block_size=9))) == 9


def test_the_memory_limit_is_adjustable():
    with pytest.raises(om.InputError, match="max_bytes"):
        om.all_layouts(chain(2), om.Device.grid(2, 2), max_bytes=63)
    assert om.all_layouts(chain(2), om.Device.grid(2, 2), max_bytes=64).nbytes == 64


def test_scores_of_unusable_and_malformed_layouts():
    device = om.Device.grid(2, 2)
    costs = om.score_layouts(chain(3), device, [[0, 1, 3], [0, 1, 0], [0, 3, 1]])
    assert [math.isinf(cost) for cost in costs] == [False, True, True]
    for wrong in ([[0, 1, 4]], [[0, 1, -1]], [[0, 1]], [[0.5, 1, 3]], [[0, 1, 2**32 + 3]]):
        with pytest.raises(om.InputError):
            om.score_layouts(chain(3), device, wrong)

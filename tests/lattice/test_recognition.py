import _thread
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orbitmap as om
from orbitmap._lattice import recognise

BUILDERS = {
    "grid": om.Device.grid,
    "octagonal": om.Device.octagonal,
    "heavy-hex": om.Device.heavy_hex,
}


def scrambled(device, random, missing):
    kept = device.couplers[random.random(len(device.couplers)) >= missing]
    pairs = random.permutation(device.num_qubits + 3)[kept]
    return om.Device.from_arrays(pairs, {"cx": 0.01, "sx": np.zeros(device.num_qubits + 3)})


def check_geometry(device):
    """In all three lattices, qubits are coupled only at distance 1, and never closer."""
    places = device._chip.graph.embedding.positions()
    ends = places[device.couplers]
    np.testing.assert_allclose(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1), 1)
    assert len(np.unique(places.round(6), axis=0)) == device.num_qubits


@pytest.mark.parametrize("name", BUILDERS)
@settings(max_examples=60)
@given(seed=st.integers(0, 2**32), missing=st.sampled_from([0, 0.02, 0.08]))
def test_any_numbering_holes_and_isolated_qubits(name, seed, missing):
    device = scrambled(BUILDERS[name](5, 4), np.random.default_rng(seed), missing)
    assert device.lattice.name == name
    check_geometry(device)


@pytest.mark.parametrize("name", BUILDERS)
def test_large_chips(name):
    device = scrambled(BUILDERS[name](120, 90), np.random.default_rng(1), 0.02)
    assert device.lattice.name == name
    check_geometry(device)


@pytest.mark.parametrize(
    ("pairs", "name"),
    [
        ([(q, q + 1) for q in range(300)], "heavy-hex"),
        ([(q, (q + 1) % 8) for q in range(8)], "octagonal"),
        ([(q, (q + 1) % 6) for q in range(6)], "grid"),
        ([(0, 1), (1, 2), (2, 0)], None),
        ([(0, q) for q in range(1, 6)], None),
        ([(a, b) for a in (0, 1) for b in (2, 3, 4)], None),
    ],
)
def test_the_sparsest_lattice_that_fits(pairs, name):
    lattice = om.Device.from_arrays(pairs, {"cx": 0.01}).lattice
    assert (lattice and lattice.name) == name


def test_ctrl_c_stops_the_kernel_of_recognition(monkeypatch):
    boards, real = [], recognise.lay_out

    def watched(board, *others):
        boards.append(board)
        _thread.interrupt_main()
        while board.counters[0] > 0:
            time.sleep(0.01)
        boards.append(real(board, *others))

    couplers = om.Device.grid(120, 120).couplers
    assert om.Device.from_arrays(couplers, {"cx": 0.01}).lattice.name == "grid"
    monkeypatch.setattr(recognise, "lay_out", watched)
    with pytest.raises(KeyboardInterrupt):
        assert om.Device.from_arrays(couplers, {"cx": 0.01}).lattice
    assert boards[1:] == [False]

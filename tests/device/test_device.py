import math
import pickle
import tracemalloc

import numpy as np
import pytest
from oracles import GATES, chain, line, snapshot
from qiskit.transpiler import InstructionProperties, QubitProperties, Target

import orbitmap as om


@pytest.mark.parametrize(
    ("device", "qubits", "couplers"),
    [
        (om.Device.grid(7, 7), 49, 84),
        (om.Device.octagonal(3, 3), 72, 96),
        (om.Device.heavy_hex(4, 2), 67, 74),
    ],
)
def test_the_papers_sizes(device, qubits, couplers):
    assert (device.num_qubits, device.couplers.shape) == (qubits, (couplers, 2))
    assert device.labels == tuple(map(str, range(qubits)))
    assert {"rz", "sx", "x", "cx", "measure"} <= set(device.to_target().operation_names)


def test_noise_models():
    assert om.remap(chain(1), om.Device.grid(7, 7)).layout.tolist() == [24]
    first, same, other = (om.Device.grid(3, 3, noise="random", seed=seed) for seed in (1, 1, 2))
    assert first.error("cx", (0, 1)) == same.error("cx", (1, 0)) != other.error("cx", (0, 1))


@pytest.mark.parametrize("name", ["Sherbrooke", "CairoV2", "Kingston"])
def test_to_target_gives_the_figures_back(name):
    old, new = snapshot(name).target, om.Device.from_backend(snapshot(name)).to_target()
    assert (set(new), new.dt) == (set(old), old.dt)
    assert new.qubit_properties[3].t1 == old.qubit_properties[3].t1
    for gate in old:
        assert set(new[gate]) == set(old[gate])
        for place, figures in old[gate].items():
            for field in ("error", "duration"):
                assert getattr(new[gate][place], field, None) == getattr(figures, field, None)


def test_from_arrays_on_a_ring_where_shapes_are_ambiguous():
    errors = {"cz": np.array([0.1, 0.2, 1.0]), "measure": np.array([0.01, 0.02, 0.03])}
    device = om.Device.from_arrays([(0, 1), (2, 1), (0, 2)], errors)
    errors["measure"][1] = 0.5
    assert [device.error("cz", pair) for pair in ((1, 0), (1, 2), (0, 2))] == [0.1, 0.2, 1.0]
    assert (device.error("measure", 1), device.error("cx", (0, 1))) == (0.02, 1.0)


@pytest.mark.parametrize(
    "make",
    [
        lambda: om.Device.from_arrays([(0, 0)], {}),
        lambda: om.Device.from_arrays([(0, -1)], {}),
        lambda: om.Device.from_arrays([(0, 1)], {"cx": [0.1, 0.2]}),
        lambda: om.Device.from_arrays([(0, 1), (0, 1)], {"cx": [0.1, 0.2]}),
        lambda: om.Device.from_arrays([(0, 1)], [0.1]),
        lambda: om.Device.grid(0, 3),
        lambda: om.Device.grid(2, 2, noise="pink"),
        lambda: om.Device.from_backend("fake_fez"),
        lambda: om.UnitCell("cell", sites=[(0, 0)], couplers=[(0, 1, 0, 0)]),
        lambda: om.Device.grid(2, 2).error("cx", (0, 4)),
        lambda: om.Device.grid(2, 2).with_errors({"cx": {(0, 3): 0.1}}),
        lambda: om.Device.grid(2, 2).with_errors({"cz": {(0, 1): 0.1}}),
        lambda: om.Device.grid(2, 2).with_errors({"sx": {0: math.nan}}),
        lambda: om.Device.grid(2, 2).with_errors(t1={0: -1}),
    ],
)
def test_bad_input(make):
    with pytest.raises(om.InputError):
        make()


def test_oversized_chips_are_refused_before_any_large_allocation():
    tracemalloc.start()
    for make in (om.Device.grid, om.Device.octagonal, om.Device.heavy_hex):
        with pytest.raises(om.InputError, match="at most 20,000,000"):
            make(5000, 5000)
    with pytest.raises(om.InputError, match="at most 20,000,000"):
        om.Device.from_arrays([(0, 10**10)], {"cx": 0.1})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_with_errors_lays_figures_over_a_copy():
    old = om.Device.from_backend(line([0.01, 0.02]))
    new = old.with_errors({"cx": {(0, 1): 1.0}, "measure": [0.1, 0.2, 0.3]}, t1={"2": 1e-4})
    assert (new.error("cx", (1, 0)), new.error("cx", (1, 2)), new.error("measure", 2)) == (
        1,
        0.02,
        0.3,
    )
    assert new.to_target().qubit_properties[2].t1 == 1e-4
    assert set(om.remap(chain(2), old).layout) == {0, 1}
    assert set(om.remap(chain(2), new).layout) == {1, 2}


def test_with_errors_does_not_open_a_one_way_coupler():
    device = om.Device.from_backend(snapshot("Sherbrooke")).with_errors({"ecr": {(0, 1): 0.5}})
    assert (device.error("ecr", (1, 0)), device.error("ecr", (0, 1))) == (0.5, 1.0)


def test_to_target_gives_back_what_no_search_reads():
    properties = [QubitProperties(frequency=5e9 + qubit) for qubit in range(3)]
    old = Target(num_qubits=3, qubit_properties=properties, concurrent_measurements=[[0, 1], [2]])
    old.add_instruction(GATES["sx"], {None: InstructionProperties(3e-8, 1e-4)})
    old.add_instruction(GATES["ccx"], {(0, 1, 2): InstructionProperties(5e-7, 0.1)})
    old.add_instruction(GATES["rzz"], {(0, 1): None}, angle_bounds=[(0, 1)])
    new = pickle.loads(pickle.dumps(om.Device.from_backend(old))).to_target()
    assert [each.frequency for each in new.qubit_properties] == [5e9, 5e9 + 1, 5e9 + 2]
    assert new.concurrent_measurements == [[0, 1], [2]]
    assert (new["sx"][None].duration, new["ccx"][0, 1, 2].error) == (3e-8, 0.1)
    assert not new.instruction_supported("rzz", (0, 1), parameters=[2.0])

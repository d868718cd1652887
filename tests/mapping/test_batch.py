import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from unittest.mock import patch

import pytest
from oracles import brute_force, chain, ghz, line, on_edges, same_operator, snapshot
from qiskit import transpile
from qiskit.circuit.library import QAOAAnsatz
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparsePauliOp

import orbitmap as om
from orbitmap._compile import searches
from orbitmap._device.chip import Chip

DEVICE = om.Device.heavy_hex(3, 2, noise="random")
CIRCUITS = [*(random_circuit(4, 3, seed=seed, measure=True) for seed in range(10)), ghz(99)]


def summary(results):
    return [
        (str(r.error), r.cost, r.layout.tolist(), r.error is None and r.circuit) for r in results
    ]


@pytest.fixture(scope="module")
def serial():
    return summary(om.map_many(CIRCUITS, DEVICE, trials=1))


def test_order_progress_and_failures():
    calls = []
    circuits = [ghz(3), "no circuit", ghz(99), ghz(4)]
    results = om.map_many(circuits, DEVICE, trials=1, progress=lambda *call: calls.append(call))
    assert [result.error is None for result in results] == [True, False, False, True]
    assert results[3].circuit == om.map_circuit(ghz(4), DEVICE, trials=1).circuit
    assert calls == [(done, 4) for done in (1, 2, 3, 4)]


@pytest.mark.parametrize("routed", [True, False])
def test_equal_patterns_are_searched_once(routed):
    circuits = [on_edges([(0, 1), (1, 2)], measure=False) for _ in range(5)]
    for index, circuit in enumerate(circuits):
        circuit.rz(0.1 + index / 7, 0)
    with patch.object(searches, "find_best", wraps=searches.find_best) as search:
        results = om.map_many(circuits, DEVICE, routed=routed, trials=1)
    # The router's pulses depend on the angles, and so may its patterns. The first one does not.
    assert sum(call.kwargs["cutoff"] == math.inf for call in search.call_args_list) == 1
    assert all(map(same_operator, [each.circuit for each in results], circuits))


def test_a_routed_family_gets_its_best_common_layout():
    target = line([0.01, 0.02, 0.03], sx={(q,): 0.004 / 4**q for q in range(4)})
    family = [chain(2), chain(2)]
    family[1].sx([0, 1] * 20)
    first, second = om.map_many(family, target, same_layout=True, routed=True)
    costs = [brute_force(circuit, target) for circuit in family]
    assert first.layout.tolist() == second.layout.tolist()
    assert first.cost + second.cost == pytest.approx(
        min(costs[0][at] + costs[1][at] for at in costs[0])
    )
    assert not first.optimal
    assert first.lower_bound == pytest.approx(min(costs[0].values()))


def test_a_logical_family_starts_on_the_same_qubits():
    family = [on_edges([(0, 1), (1, 2), (2, 0), (2, 3)], measure=False) for _ in range(3)]
    family[1].h(range(4))
    family[2].sx(range(4))
    results = om.map_many(family, snapshot("Sherbrooke"), same_layout=True, trials=2)
    assert len({tuple(r.circuit.layout.initial_index_layout(True)) for r in results}) == 1
    assert all(map(same_operator, [each.circuit for each in results], family))


def test_transpiled_circuits_are_only_moved():
    routed = transpile(ghz(3), target=DEVICE.to_target(), optimization_level=0)
    assert om.map_many([routed], DEVICE)[0].circuit == om.remap(routed, DEVICE).circuit


def test_threads(serial):
    with ThreadPoolExecutor(3) as executor:
        assert summary(om.map_many(CIRCUITS, DEVICE, trials=1, executor=executor)) == serial


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "start", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_processes_get_the_device_once(serial, start):
    with (
        ProcessPoolExecutor(2, multiprocessing.get_context(start)) as executor,
        patch.object(Chip, "__reduce__", autospec=True, side_effect=Chip.__reduce__) as pickled,
    ):
        assert summary(om.map_many(CIRCUITS, DEVICE, trials=1, executor=executor)) == serial
    assert pickled.call_count == 1


def test_dask_also_when_a_worker_is_lost(serial, tmp_path, cli):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        executor, before = client.get_executor(), set(client.nthreads())
        assert summary(om.map_many(CIRCUITS, DEVICE, trials=1, executor=executor)) == serial

        for name in "ab":
            (tmp_path / f"{name}.qasm").write_text("OPENQASM 2.0; qreg q[2]; CX q[0], q[1];")
        arguments = "map", tmp_path / "a.qasm", tmp_path / "b.qasm", "-d", "grid:3x3", "--json"
        assert (
            cli(*arguments, "--scheduler", cluster.scheduler_address).json == cli(*arguments).json
        )

        def lose_a_worker(done, total):
            if done == 3:
                cluster.workers[0].process.process._process.kill()

        results = om.map_many(CIRCUITS, DEVICE, trials=1, executor=executor, progress=lose_a_worker)
        assert summary(results) == serial
        assert before - set(client.nthreads())


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_circuit_that_is_built_lazily_keeps_its_parameters_in_a_worker():
    ansatz = QAOAAnsatz(SparsePauliOp(["ZZI", "IZZ"]))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        (result,) = om.map_many([ansatz], DEVICE, executor=executor, trials=1)
    assert set(result.circuit.parameters) == set(ansatz.parameters)

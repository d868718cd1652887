import math
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
import rustworkx
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    both_ways,
    brute_force,
    ghz,
    line,
    make_target,
    noisy_target,
    on_edges,
    places_of,
    snapshot,
)
from qiskit.transpiler import QubitProperties

import orbitmap as om
from orbitmap._search import best, sets
from orbitmap._search.integer import connected

SHAPES = {
    "star": [(0, 1), (0, 2), (0, 3)],
    "kite": [(0, 1), (1, 2), (2, 0), (2, 3)],
    "two pairs": [(0, 1), (2, 3)],
    "pair and lone": [(0, 2)],
}


def ring(size):
    return [(vertex, (vertex + 1) % size) for vertex in range(size)]


def small_chip(random, **options):
    count, density = int(random.integers(5, 9)), random.choice([0.3, 0.6, 1.0])
    pairs = [pair for pair in combinations(range(count), 2) if random.random() < density]
    if random.random() < 0.3:
        count, pairs = 8, om.Device.grid(2, 4).couplers.tolist()
    levels = [0.01, 0.02] if random.random() < 0.3 else None
    return noisy_target(count, pairs or [(0, 1)], random, dead=0.08, levels=levels, **options)


def prices(target, limits, exclude):
    """Of each usable qubit and coupler, from the target's dictionaries."""

    def cost(name, place):
        error = target[name][place].error if place in target[name] else 1
        return math.inf if error >= 1 or error > limits.get(name, 1) else -math.log1p(-error)

    live = [q for q in range(target.num_qubits) if cost("sx", (q,)) < math.inf and q not in exclude]
    pairs = (pair for pair in permutations(live, 2) if {pair, pair[::-1]}.isdisjoint(exclude))
    links = {pair: min(cost("cx", pair), cost("cx", pair[::-1])) for pair in pairs}
    return {qubit: cost("measure", (qubit,)) for qubit in live}, links


def price(layout, edges, sites, links):
    if edges is None:
        graph = rustworkx.PyGraph()
        graph.add_nodes_from(layout)
        for a, b in combinations(range(len(layout)), 2):
            graph.add_edge(a, b, min(links.get((layout[a], layout[b]), math.inf), 1e9))
        edges = [edge[:2] for edge in rustworkx.minimum_spanning_edges(graph, float)]
    couplers = sum(links.get((layout[a], layout[b]), math.inf) for a, b in edges)
    return couplers + sum(sites.get(qubit, math.inf) for qubit in layout)


def check_case(seed, kind):
    random = np.random.default_rng(seed)
    target, size, k = small_chip(random, one_way=0.3), int(random.integers(1, 6)), 1 + seed % 3 * 2
    edges = {
        "chain": ring(size)[:-1],
        "ring": ring(size := size + 2 * (kind == "ring" and size < 3)),
    }
    edges = (edges | SHAPES).get(kind)
    size = 1 + max(map(max, edges)) if kind in SHAPES else size
    limits = {"cx": 0.03, "measure": 0.04, "sx": 0.05} if random.random() < 0.3 else {}
    device = om.Device.from_backend(target).with_limits(limits)
    order = random.permutation(target.num_qubits).tolist()
    exclude = [order.pop(), tuple(device.couplers[0].tolist())][: random.choice([0, 0, 1, 2])]
    pin = {int(random.integers(size)): order.pop() for _ in range(random.choice([0, 0, 0, 1, 2]))}
    sites, links, by_set = *prices(target, limits, exclude), {}
    for layout in permutations(sites, size):
        if all(layout[vertex] == qubit for vertex, qubit in pin.items()):
            own = frozenset(layout)
            if edges is not None or own not in by_set:
                by_set[own] = min(price(layout, edges, sites, links), by_set.get(own, math.inf))
    wanted = sorted(cost for cost in by_set.values() if cost < math.inf)[:k]
    search, shape = (om.best_chain, size) if kind == "chain" else (om.best_qubits, edges or size)
    options = {"exclude": exclude, "pin": pin, "time_limit": math.inf}
    if not wanted:
        with pytest.raises(om.NoLayoutError, match="has no usable"):
            search(device, shape, k, **options)
        return
    found = search(device, shape, k, **options)
    rows = found.layouts.tolist()
    assert found.optimal
    assert found.costs.tolist() == pytest.approx(wanted, rel=1e-9)
    assert [price(row, edges, sites, links) for row in rows] == pytest.approx(wanted, rel=1e-9)
    assert len(set(map(frozenset, rows))) == len(rows)
    assert all(row[vertex] == qubit for row in rows for vertex, qubit in pin.items())


@pytest.mark.parametrize("kind", ["chain", "ring", "connected", *SHAPES])
@settings(max_examples=60)
@given(seed=st.integers(0, 2**32))
def test_the_best_sets_are_those_of_brute_force(kind, seed):
    check_case(seed, kind)


@pytest.mark.parametrize("kind", ["chain", "ring", "connected"])
@settings(max_examples=60)
@given(seed=st.integers(0, 2**32))
def test_the_integer_programme_alone_finds_them_too(kind, seed):
    real = sets._by_layouts
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sets, "_by_layouts", lambda *a: 0.0 if sets.Line.of(a[0]) else real(*a))
        patch.setattr(connected, "_grown", lambda *_: [])
        check_case(seed, kind)


@settings(max_examples=80)
@given(st.integers(0, 2**32), st.booleans())
def test_the_integer_programme_places_circuits_as_brute_force_does(seed, closed):
    random = np.random.default_rng(seed)
    target, size, k = small_chip(random), int(random.integers(3, 6)), 1 + seed % 2 * 3
    circuit = on_edges(ring(size)[: None if closed else -1])
    circuit.sx([0, 0, size - 1, *[1] * (seed % 3 == 0)])
    wanted, real = sorted(brute_force(circuit, target).values())[:k], best.solve
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("orbitmap._search.line._UNEVEN", 1e9)
        patch.setattr(
            best,
            "solve",
            lambda *a, **o: 0.0 if a[0].floor and best.Line.of(a[0]) else real(*a, **o),
        )
        if not wanted:
            with pytest.raises(om.NoLayoutError):
                om.best_layouts(circuit, target, k, time_limit=math.inf)
            return
        found = om.best_layouts(circuit, target, k, time_limit=math.inf)
    assert found.optimal
    assert found.costs.tolist() == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize("name", ["Berlin", "Miami", "Fez"])
def test_a_chain_of_100_is_proved(name):
    found = om.best_chain(snapshot(name), 100, time_limit=math.inf)
    sites, target = found.layouts[0].tolist(), snapshot(name).target
    errors = [target["measure"][qubit,].error for qubit in sites]
    errors += [target["cz"][pair].error for pair in pairwise(sites)]
    assert (found.optimal, len(set(sites))) == (True, 100)
    assert found.costs[0] == pytest.approx(-np.log1p(-np.array(errors)).sum())


@pytest.mark.parametrize("search", [om.best_chain, om.best_qubits])
def test_a_stopped_search_gives_a_bound_and_no_proof(search):
    device = om.Device.grid(8, 8, noise="random")
    stopped, whole = (search(device, 30, time_limit=limit) for limit in (0, math.inf))
    assert (stopped.optimal, whole.optimal) == (False, True)
    assert 0 < stopped.lower_bound <= whole.costs[0] <= stopped.costs[0] * (1 + 1e-12)


@pytest.mark.parametrize("noise", ["random", "gaussian", "uniform"])
def test_connected_sets_on_a_chip_too_large_for_one_programme(monkeypatch, noise):
    device = om.Device.heavy_hex(30, 30, noise=noise)
    whole = om.best_qubits(device, 8, 3)
    monkeypatch.setattr(connected, "MAX_ENTRIES", 20_000)
    narrowed = om.best_qubits(device, 8, 3)
    assert whole.optimal
    assert narrowed.lower_bound <= whole.costs[0] * (1 + 1e-9)
    assert not narrowed.optimal or narrowed.costs == pytest.approx(whole.costs)


def test_a_limit_holds_when_it_takes_a_pulse_from_most_qubits():
    sx = {(qubit,): 1e-3 if qubit < 5 else 1e-4 for qubit in range(8)}
    device = om.Device.from_backend(line([0.001] * 4 + [0.02] * 3, sx=sx)).with_limits({"sx": 5e-4})
    assert sorted(om.best_chain(device, 3).layouts[0]) == [5, 6, 7]
    assert min(places_of(om.map_circuit(ghz(3), device).circuit, "sx")) >= (5,)


def test_an_all_to_all_chip_lists_no_orders():
    errors = {"measure": np.arange(1, 31) / 1e3, "cz": 0.01, "sx": 1e-4}
    device = om.Device.from_arrays(list(combinations(range(30), 2)), errors)
    for shape in (20, ring(20)):
        found = om.best_qubits(device, shape, 2, time_limit=0)
        assert found.optimal
        assert np.sort(found.layouts).tolist() == [[*range(20)], [*range(19), 20]]


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: om.best_chain(snapshot("Fez"), 10**9), "156 in all"),
        (lambda: om.best_chain(snapshot("Fez"), 145), "one side"),
        (lambda: om.best_chain(line([0.01, 0.01, 1.0, 0.01]), 4), "part has 3 qubits"),
        (lambda: om.best_qubits(line([0.01, 1.0, 0.01]), 3), "part has 2 qubits"),
        (lambda: om.best_qubits(om.Device.grid(300, 300), ring(41)), "bipartite"),
        (lambda: om.best_qubits(snapshot("Fez"), ring(14)), "full search"),
        (lambda: om.best_qubits(line([0.01] * 4), SHAPES["star"]), "3 live couplers"),
        (lambda: om.best_chain(om.Device.grid(3, 3).with_limits({"measure": 0}), 2), "limits"),
        (lambda: om.best_qubits(om.Device.grid(3, 3).with_limits({"cx": 0}), 4), "no live coupler"),
        (lambda: om.best_chain(line([0.01], sx={(0,): 1.0, (1,): 0.0}), 1, pin={0: 0}), "pinned"),
    ],
)
def test_a_refusal_gives_its_reason(call, reason):
    with pytest.raises(om.NoLayoutError, match=reason):
        call()


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda device: device.with_limits({"cnot": 0.1}), "cx, measure.*'cnot'"),
        (lambda device: device.with_limits({"cx": 1.5}), "0 to 1"),
        (lambda device: device.with_limits({"cx": math.nan}), "0 to 1"),
        (lambda device: device.with_limits(0.01), "mapping"),
        (lambda device: device.with_limits(min_t1=1e-5), "T1 figures"),
        (lambda device: device.with_limits(min_t2=-1), "seconds"),
        (lambda device: om.best_chain(device, 0), "length"),
        (lambda device: om.best_chain(device, 2, pin={2: 0}), "shape's 2 qubits"),
        (lambda device: om.best_qubits(device, []), "edges"),
        (lambda device: om.best_qubits(device, True), "whole number"),
        (lambda device: om.best_qubits(device, [(1, 1)]), "different"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(om.InputError, match=named):
        call(om.Device.grid(2, 2))


def test_limits_hold_in_every_function_and_leave_the_device_as_it_was():
    times = [QubitProperties(t1, t2) for t1, t2 in [(9e-6, 1), (1, None), (1, 2e-5), *[(1, 1)] * 4]]
    couplers = both_ways({(q, q + 1): 1e-4 if q < 4 else 0.01 for q in range(6)})
    gates = {"rz": 0.0, "sx": 1e-4, "cz": couplers, "measure": 0.01}
    device = om.Device.from_backend(make_target(7, gates, qubit_properties=times))
    assert min(om.best_chain(device.with_limits(min_t1=1e-5), 4).layouts[0]) == 1
    limited = device.with_limits({"cz": 0.01}, 1e-5, 5e-5)
    result = om.map_circuit(ghz(4), limited)
    assert (
        om.active_qubits(result.circuit)
        == sorted(om.best_qubits(limited, 4).layouts[0])
        == [3, 4, 5, 6]
    )
    assert om.count_layouts(result.circuit, limited) == 2
    assert (limited.to_target()["cz"][2, 3].error, device.error("cz", (2, 3))) == (1.0, 1e-4)
    with pytest.raises(om.NoLayoutError):
        om.map_circuit(ghz(4), limited.with_limits({"cz": 0.009}))

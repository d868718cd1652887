"""Each engine against brute force."""

import math
import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from itertools import combinations
from unittest.mock import patch

import numpy as np
import oracles
import pytest
import rustworkx
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import as_set, brute_force, chain, noisy_target, on_edges

import orbitmap as om
from orbitmap._compile.model import Model
from orbitmap._mapping.layouts import _problem
from orbitmap._sdks.convert import imported
from orbitmap._search import best
from orbitmap._search.budget import Budget
from orbitmap._search.exact import prices, regions, rounds
from orbitmap._search.packing import columns, generation

NO_FIRST_TRY = [(rounds, "FIRST_TRY", 0), (rounds, "FREE_WORK", 0)]
# Small cases would all end in the first quick try, so these settings force the other engines.
ENGINES = {
    "default": [],
    "sweep": [(best, "_BRANCHING_WORK", math.inf)],
    "branching": [(best, "_BRANCHING_WORK", -math.inf)],
    "prices": [
        *NO_FIRST_TRY,
        (best, "_BRANCHING_WORK", -math.inf),
        (best, "_pack", lambda *_: 0.0),
    ],
    "rooted cycles": [
        *NO_FIRST_TRY,
        (best, "_BRANCHING_WORK", -math.inf),
        (rounds, "_ROOTS_ROUND", 0),
    ],
    "packing": NO_FIRST_TRY,
    "column generation": [
        *NO_FIRST_TRY,
        (columns, "_SMALL_PART", 0),
        (generation, "_OFFERS_PER_QUBIT", 1),
    ],
    "regions": [
        (best, "_BRANCHING_WORK", -math.inf),
        (best, "REGION_ENTRIES", 0),
        (regions, "REGION_ENTRIES", 1),
    ],
}
SEEDS = st.integers(0, 2**32)


def random_case(seed):
    random = np.random.default_rng(seed)
    count, size = int(random.integers(5, 9)), int(random.integers(1, 6))
    if random.random() < 0.4:
        count, pairs = 8, om.Device.grid(2, 4).couplers
    else:
        density = random.choice([0.3, 0.6, 1])
        pairs = [pair for pair in combinations(range(count), 2) if random.random() < density]
    levels = [0.01, 0.02] if random.random() < 0.25 else None
    options = {"dead": random.choice([0, 0.06]), "one_way": random.choice([0, 0.3])}
    target = noisy_target(
        count, pairs if len(pairs) else [(0, 1)], random, levels=levels, **options
    )
    edges = [(int(random.integers(v)), v) for v in range(1, size) if random.random() < 0.7]
    edges += [
        random.choice(size, 2, replace=False).tolist()
        for _ in range(random.integers(3) * (size > 2))
    ]
    circuit = on_edges(edges, size)
    for _ in range(random.choice([0, 6])):
        circuit.sx(int(random.integers(size)))
    free = random.permutation(count).tolist()
    pin = {int(random.integers(size)): free.pop() for _ in range(random.choice([0, 0, 1, 2]))}
    exclude = [free.pop()] if random.random() < 0.3 else []
    banned = set(pairs[0]) if len(pairs) and random.random() < 0.2 else None
    expected = {
        layout: cost
        for layout, cost in brute_force(circuit, target).items()
        if all(layout[vertex] == qubit for vertex, qubit in pin.items())
        and not set(exclude) & set(layout)
        and all({layout[a], layout[b]} != banned for a, b in edges)
    }
    model = Model.of(
        om.Device.from_backend(target)._chip, exclude + ([tuple(banned)] if banned else [])
    )
    return (
        _problem(imported(circuit), model, pin, None)[0],
        expected,
        int(random.choice([1, 1, 2, 7])),
    )


def search(engine, problem, k, budget, **options):
    with ExitStack() as stack:
        for setting in ENGINES[engine]:
            stack.enter_context(patch.object(*setting))
        return best.find_best(problem, k, budget, **options)


def check(found, expected, k):
    ranked = sorted(expected.values())
    as_set(found.layouts)
    assert found.costs == pytest.approx([expected[tuple(row)] for row in found.layouts], rel=1e-10)
    assert (np.diff(found.costs) >= 0).all()
    assert found.lower_bound <= min(ranked, default=math.inf) * (1 + 1e-10)
    if found.optimal:
        assert found.costs == pytest.approx(ranked[:k], rel=1e-9)


@settings(max_examples=600)
@given(SEEDS)
def test_every_engine_proves_the_k_best(seed):
    problem, expected, k = random_case(seed)
    for engine in ENGINES:
        found = search(engine, problem, k, Budget())
        assert found.optimal, engine
        check(found, expected, k)


@settings(max_examples=600)
@given(SEEDS, st.sampled_from([0, 1e2, 1e4, 2e5, 1e6, 8e6]))
def test_stopped_searches_are_honest(seed, work):
    problem, expected, k = random_case(seed)
    start = (
        np.array(max(expected, key=expected.get), dtype=np.int32) if expected and seed % 2 else None
    )
    for engine in ENGINES:
        found = search(engine, problem, k, Budget(work=work), start=start)
        check(found, expected, k)
        assert start is None or len(found.costs)


@settings(max_examples=200)
@given(SEEDS, st.sampled_from(list(ENGINES)), st.sampled_from([0.9, 1.1]))
def test_a_cutoff_hides_only_dearer_layouts(seed, engine, factor):
    problem, expected, _ = random_case(seed)
    cutoff = factor * min(expected.values(), default=1)
    found = search(engine, problem, 1, Budget(), cutoff=cutoff)
    assert found.optimal
    assert found.costs == pytest.approx(sorted(c for c in expected.values() if c <= cutoff)[:1])


@settings(max_examples=150)
@given(SEEDS, st.integers(1, 3))
def test_gaps_between_parts(seed, gap):
    random = np.random.default_rng(seed)
    pairs = om.Device.grid(2, 5).couplers.tolist() if seed % 2 else [(q, q + 1) for q in range(9)]
    target = noisy_target(10, pairs, random, dead=0.03)
    circuit = on_edges([(0, 1), (2, 3)][: 1 + seed % 3], 4)
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(list(map(tuple, pairs)))
    distance = rustworkx.distance_matrix(graph)
    expected = {
        layout: cost
        for layout, cost in brute_force(circuit, target).items()
        if distance[np.ix_(layout[:2], layout[2:])].min() > gap
    }
    problem = _problem(imported(circuit), Model(om.Device.from_backend(target)._chip), None, None)[
        0
    ]
    parts = np.arange(4, dtype=np.int32).reshape(2, 2)
    found = best.find_best(problem, 1, Budget(), apart=(list(parts), gap))
    assert found.optimal
    check(found, expected, 1)


def test_the_settings_above_reach_prices_and_stop_early():
    stopped = 0
    with patch.object(
        prices.Market, "_step", autospec=True, side_effect=prices.Market._step
    ) as step:
        for seed in range(40):
            problem, _, k = random_case(seed)
            stopped += not search("prices", problem, k, Budget(work=2e5)).optimal
    assert step.call_count > 5
    assert stopped > 2


@pytest.mark.parametrize("noise", ["gaussian", "random", "uniform"])
def test_regions_agree_with_the_sweep_on_a_large_chip(noise):
    device = om.Device.heavy_hex(150, 150, noise=noise)
    by_regions = om.best_layouts(chain(12), device, 3, symmetry=False)
    by_sweep = om.best_layouts(chain(12), device, 3)
    assert by_regions.optimal
    assert by_sweep.optimal
    np.testing.assert_allclose(by_regions.costs, by_sweep.costs, rtol=1e-12)


def test_several_components_on_a_large_chip():
    device = om.Device.grid(300, 300, noise="random")
    found = om.best_layouts(on_edges([(0, 1), (2, 3), (4, 5)], 7), device)
    pairs, lone = om.best_layouts(chain(2), device, 12), om.best_layouts(chain(1), device, 7)
    choices = (
        pairs.costs[list(three)].sum() + lone.costs[one]
        for three in combinations(range(12), 3)
        for one in range(7)
        if len({*pairs.layouts[list(three)].ravel(), *lone.layouts[one]}) == 7
    )
    assert found.optimal
    assert found.costs[0] == pytest.approx(min(choices))


def test_all_to_all_couplers():
    random = np.random.default_rng(0)
    target = noisy_target(30, list(combinations(range(30), 2)), random)
    assert om.best_layouts(chain(8), target).optimal


@pytest.mark.parametrize(
    "options",
    [
        {"pin": {0: 1, 1: 1}},
        {"pin": {0: 1}, "exclude": [1]},
        {"pin": {7: 1}},
        {"pin": {0: 99}},
        {"exclude": [(0, 8)]},
        {"exclude": [-1]},
        {"exclude": 3},
        {"time_limit": -1},
        {"time_limit": math.nan},
        {"k": 0},
    ],
    ids=str,
)
def test_contradictory_options(options):
    with pytest.raises(om.InputError):
        om.best_layouts(chain(3), om.Device.grid(3, 3), **options)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_ends_an_endless_search():
    script = (
        "import orbitmap as om, oracles\n"
        "device = om.Device.grid(14, 14, noise='random')\n"
        "om.best_layouts(oracles.chain(14), device, time_limit=20)\n"
        "import threading; threading.Timer(0.5, print, ['searching'], {'flush': True}).start()\n"
        "om.best_layouts(oracles.chain(170), device, time_limit=1e6)"
    )
    command, folder = [sys.executable, "-c", script], os.path.dirname(oracles.__file__)
    with subprocess.Popen(command, cwd=folder, stdout=-1, stderr=-1, text=True) as process:
        assert process.stdout.readline() == "searching\n"
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]

"""`best_chain` and `best_qubits` beside a greedy search with restarts, and long chains."""

import argparse
import math
from functools import partial
from itertools import pairwise

import numpy as np
import rustworkx
from circuits import ghz
from common import (
    check,
    hardware,
    peak_memory,
    print_table,
    show_seconds,
    snapshot,
    square_chip,
    time_once,
)
from qiskit import transpile
from scale import alone

import orbitmap as om

BACKENDS = ["Fez", "Kingston", "Sherbrooke", "Miami"]
RESTARTS = 2000


def figures(target):
    """The cost of each usable qubit, and of the couplers to its usable neighbours."""

    def cost(name, place):
        error = target[name][place].error
        return math.inf if error >= 1 else -math.log1p(-error)

    live = [
        q for q in range(target.num_qubits) if cost("sx", (q,)) + cost("measure", (q,)) < math.inf
    ]
    links = {qubit: {} for qubit in live}
    for name in {"cz", "ecr"} & set(target):
        for a, b in target[name]:
            if a in links and b in links and cost(name, (a, b)) < links[a].get(b, math.inf):
                links[a][b] = links[b][a] = cost(name, (a, b))
    return {qubit: cost("measure", (qubit,)) for qubit in live}, links


def price(qubits, sites, links, chain):
    if chain:
        return sum(map(sites.get, qubits)) + sum(links[a][b] for a, b in pairwise(qubits))
    graph, index = rustworkx.PyGraph(), {qubit: at for at, qubit in enumerate(qubits)}
    graph.add_nodes_from(qubits)
    graph.add_edges_from(
        [(index[a], index[b], c) for a in qubits for b, c in links[a].items() if b in index]
    )
    tree = rustworkx.minimum_spanning_edges(graph, float)
    check(len(tree) == len(qubits) - 1, "a connected set")
    return sum(map(sites.get, qubits)) + sum(cost for *_, cost in tree)


def grown(start, size, sites, links, chain, noise):
    """The cheapest next qubit each time, by figures that `noise` blurs. None at a dead end."""
    qubits, taken = [start], {start}
    while len(qubits) < size:
        offers = [
            ((cost + sites[other]) * noise[other], other, at)
            for at in ({0, len(qubits) - 1} if chain else range(len(qubits)))
            for other, cost in links[qubits[at]].items()
            if other not in taken
        ]
        if not offers:
            return None
        _, other, at = min(offers)
        qubits.insert(len(qubits) if at else 0, other)
        taken.add(other)
    return qubits


def greedy(size, sites, links, chain):
    random, starts, best = np.random.default_rng(0), list(sites), math.inf
    for turn in range(RESTARTS):
        noise = random.lognormal(0, 0.3 * (turn >= len(starts)), max(starts) + 1).tolist()
        if qubits := grown(starts[turn % len(starts)], size, sites, links, chain, noise):
            best = min(best, price(qubits, sites, links, chain))
    return best


def compare(name, limit):
    target = snapshot(name).target
    device, (sites, links) = om.Device.from_backend(target), figures(target)
    for kind, search, sizes in (
        ("chain", om.best_chain, (20, 50, 100)),
        ("connected", om.best_qubits, (10, 20, 50)),
    ):
        search(device, 30)
        for size in sizes:
            theirs = time_once(partial(greedy, size, sites, links, kind == "chain"))
            seconds, found = time_once(partial(attempt, search, device, size, limit))
            cost, proved = (found.costs[0], found.optimal) if found else (math.inf, True)
            own = price(found.layouts[0].tolist(), sites, links, kind == "chain") if found else cost
            check(
                math.isclose(own, cost) and cost <= theirs[1] * (1 + 1e-9),
                "the cost, and no higher",
            )
            ours = f"{cost:.4f}", show_seconds(seconds), "yes" if proved else "no"
            yield name, f"{kind} {size}", *ours, f"{theirs[1]:.4f}", show_seconds(theirs[0])


def attempt(search, device, size, limit):
    try:
        return search(device, size, time_limit=limit)
    except om.NoLayoutError:
        return None


def long_chains(limit):
    for name in ("Miami", "Berlin"):
        device = om.Device.from_backend(snapshot(name))
        for size in (80, 100):
            routed = transpile(ghz(size), snapshot(name), optimization_level=2, seed_transpiler=7)
            runs = [
                time_once(partial(om.best_chain, device, size, time_limit=limit)),
                time_once(partial(om.best_layouts, routed, device, time_limit=limit)),
            ]
            cells = (
                f"{found.costs[0]:.4f}, {'not ' * (not found.optimal)}proved, {show_seconds(time)}"
                for time, found in runs
            )
            yield name, size, *cells


def on_a_million(noise):
    om.best_chain(square_chip("heavy-hex", 2000, noise), 50)
    device = square_chip("heavy-hex", 1_002_528, noise)
    seconds, found = time_once(lambda: om.best_chain(device, 50))
    return noise, show_seconds(seconds), "yes" if found.optimal else "no", peak_memory()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backends", nargs="*", default=BACKENDS)
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    print(hardware("scipy", "qiskit-ibm-runtime"))
    rows = [alone(on_a_million, noise) for noise in ("random", "gaussian", "uniform")]
    print_table(
        "A chain of 50 on a million qubits", ("noise", "time", "proved", "peak memory"), rows
    )
    rows = [row for name in options.backends for row in compare(name, options.time_limit)]
    header = "chip", "shape", "our cost", "our time", "proved", "greedy cost", "greedy time"
    print_table(f"Beside {RESTARTS:,} greedy restarts", header, rows)
    header = "chip", "qubits", "`best_chain`", "a GHZ circuit"
    print_table("Long chains on grids", header, list(long_chains(options.time_limit)))


if __name__ == "__main__":
    main()

"""Compiling beside Qiskit's level 3, and beside the best of the seeds that fit in our time."""

import argparse
import math
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import geometric_mean, median

from circuits import from_folder, qaoa, workload
from common import check, cost_of, hardware, print_table, show_seconds, snapshot, time_once
from qiskit import transpile

import orbitmap as om

BACKENDS = ["Kingston", "Miami", "Torino"]
SEED = 19
OURS, RIVAL = "`map_circuit`", "best of the level-3 seeds in our time"


@dataclass(frozen=True)
class Run:
    seconds: float
    cost: float
    depth: int
    gates: int

    @classmethod
    def of(cls, compile_it, target):
        seconds, circuit = time_once(compile_it)

        def entangles(step):
            return len(step.qubits) == 2 and step.name != "barrier"

        gates = sum(map(entangles, circuit.data))
        return cls(seconds, cost_of(circuit, target), circuit.depth(entangles), gates)


def level_3(circuit, target, seed=SEED, **options):
    options |= {"target": target, "optimization_level": 3, "seed_transpiler": seed}
    return Run.of(lambda: transpile(circuit, **options), target)


def best_seed(circuit, target, first, seconds):
    """The last seed may run past the time, in the rival's favour."""
    runs = [first]
    while (spent := sum(run.seconds for run in runs)) < seconds:
        runs.append(level_3(circuit, target, SEED + len(runs)))
    return replace(min(runs, key=lambda run: run.cost), seconds=spent)


def compare(circuit, target, device):
    """Level 3's run, and the others by name."""
    base = level_3(circuit, target)
    runs = {
        OURS: Run.of(lambda: om.map_circuit(circuit, device).circuit, target),
        "`trials=1`": Run.of(lambda: om.map_circuit(circuit, device, trials=1).circuit, target),
        '`layout_method="orbitmap"`': level_3(circuit, target, layout_method="orbitmap"),
    }
    check(all(run.cost < math.inf for run in runs.values()), "no dead part")
    return base, runs | {RIVAL: best_seed(circuit, target, base, runs[OURS].seconds)}


def summary(pairs):
    """A peer on a dead part has no finite ratio, so that case is left out."""
    pairs = [(run, base) for run, base in pairs if base.cost < math.inf]

    def ratios(figure):
        return [getattr(run, figure) / getattr(base, figure) for run, base in pairs]

    means = (f"{geometric_mean(ratios(figure)):.3f}" for figure in ("depth", "gates"))
    costs = ratios("cost")
    return (
        *(f"{geometric_mean(costs):.3f}", f"{max(costs):.3f}", *means),
        f"{geometric_mean(ratios('seconds')):.1f}×",
        show_seconds(median(run.seconds for run, _ in pairs)),
        f"{sum(ratio > 1 + 1e-9 for ratio in costs)} of {len(costs)}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backends", nargs="+", default=BACKENDS)
    parser.add_argument("--circuits", type=Path, help="a folder of OpenQASM 2 files to use")
    options = parser.parse_args()
    circuits = from_folder(options.circuits) if options.circuits else workload()
    print(hardware("qiskit-ibm-runtime"))
    cases = {}
    for name in options.backends:
        backend = snapshot(name)
        device = om.Device.from_backend(backend)
        om.map_circuit(qaoa(12), device)
        level_3(qaoa(12), backend.target)
        for title, circuit in circuits.items():
            cases[title, name] = compare(circuit, backend.target, device)
    header = "", "cost", "worst", "two-qubit depth", "two-qubit gates", "time", "median", "lost"
    ways = next(iter(cases.values()))[1]
    rows = [(way, *summary((runs[way], base) for base, runs in cases.values())) for way in ways]
    for name in options.backends:
        own = [(runs[OURS], base) for (_, chip), (base, runs) in cases.items() if chip == name]
        rows.append((f"{OURS} on {name}", *summary(own)))
    print_table(f"Over level 3, {len(circuits)} circuits", header, rows)
    duel = {case: (runs[OURS], runs[RIVAL]) for case, (_, runs) in cases.items()}
    print_table(f"Over the {RIVAL}", header, [(OURS, *summary(duel.values()))])
    ratios = sorted((ours.cost / rival.cost, *case) for case, (ours, rival) in duel.items())
    lost = [f"{title} on {chip} ({r:.3f})" for r, title, chip in ratios[::-1] if r > 1 + 1e-9]
    print(f"\nLost to it: {', '.join(lost) or 'none'}")


if __name__ == "__main__":
    main()

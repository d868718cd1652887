"""`map_circuit` beside Qiskit's level 3, and beside the best of as many level-3 seeds."""

import argparse
import math
from pathlib import Path
from statistics import geometric_mean, mean

from circuits import ghz, workload
from common import check, cost_of, hardware, print_table, show_seconds, snapshot, time_once
from qiskit import qasm2, transpile

import orbitmap as om

BACKENDS = ["Fez", "Kingston", "Marrakesh", "Torino", "Sherbrooke", "Brisbane", "Miami"]
TRIALS = 8


def compare(circuit, backend, device):
    """(seconds, cost) for us, for one run of level 3, and for the best of several."""
    seconds, placed = time_once(lambda: om.map_circuit(circuit, device, trials=TRIALS).circuit)
    cost = cost_of(placed, backend.target)
    check(cost < math.inf, "no dead part")
    runs = []
    for seed in range(7, 7 + TRIALS):
        options = {"optimization_level": 3, "seed_transpiler": seed}
        took, theirs = time_once(lambda options=options: transpile(circuit, backend, **options))
        runs.append((took, cost_of(theirs, backend.target)))
    return (seconds, cost), runs[0], (sum(took for took, _ in runs), min(c for _, c in runs))


def summary(name, cases):
    """A peer on a dead part has no finite ratio, so that case is counted and left out."""
    cells = []
    for peer in (1, 2):
        ratios = [case[0][1] / case[peer][1] for case in cases if case[peer][1] < math.inf]
        lost = sum(ratio > 1 + 1e-9 for ratio in ratios)
        cells += [f"{geometric_mean(ratios):.3f}", f"{lost} / {len(cases) - len(ratios)}"]
    return name, *cells, " / ".join(show_seconds(mean(c[i][0] for c in cases)) for i in range(3))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backends", nargs="+", default=BACKENDS)
    parser.add_argument("--circuits", type=Path, help="a folder of OpenQASM 2 files to use")
    options, circuits = parser.parse_args(), workload()
    if options.circuits:
        legacy = {"custom_instructions": qasm2.LEGACY_CUSTOM_INSTRUCTIONS}
        paths = sorted(options.circuits.glob("*.qasm"))
        circuits = {path.stem: qasm2.load(path, **legacy) for path in paths}
    print(hardware("qiskit-ibm-runtime"))
    rows, every, losses = [], [], []
    for name in options.backends:
        backend = snapshot(name)
        device = om.Device.from_backend(backend)
        compare(ghz(12), backend, device)
        cases = {title: compare(circuit, backend, device) for title, circuit in circuits.items()}
        rows.append(summary(name, list(cases.values())))
        every += cases.values()
        losses += [
            (ours[1] / rival[1], f"{title} on {name}") for title, (ours, _, rival) in cases.items()
        ]
    header = "chip", "over level 3", "lost / dead", f"over best of {TRIALS}", "lost / dead"
    header += (f"mean time: ours / level 3 / best of {TRIALS}",)
    print_table(f"Cost ratios, {len(circuits)} circuits", header, [*rows, summary("all", every)])
    lost = [
        f"{what} ({ratio:.3f})" for ratio, what in sorted(losses, reverse=True) if ratio > 1 + 1e-9
    ]
    print(f"\nLost to the best of {TRIALS}: {', '.join(lost) or 'none'}")


if __name__ == "__main__":
    main()

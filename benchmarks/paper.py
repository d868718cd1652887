"""The paper's three figures again: matching, scoring, and the whole job, beside the peers."""

import argparse
import os
import subprocess
import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from common import (
    LATTICES,
    check,
    hardware,
    print_table,
    show_ratio,
    show_seconds,
    square_chip,
    time_best,
)
from matplotlib.figure import Figure
from peers import Case

import orbitmap as om

NOISES = ("gaussian", "random")
HEADLINE = "octagonal", "gaussian", 88_200
# By task: ours, with the headline first, and then the peers. Each is a method of `Case`.
TASKS = {
    "matching": (
        {"orbitmap": ("matching",), "symmetry=False": ("matching", False)},
        {"VF2": ("vf2", True), "VF2++": ("vf2", False)},
    ),
    "scoring": ({"orbitmap": ("scoring",)}, {"mapomatic": ("mapomatic_scoring",)}),
    "whole job": (
        {
            "orbitmap": ("best",),
            "symmetry=False": ("best", False),
            "from a Target": ("best_from_target",),
        },
        {"mapomatic": ("mapomatic",), "VF2PostLayout": ("vf2_post_layout",)},
    ),
}
COLOURS = {"orbitmap": "#0072b2", "symmetry=False": "#56b4e9", "from a Target": "#009e73"}
COLOURS |= {
    "VF2": "#e69f00",
    "mapomatic": "#e69f00",
    "VF2++": "#cc79a7",
    "VF2PostLayout": "#cc79a7",
}


def run_peer(case, method, arguments, cap):
    """Once, in a child that can be stopped. A capped run has no answer."""
    context = get_context("fork")
    ours, theirs = context.Pipe()

    def work():
        theirs.send(getattr(case, method)(lambda: theirs.send(None), *arguments))

    child = context.Process(target=work)
    child.start()
    theirs.close()
    ours.recv()  # The set-up is done. Another None says that the timed part is.
    outcome = ours.recv() if ours.poll(cap) else (cap, None)
    outcome = outcome or ours.recv()
    child.kill()
    child.join()
    return outcome


def measure(sizes, cap, headline_cap):
    """{(task, lattice, noise, tool): [(qubits, seconds, capped)]}"""
    curves = {}
    for lattice, noise, size in ((la, no, si) for la in LATTICES for no in NOISES for si in sizes):
        case = Case(lattice, square_chip(lattice, size, noise))
        print(f"{lattice}, {noise}, {size:,}", file=sys.stderr)
        for task, (ours, peers) in TASKS.items():
            if task == "matching" and noise != NOISES[0]:
                continue  # Noise plays no part in it.
            runs = {tool: getattr(case, method)(*more) for tool, (method, *more) in ours.items()}
            limit = headline_cap if (lattice, noise, size) == HEADLINE else cap
            runs |= {
                tool: run_peer(case, method, more, limit) for tool, (method, *more) in peers.items()
            }
            for tool, (seconds, answer) in runs.items():
                same = answer is None or np.allclose(answer, runs["orbitmap"][1], rtol=1e-9, atol=0)
                check(same, f"{tool} agrees on {task}, {lattice}, {noise}, {size}")
                point = case.device.num_qubits, seconds, answer is None
                curves.setdefault((task, lattice, noise, tool), []).append(point)
    return curves


def report(curves, task, index):
    tools, rows = [tool for each in TASKS[task] for tool in each], []
    for lattice, noise in dict.fromkeys(key[1:3] for key in curves if key[0] == task):
        qubits, own, _ = curves[task, lattice, noise, "orbitmap"][index]
        cells = [show_seconds(own)]
        for tool in tools[1:]:
            _, seconds, capped = curves[task, lattice, noise, tool][index]
            time, ratio = show_seconds(seconds), show_ratio(seconds / own)
            cells.append(f"capped at {time} (>{ratio})" if capped else f"{time} ({ratio})")
        rows.append((lattice, "any" if task == "matching" else noise, f"{qubits:,}", *cells))
    print_table(task.capitalize(), ("lattice", "noise", "qubits", *tools), rows)


def draw(curves, task, folder):
    figure = Figure(figsize=(10, 3.7), layout="constrained")
    panels = dict(zip(LATTICES, figure.subplots(1, 3, sharey=True), strict=True))
    for (own_task, lattice, noise, tool), points in curves.items():
        if own_task == task:
            qubits, seconds, capped = map(np.array, zip(*points, strict=True))
            label = tool if lattice == LATTICES[0] and noise == NOISES[0] else None
            style = ".-" if noise == NOISES[0] else ".--"
            panels[lattice].loglog(qubits, seconds, style, color=COLOURS[tool], label=label)
            panels[lattice].plot(qubits[capped], seconds[capped], "^", color=COLOURS[tool], ms=9)
    for lattice, axes in panels.items():
        axes.set(title=lattice, xlabel="qubits")
        axes.grid(alpha=0.25)
    panels[LATTICES[0]].set_ylabel(f"seconds, {task}")
    panels[LATTICES[0]].plot([], [], "k^", label="capped")
    if task != "matching":
        panels[LATTICES[0]].plot([], [], "k--", label="random noise")
    figure.legend(loc="outside lower center", ncols=7, frameon=False, fontsize="small")
    figure.savefig(folder / f"{task.replace(' ', '-')}.png", dpi=110)


def start_up(size):
    script = (
        "import time; clock = time.perf_counter; start = clock()\n"
        "from orbitmap import Device, best_layouts; loaded = clock()\n"
        "import common; circuit, device = common.chain(5), Device.octagonal(35, 35)\n"
        "ready = clock()\n"
        "best_layouts(circuit, device); print(loaded - start, clock() - ready)"
    )
    with tempfile.TemporaryDirectory() as cache:
        options = {"cwd": Path(__file__).parent, "env": os.environ | {"NUMBA_CACHE_DIR": cache}}
        cold, warm = (
            subprocess.check_output([sys.executable, "-c", script], **options).split() for _ in "12"
        )
    target = square_chip("octagonal", size).to_target()
    rows = [
        ("import, with Qiskit and Numba", float(warm[0])),
        ("first call ever, which compiles", float(cold[1])),
        ("first call of a later process", float(warm[1])),
        (
            f"`Device.from_backend`, {target.num_qubits:,} qubits",
            time_best(lambda: om.Device.from_backend(target))[0],
        ),
        (
            "the same, and recognising its lattice",
            time_best(lambda: om.Device.from_backend(target).lattice)[0],
        ),
    ]
    print_table("Start-up", ("step", "time"), [(step, show_seconds(time)) for step, time in rows])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--full", action="store_true", help="up to 88,200 qubits, in about 25 minutes"
    )
    parser.add_argument("--cap", type=float, default=20, help="seconds for one run of a peer")
    parser.add_argument(
        "--headline-cap", type=float, default=150, help="the same, on the paper's chip"
    )
    parser.add_argument("--out", type=Path, default=Path("build/plots"), help="for the plots")
    options = parser.parse_args()
    sizes = (200, 1800, 9800, 88_200) if options.full else (200, 1800, 9800)
    print(hardware("rustworkx", "mapomatic"))
    curves = measure(
        sizes, options.cap if options.full else min(options.cap, 5), options.headline_cap
    )
    options.out.mkdir(parents=True, exist_ok=True)
    for task in TASKS:
        report(curves, task, -1)
        draw(curves, task, options.out)
    if options.full:
        print("\nOn the paper's smaller chip, octagonal(35, 35), and its like:")
        report(curves, "whole job", -2)
    start_up(sizes[-1])


if __name__ == "__main__":
    main()

"""`remap` beside `VF2PostLayout` on circuits of 5 to 100 qubits, routed by Qiskit's level 2."""

import argparse
import math
from statistics import geometric_mean

from circuits import workload
from common import (
    check,
    cost_of,
    hardware,
    print_table,
    show_ratio,
    show_seconds,
    snapshot,
    time_best,
    time_once,
    vf2_post_layout,
)
from qiskit import transpile

import orbitmap as om


def ours(routed, device):
    try:
        result = om.remap(routed, device)
    except om.NoLayoutError:
        return math.inf, True
    return result.cost, result.optimal


def timed(call):
    seconds, answer = time_once(call)
    return (seconds, answer) if seconds > 2 else time_best(call, 2 if seconds > 0.1 else 9)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backends", nargs="+", default=["Kingston", "Brisbane", "Berlin"])
    parser.add_argument("--call-limit", type=int, default=30_000_000, help="level 3's own")
    options = parser.parse_args()
    print(hardware("qiskit-ibm-runtime"))
    rows, gains, losses, cheaper, proved = [], [], [], 0, 0
    for name in options.backends:
        backend = snapshot(name)
        device = om.Device.from_backend(backend)
        for title, logical in workload().items():
            routed = transpile(logical, backend, optimization_level=2, seed_transpiler=11)
            search, apply = vf2_post_layout(routed, backend.target, options.call_limit)
            peer, layout = timed(search)
            peer_cost = cost_of(apply(layout), backend.target)
            if not rows:
                ours(transpile(workload()["ghz25"], backend), device)
            seconds, (cost, optimal) = timed(lambda: ours(routed, device))  # noqa: B023
            check(cost <= peer_cost + 1e-9, f"no dearer than the peer on {name} {title}")
            gains += [peer / seconds] * (peer > 1)
            losses.append(seconds - peer)
            cheaper, proved = cheaper + (cost < peer_cost - 1e-9), proved + optimal
            costs = f"{cost:.4f}{'' if optimal else ' (not proved)'}", f"{peer_cost:.4f}"
            rows.append(
                (
                    name,
                    title,
                    *costs,
                    show_seconds(seconds),
                    show_seconds(peer),
                    show_ratio(peer / seconds),
                )
            )
    header = "chip", "circuit", "our cost", "peer's cost", "our time", "peer's time", "speed-up"
    print_table("`remap` and `VF2PostLayout`", header, rows)
    print(f"\nOf {len(rows)} cases, {proved} are proved, and {cheaper} cost less than the peer's.")
    if gains:
        mean = show_ratio(geometric_mean(gains))
        print(f"Where the peer needs over a second ({len(gains)}): {mean} in the geometric mean.")
    slower = [loss for loss in losses if loss > 0]
    print(f"We are slower in {len(slower)}, by at most {show_seconds(max(slower, default=0))}.")


if __name__ == "__main__":
    main()

"""A million qubits and more, beside the time to fill an array of the answer's size."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from common import (
    LATTICES,
    chain,
    check,
    hardware,
    peak_memory,
    print_table,
    routed_deutsch_jozsa,
    show_ratio,
    show_seconds,
    square_chip,
    time_best,
    time_once,
)

import orbitmap as om

PAPER, MILLION = 88_200, 1_002_528


def alone(function, *arguments):
    """In a fresh process, so that the peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def against_the_fill(lattice, qubits, noise):
    circuit = routed_deutsch_jozsa(lattice)
    om.best_layouts(circuit, square_chip(lattice, 2000, noise))
    build, device = time_once(lambda: square_chip(lattice, qubits, noise))
    first, _ = time_once(lambda: om.best_layouts(circuit, device))
    best, found = time_best(lambda: om.best_layouts(circuit, device))
    memory = peak_memory()
    repeats = 5 if qubits < 2 * MILLION else 1

    def list_all(symmetry):
        return om.all_layouts(circuit, device, symmetry=symmetry, max_bytes=1e10)

    general, layouts = time_best(lambda: list_all(False), repeats)
    shape, total = layouts.shape, layouts.sum(axis=0)
    del layouts
    fill, _ = time_best(lambda: np.full(shape, 1, dtype=np.int32), repeats)
    listing, layouts = time_best(lambda: list_all(True), repeats)
    check(layouts.shape == shape and (layouts.sum(axis=0) == total).all(), "the same layouts")
    lowest = om.score_layouts(circuit, device, layouts).min()
    check(found.optimal and np.isclose(found.costs[0], lowest, rtol=1e-12), "the best cost")
    timed = (
        f"{show_seconds(each)} ({show_ratio(each / fill)})" for each in (listing, general, best)
    )
    sizes = f"{device.num_qubits:,}", f"{shape[0]:,}"
    return lattice, noise, *sizes, show_seconds(fill), *timed, show_seconds(build + first), memory


def wide_circuit(noise):
    om.best_layouts(chain(50), square_chip("heavy-hex", 30_000, noise), time_limit=1)
    device = square_chip("heavy-hex", MILLION, noise)
    seconds, found = time_once(lambda: om.best_layouts(chain(50), device))
    gap = f"no, within {found.costs[0] / found.lower_bound - 1:.2%}"
    return noise, show_seconds(seconds), "yes" if found.optimal else gap, peak_memory()


def recognition(lattice):
    def scrambled(qubits):
        random, whole = np.random.default_rng(0), square_chip(lattice, qubits)
        kept = whole.couplers[random.random(len(whole.couplers)) >= 0.01]
        return random.permutation(whole.num_qubits)[kept]

    def recognise(pairs):
        return om.Device.from_arrays(pairs, {"cx": 0.01}).lattice

    recognise(scrambled(2000))
    pairs = scrambled(MILLION)
    seconds, found = time_once(lambda: recognise(pairs))
    check(found is not None and found.name == lattice, "the lattice")
    return lattice, show_seconds(seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ten-million", action="store_true", help="needs 14 GB of memory")
    cases = [(lattice, qubits, "gaussian") for lattice in LATTICES for qubits in (PAPER, MILLION)]
    cases += [("octagonal", MILLION, noise) for noise in ("random", "uniform")]
    if parser.parse_args().ten_million:
        cases.append(("octagonal", 10 * MILLION, "gaussian"))
    print(hardware())
    header = "lattice", "noise", "qubits", "layouts", "`np.full`", "`all_layouts`"
    header += "`symmetry=False`", "`best_layouts`", "set-up", "peak memory"
    print_table("Deutsch-Jozsa", header, [alone(against_the_fill, *case) for case in cases])
    rows = [alone(wide_circuit, noise) for noise in ("random", "gaussian", "uniform")]
    print_table(
        "A 50-qubit chain on a million heavy-hex qubits",
        ("noise", "time", "proved", "peak memory"),
        rows,
    )
    rows = [alone(recognition, lattice) for lattice in LATTICES]
    print_table(
        "Recognising a million renumbered qubits, 1% of couplers missing", ("lattice", "time"), rows
    )


if __name__ == "__main__":
    main()

"""Every usable layout: by translating shapes where the chip is a lattice, else by backtracking."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np

from orbitmap._arrays import Ints
from orbitmap._device.graph import Graph
from orbitmap._errors import InputError
from orbitmap._kernel import in_threads, thread_count
from orbitmap._search.backtrack import Rules, Walker
from orbitmap._search.estimate import estimate_count
from orbitmap._search.problem import Problem
from orbitmap._search.symmetric.shapes import Program, program_for
from orbitmap._search.symmetric.translate import spans, translate

MAX_BYTES = 2 << 30
MAX_COUNT = 10**10
# An estimate must pass a limit by this factor before it is believed.
_MARGIN = 8
_log = logging.getLogger(__name__)


def all_layouts(problem: Problem, *, symmetry: bool, max_bytes: float = MAX_BYTES) -> Ints:
    if (trivial := _trivial(problem)) is not None:
        return trivial
    program = _choose(problem, symmetry)
    if program is None:
        return all_matches(Rules.of(problem), problem.table.graph, max_bytes)
    planes, limit = problem.table.planes, max_bytes / (4 * problem.size)
    parts, counts = spans(program, planes), list[int]()
    for start in range(0, len(parts), 64):
        counts += in_threads(lambda span: translate(program, planes, span), parts[start:][:64])
        if sum(counts) > limit:
            raise too_large(max_bytes)
    layouts, blocks = _allocate(counts, problem.size)
    in_threads(lambda job: translate(program, planes, *job), list(zip(parts, blocks, strict=True)))
    return layouts


def all_matches(rules: Rules, graph: Graph, max_bytes: float, anchors: range | None = None) -> Ints:
    parts = _split(range(graph.num_qubits) if anchors is None else anchors)
    counts = _count_matches(rules, graph, parts, max_bytes / (4 * len(rules.node_of)))
    if counts is None:
        raise too_large(max_bytes)
    layouts, blocks = _allocate(counts, len(rules.node_of))
    jobs = [(Walker(rules, part), block) for part, block in zip(parts, blocks, strict=True)]
    while jobs := [job for job in jobs if len(job[1])]:
        jobs = in_threads(lambda job: (job[0], job[1][job[0].advance(job[1]) :]), jobs)
    return layouts


def count_layouts(problem: Problem, *, symmetry: bool, max_count: float = MAX_COUNT) -> int:
    problem = problem.without_even_edges()
    if (trivial := _trivial(problem)) is not None:
        return len(trivial)
    program, graph = _choose(problem, symmetry), problem.table.graph
    if program is not None:
        planes = problem.table.planes
        return sum(in_threads(lambda s: translate(program, planes, s), spans(program, planes)))
    rules = Rules.of(problem)
    if not len(problem.edges) and len(rules.qubit_masks) == 1 and (problem.pins < 0).all():
        return math.perm(int(rules.qubit_masks.sum()), problem.size)
    counts = _count_matches(rules, graph, _split(range(graph.num_qubits)), max_count)
    if counts is None:
        raise InputError(
            f"expected at most {max_count:,.0f} layouts to count one by one, but there are more; "
            "raise max_count, or use best_layouts to find the best without counting"
        )
    return sum(counts)


def iter_layouts(problem: Problem, *, symmetry: bool, block_size: int) -> Iterator[Ints]:
    if (trivial := _trivial(problem)) is not None:
        yield from [trivial] * len(trivial)
    elif (program := _choose(problem, symmetry)) is not None:
        planes = problem.table.planes
        for span in spans(program, planes):
            layouts = np.empty((translate(program, planes, span), problem.size), dtype=np.int32)
            translate(program, planes, span, layouts)
            yield from (layouts[at : at + block_size] for at in range(0, len(layouts), block_size))
    else:
        walker = Walker(Rules.of(problem), range(problem.table.graph.num_qubits))
        while not walker.done:
            layouts = np.empty((min(block_size, 1 << 20), problem.size), dtype=np.int32)
            if count := walker.advance(layouts):
                yield layouts if count == len(layouts) else layouts[:count].copy()


def too_large(max_bytes: float) -> InputError:
    return InputError(
        f"the layouts would take more than the limit of {max_bytes:,.0f} bytes; use iter_layouts "
        "to go through them in blocks, best_layouts for the best ones, or raise max_bytes"
    )


def _trivial(problem: Problem) -> Ints | None:
    if problem.size > problem.table.graph.num_qubits or problem.constant == math.inf:
        return np.empty((0, problem.size), dtype=np.int32)
    return None if problem.size else np.empty((1, 0), dtype=np.int32)


def _choose(problem: Problem, symmetry: bool) -> Program | None:
    program = program_for(problem) if symmetry else None
    if program is None:
        _log.debug("listing by backtracking")
    else:
        _log.debug("listing by symmetry: %d shapes", len(program.fork))
    return program


def _allocate(counts: list[int], size: int) -> tuple[Ints, list[Ints]]:
    layouts = np.empty((sum(counts), size), dtype=np.int32)
    return layouts, [layouts[a:b] for a, b in pairwise(accumulate(counts, initial=0))]


def _split(anchors: range) -> list[range]:
    step = max(1024, -(-len(anchors) // thread_count()))
    return [anchors[start : start + step] for start in range(0, len(anchors), step)]


def _count_matches(
    rules: Rules, graph: Graph, parts: list[range], limit: float
) -> list[int] | None:
    """By part, or None if there are more than `limit` in all."""
    walkers, counts, rounds = [Walker(rules, part) for part in parts], [0] * len(parts), 0
    while not all(walker.done for walker in walkers):
        counts = [a + b for a, b in zip(counts, in_threads(Walker.advance, walkers), strict=True)]
        rounds += 1
        if sum(counts) > limit:
            return None
        share = sum(map(len, parts)) / graph.num_qubits
        if rounds == 10 and share * estimate_count(rules, graph) > _MARGIN * limit:
            return None
    return counts

"""Subgraph matching on plain graphs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orbitmap._arrays import Ints, integer_rows, limit
from orbitmap._device.chip import Chip, Gate
from orbitmap._device.graph import Graph
from orbitmap._errors import InputError
from orbitmap._pattern import Pattern, Use
from orbitmap._search.listing import MAX_BYTES, all_layouts
from orbitmap._search.plan import make_plan
from orbitmap._search.problem import Problem
from orbitmap._search.symmetric.orbits import matches_by_orbit


def match_subgraphs(
    pattern_edges: ArrayLike,
    target_edges: ArrayLike,
    *,
    symmetries: Iterable[ArrayLike] | None = None,
    max_bytes: float = MAX_BYTES,
) -> Ints:
    """(N, m): every one-to-one map of the pattern's vertices that takes edges to edges, once.

    Both graphs are undirected, with vertices from 0 to the highest that an edge names.

    Args:
        symmetries: Automorphisms of the target, each as the image of every vertex. They need only
            generate the group. By default a lattice is recognised and its translations are used.
    """
    max_bytes = limit(max_bytes, "max_bytes")
    pattern, target = (
        graph_of(pattern_edges, "pattern_edges"),
        graph_of(target_edges, "target_edges"),
    )
    if symmetries is not None:
        target, generators = _checked(symmetries, target)
        if 0 < pattern.num_qubits <= target.num_qubits:
            plan = make_plan(pattern.num_qubits, pattern.couplers)
            return matches_by_orbit(plan, target, generators, max_bytes)
    chip = Chip("graph", target, {"edge": Gate(np.zeros(target.couplers.shape))})
    uses: dict[Use, float] = {("edge", (a, b)): 1.0 for a, b in pattern.couplers.tolist()}
    problem = Problem.build(Pattern.from_counts(pattern.num_qubits, uses), chip)
    return all_layouts(problem, symmetry=True, max_bytes=max_bytes)


def graph_of(edges: Any, what: str) -> Graph:
    listed = edges if isinstance(edges, np.ndarray) or not isinstance(edges, Iterable) else [*edges]
    pairs = integer_rows(listed, what, width=2)
    if len(wrong := pairs[(pairs[:, 0] == pairs[:, 1]) | (pairs < 0).any(axis=1)]):
        raise InputError(
            f"expected {what} between two different vertices from 0 up, got {wrong[0].tolist()}"
        )
    return Graph.from_pairs(int(pairs.max()) + 1 if len(pairs) else 0, pairs)


def _checked(symmetries: Iterable[Any], target: Graph) -> tuple[Graph, Ints]:
    if not isinstance(symmetries, Iterable):
        raise InputError(f"expected symmetries as a list of permutations, got {symmetries!r}")
    rows = list(symmetries)
    count = max(target.num_qubits, np.size(rows[0]) if rows else 0)
    generators = integer_rows(rows, "symmetries", width=count)
    target = Graph(count, target.couplers)
    for index, image in enumerate(generators):
        if not np.array_equal(np.sort(image), np.arange(count)):
            raise InputError(f"expected symmetry {index} to be a permutation of 0 to {count - 1}")
        if len(broken := target.couplers[target.slots(image[target.couplers]) < 0]):
            raise InputError(
                f"symmetry {index} is no automorphism of the target: it takes edge "
                f"{broken[0].tolist()} to {image[broken[0]].tolist()}, which is no edge"
            )
    return target, np.array(generators, dtype=np.int32)

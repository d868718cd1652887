import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import as_set, vf2_matches

import orbitmap as om

CELLS = np.arange(25).reshape(5, 5)
GRID = [
    *zip(CELLS[:, :-1].flat, CELLS[:, 1:].flat, strict=True),
    *zip(CELLS[:-1].flat, CELLS[1:].flat, strict=True),
]
TORUS = [(q, other) for axis in (0, 1) for q, other in enumerate(np.roll(CELLS, 1, axis).flat)]
RING = [(q, (q + 1) % 9) for q in range(9)]
TARGETS = {
    "grid by translation": (GRID, None),
    "grid by mirror and rotation": (GRID, [CELLS.T.ravel(), np.rot90(CELLS).ravel()]),
    "torus": (TORUS, [np.roll(CELLS, 1, 0).ravel(), CELLS.T.ravel()]),
    "ring": (RING, [np.roll(range(9), 3), [-q % 9 for q in range(9)]]),
    "ring by its whole group": (RING, [np.roll(range(9), by) for by in range(9)]),
    "star": ([(0, q) for q in range(1, 5)], [[0, 2, 3, 4, 1]]),
    "no symmetry": (RING, []),
}
EDGES = st.lists(st.permutations(range(4)).map(lambda order: order[:2]), min_size=1, max_size=5)


@pytest.mark.parametrize("name", TARGETS)
@settings(max_examples=25)
@given(pattern=EDGES)
def test_each_match_comes_once(name, pattern):
    edges, symmetries = TARGETS[name]
    expected = vf2_matches(np.max(pattern) + 1, pattern, np.max(edges) + 1, edges)
    assert as_set(om.match_subgraphs(pattern, edges, symmetries=symmetries)) == set(expected)


@pytest.mark.parametrize(
    ("symmetry", "message"),
    [([1, 0, *range(2, 9)], "no automorphism"), ([0] * 9, "permutation"), ([1, 0], "shape")],
)
def test_false_symmetries_are_refused(symmetry, message):
    with pytest.raises(om.InputError, match=message):
        om.match_subgraphs([(0, 1)], RING, symmetries=[symmetry])

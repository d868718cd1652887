from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from orbitmap._device.pieces import fit_groups

SIZES = st.tuples(st.integers(1, 8), st.integers(0, 8)).map(lambda each: (each[0], min(each)))


@given(st.lists(SIZES, min_size=1, max_size=5), st.lists(SIZES, min_size=1, max_size=3))
def test_groups_fit_exactly_when_brute_force_says_so(needs, room):
    needs, room = np.array(needs) // 2 + [1, 0], np.array(room)

    def fits(pieces):
        return all(
            (needs[np.equal(pieces, at)].sum(axis=0) <= room[at]).all() for at in range(len(room))
        )

    fitting = fit_groups(needs, [set()] * len(needs), room)
    if any(map(fits, product(range(len(room)), repeat=len(needs)))):
        assert fits(fitting.pieces)
    else:
        assert (fitting.pieces, fitting.proved) == (None, True)

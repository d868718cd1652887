"""Qubits on the points of a lattice, and the points that are still open to one more."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbitmap._arrays import Bytes, Ints, Longs
from orbitmap._kernel import int64, kernel, subkernel
from orbitmap._lattice.drawing import SIGHT, Drawing

X, Y, SITE, LEVEL = range(4)
WORK, VACANT_SLOTS, STAMP = range(3)
_STAMP, _DEPTH = range(2)


class Board(NamedTuple):
    """A graph, a lattice, and where the one lies in the other so far.

    Attributes:
        place: (n, 4): `X`, `Y`, `SITE` (-1 if not placed) and `LEVEL` (-1 unless it is a guess).
        slots: A hash table of rows (x, y, qubit + 2), where 1 is vacant again and 0 never used.
        marks, queue: Scratch space for breadth-first searches.
        counters: The `WORK` and `VACANT_SLOTS` that are left, and the last search's `STAMP`.
    """

    starts: Ints
    heads: Ints
    steps: Ints
    degrees: Ints
    distances: Bytes
    place: Ints
    slots: Ints
    marks: Ints
    queue: Ints
    counters: Longs

    @classmethod
    def empty(cls, starts: Ints, heads: Ints, drawing: Drawing, work: int) -> Board:
        count = len(starts) - 1
        slots = 1 << (2 * count + 4096).bit_length()
        return cls(
            *(starts, heads, drawing.steps, drawing.degrees, drawing.distances),
            np.full((count, 4), -1, dtype=np.int32),
            np.zeros((slots, 3), dtype=np.int32),
            np.zeros((count, 2), dtype=np.int32),
            np.empty(count, dtype=np.int32),
            np.array([work, slots * 7 // 8, 0]),
        )

    def give_up(self) -> None:
        """Also from another thread."""
        self.counters[WORK] = 0


@subkernel
def _slot(slots: Ints, x: int, y: int) -> int:
    # Points of one small tile hash to nearby slots, which saves most cache misses.
    tile = ((x >> 2) * 0x1E3779B97F4A7C15 + (y >> 2)) * 0x42B2AE3D27D4EB4F
    slot = ((tile >> 30) + (x & 3) + 4 * (y & 3)) & (len(slots) - 1)
    while slots[slot, 2] and (slots[slot, 0] != x or slots[slot, 1] != y):
        slot = (slot + 17) & (len(slots) - 1)
    return slot


@kernel
def put(board: Board, qubit: int, x: int, y: int, site: int) -> None:
    if board.counters[VACANT_SLOTS] == 0:
        board.counters[WORK] = 0
    else:
        slot = board.slots[_slot(board.slots, x, y)]
        board.counters[VACANT_SLOTS] -= slot[2] == 0
        slot[0], slot[1], slot[2] = x, y, qubit + 2
    board.place[qubit, X], board.place[qubit, Y], board.place[qubit, SITE] = x, y, site


@subkernel
def put_beside(board: Board, qubit: int, anchor: int, way: int) -> None:
    at = board.place[anchor]
    step = board.steps[at[SITE], way]
    put(board, qubit, at[X] + step[X], at[Y] + step[Y], int64(step[SITE]))


@subkernel
def lift(board: Board, qubit: int) -> None:
    at = board.place[qubit]
    slot = board.slots[_slot(board.slots, int64(at[X]), int64(at[Y]))]
    slot[2], at[SITE] = min(slot[2], 1), -1


@subkernel
def blame(culprits: Ints, level: int) -> None:
    """Add to a descending set that is padded with -1. When it is full, the lowest drops out."""
    for index in range(len(culprits)):
        if culprits[index] == level:
            return
        if culprits[index] < level:
            culprits[index], level = level, culprits[index]


@subkernel
def open_ways(board: Board, qubit: int, anchor: int, look: int, culprits: Ints) -> int:
    """A bit for each step from `anchor` that its neighbour `qubit` may take.

    A point is ruled out if it is taken, or farther from a placed qubit than a path among the
    nearest `look` unplaced qubits allows. The guesses that rule points out go to `culprits`.
    """
    starts, heads, steps, degrees, distances, place, slots, marks, queue, counters = board
    at, ways = place[anchor], 0
    blame(culprits, int64(at[LEVEL]))
    for way in range(degrees[at[SITE]]):
        step = steps[at[SITE], way]
        if degrees[step[SITE]] >= starts[qubit + 1] - starts[qubit]:
            holder = slots[_slot(slots, at[X] + step[X], at[Y] + step[Y]), 2] - 2
            if holder < 0:
                ways |= 1 << way
            else:
                blame(culprits, int64(place[holder, LEVEL]))
    counters[STAMP] += 1
    queue[0], marks[qubit, _STAMP], marks[qubit, _DEPTH] = qubit, counters[STAMP], 0
    read, written = 0, 1
    while read < min(written, look) and ways:
        current, depth = queue[read], marks[queue[read], _DEPTH] + 1
        if depth > SIGHT or (read and not len(culprits) and not ways & (ways - 1)):
            break
        read += 1
        for other in heads[starts[current] : starts[current + 1]]:
            if place[other, SITE] < 0:
                if marks[other, _STAMP] != counters[STAMP]:
                    marks[other, _STAMP], marks[other, _DEPTH] = counters[STAMP], depth
                    queue[written] = other
                    written += 1
                continue
            for way in range(degrees[at[SITE]] if other != anchor else 0):
                step = steps[at[SITE], way]
                x, y = place[other, X] - at[X] - step[X], place[other, Y] - at[Y] - step[Y]
                if ways >> way & 1 and (
                    max(abs(x), abs(y)) > 2 * SIGHT
                    or distances[at[SITE], way, x + 2 * SIGHT, y + 2 * SIGHT] > depth
                ):
                    ways ^= 1 << way
                    blame(culprits, int64(place[other, LEVEL]))
    counters[WORK] -= 1 + read
    return ways

"""Laying a graph on a lattice: first all that is forced, then guesses that can be taken back."""

from __future__ import annotations

import numpy as np

from orbitmap._arrays import Bools, Ints
from orbitmap._kernel import int64, kernel, subkernel
from orbitmap._lattice.board import (
    LEVEL,
    SITE,
    STAMP,
    WORK,
    Board,
    blame,
    lift,
    open_ways,
    put,
    put_beside,
)
from orbitmap._lattice.drawing import Drawing

_SHORT_LOOK, _LONG_LOOK = 24, 160
_SEEDS = 12
_CULPRITS = 24
_QUBIT, _ANCHOR, _WAYS, _LAST_WAY = range(4)


def lay_out(board: Board, drawing: Drawing, members: Ints, bounds: Ints) -> bool:
    """Place every qubit. Component c is `members[bounds[c]:bounds[c + 1]]`."""
    count, (width, height) = len(board.place), drawing.period
    # Each component has a stretch of the x axis to itself.
    origins = ((4 * bounds[:-1].astype(np.int64) + 2 * np.diff(bounds)) // width) * width
    origins += 2 * width * np.arange(len(origins))
    corner = np.array(
        [(x, y, drawing.site_at[x % width, y % height]) for x, y in drawing.corner], dtype=np.int64
    )
    roots = np.array([(*drawing.points[site], site) for site in drawing.distinct_sites])
    trail, waiting = np.empty(count, dtype=np.int32), np.empty(count, dtype=np.int32)
    rest = np.empty((count, 4), dtype=np.int32)
    guesses = _force_all(
        *(board, members, bounds, origins, np.vstack([roots[:1], corner]), drawing.has_squares),
        *(trail, waiting, np.zeros(count, dtype=np.bool_), rest),
    )
    if guesses <= 0:
        return guesses == 0
    culprits = np.empty((guesses, _CULPRITS), dtype=np.int32)
    return _guess(board, rest[:guesses], origins, roots, culprits)


@kernel
def _force_all(
    board: Board,
    members: Ints,
    bounds: Ints,
    origins: Ints,
    corner: Ints,
    squares: bool,
    trail: Ints,
    waiting: Ints,
    doubtful: Bools,
    rest: Ints,
) -> int:
    """Returns how many qubits are left to guess, in `rest`; or -1 if the graph cannot fit."""
    guesses = int64(0)
    for component in range(len(origins)):
        own = members[bounds[component] : bounds[component + 1]]
        placed, best, best_start = int64(0), 0, 0
        # A corner that lies in a damaged part forces little, so try some, and keep the best.
        for attempt in range(_SEEDS + 1):
            start = best_start if attempt == _SEEDS else (attempt * 7 + 5) % _SEEDS
            for qubit in trail[:placed]:
                lift(board, int64(qubit))
            placed = int64(0)
            if not _find_corner(board, own, start * len(own) // _SEEDS, squares, trail):
                break
            for index in range(3):
                x, y, site = corner[index, 0], corner[index, 1], corner[index, 2]
                put(board, int64(trail[index]), x + origins[component], y, site)
            placed = _force(board, trail, waiting, doubtful)
            if placed < 0:
                return -1
            if 2 * placed > len(own):
                break
            if placed > best:
                best, best_start = placed, start
        if not placed:
            trail[0], placed, board.place[own[0], LEVEL] = own[0], int64(1), guesses
            rest[guesses, _QUBIT], rest[guesses, _ANCHOR] = own[0], -1 - component
            guesses += 1
        if placed < len(own):
            guesses = _order_rest(board, trail, placed, waiting, rest, guesses)
        if board.counters[WORK] <= 0:
            return -1
    return guesses


@subkernel
def _find_corner(board: Board, members: Ints, start: int, squares: bool, corner: Ints) -> bool:
    starts, heads = board.starts, board.heads
    for index in range(len(members)):
        qubit = members[(start + index) % len(members)]
        around = heads[starts[qubit] : starts[qubit + 1]]
        for a in around:
            for b in around:
                shared = 0
                for beyond in heads[starts[a] : starts[a + 1]]:
                    for other in heads[starts[b] : starts[b + 1]]:
                        shared += beyond == other
                if a != b and (shared > 1 if squares else len(around) > 2):
                    corner[0], corner[1], corner[2] = qubit, a, b
                    return True
    return False


@subkernel
def _force(board: Board, trail: Ints, waiting: Ints, doubtful: Bools) -> int:
    """Go on from the corner in `trail` while a qubit has one point only. Returns how many lie."""
    starts, heads, place = board.starts, board.heads, board.place
    nobody = trail[:0]
    read, placed, doubts = 0, 3, 0
    retry, placed_before, fits = 0, 0, True
    while fits and board.counters[WORK] > 0:
        if read < placed:
            anchor, look = int64(trail[read]), int64(_SHORT_LOOK)
            read += 1
        elif retry < doubts:
            doubts -= 1
            anchor, look = int64(waiting[retry]), int64(_LONG_LOOK)
            waiting[retry], waiting[doubts] = waiting[doubts], anchor
            doubtful[anchor] = False
        elif placed > placed_before:
            retry, placed_before = 0, placed
            continue
        else:
            break
        before, unsure = -1, False
        while before < placed and fits:
            before, unsure = placed, False
            for qubit in heads[starts[anchor] : starts[anchor + 1]]:
                if place[qubit, SITE] < 0:
                    ways = open_ways(board, int64(qubit), anchor, look, nobody)
                    fits &= ways != 0
                    if ways & (ways - 1):
                        unsure = True
                    elif ways:
                        put_beside(board, int64(qubit), anchor, _lowest_bit(ways))
                        trail[placed] = qubit
                        placed += 1
        if unsure and not doubtful[anchor]:
            doubtful[anchor], waiting[doubts] = True, anchor
            doubts += 1
            if look == _LONG_LOOK:
                waiting[retry], waiting[doubts - 1] = anchor, waiting[retry]
                retry += 1
    for anchor in waiting[:doubts]:
        doubtful[anchor] = False
    return placed if fits else -1


@subkernel
def _lowest_bit(ways: int) -> int:
    way = 0
    while not ways >> way & 1:
        way += 1
    return way


@subkernel
def _order_rest(
    board: Board, trail: Ints, ordered: int, came_from: Ints, rest: Ints, guesses: int
) -> int:
    """Append the component's other qubits to `rest`, a short cycle or a whole tree at a time."""
    starts, heads, place, queue = board.starts, board.heads, board.place, board.queue
    seen, read = board.marks[:, 0], 0
    while read < ordered and board.counters[WORK] > 0:
        anchor, first = trail[read], -1
        for qubit in heads[starts[anchor] : starts[anchor + 1]]:
            if max(place[qubit, SITE], place[qubit, LEVEL]) < 0:
                first = qubit
        if first < 0:
            read += 1
            continue
        board.counters[STAMP] += 1
        stamp = board.counters[STAMP]
        queue[0], seen[first], came_from[first] = first, stamp, anchor
        visited, written, end, other_end = 0, 1, -1, -1
        while visited < written and end < 0:
            qubit = queue[visited]
            visited += 1
            for other in heads[starts[qubit] : starts[qubit + 1]]:
                if other == came_from[qubit]:
                    continue
                if seen[other] == stamp or max(place[other, SITE], place[other, LEVEL]) >= 0:
                    end, other_end = qubit, other
                else:
                    queue[written], seen[other], came_from[other] = other, stamp, qubit
                    written += 1
        board.counters[WORK] -= written
        for side in range(2):
            if end >= 0:
                written, qubit = 0, end if side == 0 else other_end
                while max(place[qubit, SITE], place[qubit, LEVEL]) < 0:
                    queue[written], qubit = qubit, came_from[qubit]
                    written += 1
            for index in range(written if end >= 0 or side == 0 else 0):
                qubit = queue[written - 1 - index if end >= 0 else index]
                rest[guesses, _QUBIT], rest[guesses, _ANCHOR] = qubit, came_from[qubit]
                trail[ordered], place[qubit, LEVEL] = qubit, guesses
                ordered, guesses = ordered + 1, guesses + 1
    return guesses


@kernel
def _guess(board: Board, rest: Ints, origins: Ints, roots: Ints, culprits: Ints) -> bool:
    """Backtracking that jumps straight to the last guess that a dead end depends on."""
    for row in rest:
        row[_LAST_WAY] = 0
    level, fresh = 0, True
    while level < len(rest) and board.counters[WORK] > 0:
        row = rest[level]
        qubit, anchor = int64(row[_QUBIT]), int64(row[_ANCHOR])
        if fresh:
            for index in range(culprits.shape[1]):
                culprits[level, index] = -1
            row[_WAYS] = (1 << len(roots)) - 1
            if anchor >= 0:
                row[_WAYS] = open_ways(board, qubit, anchor, int64(_LONG_LOOK), culprits[level])
        if not row[_WAYS]:
            target = culprits[level, 0]
            if target < 0:
                return False
            for culprit in culprits[level, 1:]:
                blame(culprits[target], int64(culprit))
            for undone in range(target, level):
                lift(board, int64(rest[undone, _QUBIT]))
            level, fresh = target, False
            continue
        # What held before a jump mostly still holds.
        if not row[_WAYS] >> row[_LAST_WAY] & 1:
            row[_LAST_WAY] = _lowest_bit(int64(row[_WAYS]))
        way = int64(row[_LAST_WAY])
        row[_WAYS] ^= 1 << way
        if anchor >= 0:
            put_beside(board, qubit, anchor, way)
        else:
            put(board, qubit, roots[way, 0] + origins[-1 - anchor], roots[way, 1], roots[way, 2])
        level, fresh = level + 1, True
    return bool(board.counters[WORK] > 0)

"""Finding a bare graph's place in one of the built-in lattices."""

from __future__ import annotations

import logging
import math
from functools import partial

import numpy as np

from orbitmap._arrays import Bools, Ints, Longs
from orbitmap._kernel import interruptibly, kernel
from orbitmap._lattice.board import Board
from orbitmap._lattice.cell import Embedding
from orbitmap._lattice.drawing import DRAWINGS, Drawing
from orbitmap._lattice.grow import lay_out

# The search gives up after work that is linear in the chip. The general engine then takes over.
_WORK_PER_QUBIT, _LEAST_WORK = 80, 1_500_000
_SAMPLE, _QUICK = 512, 10_000
_log = logging.getLogger(__name__)


def recognise(starts: Ints, heads: Ints) -> Embedding | None:
    """The embedding in the sparsest lattice that is found to fit, with every coupler verified."""
    count, degrees = len(starts) - 1, np.diff(starts)
    drawings = [each for each in DRAWINGS if 0 < degrees.max(initial=0) <= each.degrees.max()]
    if not drawings:
        return None
    members, bounds = np.empty(count, dtype=np.int32), np.zeros(count + 1, dtype=np.int32)
    components = _list_components(starts, heads, members, bounds, degrees == 0)
    bounds = bounds[: components + 1]
    members = members[: bounds[-1]]
    for drawing in drawings:
        board = Board.empty(starts, heads, drawing, _LEAST_WORK + _WORK_PER_QUBIT * count)
        if _lay_out(board, drawing, members, bounds):
            embedding = _arrange(drawing, board.place[members, :2], members, bounds, count)
            tails = np.repeat(np.arange(count, dtype=np.int32), degrees)
            if embedding.holds(tails[tails < heads], heads[tails < heads]):
                _log.debug("recognised a %s lattice", drawing.cell.name)
                return embedding
    return None


def _lay_out(board: Board, drawing: Drawing, members: Ints, bounds: Ints) -> bool:
    work = partial(lay_out, board, drawing, members, bounds)
    return work() if len(members) < _QUICK else interruptibly(work, board.give_up)


@kernel
def _list_components(starts: Ints, heads: Ints, members: Ints, bounds: Ints, seen: Bools) -> int:
    components = read = written = 0
    for root in range(len(seen)):
        if seen[root]:
            continue
        members[written], seen[root] = root, True
        written += 1
        while read < written:
            for other in heads[starts[members[read]] : starts[members[read] + 1]]:
                if not seen[other]:
                    members[written], seen[other] = other, True
                    written += 1
            read += 1
        components += 1
        bounds[components] = written
    return components


def _arrange(drawing: Drawing, points: Ints, members: Ints, bounds: Ints, count: int) -> Embedding:
    """Turn the largest component upright, shelve the others below it, and fill in lone qubits."""
    sizes, firsts = np.diff(bounds), bounds[:-1]
    main = int(sizes.argmax())
    sample = slice(bounds[main], bounds[main + 1], max(1, sizes[main] // _SAMPLE))
    symmetry = min(
        drawing.symmetries,
        key=lambda each: _untidiness(drawing, each, points[sample], members[sample]),
    )
    sites, rows, cols = _in_cells(drawing, symmetry, points)
    rows -= np.minimum.reduceat(rows, firsts).repeat(sizes)
    cols -= np.minimum.reduceat(cols, firsts).repeat(sizes)
    heights, widths = (np.maximum.reduceat(each, firsts) + 1 for each in (rows, cols))
    tops, lefts = _shelve(heights, widths, main)
    places = np.empty((3, count), dtype=np.int32)
    places[:, members] = sites, rows + tops.repeat(sizes), cols + lefts.repeat(sizes)
    if len(members) < count:
        lone = np.ones(count, dtype=np.bool_)
        lone[members] = False
        places[:, lone] = _vacancies(Embedding(drawing.cell, *places[:, members]), lone.sum())
    return Embedding(drawing.cell, *places)


def _in_cells(drawing: Drawing, symmetry: Ints, points: Ints) -> tuple[Longs, Longs, Longs]:
    x, y = points.T.astype(np.int64)
    (cols, x), (rows, y) = (
        np.divmod((a * x + b * y + shift) // 2, period)
        for (a, b, shift), period in zip(symmetry, drawing.period, strict=True)
    )
    return drawing.site_at[x, y].astype(np.int64), rows, cols


def _untidiness(drawing: Drawing, symmetry: Ints, points: Ints, qubits: Ints) -> tuple[float, ...]:
    """Least for the smallest box, and then for numbers that run in reading order."""
    sites, rows, cols = _in_cells(drawing, symmetry, points)
    x, y = Embedding(drawing.cell, *np.array([sites, rows, cols], dtype=np.int32)).positions().T
    rank = qubits - qubits.mean()
    area = (np.ptp(x) + 1) * (np.ptp(y) + 1)
    rightwards = np.sign(np.diff(x[np.argsort(qubits)])).sum()
    cells = np.ptp(rows) + np.ptp(cols)
    return round(area, 6), -round(float(rank @ y), 3), -float(rightwards), float(cells)


def _shelve(heights: Longs, widths: Longs, first: int) -> tuple[Longs, Longs]:
    """The top and left of each box, on shelves about as wide as the whole is high."""
    room = max(int(widths.max()), math.isqrt(int(heights @ widths)))
    tops, lefts = np.zeros((2, len(heights)), dtype=np.int64)
    top, left, bottom = 0, int(widths[first]), int(heights[first])
    for box in np.argsort(-heights, kind="stable").tolist():
        if box != first:
            if left + widths[box] > room:
                top, left = bottom, 0
            tops[box], lefts[box] = top, left
            left, bottom = left + widths[box], max(bottom, top + heights[box])
    return tops, lefts


def _vacancies(embedding: Embedding, wanted: int) -> Longs:
    """(3, wanted): sites, rows and columns of free places, those amid the most qubits first."""
    taken = embedding.qubit_planes() >= 0
    sites, rows, cols = taken.shape
    more_rows = max(0, -(-(wanted - int((~taken).sum())) // (sites * cols)))
    taken = np.pad(taken, ((0, 0), (0, more_rows), (0, 0)))
    rows += more_rows
    padded = np.pad(taken, ((0, 0), (1, 1), (1, 1)))
    company = np.zeros(taken.shape, dtype=np.int8)
    for a, b, down, right in embedding.cell.couplers:
        company[a] += padded[b, 1 + down :, 1 + right :][:rows, :cols]
        company[b] += padded[a, 1 - down :, 1 - right :][:rows, :cols]
    free = np.flatnonzero(~taken)
    chosen = free[np.argsort(-company.ravel()[free], kind="stable")[:wanted]]
    return np.array(np.unravel_index(chosen, taken.shape))

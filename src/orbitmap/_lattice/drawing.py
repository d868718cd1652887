"""The built-in lattices on whole-number points, where turns and mirrors are small matrices."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbitmap._arrays import Ints
from orbitmap._lattice.cell import UnitCell, arc_kinds
from orbitmap._lattice.families import GRID, HEAVY_HEX, OCTAGONAL

MAX_DEGREE = 4


@dataclass(frozen=True, eq=False)
class Drawing:
    """A lattice whose symmetries are all affine maps of (x, y).

    Attributes:
        points: Each site of the cell, inside a box of size `period`.
        centre: The point that `turn` and the left-right mirror keep in place.
        turn: Twice the matrix of the smallest rotation.
        shifts: The translations that are smaller than a cell.
        distinct_sites: One site of each kind that no symmetry maps to another.
    """

    cell: UnitCell
    points: tuple[tuple[int, int], ...]
    period: tuple[int, int]
    centre: tuple[int, int] = (0, 0)
    turn: tuple[tuple[int, int], tuple[int, int]] = ((0, -2), (2, 0))
    shifts: tuple[tuple[int, int], ...] = ((0, 0),)
    distinct_sites: tuple[int, ...] = (0,)

    @cached_property
    def degrees(self) -> Ints:
        return np.bincount(arc_kinds(self.cell)[:, 0]).astype(np.int32)

    @cached_property
    def steps(self) -> Ints:
        """(sites, MAX_DEGREE, 3): the way in x and y to each neighbour of a site, and its site."""
        steps = np.zeros((len(self.points), MAX_DEGREE, 3), dtype=np.int32)
        points, filled = np.array(self.points), [0] * len(self.points)
        for a, b, down, right in arc_kinds(self.cell):
            way = points[b] - points[a] + np.multiply(self.period, (right, down))
            steps[a, filled[a]] = *way, b
            filled[a] += 1
        return steps

    @cached_property
    def site_at(self) -> Ints:
        """The site at each (x, y) of the cell."""
        sites = np.full(self.period, -1, dtype=np.int32)
        sites[tuple(np.transpose(self.points))] = np.arange(len(self.points))
        return sites

    @cached_property
    def symmetries(self) -> Ints:
        """(count, 2, 3): twice the affine matrix of each symmetry, up to moves by whole cells."""
        turns = [2 * np.eye(2, dtype=int)]
        while not np.array_equal(following := self.turn @ turns[-1] // 2, turns[0]):
            turns.append(following)
        maps = [
            np.column_stack([linear, 2 * np.add(self.centre, shift) - linear @ self.centre])
            for linear in (*turns, *(turn * (-1, 1) for turn in turns))
            for shift in self.shifts
        ]
        return np.array(maps, dtype=np.int32)


# Sparsest first. Heavy-hex has regular hexagons here, if x is stretched by the root of 3.
DRAWINGS = (
    Drawing(
        HEAVY_HEX,
        points=((0, 2), (1, 1), (2, 0), (3, 1), (0, 4), (0, 6), (1, 7), (2, 8), (3, 7), (2, 10)),
        period=(4, 12),
        centre=(2, 4),
        turn=((1, -1), (3, 1)),
        shifts=((0, 0), (2, 6)),
        distinct_sites=(0, 1),
    ),
    Drawing(
        OCTAGONAL,
        points=((1, 0), (3, 0), (4, 1), (4, 3), (3, 4), (1, 4), (0, 3), (0, 1)),
        period=(6, 6),
        centre=(2, 2),
    ),
    Drawing(GRID, points=((0, 0),), period=(1, 1)),
)

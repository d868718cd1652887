"""The built-in lattices on whole-number points, where turns and mirrors are small matrices."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbitmap._arrays import Bytes, Ints
from orbitmap._lattice.cell import UnitCell, arc_kinds
from orbitmap._lattice.families import GRID, HEAVY_HEX, OCTAGONAL

MAX_DEGREE = 4
# Distances are tabulated up to this many steps. No step is longer than 2 in x or y.
SIGHT = 24


@dataclass(frozen=True, eq=False)
class Drawing:
    """A lattice whose symmetries are all affine maps of (x, y).

    Attributes:
        points: Each site of the cell, inside a box of size `period`.
        centre: The point that `turn` and the left-right mirror keep in place.
        turn: Twice the matrix of the smallest rotation.
        shifts: The translations that are smaller than a cell.
        distinct_sites: One site of each kind that no symmetry maps to another.
        corner: Two neighbours of site 0, whose ends have a second common neighbour if
            `has_squares`. A symmetry takes any such corner of the lattice to this one.
    """

    cell: UnitCell
    points: tuple[tuple[int, int], ...]
    period: tuple[int, int]
    corner: tuple[tuple[int, int], tuple[int, int]]
    has_squares: bool = True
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
        points, (a, b, down, right) = np.array(self.points), arc_kinds(self.cell).T
        ways = points[b] - points[a] + np.column_stack([right, down]) * self.period
        for site, degree in enumerate(self.degrees):
            # Rightmost first, so that a long chain runs straight and never traps itself.
            own = np.column_stack([ways, b])[a == site].tolist()
            steps[site, :degree] = sorted(own, reverse=True)
        return steps

    @cached_property
    def distances(self) -> Bytes:
        """(sites, MAX_DEGREE, x, y): from the end of a step, in the middle, to each point.

        Paths may not pass the site that the step left. Past `SIGHT` the entry is `SIGHT` + 1.
        """
        (dx, dy, site), middle = self.steps.reshape(-1, 3).T, 2 * SIGHT
        table = np.full((len(site), 2 * middle + 1, 2 * middle + 1), SIGHT + 1, dtype=np.uint8)
        origin = np.arange(len(site))
        table[origin, middle - dx, middle - dy] = 1
        x = y = np.full(len(site), middle)
        for distance in range(SIGHT + 1):
            place = np.ravel_multi_index((origin, x, y), table.shape)
            new = np.unique(place, return_index=True)[1]
            new = new[table.flat[place[new]] > SIGHT]
            table.flat[place[new]] = distance
            dx, dy, site = self.steps[site[new]].reshape(-1, 3).T
            origin, x, y = (each[new].repeat(MAX_DEGREE) for each in (origin, x, y))
            x, y = x + dx, y + dy
        return table.reshape(-1, MAX_DEGREE, *table.shape[1:])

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
        corner=((1, 1), (0, 4)),
        has_squares=False,
        centre=(2, 4),
        turn=((1, -1), (3, 1)),
        shifts=((0, 0), (2, 6)),
        distinct_sites=(0, 1),
    ),
    Drawing(
        OCTAGONAL,
        points=((1, 0), (3, 0), (4, 1), (4, 3), (3, 4), (1, 4), (0, 3), (0, 1)),
        period=(6, 6),
        corner=((3, 0), (1, -2)),
        centre=(2, 2),
    ),
    Drawing(GRID, points=((0, 0),), period=(1, 1), corner=((1, 0), (0, 1))),
)

"""A periodic lattice as data, and a chip's place in one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np

from orbitmap._arrays import Floats, Ints, Longs, integer_rows
from orbitmap._errors import InputError

MAX_REACH = 8


@dataclass(frozen=True)
class UnitCell:
    """The repeating unit of a lattice.

    Attributes:
        name: What reports call the lattice.
        sites: The (x, y) position of each qubit of the cell, for pictures and smooth noise.
        couplers: Rows `(a, b, down, right)`: site `a` is coupled to site `b` of the cell that
            lies `down` rows and `right` columns away. Each coupler is listed once.
        right: The (x, y) step from a cell to the next column.
        down: The (x, y) step from a cell to the next row. Pictures draw y downwards.
    """

    name: str
    _: KW_ONLY
    sites: Sequence[tuple[float, float]]
    couplers: Sequence[tuple[int, int, int, int]]
    right: tuple[float, float] = (1.0, 0.0)
    down: tuple[float, float] = (0.0, 1.0)

    def __post_init__(self) -> None:
        sites = _points(self.sites, "sites")
        right, down = _points([self.right, self.down], "right and down")
        rows = integer_rows(self.couplers, "a unit cell's couplers", width=4).tolist()
        seen = set()
        for a, b, rows_away, cols_away in rows:
            coupler = (a, b, rows_away, cols_away)
            if not (0 <= a < len(sites) and 0 <= b < len(sites)):
                raise InputError(f"expected sites 0 to {len(sites) - 1}, got coupler {coupler}")
            if max(abs(rows_away), abs(cols_away)) > MAX_REACH:
                raise InputError(
                    f"expected couplers to reach at most {MAX_REACH} cells, got {coupler}; "
                    "use a larger cell"
                )
            if coupler == (a, a, 0, 0):
                raise InputError(f"coupler {coupler} joins a qubit to itself; remove it")
            if coupler in seen:
                raise InputError(f"coupler {coupler} is listed twice; one row serves both ways")
            seen |= {coupler, (b, a, -rows_away, -cols_away)}
        for field, value in (
            ("sites", sites),
            ("couplers", tuple(map(tuple, rows))),
            ("right", right),
            ("down", down),
        ):
            object.__setattr__(self, field, value)


def _points(values: Sequence[tuple[float, float]], what: str) -> tuple[tuple[float, float], ...]:
    try:
        points = tuple((float(x), float(y)) for x, y in values)
    except (TypeError, ValueError):
        points = ()
    if not points or not np.isfinite(points).all():
        raise InputError(f"expected {what} as (x, y) pairs of finite numbers, got {values!r}")
    return points


def arc_kinds(cell: UnitCell) -> Ints:
    """Both directions of the cell's couplers, as sorted rows (from site, to site, down, right)."""
    backward = [(b, a, -down, -right) for a, b, down, right in cell.couplers]
    return np.array(sorted([*cell.couplers, *backward]), dtype=np.int32).reshape(-1, 4)


@dataclass(frozen=True, eq=False)
class Embedding:
    """Qubit q sits on site `sites[q]` of the cell at `rows[q]`, `cols[q]`, counted from 0.

    No two qubits share a place, and every coupler of the chip is a coupler of the lattice.
    """

    cell: UnitCell
    sites: Ints
    rows: Ints
    cols: Ints

    @cached_property
    def shape(self) -> tuple[int, int]:
        """Rows and columns of cells in the box around the chip."""
        return int(self.rows.max(initial=0)) + 1, int(self.cols.max(initial=0)) + 1

    def positions(self) -> Floats:
        """(n, 2): the x and y of each qubit."""
        places: Floats = np.array(self.cell.sites)[self.sites]
        places += self.cols[:, None] * np.array(self.cell.right)
        places += self.rows[:, None] * np.array(self.cell.down)
        return places

    def qubit_planes(self) -> Ints:
        """(sites, rows, cols): the qubit at each place, or -1."""
        planes = np.full((len(self.cell.sites), *self.shape), -1, dtype=np.int32)
        planes[self.sites, self.rows, self.cols] = np.arange(len(self.sites), dtype=np.int32)
        return planes

    def kinds_of(self, tails: Ints, heads: Ints) -> Longs:
        """For each arc of the chip, its row in `arc_kinds(cell)`."""
        span = 2 * MAX_REACH + 1
        site_count = np.int64(len(self.cell.sites))

        def code(a: Ints, b: Ints, down: Ints, right: Ints) -> Longs:
            codes: Longs = ((a * site_count + b) * span + down) * span + right
            return codes

        down, right = self.rows[heads] - self.rows[tails], self.cols[heads] - self.cols[tails]
        return np.searchsorted(
            code(*arc_kinds(self.cell).T), code(self.sites[tails], self.sites[heads], down, right)
        )

    def holds(self, tails: Ints, heads: Ints) -> bool:
        """Whether all qubits have places of their own, and all these arcs are the lattice's."""
        kinds = arc_kinds(self.cell)
        a, b, down, right = kinds[np.minimum(self.kinds_of(tails, heads), len(kinds) - 1)].T
        rows, cols = self.shape
        places = np.sort((self.sites.astype(np.int64) * rows + self.rows) * cols + self.cols)
        return bool(
            np.diff(places).all()
            and np.array_equal(a, self.sites[tails])
            and np.array_equal(b, self.sites[heads])
            and np.array_equal(down, self.rows[heads] - self.rows[tails])
            and np.array_equal(right, self.cols[heads] - self.cols[tails])
        )

    def lattice_couplers(self) -> Ints:
        """(E, 2): every coupler of the lattice that has a qubit at both ends."""
        planes = self.qubit_planes()
        found = [np.empty((0, 2), dtype=np.int32)]
        for a, b, down, right in self.cell.couplers:
            first = planes[a][_overlap(-down), _overlap(-right)]
            second = planes[b][_overlap(down), _overlap(right)]
            present = (first >= 0) & (second >= 0)
            found.append(np.stack([first[present], second[present]], axis=1))
        return np.concatenate(found)


def _overlap(shift: int) -> slice:
    return slice(shift, None) if shift >= 0 else slice(None, shift)

"""The three built-in lattices, and finite chips cut from any lattice."""

from __future__ import annotations

import numpy as np

from orbitmap._arrays import whole_number
from orbitmap._errors import InputError
from orbitmap._lattice.cell import Embedding, UnitCell

MAX_QUBITS = 20_000_000
MAX_COUPLERS = 60_000_000

GRID = UnitCell("grid", sites=[(0, 0)], couplers=[(0, 0, 0, 1), (0, 0, 1, 0)])

# A ring of eight, clockwise from the top left, with sides of length 1.
_NEAR, _FAR, _SIDE = 0.5**0.5, 1 + 0.5**0.5, 1 + 2**0.5
OCTAGONAL = UnitCell(
    "octagonal",
    sites=[
        *[(_NEAR, 0), (_FAR, 0), (_SIDE, _NEAR), (_SIDE, _FAR)],
        *[(_FAR, _SIDE), (_NEAR, _SIDE), (0, _FAR), (0, _NEAR)],
    ],
    couplers=[
        *[(site, (site + 1) % 8, 0, 0) for site in range(8)],
        *[(2, 7, 0, 1), (3, 6, 0, 1), (5, 0, 1, 0), (4, 1, 1, 0)],
    ],
    right=(_SIDE + 1, 0),
    down=(0, _SIDE + 1),
)

# Two lines of four, each with a bridge below it. Half of this would repeat too, but on a slant,
# which leaves a third of the box around a rectangular chip empty.
HEAVY_HEX = UnitCell(
    "heavy-hex",
    sites=[(0, 0), (1, 0), (2, 0), (3, 0), (0, 1), (0, 2), (1, 2), (2, 2), (3, 2), (2, 3)],
    couplers=[
        *[(0, 1, 0, 0), (1, 2, 0, 0), (2, 3, 0, 0), (3, 0, 0, 1), (0, 4, 0, 0), (4, 5, 0, 0)],
        *[(5, 6, 0, 0), (6, 7, 0, 0), (7, 8, 0, 0), (8, 5, 0, 1), (7, 9, 0, 0), (9, 2, 1, 0)],
    ],
    right=(4, 0),
    down=(0, 4),
)


def check_size(qubits: int, couplers: int = 0) -> None:
    for count, limit, what in (
        (qubits, MAX_QUBITS, "qubits"),
        (couplers, MAX_COUPLERS, "couplers"),
    ):
        if count > limit:
            raise InputError(
                f"expected a chip of at most {limit:,} {what}, got {count:,}; use a smaller one"
            )


def block(cell: UnitCell, rows: int, cols: int) -> Embedding:
    """`rows` × `cols` whole cells, numbered cell by cell along the rows."""
    rows, cols = whole_number(rows, "rows", minimum=1), whole_number(cols, "cols", minimum=1)
    check_size(rows * cols * len(cell.sites), rows * cols * len(cell.couplers))
    row, col, site = np.indices((rows, cols, len(cell.sites)), dtype=np.int32).reshape(3, -1)
    return Embedding(cell, site, row, col)


def heavy_hex_block(rows: int, cols: int) -> Embedding:
    """`rows` + 1 lines of 4 `cols` + 3 qubits and the bridges between, in reading order."""
    rows, cols = whole_number(rows, "rows", minimum=1), whole_number(cols, "cols", minimum=1)
    check_size((rows + 1) * (4 * cols + 3) + rows * (cols + 1))
    site_at = np.full((4, 4), -1, dtype=np.int32)
    for site, (x, y) in enumerate(HEAVY_HEX.sites):
        site_at[int(y), int(x)] = site
    picture = np.tile(site_at, (rows // 2 + 1, cols + 1))[: 2 * rows + 1, : 4 * cols + 3]
    ys, xs = np.nonzero(picture >= 0)
    cell_rows, cell_cols = (ys // 4).astype(np.int32), (xs // 4).astype(np.int32)
    return Embedding(HEAVY_HEX, picture[ys, xs], cell_rows, cell_cols)

"""One-qubit gates as quaternions, in Python and in kernels: (w, x, y, z) is w - i(xX + yY + zZ)."""

from __future__ import annotations

import math
from typing import TypeAlias

from orbitmap._kernel import shared

Turn: TypeAlias = tuple[float, float, float, float]
Axis: TypeAlias = tuple[float, float, float]

NO_TURN: Turn = (1.0, 0.0, 0.0, 0.0)
X: Axis = (1.0, 0.0, 0.0)
Y: Axis = (0.0, 1.0, 0.0)
Z: Axis = (0.0, 0.0, 1.0)


@shared
def after(p: Turn, q: Turn) -> Turn:
    """`q`, and then `p`."""
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


@shared
def undone(q: Turn) -> Turn:
    return q[0], -q[1], -q[2], -q[3]


@shared
def about(axis: Axis, angle: float) -> Turn:
    sine = math.sin(angle / 2)
    return math.cos(angle / 2), sine * axis[0], sine * axis[1], sine * axis[2]


@shared
def turned(q: Turn, axis: Axis) -> Axis:
    moved = after(after(q, (0.0, axis[0], axis[1], axis[2])), undone(q))
    return moved[1], moved[2], moved[3]


@shared
def unit(q: Turn) -> Turn:
    """Rounding would otherwise add up over a deep circuit."""
    scale = 1 / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    return scale * q[0], scale * q[1], scale * q[2], scale * q[3]


def dot(a: Axis, b: Axis) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Axis, b: Axis) -> Axis:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def apart(a: Axis, b: Axis) -> float:
    """The sine of the angle between two lines."""
    return math.hypot(*cross(a, b))


def from_x(axis: Axis) -> Turn:
    """A turn that takes X to `axis`."""
    if axis[0] < -0.5:
        return after(from_x((-axis[0], -axis[1], -axis[2])), (0.0, 0.0, 0.0, 1.0))
    return unit((1 + axis[0], 0.0, -axis[2], axis[1]))

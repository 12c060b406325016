"""What a picture shows: the members of a target, each cut off where it should end."""

import math
from typing import Any, NamedTuple

import numpy as np

from cadroots.errors import InputError
from cadroots.geometry.base import Members
from cadroots.geometry.composite import Composite
from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.solid import Solid
from cadroots.numerics.arrays import Floats, Ints, dots
from cadroots.numerics.checks import as_positive, as_vector
from cadroots.queries.raycast.api import raycast


class ClipBall(NamedTuple):
    """A clip."""

    centre: Floats
    radius: float

    @property
    def box(self) -> Floats:
        """The (2, 3) box around it."""
        return self.centre + np.array([[-self.radius], [self.radius]])

    def chords(self, origins: Floats, directions: Floats) -> tuple[Floats, Floats]:
        """Return the t at which each ray enters and leaves; NaN if it misses."""
        offsets, squares = (self.centre - origins) / self.radius, dots(directions, directions)
        middle = dots(offsets, directions) / squares
        nearest = offsets - middle[:, None] * directions
        with np.errstate(invalid="ignore"):
            half = np.sqrt((1 - dots(nearest, nearest)) / squares)
        return (middle - half) * self.radius, (middle + half) * self.radius


def as_ball(ball: Any) -> ClipBall:
    """Read a radius about the origin, or (centre, radius)."""
    if not isinstance(ball, list | tuple):
        ball = (0, 0, 0), ball
    if len(ball) != 2:
        raise InputError(f"ball must be a radius or (centre, radius), got {ball!r:.60}")
    return ClipBall(
        as_vector(ball[0], "ball: the centre"), as_positive(ball[1], "ball: the radius")
    )


class Seen(NamedTuple):
    """The first hit of each ray. On a miss, t is inf and the normal is zero."""

    t: Floats
    normals: Floats
    member: Ints


class Stage:
    """Members to cast rays at. With a `ball`, only the `floors` reach beyond it."""

    def __init__(self, members: list[Any], ball: ClipBall | None, floors: list[int]) -> None:
        self._groups: list[tuple[Members, ClipBall | None]] = [(Members(members), ball)]
        if ball is not None and floors:
            self._groups = [
                (Members(without(members, floors)), ball),
                (Members(m if i in floors else None for i, m in enumerate(members)), None),
            ]

    def cast(self, origins: Floats, directions: Floats, reach: float = math.inf) -> Seen:
        """Return what (k, 3) rays meet first, up to t = `reach`."""
        origins, directions = np.broadcast_arrays(origins, directions)
        count = len(origins)
        seen = Seen(np.full(count, np.inf), np.zeros((count, 3)), np.zeros(count, np.int64))
        for members, ball in self._groups:
            if ball is None:
                hits = raycast(members, origins, directions, t_max=reach, workers=1)
                rays = hits.ray
            else:
                enter, leave = ball.chords(origins, directions)
                enter, leave = np.maximum(enter, 0), np.minimum(leave, reach)
                rows = np.flatnonzero(enter <= leave)
                limits: Any = {"t_min": enter[rows], "t_max": leave[rows]}
                hits = raycast(members, origins[rows], directions[rows], workers=1, **limits)
                rays = rows[hits.ray]
            nearer = hits.t < seen.t[rays]
            for column, found in zip(seen, (hits.t, hits.normals, hits.index), strict=True):
                column[rays[nearer]] = np.nan_to_num(found[nearer])
        return seen


def without(members: list[Any], numbers: list[int]) -> list[Any]:
    """Return the members with None in the place of some."""
    return [None if number in numbers else member for number, member in enumerate(members)]


def cut(member: Any, box: Floats) -> Any:
    """Return the part in `box` of a shape that may be endless, and other members whole."""
    if not isinstance(member, Implicit | Composite) or (
        member.bounds is not None and member.dimension == 3
    ):
        return member
    if isinstance(member, Composite):
        matrix = np.eye(4)
        matrix[:3, 3] = box.mean(axis=0)
        return member & Solid.box(box[1] - box[0], matrix=matrix)
    part = Implicit(member._polynomial if member._is_polynomial else member.expression, bounds=box)
    part._slabs += member._slabs
    return part

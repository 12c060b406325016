"""Makes results of single rows, such as `contacts[0]`, so that they can be drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import cadroots as cr


def is_row(thing: Any) -> bool:
    """Tell whether `thing` is one row or overlap of a result."""
    return type(thing).__module__.startswith("cadroots.") and type(thing).__name__ in _RESULTS


def row_shape(row: Any) -> tuple[Any, ...]:
    """Return what rows must have in common to share a result."""
    return type(row), *map(np.shape, row if isinstance(row, tuple) else ())


def as_result(rows: Sequence[Any]) -> Any:
    """Return a result that holds rows of one type and shape."""
    return _RESULTS[type(rows[0]).__name__](rows)


def _columns(rows: Sequence[Any]) -> list[Any]:
    return [np.array(column) for column in zip(*rows, strict=True)]


def _contacts(rows: Sequence[Any]) -> cr.Intersections:
    names = "points", "params", "kinds", "certified", "enclosures", "index"
    return cr.Intersections(**dict(zip(names, _columns(rows), strict=True)))


def _without_contacts(**parts: Any) -> cr.Intersections:
    return cr.Intersections(
        points=np.empty((0, 3)),
        params=np.empty((0, 2)),
        kinds=np.empty(0, str),
        certified=np.empty(0, bool),
        enclosures=np.empty((0, 2, 2)),
        index=np.empty((0, 2), np.int64),
        **parts,
    )


def _hits(rows: Sequence[Any]) -> cr.RayHits:
    """A hit does not know its ray, so each gets one that counts as not cast, and is not drawn."""
    _, t, points, normals, params, index, face, certified = _columns(rows)
    ray, uncast = np.arange(len(t)), np.full(len(t), np.nan)
    return cr.RayHits(
        ray, t, points, normals, params, index, face, certified, uncast, points, 0 * points
    )


def _roots(rows: Sequence[Any]) -> cr.Roots:
    points, boxes, certified, covering = _columns(rows)
    names = tuple(f"x{i + 1}" for i in range(points.shape[1]))
    stats = _without_contacts().stats
    return cr.Roots(names, points, boxes, certified, covering, stats, None, boxes[:0])


_RESULTS: dict[str, Any] = {
    "Contact": _contacts,
    "Overlap": lambda rows: _without_contacts(overlaps=rows),
    "RayHit": _hits,
    "Root": _roots,
}

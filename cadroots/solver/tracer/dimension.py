"""Notices solutions that fill a surface, which no number of arcs would cover.

This is numerical evidence and no proof. It only ever turns a search into an error.
"""

import numpy as np

from cadroots.errors import InputError
from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.boxes import centres, padded, widths
from cadroots.solver.tracer.bounds import applied
from cadroots.solver.tracer.charts import Charts

_PROBED_BOXES, _GAUSS_NEWTON_STEPS = 8, 40

_OFFSETS = np.array([(0.731, 0.307), (-0.573, 0.619), (-0.289, -0.741)])
"""Places in a tangent plane, in widths of the box, that no symmetry puts on a curve."""


def refuse_surfaces(charts: Charts, boxes: Floats, box: Floats) -> None:
    """Raise `InputError` if, in one of a few boxes, solutions extend in two directions.

    From a solution we step to several places in the two flattest directions, and solve again with
    those directions held. That succeeds everywhere on a surface, and almost nowhere beside a curve.
    """
    # Without exact input, wide radii would make a tangent curve look like a strip of surface.
    if len(box) < 3 or charts.expand is None or not len(boxes):
        return
    boxes = boxes[np.linspace(0, len(boxes) - 1, _PROBED_BOXES).astype(int)]
    chart, sizes = charts.renew(padded(boxes, widths(boxes))), widths(boxes)
    free = np.broadcast_to(np.eye(len(box)), (_PROBED_BOXES, len(box), len(box)))
    points, found = _descend(charts, chart, centres(boxes), sizes, free)
    jacobians = charts.evaluated(chart, points)[2] * sizes[:, None]
    directions = np.linalg.svd(jacobians)[2].swapaxes(1, 2)
    found &= ((box[:, 0] <= points) & (points <= box[:, 1])).all(axis=1)
    for offset in _OFFSETS:
        if found.any():
            starts = points + sizes * (directions[..., -2:] @ offset)
            found &= _descend(charts, chart, starts, sizes, directions[..., :-2])[1]
    if found.any():
        place = ", ".join(f"{x:.6g}" for x in points[found.argmax()])
        raise InputError(
            f"the solutions near ({place}) form a surface or a set of higher dimension, not a "
            f"curve: the equations are dependent there, or share a factor"
        )


def _descend(
    charts: Charts, chart: Ints, starts: Floats, sizes: Floats, directions: Floats
) -> tuple[Floats, Bools]:
    """Run the Gauss-Newton method along some directions; tell where the values reach zero."""
    points = starts
    for _ in range(_GAUSS_NEWTON_STEPS):
        values, errors, jacobians = charts.evaluated(chart, points)
        errors = errors + applied(np.abs(jacobians), np.spacing(np.abs(points)))
        found = np.asarray((np.abs(values) <= errors).all(axis=1))
        if found.all():
            break
        inverse = np.linalg.pinv((jacobians * sizes[:, None]) @ directions, 1e-10)
        moved = points - sizes * applied(directions @ inverse, values) * ~found[:, None]
        # Shortening a step, unlike clipping it, keeps it along the directions.
        excess = np.maximum((np.abs(moved - starts) / sizes).max(axis=1, keepdims=True), 1)
        points = starts + (moved - starts) / excess
    return points, found

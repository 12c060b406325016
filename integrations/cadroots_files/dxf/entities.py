"""The geometry of each DXF entity, in the coordinates of its block."""

import math
from collections.abc import Callable

import numpy as np
from ezdxf.math import OCS

from cadroots import InputError
from cadroots_files.dxf.records import ELEVATION, FLAGS, Record, as_real
from cadroots_files.dxf.splines import spline
from cadroots_files.instances import Grid, moved, translation
from cadroots_files.outline import Floats, Outline, Spline, bezier_knots, conic, cos_sin

POINT, SECOND_POINT, Z, EXTRUSION = 10, 11, 30, 210
RADIUS, RATIO, START_PARAMETER, END_PARAMETER, BULGE = 40, 40, 41, 42, 42
START_ANGLE, END_ANGLE, ROTATION = 50, 51, 50
SCALES, COLUMN_SPACING, ROW_SPACING, COLUMNS, ROWS = (41, 42, 43), 44, 45, 70, 71
CLOSED, IN_SPACE, MESHES = 1, 8, 16 | 64
FRAME_VERTEX = 16

WRITTEN_TAU = (6.283185 - 1e-6, 6.2832 + 1e-6)
"""2 pi as files write it: from cut after six decimals to rounded up at four."""

SAME_ANGLE = 1e-12
"""Angles this close, in turns, are equal: programs write them with 13 digits or more."""


def curve_of(record: Record) -> Spline | str:
    """Return an entity's curve, or what to call the entity among those left out."""
    if record.kind not in _CURVES:
        return record.kind
    if record.kind == "POLYLINE" and record.integer(FLAGS) & MESHES:
        return "POLYLINE mesh"
    curve = _CURVES[record.kind](record)
    if curve is None or curve.is_point:
        return f"{record.kind} of zero length"
    return curve


def placement(insert: Record, base: Floats) -> tuple[Floats, Grid | None]:
    """Return the matrix and the array of an INSERT, for a block with the base point `base`."""
    turn = cos_sin(insert.real(ROTATION, 0.0))
    frame = translation(insert.elevated(insert.point(POINT, 0.0)))
    frame[:2, :2] = [[turn.real, -turn.imag], [turn.imag, turn.real]]
    plane = _plane(insert)
    frame = frame if plane is None else plane @ frame
    scales = [insert.real(code, 1.0) or 1.0 for code in SCALES]  # programs write 0 for "not set"
    matrix = frame @ np.diag([*scales, 1.0]) @ translation(-base)

    # An array turns with the block but does not scale. Without a spacing there is one copy.
    down, along = insert.real(ROW_SPACING, 0.0), insert.real(COLUMN_SPACING, 0.0)
    rows = max(insert.integer(ROWS), 1) if down else 1
    columns = max(insert.integer(COLUMNS), 1) if along else 1
    if rows == columns == 1:
        return matrix, None
    return matrix, Grid(rows, columns, down * frame[:3, 1], along * frame[:3, 0])


def _normal(record: Record) -> Floats:
    """Return the extrusion direction as a unit vector; zero stands for the default."""
    x, y = record.real(EXTRUSION, 0.0), record.real(EXTRUSION + 10, 0.0)
    z = record.real(EXTRUSION + 20, 0.0 if x or y else 1.0)
    length = math.hypot(x, y, z)
    return np.array([x, y, z]) / length if length else np.array([0.0, 0.0, 1.0])


def _plane(record: Record) -> Floats | None:
    """Return the matrix of the entity's own coordinate system, or None if it is the world's."""
    normal = _normal(record)
    if normal.tolist() == [0, 0, 1]:
        return None
    system = OCS(normal)
    matrix = np.eye(4)
    matrix[:3, :3] = np.transpose([system.ux.xyz, system.uy.xyz, system.uz.xyz])
    return matrix


def _line(record: Record) -> Spline:
    return _chain(record.elevated(np.array([record.point(POINT), record.point(SECOND_POINT)])))


def _chain(points: Floats) -> Spline:
    return Spline(points, None, 1, bezier_knots(np.arange(len(points), dtype=float), 1))


def _circle(record: Record) -> Spline | None:
    return _circular(record, 0.0, 360.0)


def _arc(record: Record) -> Spline | None:
    return _circular(record, record.real(START_ANGLE), record.real(END_ANGLE))


def _circular(record: Record, start: float, end: float) -> Spline | None:
    first = abs(record.real(RADIUS)) * cos_sin(start)  # AutoCAD ignores the radius's sign
    major, minor = np.array([[first.real, first.imag, 0], [-first.imag, first.real, 0]])
    arc = _conic(record.elevated(record.point(POINT)), major, minor, (end - start) / 360)
    return None if arc is None else moved(arc, _plane(record))


def _ellipse(record: Record) -> Spline | None:
    major, normal = record.point(SECOND_POINT), _normal(record)
    minor = np.cross(normal, major)
    if minor.any():
        minor *= record.real(RATIO) * (math.hypot(*major) / math.hypot(*minor))
    elif major.any():
        raise InputError("its major axis lies along its extrusion direction")
    start, end = record.real(START_PARAMETER, 0.0), record.real(END_PARAMETER, math.tau)
    turns = 1.0 if WRITTEN_TAU[0] <= end - start <= WRITTEN_TAU[1] else (end - start) / math.tau
    cos, sin = math.cos(start), math.sin(start)
    center = record.elevated(record.point(POINT))
    return _conic(center, cos * major + sin * minor, cos * minor - sin * major, turns)


def _conic(center: Floats, major: Floats, minor: Floats, turns: float) -> Spline | None:
    """Return the arc from `major` towards `minor`. Whole turns count only if they stand alone."""
    if not math.isfinite(turns):
        raise InputError("its angles are too large")
    if abs(turns) <= SAME_ANGLE or not major.any():
        return None
    part = 1.0 if abs(turns - round(turns)) <= SAME_ANGLE else turns % 1
    return conic(center, major, minor, part)


def _lwpolyline(record: Record) -> Spline | None:
    bulges: list[float] = []
    for code, value in record.tags:
        if code == POINT:
            bulges.append(0.0)
        elif code == BULGE and bulges:
            bulges[-1] = as_real(code, value)
    return _planar(record, record.points(POINT), bulges, record.real(ELEVATION, 0.0))


def _polyline(record: Record) -> Spline | None:
    # A spline-fit polyline stores its frame beside the vertices that are drawn.
    vertices = [v for v in record.followers if not v.integer(FLAGS) & FRAME_VERTEX]
    points = np.array([vertex.elevated(vertex.point(POINT)) for vertex in vertices])
    if not record.integer(FLAGS) & IN_SPACE:
        bulges = [vertex.real(BULGE, 0.0) for vertex in vertices]
        return _planar(record, points, bulges, record.real(Z, 0.0) or record.real(ELEVATION, 0.0))
    if not vertices:
        return None
    if record.integer(FLAGS) & CLOSED and (points[0] != points[-1]).any():
        points = np.vstack([points, points[:1]])
    return _chain(record.elevated(points))


def _planar(record: Record, points: Floats, bulges: list[float], elevation: float) -> Spline | None:
    """Return a polyline in the entity's plane. Some programs put the elevation in the vertices."""
    if not len(points):
        return None
    corners = [complex(x, y) for x, y, _ in points.tolist()]
    if record.integer(FLAGS) & CLOSED and corners[0] != corners[-1]:
        corners.append(corners[0])
    outline = Outline(corners[0])
    for corner, bulge in zip(corners[1:], bulges, strict=False):
        outline.arc(corner, bulge)
    return moved(outline.spline(elevation or points[0, 2]), _plane(record))


_CURVES: dict[str, Callable[[Record], Spline | None]] = {
    "ARC": _arc,
    "CIRCLE": _circle,
    "ELLIPSE": _ellipse,
    "HELIX": spline,
    "LINE": _line,
    "LWPOLYLINE": _lwpolyline,
    "POLYLINE": _polyline,
    "SPLINE": spline,
}

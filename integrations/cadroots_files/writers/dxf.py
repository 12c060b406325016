"""The DXF writer: which entity holds each stretch of a curve. Nothing is approximated."""

import io
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from ezdxf.filemanagement import new
from ezdxf.math import OCS, Vec3

import cadroots as cr
from cadroots_files.dxf.entities import WRITTEN_TAU
from cadroots_files.dxf.records import EXTENDED_TEXT, NAME_APPLICATION
from cadroots_files.outline import Floats
from cadroots_files.writers.dxf_labels import legal_layers, name_strings
from cadroots_files.writers.members import loops_of

FLATTEST_ARC = 1e-4
"""Radians. An ARC's ends are rounded like its radius: here by about 1e-11 of its length."""

Part = tuple[Any, cr.Curve]
"""A segment, or a curve that is written as a SPLINE, and the curve that it is part of."""


def write(members: list[Any], tol: float | None) -> tuple[bytes, list[str]]:
    """Return a drawing of version R2010, without units, with everything in model space."""
    loops = [loop for member in members for loop in loops_of(member, "DXF")]
    layers = legal_layers(curve.layer for loop in loops for curve in loop if curve.layer)
    document = new("R2010", units=0)
    document.appids.add(NAME_APPLICATION)
    for layer in layers.values():
        if layer not in document.layers:
            document.layers.add(layer)
    space = document.modelspace()
    for loop in loops:
        for run in _runs([part for curve in loop for part in _parts(curve, tol)]):
            source = run[0][1]
            for entity in _entities(space, run):
                entity.dxf.layer = layers.get(source.layer or "", "0")
                if source.name:
                    strings = name_strings(str(source.name))
                    entity.set_xdata(NAME_APPLICATION, [(EXTENDED_TEXT, s) for s in strings])
    text = io.StringIO()
    document.write(text)
    renamed = ", ".join(f"{old!a} to {legal!a}" for old, legal in layers.items() if old != legal)
    return text.getvalue().encode(), [f"renamed layers for DXF: {renamed}"] if renamed else []


def _parts(curve: cr.Curve, tol: float | None) -> Iterator[Part]:
    """Take lines and arcs out of a curve, but cut it only at knots that allow a corner."""
    values, counts = np.unique(curve.knots, return_counts=True)
    joints = {*values[counts >= curve.degree].tolist(), *curve.domain}
    stretches: list[list[Any]] = []
    for segment in cr.segments(curve, degree=None, tol=tol):
        if segment.params[0] in joints:
            stretches.append([])
        stretches[-1].append(segment)
    for simple, alike in itertools.groupby(stretches, _is_simple):
        run = list(itertools.chain(*alike))
        if simple:
            yield from ((segment, curve) for segment in run)
        else:
            yield _piece(curve, run[0].params[0], run[-1].params[1]), curve


def _is_simple(stretch: list[Any]) -> bool:
    kinds = [segment.kind for segment in stretch]
    return kinds == ["ellipse"] or set(kinds) <= {"lines", "circle"}


def _piece(curve: cr.Curve, lo: float, hi: float) -> cr.Curve:
    """Return the part between two joints with clamped knots, from the curve's own numbers."""
    knots, degree = curve.knots, curve.degree
    first, stop = np.searchsorted(knots, lo, "right") - 1 - degree, np.searchsorted(knots, hi)
    own = knots[first : stop + degree + 1]
    weights = None if curve.weights is None else abs(curve.weights[first:stop])
    points = curve.control_points[first:stop]
    if own[1] == lo and own[-2] == hi:
        return cr.Curve(points, degree=degree, knots=own.clip(lo, hi), weights=weights)
    return cr.Curve(points, degree=degree, knots=own, weights=weights).split([])[0]


def _runs(parts: list[Part]) -> Iterator[list[Part]]:
    """Group the parts that make one polyline: level, end to end, and on one layer."""
    run: list[Part] = []
    for part in parts:
        if run and not (
            _fits_polyline(part[0])
            and _fits_polyline(run[-1][0])
            and part[1].layer == run[-1][1].layer
            and np.array_equal(part[0].points[0], run[-1][0].points[-1])
        ):
            yield run
            run = []
        run.append(part)
    if run:
        yield run


def _fits_polyline(part: Any) -> bool:
    if isinstance(part, cr.Curve) or part.kind == "ellipse":
        return False
    heights = part.points[:, 2:]
    return (heights == heights[0]).all() and not (part.sweep and part.radii[:, 2:].any())


def _entities(space: Any, run: list[Part]) -> Iterator[Any]:
    first, source = run[0]
    if isinstance(first, cr.Curve):
        yield _spline(space, first)
    elif len(run) > 1:
        yield _polyline(space, [segment for segment, _ in run])
    elif first.kind == "ellipse":
        yield from _ellipses(space, first)
    elif first.kind == "lines" and len(first.points) == 2:
        yield space.add_line(*first.points.tolist())
    elif _fits_polyline(first) and not (first.sweep >= FLATTEST_ARC and first.counterclockwise):
        # A clockwise ARC needs a mirrored coordinate system, which many programs ignore.
        yield _polyline(space, [first])
    elif first.kind == "lines":
        closed = np.array_equal(first.points[0], first.points[-1])
        yield space.add_polyline3d(first.points[: -1 if closed else None].tolist(), close=closed)
    elif first.sweep >= FLATTEST_ARC:
        yield _circular(space, first)
    else:
        yield _spline(space, _piece(source, *first.params))


def _polyline(space: Any, chain: list[Any]) -> Any:
    rows = []
    for segment in chain:
        points, bulge = segment.points, 0.0
        if segment.sweep:
            count = 2 if segment.sweep > 0.75 * math.tau else 1  # a whole turn has no bulge
            points = segment.divided(count)
            bulge = math.tan(segment.sweep / count / 4) * (1 if segment.counterclockwise else -1)
        rows += [(x, y, bulge) for x, y in points[:-1, :2].tolist()]
    start, end = chain[0].points[0], chain[-1].points[-1]
    closed = len(rows) > 1 and np.array_equal(start, end)
    if not closed:
        rows.append((end[0], end[1], 0.0))
    return space.add_lwpolyline(rows, "xyb", close=closed, dxfattribs={"elevation": _xyz(end)[2]})


def _circular(space: Any, arc: Any) -> Any:
    normal, radius = _normal(arc), math.hypot(*arc.radii[0])
    system = OCS(normal)
    center, plane = system.from_wcs(_xyz(arc.center)), {"extrusion": normal}
    if arc.sweep == math.tau:
        return space.add_circle(center, radius, plane)
    start = system.from_wcs(_xyz(arc.radii[0])).angle_deg
    end = start + math.degrees(arc.sweep)
    return space.add_arc(center, radius, start % 360, end % 360, dxfattribs=plane)


def _ellipses(space: Any, arc: Any) -> Iterator[Any]:
    major, minor, start = arc.axes
    length = math.hypot(*major)
    # Readers take nearly a whole turn for a whole one, so that is written in halves.
    count = 2 if WRITTEN_TAU[0] <= arc.sweep < math.tau else 1
    angles = ((start + np.linspace(0, arc.sweep, count + 1)) % math.tau).tolist()
    for begin, end in itertools.pairwise([0.0, math.tau] if arc.sweep == math.tau else angles):
        attributes = {
            "center": _xyz(arc.center),
            "ratio": min(math.hypot(*minor) / length, 1.0),
            "start_param": begin,
            "end_param": end,
            "extrusion": _normal(arc),
        }
        entity = space.new_entity("ELLIPSE", attributes)
        entity.dxf.unprotected_set("major_axis", Vec3(_xyz(major)))  # ezdxf refuses under 1e-12
        yield entity


def _spline(space: Any, curve: cr.Curve) -> Any:
    entity = space.add_spline(degree=curve.degree)
    entity.control_points = curve.control_points.tolist()
    entity.knots = curve.knots.tolist()
    if curve.weights is not None and (curve.weights != 1).any():
        entity.weights = curve.weights.tolist()
        entity.set_flag_state(entity.RATIONAL, True)
    return entity


def _normal(arc: Any) -> list[float]:
    first, second = arc.radii / abs(arc.radii).max()
    normal = np.cross(_xyz(first), _xyz(second))
    return (normal / math.hypot(*normal) + 0.0).tolist()


def _xyz(vector: Floats) -> list[float]:
    return [*vector.tolist(), 0.0][:3]

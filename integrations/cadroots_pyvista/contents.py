"""Sorts the arguments of a plot by how they are drawn, and finds the plane they lie in."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyvista as pv

import cadroots as cr
from cadroots_pyvista.rows import as_result, is_row, row_shape
from cadroots_pyvista.sampling import chained, sample_curve
from cadroots_pyvista.view import Floats, box_around, corners, diagonal, in_space

Distances = cr.Nearest | cr.Gap
Solutions = cr.Roots | cr.SolutionCurves

FLATNESS = 1e-9
"""Points this close to a plane, as a share of their extent, are shown as lying in it."""


class Plane(NamedTuple):
    """A point, the unit normal on the side to look from, and the unit vector to show upwards."""

    point: Floats
    normal: Floats
    up: Floats


class Item(NamedTuple):
    """One argument: a result, a trace, a PyVista mesh, or a list of geometry of one type."""

    label: str | None
    thing: Any


class Branches(list[cr.Curve]):
    """Curves that are part of a result, and so take its look."""


def _lifted(result: Any) -> Any:
    """Return a result, with rays in the plane put in z = 0."""
    if not isinstance(result, cr.RayHits) or result.points.shape[1] == 3:
        return result
    vectors: Any = {
        name: in_space(getattr(result, name))
        for name in ("points", "normals", "origins", "directions")
    }
    return dataclasses.replace(result, **vectors)


def is_result(thing: Any) -> bool:
    """Tell whether `thing` comes from a query or from PyVista, and so is drawn as it is."""
    return is_row(thing) or isinstance(
        thing, cr.Intersections | cr.RayHits | Solutions | Distances | cr.Trace | pv.DataSet
    )


def _items(thing: Any, label: str | None, name: str, visuals: dict[int, Any]) -> Iterator[Item]:
    if is_result(thing):
        yield Item(label, _lifted(as_result([thing]) if is_row(thing) else thing))
        branches = thing.branches if isinstance(thing, cr.Intersections) else []
        for kind in dict.fromkeys(branch.kind for branch in branches):
            curves = Branches(x.curve for x in branches if x.kind == kind)
            yield Item(label or f"{kind} branch", curves)
    elif isinstance(thing, Mapping):
        for key, value in thing.items():
            yield from _items(value, str(key), f"{name}[{key!r}]", visuals)
    elif isinstance(thing, pv.MultiBlock):
        for block in thing.recursive_iterator(skip_none=True):
            yield Item(label, block)
    elif not isinstance(thing, list | tuple):
        yield from _by_type(_members(thing, name, visuals), label)
    elif thing and all(map(is_row, thing)):
        for _, rows in itertools.groupby(thing, row_shape):
            yield Item(label, _lifted(as_result(list(rows))))
    elif any(is_result(x) or isinstance(x, list | tuple | Mapping | pv.MultiBlock) for x in thing):
        for i, part in enumerate(thing):
            yield from _items(part, label, f"{name}[{i}]", visuals)
    else:
        parts = [_members(x, f"{name}[{i}]", visuals) for i, x in enumerate(thing) if x is not None]
        yield from _by_type([member for part in parts for member in part], label)


def _members(thing: Any, name: str, visuals: dict[int, Any]) -> list[Any]:
    """Adapt a thing, and note the colours that trimesh has for any of its members."""
    members, sources = as_list(cr.adapt(thing, name)), [thing]
    if hasattr(thing, "graph") and hasattr(thing, "geometry"):  # a scene
        sources = [thing.geometry.get(thing.graph[x][1]) for x in thing.graph.nodes_geometry]
    for member, source in zip(members, sources, strict=False):
        visual = getattr(source, "visual", None)
        if member is not None and visual is not None and visual.defined:
            visuals[id(member)] = visual.to_color() if visual.kind == "texture" else visual
    return members


def as_list(adapted: Any) -> list[Any]:
    """Return the members of what `cr.adapt` gave."""
    return adapted if isinstance(adapted, list) else [adapted]


def _by_type(members: list[Any], label: str | None) -> Iterator[Item]:
    groups: dict[type, list[Any]] = {}
    for member in members:
        if member is not None:
            groups.setdefault(type(member), []).append(member)
    return (Item(label, group) for group in groups.values())


class Contents:
    """The things of one call. `visuals` holds trimesh's colours by the `id` of a member."""

    def __init__(self, things: Sequence[Any]) -> None:
        self.visuals: dict[int, Any] = {}
        items = [
            item
            for i, x in enumerate(things)
            for item in _items(x, None, f"things[{i}]", self.visuals)
        ]
        self.items = [item for item in items if not isinstance(item.thing, cr.Trace)]
        traces = [
            Item(label, thing if isinstance(thing, cr.Trace) else getattr(thing, "trace", None))
            for label, thing in items
        ]
        self.traces = list({id(t.thing): t for t in traces if t.thing is not None}.values())

    @property
    def geometry(self) -> list[Any]:
        """Every piece of geometry."""
        return [member for _, thing in self.items if isinstance(thing, list) for member in thing]

    @property
    def axis_names(self) -> list[str]:
        """What the three coordinates are called: x, y and z, or the variables of a system."""
        systems = [thing for _, thing in self.items if isinstance(thing, Solutions)]
        names = root_places(systems[0])[0] if systems else []
        unused = ["", "", ""] if len(systems) == len(self.items) > 0 else list("xyz")
        return names + unused[len(names) :]

    def outline(self, *, hulls: bool) -> Floats:
        """Return (k, 3) points for the camera to show: with `hulls`, control points too."""
        curves = [member for member in self.geometry if isinstance(member, cr.Curve)]
        if hulls:
            parts = [_points(self.items)]
        else:
            others = [item for item in self.items if not _holds(item, cr.Curve)]
            parts = [_points(others), *(sample_curve(c, np.inf).points for c in chained(curves))]
        for member in self.geometry:
            if isinstance(member, cr.Implicit | cr.Solid | cr.Composite):
                box = self.bounds if member.bounds is None else in_space(member.bounds)
                parts.append(corners(box))
        for _, thing in self.items:
            if isinstance(thing, cr.RayHits):
                low, high = surroundings(self.bounds)
                parts.append(
                    thing.origins[((low <= thing.origins) & (thing.origins <= high)).all(1)]
                )
        points = np.concatenate(parts)
        if not len(points) or _is_point(box_around(points)):
            return corners(self.bounds)
        return points

    def plane(self) -> Plane | None:
        """Return a plane that holds everything, if there is one."""
        rays = [x for _, x in self.items if isinstance(x, cr.RayHits)]
        ends = [part for x in rays for part in (x.origins, x.origins + x.directions)]
        points = np.concatenate([_points(self.items), *ends])
        implicits = [x for x in self.geometry if isinstance(x, cr.Implicit | cr.Composite)]
        if any(isinstance(member, cr.Solid) for member in self.geometry) or (
            implicits and (points[:, 2].any() or any(x.dimension == 3 for x in implicits))
        ):
            return None
        x, y, z = np.eye(3)
        if not len(points):
            return Plane(np.zeros(3), z, y)
        offsets = points - points[0]
        slack = FLATNESS * np.abs(offsets).max() + 8 * np.spacing(np.abs(points).max())
        scaled = offsets / (np.abs(offsets).max() or 1.0)
        fitted = np.linalg.svd(np.linalg.qr(scaled, mode="r"))[2][-1]
        for normal in (z, -y, x, fitted * np.copysign(1, fitted[2])):
            if np.abs(offsets @ normal).max() <= slack:
                up = z - normal[2] * normal if abs(normal[2]) < 0.99 else y - normal[1] * normal
                return Plane(points[0], normal, up / np.linalg.norm(up))
        return None

    @functools.cached_property
    def bounds(self) -> Floats:
        """The (2, 3) box to show. It is never a single point."""
        parts = [result_points(thing) for _, thing in self.items if not isinstance(thing, list)]
        if self.geometry:
            parts.append(cr.extent(self.geometry))
        points = np.concatenate([np.empty((0, 3)), *parts])
        box = box_around(points) if len(points) else np.zeros((2, 3))
        if _is_point(box):
            box = box + np.array([[-1], [1]]) * max(1.0, 1e-6 * np.abs(box).max())
        return box


def surroundings(box: Floats) -> Floats:
    """Return the larger box within which rays are drawn."""
    return box + np.array([[-1], [1]]) * (diagonal(box) / 2)


def _is_point(box: Floats) -> bool:
    return diagonal(box) <= 64 * np.spacing(np.abs(box).max())


def _holds(item: Item, kind: type) -> bool:
    return isinstance(item.thing, list) and isinstance(item.thing[0], kind)


def _points(items: Sequence[Item]) -> Floats:
    """Return (k, 3) points whose hull holds everything but implicits and solids."""
    parts = [np.empty((0, 3))]
    for _, thing in items:
        parts += map(_hull, thing) if isinstance(thing, list) else [result_points(thing)]
    return np.concatenate(parts)


def _hull(member: Any) -> Floats:
    if isinstance(member, cr.Curve | cr.Surface):
        points = member.control_points
        return in_space(points.reshape(-1, points.shape[-1]))
    return member.vertices if isinstance(member, cr.Mesh) else np.empty((0, 3))


def root_places(roots: Solutions) -> tuple[list[str], Floats]:
    """Return the names and values of the coordinates at which roots are drawn.

    They are the first three unknowns, or the complex plane of the first that is not real.
    """
    if not np.iscomplexobj(roots.points):
        return list(roots.variables[:3]), roots.points[:, :3]
    column = int(roots.points.imag.any(axis=0).argmax())
    name, values = roots.variables[column], roots.points[:, column]
    return [f"Re {name}", f"Im {name}"], np.column_stack([values.real, values.imag])


def segment_ends(result: Distances) -> tuple[Floats, Floats]:
    """Return the (k, 3) starts and ends of the shortest segments that a result has found."""
    ends = result.points[:, None] if isinstance(result, cr.Gap) else (result.queries, result.points)
    found = np.isfinite(ends[1]).all(axis=1)
    return in_space(ends[0][found]), in_space(ends[1][found])


def result_points(result: Any) -> Floats:
    """Return (k, 3) points that span what is drawn of a result or a PyVista mesh."""
    if isinstance(result, pv.DataSet):
        return in_space(result.points) if result.n_points else np.empty((0, 3))
    if isinstance(result, Distances):
        return np.concatenate(segment_ends(result))
    parts = [root_places(result)[1] if isinstance(result, Solutions) else result.points]
    if isinstance(result, cr.SolutionCurves):
        parts += [branch.points[:, :3] for branch in result]
    if isinstance(result, cr.Intersections):
        parts += [overlap.points for overlap in result.overlaps]
    if isinstance(result, cr.RayHits) and not len(result):
        parts += [result.origins, result.origins + result.directions]
    points = np.concatenate([in_space(part) for part in parts])
    return points[np.isfinite(points).all(axis=1)]

"""The box in which geometry is worth looking at, and a camera that sees it."""

import itertools
import math
from typing import Any

import numpy as np

from cadroots.errors import BudgetExceeded, InputError
from cadroots.geometry.composite import Composite
from cadroots.geometry.implicit.normalisation import LARGEST_EXPONENT, Normalisation, log2_size
from cadroots.geometry.implicit.shape import Implicit
from cadroots.numerics.arrays import Floats
from cadroots.plugins import adapt
from cadroots.queries.raycast.api import raycast
from cadroots.rendering.camera import Camera, as_camera, pixel_centres
from cadroots.rendering.stage import Stage, without

SEARCH_RADII = 1024
"""A zero set that reaches this many times its natural radius is taken to be endless."""

VIEW_RADII = 2.5
"""How much of an endless zero set to show. Roots lie within about twice the natural radius."""

_CELLS = 24  # per side of each covering: enough to shrink a box severalfold, and quick
_VIEWPOINT = (0.7, -0.52, 0.48)
_TRIALS, _TRIAL_PIXELS = 3, 30_000  # each is closer, and sees tips too fine for the one before
_TRIAL_RAYS = 64  # per side of a box
_BESIDE = 0.8  # a floor is at least this share of the way from the middle of a box to its outside
_APRON = 1.5  # how much wider a floor is than what stands on it
_BOTH_WAYS = np.array([[-1.0], [1.0]])


def extent(geometry: Any) -> Floats:
    """Return the (2, 3) lowest and highest corner of a box to frame `geometry` with.

    Planar geometry lies in z = 0. For an implicit without bounds the box is searched for. If its
    zero set is endless, it counts only when nothing else is given, with the part around its centre.
    A plane beside a shape in space is its floor, and counts with the part under that shape.
    This is for pictures: it is no proved bound.
    """
    adapted = adapt(geometry, "geometry")
    members = adapted if isinstance(adapted, list) else [adapted]
    box = _extent(without(members, planes_among(members)))
    return with_floors(box, floors_beside(members, box))


def planes_among(members: list[Any]) -> list[int]:
    """Return the numbers of the endless planes, if there is also another shape in space."""
    planes = [
        number
        for number, member in enumerate(members)
        if isinstance(member, Implicit) and member.degree == 1 and not member._slabs
    ]
    others = without(members, planes)
    spatial = (m is not None and getattr(m, "dimension", 3) == 3 for m in others)
    return planes if any(spatial) else []


def floors_beside(members: list[Any], box: Floats) -> dict[int, Implicit]:
    """Return by their numbers the planes that pass a (2, 3) box or only skim it."""
    centre, halves = box.mean(axis=0), (box[1] - box[0]) / 2
    planes = {number: members[number] for number in planes_among(members)}
    return {
        number: plane
        for number, plane in planes.items()
        if abs(plane.evaluate(centre)) > _BESIDE * np.abs(plane.gradient(centre)) @ halves
    }


def with_floors(box: Floats, floors: dict[int, Implicit]) -> Floats:
    """Return a (2, 3) box grown to hold a piece of each floor."""
    points = [corners := _corners(box)]
    for plane in floors.values():
        normal = plane.gradient(corners[0])
        length = np.hypot.reduce(normal)
        feet = corners - np.outer(plane.evaluate(corners) / length, normal / length)
        points.append(feet.mean(axis=0) + _APRON * (feet - feet.mean(axis=0)))
        points.append(feet + (feet.mean(axis=0) - box.mean(axis=0)) / 100)  # never on a wall
    return np.array([np.min(points, axis=(0, 1)), np.max(points, axis=(0, 1))])


def _extent(members: list[Any]) -> Floats:
    finite: list[Floats] = []
    endless: list[Floats] = []
    for member in members:
        if isinstance(member, Implicit) and member.bounds is None and not member._is_polynomial:
            box = member._cross_section()  # it is a plane curve that was turned out of its plane
            endless.append(box.mean(axis=0) + np.ptp(box, axis=0).max() * np.array([[-0.5], [0.5]]))
        elif isinstance(member, Implicit) and member.bounds is None:
            box, closed = _search(member)
            if not closed and member.dimension == 3:
                box, closed = _without_whiskers(member, box)
            (finite if closed else endless).append(box)
        elif isinstance(member, Composite) and member.bounds is None:
            endless.append(_extent(list(member.operands)))
        elif member is not None:
            finite.append(member.bounds)
    if not finite and not endless:
        raise InputError("geometry is empty, so it has no extent")
    boxes = np.zeros((len(finite or endless), 2, 3))
    for row, box in zip(boxes, finite or endless, strict=True):
        row[:, : box.shape[1]] = box
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def _search(implicit: Implicit) -> tuple[Floats, bool]:
    """Return a box for the zero set, and whether it holds all of it."""
    from cadroots.queries.solve.api import solve  # compiled only for those who need it

    dimension, equation, walls = implicit.dimension, implicit.expression, implicit.inequalities
    centre, radius = _centre_and_radius(implicit._normalisation)
    sides = np.array([[-radius], [radius]])
    view = centre[:dimension] + VIEW_RADII * sides
    limit = box = centre[:dimension] + SEARCH_RADII * sides
    while True:
        size = np.max(box[1] - box[0])
        ranges = dict(zip("xyz", box.T.tolist(), strict=False))
        try:
            cells = solve([equation], ranges, inequalities=walls, tol=size / _CELLS).boxes
        except BudgetExceeded:
            return view, False
        if not len(cells):
            return view, False
        box = np.array([cells[:, :, 0].min(axis=0), cells[:, :, 1].max(axis=0)])
        if (box[0] <= limit[0]).any() or (box[1] >= limit[1]).any():
            return view, False
        smaller = np.max(box[1] - box[0])
        if smaller < radius / SEARCH_RADII:  # a single point, or nearly
            return box.mean(axis=0) + sides, True
        if smaller > size / 2:
            return box, True
        box = box + _BOTH_WAYS * (smaller / _CELLS)  # never flat


def _without_whiskers(implicit: Implicit, view: Floats) -> tuple[Floats, bool]:
    """Return the box of what rays see in `view` if that is clear of its walls, and whether it is.

    The Roman surface is endless only by three lines, which no picture shows.
    """
    step = (view[1] - view[0]) / _TRIAL_RAYS
    grid = np.indices((1, _TRIAL_RAYS, _TRIAL_RAYS)).reshape(3, -1).T + np.array([0, 0.37, 0.61])
    origins = view[0] + step * np.concatenate([np.roll(grid, k, axis=1) for k in range(3)])
    directions = np.diag(view[1] - view[0]).repeat(len(grid), axis=0)
    points = raycast(implicit, origins, directions, all_hits=True, t_max=1, workers=1).points
    if not len(points):
        return view, False
    box = np.array([points.min(axis=0), points.max(axis=0)]) + _BOTH_WAYS * step
    return (box, True) if (_BOTH_WAYS * (view - box) > 0).all() else (view, False)


def _centre_and_radius(frame: Normalisation) -> tuple[Floats, float]:
    """Return the frame's centre, and the distance at which the highest terms begin to outweigh."""
    centre = np.array(frame.centre)
    if not frame.size:  # a cone has no length of its own: take one that floats resolve there
        return centre, max(1.0, 1e-6 * np.abs(centre).max())
    sizes = [(sum(powers), log2_size(c)) for powers, c in frame.local.terms.items()]
    degree, largest = max(sizes)
    bits = math.log2(frame.unit) + max(
        (size - largest) / (degree - order) for order, size in sizes if order < degree
    )
    if abs(bits) > LARGEST_EXPONENT:
        raise InputError("the implicit's zero set lies beyond the range of floats")
    return centre, 2.0**bits


def bounds_to_show(members: list[Any]) -> Floats:
    """Return a box with some depth in each direction and a little room around the members."""
    present = [member for member in members if member is not None]
    box = extent(present) if present else np.array([[-1.0] * 3, [1.0] * 3])
    size = np.max(box[1] - box[0])
    return box + _BOTH_WAYS * np.where(box[0] == box[1], size / 3, size / 100)


def camera_for(box: Floats, size: tuple[int, int]) -> Camera:
    """Return a camera that sees all of a (2, 3) box, from above one of its corners."""
    return _fitted(_corners(box if np.ptp(box, axis=0).any() else box + _BOTH_WAYS), size, 1.0)


def closer(camera: Camera, stage: Stage, size: tuple[int, int], share: float) -> Camera:
    """Move a camera that sees all of a stage, until small trial pictures are a `share` filled."""
    shrink = max(math.sqrt(size[0] * size[1] / _TRIAL_PIXELS), 1)
    trial = max(round(size[0] / shrink), 1), max(round(size[1] / shrink), 1)
    pixels = pixel_centres(np.arange(trial[0] * trial[1]), trial[0])
    points = np.empty((0, 3))
    for _ in range(_TRIALS):
        origins, directions = camera.rays(pixels, trial)
        depth = stage.cast(origins, directions).t
        hit = depth < np.inf
        if not hit.any():
            break
        points = np.concatenate([points, camera.position + depth[hit, None] * directions[hit]])
        beside = [  # the shape may reach to the next ray on each side
            camera.position + depth[hit, None] * camera.rays(pixels[hit] + step, trial)[1]
            for step in itertools.product((-1, 1), repeat=2)
        ]
        camera = _fitted(np.concatenate([points, *beside]), size, share)
    return camera


def _fitted(points: Floats, size: tuple[int, int], share: float) -> Camera:
    """Return the nearest camera that has (k, 3) points within a `share` of its picture."""
    camera = as_camera({"position": _VIEWPOINT})
    local = (points - points[0]) @ camera.axes.T
    slopes = share * camera.half_height * np.array([size[0] / size[1], 1])
    # Push each side of the view's pyramid up to the points. Opposite sides meet at the camera.
    low = (local[:, :2] + slopes * local[:, 2:]).min(axis=0)
    high = (local[:, :2] - slopes * local[:, 2:]).max(axis=0)
    place = np.append((low + high) / 2, ((low - high) / (2 * slopes)).min())
    return camera._replace(position=points[0] + place @ camera.axes)


def _corners(box: Floats) -> Floats:
    return np.array(list(itertools.product(*box.T)))

"""Pictures by ray casting, without OpenGL."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cadroots.errors import InputError
from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.checks import as_bounds, as_count, as_finite
from cadroots.plugins import adapt
from cadroots.rendering.camera import Camera, as_camera, pixel_centres
from cadroots.rendering.framing import (
    bounds_to_show,
    camera_for,
    closer,
    floors_beside,
    planes_among,
    with_floors,
)
from cadroots.rendering.occlusion import smoothed, turns_of
from cadroots.rendering.shading import Shader, exposed
from cadroots.rendering.stage import ClipBall, Stage, as_ball, cut, without
from cadroots.runtime.schedule import Progress, Schedule

MAX_PIXELS = 2**25
"""An 8K picture, whose arrays take gigabytes."""

BATCH = 2**15
"""Rays per step: enough to keep the kernels busy, few enough for Ctrl-C and the cache."""

EDGE_CONTRAST = 12
"""Neighbouring pixels that differ by more, of 255, are on an edge and get more samples."""

_FRONTS = [(52, 132, 214), (58, 170, 130), (156, 112, 204), (176, 186, 198), (214, 92, 84)]
_BACKS = [(250, 176, 62), (238, 128, 104), (226, 208, 104), (204, 120, 82), (118, 200, 204)]
_FLOOR = (240, 237, 232)
# Eight offsets from a pixel's centre, no two in the same row, column or diagonal.
_SUBPIXELS = np.array([(1, -3), (-1, 3), (5, 1), (-3, -5), (-5, 5), (-7, -1), (3, 7), (7, -7)]) / 16


class Rendering(NamedTuple):
    """A picture and what lies under the centre of each pixel. Row 0 is the top.

    image: (H, W, 3) uint8; (H, W, 4) if the background has an alpha value.
    depth: (H, W) float, the distance along the line of sight; inf on a miss.
    normals: (H, W, 3) float, unit normals as `raycast` gives them; zero on a miss.
    """

    image: NDArray[np.uint8]
    depth: Floats
    normals: Floats


def render(
    target: Any,
    *,
    size: tuple[int, int] = (800, 600),
    camera: Any = None,
    bounds: Any = None,
    colors: Any = None,
    background: Any = (255, 255, 255),
    shadows: bool = True,
    antialias: bool = True,
    workers: int | None = None,
    progress: Progress = None,
    ball: Any = None,
    back_colors: Any = None,
    occlusion: bool = True,
) -> Rendering:
    """Ray cast anything that `raycast` takes into a shaded picture of `size` (width, height).

    camera: a PyVista camera, a dict of its attributes, or (position, focal_point, up). Without
        one the picture shows `bounds`, or else is filled by the target.
    bounds: a (2, 3) box at which shapes without bounds of their own are cut off. With a camera
        it may be a dict from the index of a member to its own box.
    ball: a radius about the origin, or (centre, radius). Only floors are shown beyond it.
    colors: one RGB triple, or one for each member in turn: from 0 to 255, or all from 0 to 1.
    back_colors: the same for the side that normals point away from. By default they are `colors`
        if those are given, and otherwise contrast with the front.
    background: RGB, or RGBA for an image with an alpha channel.
    occlusion: darken the places that see little of the sky.
    """
    width, height = size = _checked_size(size)
    backdrop = _channels(background, "background", (3, 4), 1)
    schedule = Schedule(workers, progress)
    scene, target = target, adapt(target, "target")
    members = target if isinstance(target, list) else [target]
    if camera is not None and isinstance(bounds, dict):
        members = [
            cut(m, as_bounds(bounds[i])) if i in bounds else m for i, m in enumerate(members)
        ]
        bounds = None
    palette = _palette(colors, back_colors, len(members))
    stage, eye, floors = _arranged(
        members,
        size,
        None if camera is None else as_camera(camera, scene),
        None if bounds is None else as_bounds(bounds),
        None if ball is None else as_ball(ball),
    )
    if colors is None and back_colors is None:
        palette[floors] = _FLOOR
    shader = Shader(stage, eye, size, palette, shadows)

    count = width * height
    depth, normals = np.full(count, np.inf), np.zeros((count, 3))
    vectors: Any = np.zeros((3, count, 3), np.float32)
    shares: Any = np.ones((count, 2), np.float32)
    (direct, ambient, facing), points = vectors, np.zeros((count, 3))
    sun, sky = shares.T

    def cast(start: int) -> None:
        pixels = pixel_centres(np.arange(start, min(start + BATCH, count)), width)
        spots = shader.look(pixels)
        rows, turns = start + spots.rows, turns_of(pixels[spots.rows])
        depth[rows], normals[rows] = spots.depth, spots.normals
        points[rows], facing[rows] = spots.starts, spots.facing
        direct[rows], ambient[rows] = shader.light(spots)
        sun[rows] = shader.sun(spots, turns)
        if occlusion:
            sky[rows] = shader.sky(spots, turns)

    def refine(pixels: Ints) -> None:
        spots = shader.look((pixel_centres(pixels, width)[:, None] + _SUBPIXELS).reshape(-1, 2))
        owners, numbers = np.divmod(spots.rows, len(_SUBPIXELS))
        seen = shader.sun(spots, 3 * numbers + 1), sky[pixels[owners]]  # spread over the disc
        samples = np.zeros((len(pixels) * len(_SUBPIXELS), 4))
        samples[spots.rows, :3], samples[spots.rows, 3] = exposed(*shader.light(spots), *seen), 255
        total = samples.reshape(len(pixels), -1, 4).sum(axis=1) + rgba[pixels]
        rgba[pixels] = total / (len(_SUBPIXELS) + 1)

    list(schedule.run(cast, range(0, count, BATCH)))
    if shadows or occlusion:
        columns = shares, points, facing, eye.heights(depth) / height
        pictures = (column.reshape(height, width, *column.shape[1:]) for column in columns)
        shares[:] = smoothed(*pictures).reshape(count, 2)
    rgba = np.zeros((count, 4), np.float32)
    rgba[:, :3], rgba[depth < np.inf, 3] = exposed(direct, ambient, sun, sky), 255
    if antialias:
        edges = np.flatnonzero(_edges(rgba.reshape(height, width, 4)))
        step = BATCH // len(_SUBPIXELS)
        list(schedule.run(refine, [edges[i : i + step] for i in range(0, len(edges), step)]))
    image = _over(rgba, backdrop).reshape(height, width, -1)
    return Rendering(image, depth.reshape(height, width), normals.reshape(height, width, 3))


def _arranged(
    members: list[Any],
    size: tuple[int, int],
    eye: Camera | None,
    box: Floats | None,
    ball: ClipBall | None,
) -> tuple[Stage, Camera, list[int]]:
    """Return the members as they are shown, the camera, and the numbers of the floors."""
    planes = planes_among(members)
    floors = {}
    if planes or (eye is None and box is None):
        room = bounds_to_show(without(members, planes)) if ball is None else ball.box
        floors = floors_beside(members, room)
    if box is not None:
        members, eye = [cut(member, box) for member in members], eye or camera_for(box, size)
    elif eye is None:
        # A floor is endless, unless it would then hide the rest. The picture leaves room for
        # the shadow on it.
        eye = camera_for(room, size)
        endless = {
            number: plane
            for number, plane in floors.items()
            if np.sign(plane.evaluate(room.mean(axis=0))) * plane.gradient(room[0]) @ eye.axes[2]
            < 0
        }
        others = {number: plane for number, plane in floors.items() if number not in endless}
        room = with_floors(room, others)
        members = [m if number in endless else cut(m, room) for number, m in enumerate(members)]
        subject = Stage(without(members, list(endless)), ball, list(others))
        eye = closer(camera_for(room, size), subject, size, 0.8 if endless else 0.94)
    return Stage(members, ball, list(floors)), eye, list(floors)


def _palette(colors: Any, back_colors: Any, count: int) -> Floats:
    """Return the (count, 2, 3) colours of the front and the back of each member."""
    fronts = _channels(_FRONTS if colors is None else colors, "colors", (3,), 2)
    backs = np.array(_BACKS) if colors is None else fronts
    if back_colors is not None:
        backs = _channels(back_colors, "back_colors", (3,), 2)
    return np.stack([np.resize(side, (count, 3)) for side in (fronts, backs)], axis=1)


def _checked_size(size: Any) -> tuple[int, int]:
    try:
        width, height = size
    except (TypeError, ValueError):
        raise InputError(f"size must be (width, height) in pixels, got {size!r}") from None
    width, height = as_count(width, "size: the width"), as_count(height, "size: the height")
    if width * height > MAX_PIXELS:
        raise InputError(f"size {width} x {height} is over the limit of {MAX_PIXELS} pixels")
    return width, height


def _channels(value: Any, name: str, lengths: tuple[int, ...], max_ndim: int) -> Floats:
    color = as_finite(value, name)
    if not (1 <= color.ndim <= max_ndim and color.size and color.shape[-1] in lengths):
        kinds = " or ".join("RGBA"[:length] for length in lengths)
        raise InputError(f"{name} must hold {kinds} values, got shape {color.shape}")
    if color.min() < 0 or color.max() > 255:
        raise InputError(f"{name} must hold values from 0 to 255, got {color.tolist()}")
    return 255 * color if color.max() <= 1 else color


def _edges(rgba: Any) -> Bools:
    """Mark the pixels of an (H, W, 4) picture that differ from a neighbour."""
    edges = np.zeros(rgba.shape[:2], bool)
    for colors, marks in ((rgba, edges), (rgba.swapaxes(0, 1), edges.T)):
        steps = (np.abs(colors[1:] - colors[:-1]) > EDGE_CONTRAST).any(axis=2)
        marks[1:] |= steps
        marks[:-1] |= steps
    return edges


def _over(rgba: Any, backdrop: Floats) -> NDArray[np.uint8]:
    """Lay (k, 4) colours, each already multiplied by its alpha, over a background."""
    behind = np.append(backdrop[:3], 255) * (backdrop[3] / 255 if len(backdrop) == 4 else 1)
    mixed = rgba + (1 - rgba[:, 3:] / 255) * behind.astype(np.float32)
    np.divide(255 * mixed[:, :3], mixed[:, 3:], out=mixed[:, :3], where=mixed[:, 3:] > 0)
    return np.clip(mixed[:, : len(backdrop)] + 0.5, 0, 255).astype(np.uint8)

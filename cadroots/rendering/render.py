"""Pictures by ray casting, without OpenGL."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cadroots.errors import InputError
from cadroots.geometry.implicit.shape import Implicit
from cadroots.numerics.arrays import Bools, Floats
from cadroots.numerics.checks import as_bounds, as_count, as_finite
from cadroots.plugins import adapt
from cadroots.rendering.camera import as_camera
from cadroots.rendering.framing import bounds_to_show, camera_for
from cadroots.rendering.shading import Shader
from cadroots.runtime.schedule import Progress, Schedule

MAX_PIXELS = 2**25
"""An 8K picture. Its arrays take about 2 GB."""

BATCH = 2**15
"""Rays per step: enough to keep the kernels busy, few enough for Ctrl-C and the cache."""

EDGE_CONTRAST = 12
"""Neighbouring pixels that differ by more, of 255, are on an edge and get more samples."""

_COLORS = [(91, 155, 213), (108, 191, 156), (180, 143, 208), (191, 199, 208), (227, 194, 122)]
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
) -> Rendering:
    """Ray cast anything that `raycast` takes into a shaded picture of `size` (width, height).

    camera: a PyVista camera, a dict of its attributes, or (position, focal_point, up). Without
        one the picture shows `bounds`, which then defaults to the target's `extent`.
    bounds: a (2, 3) box at which implicits without bounds of their own are cut off. With a camera
        it may be a dict from the index of a member to its own box.
    colors: one RGB triple, or one for each member in turn: from 0 to 255, or all from 0 to 1.
    background: RGB, or RGBA for an image with an alpha channel.
    """
    width, height = size = _checked_size(size)
    palette = np.atleast_2d(_channels(_COLORS if colors is None else colors, "colors", (3,), 2))
    backdrop = _channels(background, "background", (3, 4), 1)
    schedule = Schedule(workers, progress)
    scene, target = target, adapt(target, "target")
    members = target if isinstance(target, list) else [target]
    if camera is not None and isinstance(bounds, dict):
        members = [
            _cut(m, as_bounds(bounds[i])) if i in bounds else m for i, m in enumerate(members)
        ]
        bounds = None
    box = None if bounds is None else as_bounds(bounds)
    if camera is None:
        box = bounds_to_show(members) if box is None else box
        eye = camera_for(box, size)
    else:
        eye = as_camera(camera, scene)
    if box is not None:
        members = [_cut(member, box) for member in members]
    target = members if isinstance(target, list) else members[0]
    shader = Shader(target, eye, size, palette, shadows)

    count = width * height
    rgba, depth = np.zeros((count, 4), np.float32), np.full(count, np.inf)
    normals = np.zeros((count, 3))

    def pixel_centres(pixels: Any) -> Floats:
        return np.column_stack([pixels % width, pixels // width]) + 0.5

    def cast(start: int) -> None:
        rows = slice(start, min(start + BATCH, count))
        rgba[rows], depth[rows], normals[rows] = shader(
            pixel_centres(np.arange(rows.start, rows.stop))
        )

    def refine(pixels: Any) -> None:
        samples = shader((pixel_centres(pixels)[:, None] + _SUBPIXELS).reshape(-1, 2))[0]
        total = samples.reshape(len(pixels), -1, 4).sum(axis=1) + rgba[pixels]
        rgba[pixels] = total / (len(_SUBPIXELS) + 1)

    list(schedule.run(cast, range(0, count, BATCH)))
    if antialias:
        edges = np.flatnonzero(_edges(rgba.reshape(height, width, 4)))
        step = BATCH // len(_SUBPIXELS)
        list(schedule.run(refine, [edges[i : i + step] for i in range(0, len(edges), step)]))
    image = _over(rgba, backdrop).reshape(height, width, -1)
    return Rendering(image, depth.reshape(height, width), normals.reshape(height, width, 3))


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


def _cut(member: Any, box: Floats) -> Any:
    """Return the part in `box` of an implicit that may be endless, and other members whole."""
    if not isinstance(member, Implicit) or (member.bounds is not None and member.dimension == 3):
        return member
    part = Implicit(member._polynomial, bounds=box)
    part._slabs += member._slabs
    return part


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

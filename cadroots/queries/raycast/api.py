"""Casting rays at implicit shapes, solids, spline surfaces, meshes and plane curves."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cadroots.errors import BudgetExceeded, InputError
from cadroots.geometry.base import prepared
from cadroots.numerics.arrays import Floats, Ints, read_only
from cadroots.numerics.checks import as_floats
from cadroots.numerics.vectors import add_scaled, put_at, vector_at
from cadroots.plugins import adapt
from cadroots.queries.raycast.batch import NOTHING, Found, Rays
from cadroots.queries.raycast.columns import GrowingColumns
from cadroots.queries.raycast.members import MAX_CHUNK, RayTarget
from cadroots.results.hits import RayHits
from cadroots.runtime.budget import Budget
from cadroots.runtime.kernels import kernel
from cadroots.runtime.memory import raw
from cadroots.runtime.schedule import Progress, Schedule


def raycast(
    target: Any,
    origins: Any,
    directions: Any,
    *,
    all_hits: bool = False,
    t_min: Any = 0.0,
    t_max: Any = math.inf,
    workers: int | None = None,
    progress: Progress = None,
    time_limit: float | None = None,
) -> RayHits:
    """Find where the rays `origin + t * direction`, t_min <= t <= t_max, meet a target.

    target: an `Implicit`, `Solid` or `Surface`, a geomdl surface, a trimesh primitive, mesh or
        scene, or a list of these. Or curves in the plane z = 0: a drawing, a path or a `Region`.
    origins, directions: (n, 3), or (3,) for one that all rays share. Directions need not have unit
        length. For plane curves, two coordinates will do.
    all_hits: report every hit of a ray, not only its first.
    t_min, t_max: one number for all rays, or (n,).

    Each place is reported once. A graze within the rounding of the input, a singular point and an
    edge are one hit each, and a ray that runs inside a surface hits where that stretch begins.
    """
    schedule = Schedule(workers, progress, time_limit)
    if not isinstance(all_hits, bool | np.bool_ | numbers.Integral):
        raise InputError(f"all_hits must be True or False, got {all_hits!r:.40}")
    members = prepared(adapt(target, "target"), RayTarget)
    origins, directions = _as_rays(origins, directions, members.planar)
    count, dimension = origins.shape
    t_min, t_max = _as_range(t_min, t_max, count)
    size = members.chunk_sizes[bool(all_hits)]
    first_t = np.empty(count)

    causes: list[str] = []

    def cast(start: int) -> list[Any] | None:
        rays = Rays(
            _chunk(origins, start, size),
            _chunk(directions, start, size),
            _limits(t_min, start, min(size, count - start)),
            _limits(t_max, start, min(size, count - start)),
            bool(all_hits),
        )
        try:
            found = members.cast(rays, Budget(expired=schedule.expired))
        except BudgetExceeded as error:
            causes.append(str(error))
            return None
        ray, t = np.ascontiguousarray(found.ray, np.int64), np.ascontiguousarray(found.t)
        points = np.empty((len(t), 3))
        _locate(rays, ray, t, start, first_t[start : start + size], points)
        return _columns(found._replace(ray=ray).widened(members.parameters), points, dimension)

    result, done = GrowingColumns(count), 0
    for columns in schedule.run(cast, range(0, count, size)):
        if columns is None:
            break
        result.append(columns)
        done = min(done + size, count)
    if not done:
        result.append(_columns(NOTHING.widened(members.parameters), np.empty((0, 3)), dimension))
    first_t[done:] = np.nan
    ray, t, points, normals, params, index, face, certified = result.finished()
    per_ray = first_t, origins, directions, np.arange(done, count)
    hits = RayHits(ray, t, points, normals, params, index, face, certified, *per_ray)
    if done < count:
        cause = causes[0] if causes else "time_limit was reached"
        raise BudgetExceeded(f"{cause} after {done} of {count} rays", hits)
    return hits


def _columns(found: Found, points: Floats, dimension: int) -> list[NDArray[Any]]:
    """Return hits in the order of the fields of `RayHits`."""
    ray, t, normals, *others = found
    return [ray, t, points[:, :dimension], normals[:, :dimension], *others]


def _as_range(t_min: Any, t_max: Any, count: int) -> tuple[Floats, Floats]:
    """Check the ends of the range. Each is returned with no axis, or with a value for each ray."""
    low, high = as_floats(t_min, "t_min"), as_floats(t_max, "t_max")
    if not (low.ndim or high.ndim) and -math.inf < float(low) < float(high):
        return low, high
    for limit, name in (low, "t_min"), (high, "t_max"):
        if limit.shape not in ((), (count,)):
            raise InputError(
                f"{name} must be one number, or one for each ray; got shape {limit.shape} for "
                f"{count} ray{'s' * (count != 1)}"
            )
        if np.isnan(limit).any():
            place = f"[{np.isnan(limit).argmax()}]" if limit.ndim else ""
            raise InputError(f"{name}{place} must be one number that is not NaN, got nan")
    empty = (low > high) | (low == math.inf) | (high == -math.inf)
    if empty.any():
        ray = int(empty.argmax())
        first, last = (limit[ray] if limit.ndim else limit for limit in (low, high))
        raise InputError(
            f"t_min must not exceed t_max, and leave a finite t; got {first} and {last}"
            + (f" for ray {ray}" if empty.ndim else "")
        )
    return low, high


def _limits(limit: Floats, start: int, size: int) -> Floats:
    """Return one end of the range for some rays, as kernels take it."""
    chunk = np.empty(size)
    chunk[:] = limit[start : start + size] if limit.ndim else limit
    return read_only(chunk)


def _as_rays(origins: Any, directions: Any, planar: bool) -> tuple[NDArray[Any], NDArray[Any]]:
    """Check the rays, and return read-only (n, d) views of them without converting them whole."""
    arrays = []
    for value, name in (origins, "origins"), (directions, "directions"):
        numeric = isinstance(value, np.ndarray) and value.dtype.kind in "fiub"
        array = np.asarray(value) if numeric else as_floats(value, name)
        if array.shape == (0,):
            arrays.append(array.reshape(0, 1))  # it takes its width from the other argument
            continue
        if array.ndim not in (1, 2) or array.shape[-1] not in ((2, 3) if planar else (3,)):
            raise InputError(f"{name} must have shape (3,) or (n, 3), got {array.shape}")
        rows = array if array.ndim == 2 else array[None]
        for start in range(0, len(rows), MAX_CHUNK):
            ray = _first_bad(_chunk(rows, start, MAX_CHUNK), name == "directions")
            if ray >= 0:
                bad = rows[start + ray]
                rule = "must be finite (no NaN or infinity)" if bad.any() else "must not be zero"
                place = f"{name}[{start + ray}] is {bad.tolist()}"
                raise InputError(f"{place}: the {name[:-1]} of ray {start + ray} {rule}")
        arrays.append(rows)
    if arrays[0].shape == arrays[1].shape != (0, 1):
        return read_only(arrays[0]), read_only(arrays[1])
    try:
        shape = np.broadcast_shapes(arrays[0].shape, arrays[1].shape)
    except ValueError:
        raise InputError(
            "origins and directions must have the same shape, or one of them a single row; got "
            f"{arrays[0].shape} and {arrays[1].shape}"
        ) from None
    shape = shape if shape[1] > 1 else (0, 3)
    return np.broadcast_to(arrays[0], shape), np.broadcast_to(arrays[1], shape)


def _chunk(rows: NDArray[Any], start: int, size: int) -> Floats:
    """Return some rows as kernels take them: three doubles each, C-ordered and read-only."""
    chunk = rows[start : start + size]
    if chunk.shape[1] == 2:
        chunk = np.column_stack([chunk, np.zeros(len(chunk))])
    elif chunk.strides[0] == 0 and len(chunk) > 1:
        chunk = chunk[:1].repeat(len(chunk), axis=0)
    elif not chunk.flags.aligned:
        chunk = chunk.copy()
    return read_only(np.ascontiguousarray(chunk, np.float64))


@kernel
def _first_bad(rows: Floats, nonzero: bool) -> int:
    """Return the first row that is not finite, or is zero when it must not be; or else -1."""
    for row in range(len(rows)):
        x, y, z = rows[row, 0], rows[row, 1], rows[row, 2]
        if (x - x) + (y - y) + (z - z) != 0 or (nonzero and abs(x) + abs(y) + abs(z) == 0):
            return row
    return -1


@kernel
def _locate(rays: Rays, ray: Ints, t: Floats, start: int, first_t: Floats, points: Floats) -> None:
    """Fill in a chunk's `first_t` and the `points` of its hits, and number `ray` from `start`."""
    origins, directions, first, numbers = (
        raw(rays.origins),
        raw(rays.directions),
        raw(first_t),
        raw(ray),
    )
    for number in range(len(first_t)):
        first[number] = math.inf
    for row in range(len(t) - 1, -1, -1):
        number, along = numbers[row], raw(t)[row]
        origin, direction = vector_at(origins, 3 * number), vector_at(directions, 3 * number)
        put_at(raw(points), 3 * row, add_scaled(origin, along, direction))
        first[number], numbers[row] = along, start + number

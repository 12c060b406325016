"""Draws rays up to their hits, and the normals there. Surfaces hide what is behind them."""

import numpy as np

import cadroots as cr
from cadroots_pyvista import polydata
from cadroots_pyvista.contents import surroundings
from cadroots_pyvista.marks import named, paint_labels
from cadroots_pyvista.overlay import clip_segments
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.style import FAINT, NORMAL, RAY, Marker, Stroke
from cadroots_pyvista.view import Floats, diagonal

MAX_RAYS = 300
"""Lines for more rays, or for more normals, hide the model: an even choice of them is drawn."""

_SMALL_DOT = 4
_HITS = {
    True: ("hit, certified", Marker("circle", "#e03131", radius=5)),
    False: ("hit, uncertified", Marker("square", "#9c36b5", radius=4)),
}


def even_choice(count: int) -> np.ndarray:
    """Return the rows to draw lines for."""
    if count <= MAX_RAYS:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, MAX_RAYS, replace=False))


def add_dots(scene: Scene, points: Floats, marker: Marker, among: int) -> None:
    """Add dots that surfaces hide. They are small if they are `among` many."""
    width = 2 * marker.radius + 1 if among <= MAX_RAYS else _SMALL_DOT
    shaders = scene.add(polydata.vertices(points), marker.color, size=width).GetShaderProperty()
    # A dot is flat, so the surface it lies on would hide half of it: bring it forward a little.
    forward = "//VTK::Picking::Impl\ngl_Position.z -= 0.02 * gl_Position.w;"
    shaders.AddVertexShaderReplacement("//VTK::Picking::Impl", True, forward, False)
    if marker.shape == "circle" and width > _SMALL_DOT:
        round_off = f"""//VTK::TCoord::Impl
            float inset = (0.5 - length(gl_PointCoord - 0.5)) * {width:.1f};
            if (inset < 0.0) discard;
            gl_FragData[0].rgb = mix(vec3(1.0), gl_FragData[0].rgb, min(0.4 + 0.5 * inset, 1.0));"""
        shaders.AddFragmentShaderReplacement("//VTK::TCoord::Impl", True, round_off, False)


def add_hits(scene: Scene, hits: cr.RayHits, box: Floats, labels: bool) -> None:
    """Add every hit, and the rays as far as they run near a (2, 3) box."""
    size, entries = diagonal(box), scene.header.entries
    rays = even_choice(len(hits.first_t))
    rays = rays[~np.isnan(hits.first_t[rays])]
    origins, directions = hits.origins[rays].astype(float), hits.directions[rays].astype(float)
    lengths = np.hypot.reduce(directions, axis=1)
    last = np.full(len(hits.first_t), -np.inf)
    np.maximum.at(last, hits.ray, hits.t)
    missed = np.isinf(last[rays])
    beyond = (np.hypot.reduce(origins - box.mean(axis=0), axis=1) + size / 2) / lengths
    ends = origins + np.where(missed, beyond, last[rays])[:, None] * directions
    share = "" if len(rays) == len(last) else f" ({len(rays)} of {len(last)} drawn)"
    for label, color, rows in ((f"ray{share}", RAY, ~missed), ("miss", FAINT, missed)):
        starts, stops = clip_segments(origins[rows], ends[rows], surroundings(box))
        if len(starts):
            scene.add(polydata.segments(starts, stops), color, size=1.3)
            entries[label] = Stroke(color, 1.5)

    rows = even_choice(len(hits))
    rows = rows[np.isfinite(hits.normals[rows]).all(axis=1)]
    if len(rows):
        points = hits.points[rows]
        scene.add(
            polydata.segments(points, points + hits.normals[rows] * size / 20), NORMAL, size=2
        )
        entries["normal"] = Stroke(NORMAL, 2)
    for proved, (label, marker) in _HITS.items():
        points = hits.points[hits.certified == proved]
        if len(points):
            add_dots(scene, points, marker, len(hits))
            entries[label] = marker
    if labels:
        scene.painters.append(
            lambda canvas: paint_labels(
                scene,
                canvas,
                canvas.view.project(hits.points),
                lambda row: named("t", [hits.t[row]]),
            )
        )

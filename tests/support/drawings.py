"""Writes small drawings for the tests, and measures the curves that come back."""

import json
from pathlib import Path

import ezdxf
import numpy as np

import cadroots as cr

REAL_DRAWINGS = sorted((Path(__file__).parents[3] / "shared" / "drawings").glob("*"))
"""CAD exports that may lie beside the repository. They are not part of it."""


def write_dxf(folder, build, *, name="drawing.dxf", version="R2010", fmt="asc"):
    """Save the drawing that `build(document, modelspace)` makes."""
    document = ezdxf.new(version)
    build(document, document.modelspace())
    document.saveas(folder / name, fmt=fmt)
    return folder / name


def raw_dxf(entities, blocks=""):
    """Return a DXF text with no header, from group codes and values separated by spaces."""
    words = f"0 SECTION 2 BLOCKS {blocks} 0 ENDSEC 0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF"
    return "\n".join(words.split()) + "\n"


def svg_text(body, root=""):
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape" {root}>\n{body}\n</svg>\n'
    )


def load_text(folder, name, text, **keywords):
    (folder / name).write_text(text, encoding="utf-8")
    return cr.load(folder / name, **keywords)


def samples(curve, count=101):
    return curve.evaluate(np.linspace(*curve.domain, count))


def ends(curve):
    return samples(curve, 2)


def assert_near(actual, expected, tol=1e-12):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tol)


def assert_on_ellipse(points, center, major, minor, tol=1e-12):
    """The points are center + major cos + minor sin for some angles; return those, unwrapped."""
    axes = np.transpose([major, minor]).astype(float)
    unit = np.linalg.lstsq(axes, (points - center).T, rcond=None)[0]
    assert_near(center + (axes @ unit).T, points, tol)
    assert_near(np.hypot(*unit), 1, tol)
    return np.unwrap(np.arctan2(unit[1], unit[0]))


PART = raw_dxf(
    "0 CIRCLE 5 A1 8 HOLES 10 0 20 0 40 5 0 LINE 5 B2 8 CUT 10 0 20 3 11 9 21 3 "
    "0 LINE 5 C3 8 CUT 10 7 20 3 11 12 21 3 0 TEXT 1 note"
)


def unit_square_json(*trims):
    """Return a geomdl file of the unit square in z = 0, trimmed by polylines."""
    patch = {"control_points": {"points": [[0, 0, 0], [0, 1, 0], [1, 0, 0], [1, 1, 0]]}}
    for axis in "uv":
        patch |= {f"degree_{axis}": 1, f"size_{axis}": 2, f"knotvector_{axis}": [0, 0, 1, 1]}
    knots = [cr.Curve.polyline(points).knots.tolist() for points in trims]
    patch["trims"] = {
        "data": [
            {"type": "spline", "degree": 1, "knotvector": k, "control_points": {"points": points}}
            for k, points in zip(knots, trims, strict=True)
        ]
    }
    return json.dumps({"shape": {"type": "surface", "data": [patch]}})

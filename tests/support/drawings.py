"""Writes small drawings for the tests, and measures the curves that come back."""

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

import numpy as np
import pytest
from PIL import Image

import cadroots as cr
from cadroots_pyvista import to_polydata

BOX = dict.fromkeys("xyzw", (-3, 3))
CASES = {
    "plane": ["((x^2 + y^2)^2 - 4*x^2 + 4*y^2) * (x^2 + (y - 1)^2)"],
    "space": ["x^2 + y^2 + z^2 = 4", "(x - 1)^2 + y^2 = 1", "2*w = x"],
    "point": ["x^2 + y^2"],
}


def traced(case):
    return cr.solve_curves(CASES[case], dict([*BOX.items()][: len(CASES[case]) + 1]))


@pytest.mark.parametrize("case", CASES)
def test_branches_and_points_are_drawn(case, opengl, tmp_path):
    cr.plot(traced(case), labels=True, screenshot=tmp_path / "curves.png")
    pixels = np.array(Image.open(tmp_path / "curves.png").convert("RGB"))[60:]
    assert (np.ptp(pixels, axis=2) > 60).sum() > (20 if case == "point" else 500)


@pytest.mark.parametrize(("case", "lines", "vertices"), [("plane", 2, 2), ("point", 0, 1)])
def test_conversion(case, lines, vertices):
    mesh = to_polydata(traced(case))
    assert (mesh.n_lines, mesh.n_verts) == (lines, vertices)

"""Composites in the viewer."""

import numpy as np
import pytest
from PIL import Image

import cadroots as cr
from cadroots_pyvista import to_polydata

PLATE = cr.Solid.box((2, 2, 1)) - cr.Solid.cylinder(0.5, 1)
RING = cr.Implicit("x^2 + y^2 = 4") - cr.Implicit("x^2 + y^2 = 1")


@pytest.mark.usefixtures("opengl")
@pytest.mark.parametrize("shape", [PLATE, RING])
def test_it_is_drawn_in_colour(shape, tmp_path):
    cr.plot(shape, screenshot=tmp_path / "shape.png", size=(320, 240))
    pixels = np.asarray(Image.open(tmp_path / "shape.png").convert("RGB"))
    assert (np.ptp(pixels, axis=2) > 40).mean() > 0.08


def test_its_polydata_has_its_volume():
    assert to_polydata(PLATE, resolution=32).volume == pytest.approx(4 - np.pi / 4, rel=0.03)

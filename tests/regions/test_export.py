"""The results of booleans, saved and read again, and extruded."""

import math

import pytest

import cadroots as cr
from cadroots_trimesh import to_path
from tests.support.outlines import box


def block(*corners):
    return cr.Region(box(*corners))


def disc(x, y, radius):
    return cr.Region(cr.Curve.circle((x, y), radius))


SHAPES = {
    "tangent nose and a hole": (
        lambda: (block(0, 0, 4, 2) | disc(4, 1, 1)) - disc(1, 1, 0.5),
        8 + math.pi / 4,
    ),
    "a hole that touches two sides": (lambda: block(0, 0, 4, 2) - disc(2, 1, 1), 8 - math.pi),
    "corners that touch": (lambda: block(0, 0, 2, 2) ^ block(1, 1, 3, 3), 6),
    "an island": (lambda: disc(0, 0, 3) ^ disc(0, 0, 2) ^ disc(0, 0, 1), 6 * math.pi),
}


@pytest.mark.parametrize("suffix", ["dxf", "svg", "json"])
@pytest.mark.parametrize("name", SHAPES)
def test_a_saved_region_keeps_its_area(name, suffix, tmp_path):
    make, area = SHAPES[name]
    cr.save(tmp_path / f"part.{suffix}", make())
    assert cr.Region(cr.load(tmp_path / f"part.{suffix}")).area == pytest.approx(area, rel=1e-12)


@pytest.mark.parametrize("name", SHAPES)
def test_an_extruded_region_is_watertight(name):
    make, area = SHAPES[name]
    region, tol = make(), 1e-4
    solid = to_path(region, tol=tol).extrude(2)
    assert solid.is_watertight
    assert abs(solid.volume / 2 - area) <= tol * sum(curve.length() for curve in region)


def test_regions_in_a_list_are_their_boundaries_to_a_query_and_whole_when_flat():
    discs = [cr.Region(cr.Curve.circle((x, 0), 1)) for x in (0, 3)]
    axis = cr.Curve.line((-2, 0.5), (5, 0.5))
    assert len(cr.intersect(discs, axis)) == 4
    assert cr.adapt([discs[:1], (axis, discs[1:])], flat=True) == [discs[0], axis, discs[1]]

"""Queries on whole parts, against OpenCASCADE's own answers."""

import math
from functools import cache

import numpy as np
import pytest

import cadroots as cr
import cadroots_occ
from tests.support import parts
from tests.support.parts import FILES, SOLIDS, part

needs_files = pytest.mark.skipif(not parts.DATA.exists(), reason="occt-misc is not installed")


def each(names):
    cases = [pytest.param(name, marks=[needs_files] * (name in FILES)) for name in names]
    return pytest.mark.parametrize("name", cases)


@cache
def adapted(name):
    """The members of a part. A warning would mean that a face is left out or approximated."""
    members = cr.load(FILES[name]) if name in FILES else cr.adapt(part(name))
    assert len(members) == len(parts.faces(part(name)))
    return members


pytestmark = pytest.mark.filterwarnings("error::cadroots.GeometryWarning")


@each([*SOLIDS, *FILES])
def test_rays_agree_with_opencascade(name):
    shape, members = part(name), adapted(name)
    origins, directions = parts.rays_at(members, 300)
    hits = cr.raycast(members, origins, directions, all_hits=True)
    assert len(hits) > 50
    assert parts.disputed(shape, hits, origins, directions) <= 0.02 * len(origins)


@each([*SOLIDS, "screw.step"])
def test_rays_enter_and_leave_a_solid_in_turn(name):
    origins, directions = parts.rays_at(adapted(name), 5000, seed=1)
    hits = cr.raycast(adapted(name), origins, directions, all_hits=True)
    assert not (np.bincount(hits.ray) % 2).any()
    facing = (hits.normals * directions[hits.ray]).sum(axis=1).reshape(-1, 2)
    assert (np.sign(facing) == [-1, 1]).all()


@each([*SOLIDS, "screw.step"])
def test_params_lead_back_to_opencascade(name):
    members = adapted(name)
    hits = cr.raycast(members, *parts.rays_at(members, 200))
    for index, face in enumerate(cadroots_occ.members(part(name))):
        params, points = (column[hits.index == index] for column in (hits.params, hits.points))
        assert members[index].evaluate(*params.T) == pytest.approx(points, abs=1e-11)
        own = cadroots_occ.occ_params(face, params)
        assert parts.occ_points(face, own) == pytest.approx(points, abs=1e-11)


@each([*SOLIDS, *FILES])
def test_an_edge_is_one_overlap_on_its_own_face(name):
    """A few of each part's edges; the benchmark takes them all."""
    pairs = parts.edges_on_faces(part(name))
    for k in np.random.default_rng(0).permutation(len(pairs))[:3]:
        index, edge, tol = pairs[k]
        assert parts.is_one_overlap(cr.adapt(edge), adapted(name)[index], tol), (index, tol)


@pytest.mark.parametrize("name", ["cone", "torus", "mitre", "dome", "mirrored"])
def test_exact_edges_need_no_tolerance(name):
    for face in parts.faces(part(name)):
        for edge in parts.edges(face):
            assert parts.is_one_overlap(cr.adapt(edge), cr.adapt(face), None)


@needs_files
def test_a_face_reaches_trims_that_leave_its_spline():
    pairs = [pair for pair in parts.edges_on_faces(part("hammer.iges")) if pair[0] == 13]
    _, edge, tol = pairs[0]
    assert parts.is_one_overlap(cr.adapt(edge), adapted("hammer.iges")[13], tol)


@each([*SOLIDS, *FILES])
def test_closest_points_agree_with_opencascade(name):
    shape, members = part(name), adapted(name)
    low, high = parts.bounds(members)
    points = low + (high - low) * np.random.default_rng(2).uniform(-0.2, 1.2, (6, 3))
    skin = parts.compound(*parts.faces(shape))  # inside a solid, its distance would be 0
    expected = [parts.occ_distance(skin, point) for point in points]
    assert cr.closest(members, points).distances == pytest.approx(
        expected, abs=parts.tolerance(shape)
    )


@each([*SOLIDS, "screw.step"])
def test_a_plane_section_closes_up(name):
    low, high = parts.bounds(adapted(name))
    plane = low + 0.513 * (high - low), (0.3, 0.8, 0.2)
    found = cr.intersect(adapted(name), cr.Implicit.plane(*plane))
    tol = 2 * parts.tolerance(part(name))
    loops = cr.join([branch.curve for branch in found.branches], tol=tol)
    assert loops
    for loop in loops:
        assert math.dist(*loop.evaluate(loop.domain)) <= tol
    expected = parts.occ_section_length(part(name), *plane)
    assert sum(loop.length() for loop in loops) == pytest.approx(expected, rel=1e-4)

"""geomdl used as its own users use it."""

import numpy as np
import pytest
from geomdl import BSpline, operations
from numpy.testing import assert_allclose
from PIL import Image

import cadroots as cr
from cadroots_geomdl import split, to_geomdl
from cadroots_geomdl.vis import VisConfig, VisPyVista


def circle():
    curve = to_geomdl(cr.Curve.circle((1, 2), 3))
    curve.name, curve.delta = "rim", 0.125
    return curve


def periodic():
    """A closed cubic that is not clamped, on the domain [3, 8]."""
    corners = [[0, 0], [2, 0], [3, 2], [1, 3], [-1, 2]]
    curve = BSpline.Curve(normalize_kv=False)
    curve.degree, curve.ctrlpts, curve.knotvector = 3, corners + corners[:3], list(range(12))
    return curve


def test_pieces_keep_name_and_delta_and_can_be_normalised():
    curve = circle()
    own, unit = (split(curve, [0.2, 0.7], normalize=flag) for flag in (False, True))
    assert [piece.domain for piece in own] == [(0, 0.2), (0.2, 0.7), (0.7, 1)]
    assert {(x.name, x.delta, len(x.evalpts)) for x in own + unit} == {("rim", 0.125, 8)}
    assert {piece.domain for piece in unit} == {(0, 1)}
    assert_allclose(unit[1].evaluate_single(0.2), curve.evaluate_single(0.3))
    half = operations.split_curve(unit[0], 0.5)[0]
    assert_allclose(half.evalpts[-1], curve.evaluate_single(0.1))


@pytest.mark.parametrize("make", [circle, periodic])
@pytest.mark.parametrize("shares", [[0.3], [0.1, 0.6], [0.25, 0.4, 0.9], [0, 0.5], [0.5, 1]])
def test_a_loop_gives_as_many_pieces_as_cuts(make, shares):
    curve = make()
    low, high = curve.domain
    cuts = low + (high - low) * np.array(shares)
    pieces = split(curve, cuts, closed=True)
    assert len(pieces) == len(cuts)
    assert_allclose(sum(np.ptp(piece.domain) for piece in pieces), high - low)
    for piece in pieces:
        assert piece.rational == curve.rational
        for t in np.linspace(*piece.domain, 9).tolist():
            expected = curve.evaluate_single(t if t <= high else t - (high - low))
            assert_allclose(piece.evaluate_single(t), expected, atol=1e-13)


def test_loops_without_cuts_and_cuts_beside_the_seam_and_open_curves():
    assert [x.domain for x in split(circle(), [], closed=True)] == [(0, 1)]
    assert [x.domain for x in split(circle(), [1e-20, 0.5], closed=True)] == [(0, 0.5), (0.5, 1)]
    with pytest.raises(cr.InputError, match="ends are 6 apart"):
        split(split(circle(), 0.5)[0], [0.25], closed=True)


def picture(folder, *config, **options):
    curve = circle()
    curve.delta, curve.vis = 0.01, VisPyVista(*config, **options)
    curve.render(filename=str(folder / "a.png"), plot=False, evalcolor="red")
    return np.array(Image.open(folder / "a.png")).astype(int)


def test_the_back_end_takes_the_options_of_geomdls_own(opengl, tmp_path):
    config = VisConfig(figure_size=[4, 3], ctrlpts=False, legend=False, axes_equal=True)
    with_axes, bare = picture(tmp_path, config), picture(tmp_path, config, axes=False, line_width=9)
    assert with_axes.shape == bare.shape == (288, 384, 3)
    assert config.axes
    ink, red = (
        [(x[..., 0] < 200).sum() for x in (with_axes, bare)],
        [(x[..., 0] > x[..., 1] + 100).sum() for x in (with_axes, bare)],
    )
    assert ink[0] > 50 > ink[1]
    assert red[1] > 2 * red[0] > 0
    assert picture(tmp_path, figure_size=(3, 2.5), figure_dpi=100).shape == (250, 300, 3)
    with pytest.raises(cr.InputError, match="figure_size must be two numbers"):
        picture(tmp_path, figure_size=5)
    with pytest.raises(TypeError, match="axis"):
        VisPyVista(axis=False)

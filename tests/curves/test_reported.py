"""Inputs from other libraries' bug reports, each with the family that it stands for."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from tests.differential.curves import query
from tests.support import curves as c

CASES = json.loads((Path(__file__).parents[1] / "data" / "reported.json").read_text())["cases"]
MOVES = [(0, 1, 0), (0.7, 1, 0), (2.1, 1e-7, 0), (4.0, 1e9, 0), (0, 1, 1e4), (5.5, 3, -300)]


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_family(case):
    size = min(np.ptp(case[k]["control_points"], axis=0).max() for k in "ab" if k in case)
    for (angle, factor, offset), swap, backwards in itertools.product(MOVES, (0, 1), (0, 1, 2, 3)):
        matrix, shift = c.rotation(angle) * factor, offset * size * factor
        curves = [c.moved(case[k], matrix, shift) for k in "ab" if k in case]
        curves = [c.reverse(x) if backwards >> k & 1 else x for k, x in enumerate(curves)]
        a, b = [*(curves[::-1] if swap else curves), None][:2]
        found, variant = query(a, b), (angle, factor, offset, swap, backwards)

        overlaps = len(found.overlaps)
        assert overlaps == case["overlaps"] or (case["overlaps"] == "some" and overlaps), variant
        assert len(found) == len(case["contacts"]), variant
        tol = c.default_tol(a, b or a)
        for s, t in found.params:
            assert c.gap(a, s, b or a, t) <= 2 * tol, variant
        for contact in case["contacts"]:
            distances = np.linalg.norm(found.points - (matrix @ contact["point"] + shift), axis=1)
            i, sine = distances.argmin(), contact["sine"]
            assert distances[i] <= (10 * tol / sine if sine else 1e-6 * size * factor), variant
            assert found.kinds[i] == ("transversal" if sine else "tangent"), variant
            if sine and all(u % 1 for u in contact["params"]):
                assert found.certified[i], variant

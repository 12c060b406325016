"""Two families of lines with small whole coefficients, whose crossings are known exactly.

They meet on faces and split planes, several at a point, and at repeated lines.
"""

from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np

import cadroots as cr
from tests.support.systems import holders


def arrangement(seed):
    """Return equations, a box and {root: multiplicity}; None if the families share a line."""
    rng = np.random.default_rng(seed)
    lines = [line for line in rng.integers(-2, 3, (9, 3)).tolist() if any(line[:2])]
    first, second = lines[: rng.integers(1, 4)], lines[-rng.integers(1, 4) :]
    scale, shift = Fraction(2) ** int(rng.integers(-12, 30)), int(rng.choice([0, 1, 1000]))
    low, high = -int(rng.integers(0, 3)), int(rng.integers(1, 4))
    roots = Counter()
    for (a, b, c), (d, e, f) in product(first, second):
        if determinant := a * e - b * d:
            root = Fraction(b * f - c * e, determinant), Fraction(c * d - a * f, determinant)
            if all(low <= x <= high for x in root):
                roots[tuple((x + shift) * scale for x in root)] += 1
        elif a * f == c * d and b * f == c * e:
            return None
    x, y = (f"({name}/({scale}) - {shift})" for name in "xy")
    f, g = ("*".join(f"({a}*{x} + {b}*{y} + {c})" for a, b, c in p) for p in (first, second))
    ends = float((low + shift) * scale), float((high + shift) * scale)
    return [f, f"{g} + ({x} - 0.3*{y} + 0.7)*{f}"], {"x": ends, "y": ends}, roots


def check_arrangement(seed, method):
    """Assert that each root is in one answer, which is certified just if the root is simple."""
    if (case := arrangement(seed)) is None:
        return
    equations, box, roots = case
    found = cr.solve(equations, box, method=method, workers=1)
    assert len(found) == len(roots)
    assert not found.covering.any()
    for root, multiplicity in roots.items():
        (row,) = holders(found.boxes, root)
        on_face = any(x in box["x"] for x in root)
        assert found.certified[row] == (multiplicity == 1) or (on_face and multiplicity == 1)

"""Polynomial systems with known roots."""

import json
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np

PUBLISHED = {
    case["name"]: case
    for case in json.loads((Path(__file__).parents[1] / "data/systems.json").read_text())["cases"]
}


def planted(seed, n, factors=2):
    """Return equations, a box and all roots in it, as fractions.

    With u = A x for a triangular A, equation i is a product of factors u[i] - c, so the roots are
    a skew grid. Adding multiples of the earlier equations hides that and keeps the roots.
    """
    rng = np.random.default_rng(seed)
    names = "xyzw"[:n]

    def number(limit):
        return Fraction(int(rng.integers(-limit, limit + 1)), 97)

    matrix = [[number(60) if j < i else Fraction(j == i) for j in range(n)] for i in range(n)]
    levels = [
        [Fraction(int(k), 13) for k in rng.choice(np.arange(-12, 13), factors, replace=False)]
        for _ in range(n)
    ]
    equations = []
    for row, values in zip(matrix, levels, strict=True):
        form = " + ".join(f"({a})*{name}" for a, name in zip(row, names, strict=True))
        text = "*".join(f"({form} - ({c}))" for c in values)
        equations.append(text + "".join(f" + ({number(40)})*({e})" for e in equations))
    roots = []
    for values in product(*levels):
        root = []
        for row, value in zip(matrix, values, strict=True):
            root.append(value - sum(a * x for a, x in zip(row, root, strict=False)))
        if all(abs(x) <= 1 for x in root):
            roots.append(root)
    return equations, dict.fromkeys(names, (-1, 1)), roots


def holders(boxes, root):
    """Return the rows of the boxes that hold a point, compared exactly."""
    return [
        k
        for k, box in enumerate(boxes.tolist())
        if all(low <= x <= high for x, (low, high) in zip(root, box, strict=True))
    ]

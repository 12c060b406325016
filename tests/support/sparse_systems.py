"""Sparse systems of any size, as (equations, box)."""


def broyden(n):
    """Broyden's tridiagonal system. It has one root in the box."""
    x = ["0", *(f"x{i}" for i in range(1, n + 1)), "0"]
    equations = [f"(3 - 2*{x[i]})*{x[i]} - {x[i - 1]} - 2*{x[i + 1]} + 1" for i in range(1, n + 1)]
    return equations, dict.fromkeys(x[1:-1], (-1, 0))


def brown(n):
    """Brown's almost linear system, whose last equation is the product of all unknowns."""
    x = [f"x{i}" for i in range(n)]
    equations = [f"{name} + {' + '.join(x)} = {n + 1}" for name in x[:-1]]
    return [*equations, "*".join(x) + " = 1"], dict.fromkeys(x, (0, 2))


def strip(points):
    """A strip of unit triangles from the edge (0, 0), (1, 0). Each point has two places."""
    p = [("0", "0"), ("1", "0"), *((f"x{i}", f"y{i}") for i in range(points))]
    equations = [
        f"({p[i][0]} - {p[j][0]})^2 + ({p[i][1]} - {p[j][1]})^2 = 1"
        for i in range(2, len(p))
        for j in (i - 2, i - 1)
    ]
    return equations, {name: (-points - 1, points + 2) for pair in p[2:] for name in pair}

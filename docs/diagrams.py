"""Draws the figures of algorithms.md: python docs/diagrams.py"""

from math import comb
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Circle, Polygon, Rectangle
from numpy.polynomial import Chebyshev, Polynomial

import cadroots as cr

IMAGES = Path(__file__).parent / "images"
T = np.linspace(0, 1, 200)
DIAGRAMS = []


def diagram(draw):
    DIAGRAMS.append(draw)
    return draw


def coefficients(p, low, high):
    """Return the places and the values of a polynomial's Bernstein coefficients on an interval."""
    a, n = p(Polynomial([low, high - low])).coef, p.degree()
    values = [sum(comb(i, k) / comb(n, k) * a[k] for k in range(i + 1)) for i in range(n + 1)]
    return np.linspace(low, high, n + 1), np.array(values)


def box(axes, x, y, **style):
    axes.add_patch(Rectangle((x[0], y[0]), x[1] - x[0], y[1] - y[0], **style))


def say(axes, x, y, text, color="k"):
    axes.text(x, y, text, color=color, ha="center", va="center")


@diagram
def reduction(axes):
    equations = ["x^2 + y^2 = 1", "y = x^3 + 0.1"]
    trace = cr.solve(equations, {"x": (0, 1.5), "y": (0, 1.5)}, method="rd", trace=True).trace
    for k, sides in enumerate(trace.boxes[:4]):
        box(axes, *sides, facecolor=str(0.96 - 0.1 * k), edgecolor="0.4")
    axes.plot(np.cos(T * np.pi / 2), np.sin(T * np.pi / 2), 1.118 * T, (1.118 * T) ** 3 + 0.1)
    say(axes, 0.4, 1.3, "cut away")
    axes.set_aspect("equal")


@diagram
def polytope(axes):
    axes.add_patch(Polygon([(0, 0), (0.5, 0), (1, 1)], color="C0", alpha=0.2))
    axes.plot(T, T**2, T, (3 - T) / 4)
    axes.plot([3 / 5, 7 / 9], [-0.06] * 2, "k", linewidth=4)
    axes.vlines([3 / 5, 7 / 9], -0.06, [0.6, 5 / 9], "k", ":")
    say(axes, 0.8, 0.98, "z = x²", "C0")
    say(axes, 0.22, 0.82, "4z + x = 3", "C1")
    say(axes, 0.89, -0.06, "kept")


@diagram
def chebyshev(axes):
    f, s = Chebyshev([-0.25, 1, 0.15, -0.1]), 2 * T - 1
    axes.fill_between(s, s - 0.5, s, color="C0", alpha=0.2)
    axes.plot(s, f(s), s, 0 * s, "k")
    axes.plot([0, 0.5], [0, 0], "k", linewidth=4)
    say(axes, -0.45, 0.55, "linear part ±\nthe other terms", "C0")
    say(axes, 0.55, -0.25, "kept")


@diagram
def marching(axes):
    p = Polynomial.fromroots([0.72, 1.3]) * Polynomial([0.13, -0.6, 1])
    axes.plot(T, p(T), "C0", T, 0 * T, "k")
    for low, high, color in (0, 0.25, "0.5"), (0.25, 0.62, "0.5"), (0.62, 0.9, "C3"):
        axes.plot(*coefficients(p, low, high), "o-", color=color, markersize=3, linewidth=0.7)
    say(axes, 0.35, 0.06, "one sign", "0.4")
    say(axes, 0.78, 0.035, "one change", "C3")


@diagram
def intervals(axes):
    x = 6 * T
    axes.plot(x, np.sin(2 * x) + x / 3 - 1.5, x, 0 * x, "k")
    for low in np.arange(0, 6, 0.5):
        least, most = cr.enclose("sin(2*x)", {"x": (low, low + 0.5)})
        y = least + low / 3 - 1.5, most + (low + 0.5) / 3 - 1.5
        box(axes, (low, low + 0.5), y, color="C3" if y[0] <= 0 <= y[1] else "0.6", alpha=0.3)
    say(axes, 1.6, 0.9, "may hold a root", "C3")


@diagram
def branch_and_bound(axes):
    curve, point = cr.Curve([(0, 0), (1, 2.5), (3, -1.5), (4, 1.5)]), (1.5, 1.7)
    radius = cr.closest(curve, point).distances[0]
    for piece in curve.split([0.2, 0.45, 0.7]):
        near = np.linalg.norm(np.clip(point, *piece.bounds) - point) <= radius
        box(axes, *piece.bounds.T, color="C3" if near else "0.6", alpha=0.3)
    axes.add_patch(Circle(point, radius, fill=False, linestyle=":"))
    axes.plot(*curve.evaluate(T).T, *point, "ko")
    say(axes, 3.4, 2.2, "best so far")
    axes.set_aspect("equal")


@diagram
def plane_graph(axes):
    circles = [cr.Curve.circle(centre, 1) for centre in [(0, 0), (1.1, 0), (0.55, 0.95)]]
    for circle in circles:
        axes.plot(*circle.evaluate(T).T, "C0")
    axes.plot(*cr.self_intersect(circles).points.T, "ko")
    for x, y in (-0.5, -0.2), (1.6, -0.2), (0.55, 1.4), (0.55, -0.4), (0, 0.7), (1.1, 0.7):
        say(axes, x, y, sum(cr.contains(cr.Region(c), (x, y)).item() for c in circles))
    say(axes, 0.55, 0.35, 3)
    say(axes, 1.9, 1.5, 0)
    axes.set_aspect("equal")


@diagram
def tracing(axes):
    axes.plot(np.cos(np.pi * T), np.sin(np.pi * T))
    for angle in np.pi / 2 + np.array([-1.45, -1.03, -0.5, 0, 0.5, 1.03, 1.45]):
        x, y = np.cos(angle), np.sin(angle)
        if abs(y) > abs(x):
            box(axes, (x - 0.3, x + 0.3), (y - 0.3, y + 0.15), fill=False, ec="C1", hatch="||")
        else:
            box(axes, (x - 0.27, x + 0.27), (y - 0.24, y + 0.24), fill=False, ec="C2", hatch="--")
    say(axes, 0, 0.25, "one root\nin each slice")
    axes.set_aspect("equal")


@diagram
def composite(axes):
    box(axes, (-2, 2), (-1, 1), color="C0", alpha=0.3)
    for x in -0.6, 1.7:
        axes.add_patch(Circle((x, 0), 0.7, facecolor="w", edgecolor="C1", linestyle=":"))
    axes.arrow(-2.6, 0, 5.3, 0, head_width=0.12, color="k")
    axes.plot([-2, -1.3, 0.1, 1], [0] * 4, "C3o", [2, 2.4], [0] * 2, "kx")
    say(axes, -0.8, -1.4, "on the boundary", "C3")
    say(axes, 2.2, -1.4, "not")
    axes.set(aspect="equal", ylim=(-1.7, 1.3))


@diagram
def normal_cones(axes):
    x = 2 * T - 1
    for slope, color in (0.55, "C0"), (-0.45, "C1"):
        axes.plot(x, slope * x - 0.09 * x**2, color)
        turns = np.arctan([slope - 0.18, slope + 0.18])
        cone = [(0, 0), *np.column_stack([-np.sin(turns), np.cos(turns)])]
        axes.add_patch(Polygon(cone, color=color, alpha=0.3))
    say(axes, 0, -0.6, "no normal in common")
    axes.set_aspect("equal")


@diagram
def refinement(axes):
    def split(x, y, side):
        low, high = cr.enclose("x^2 + y^2 - 0.6", {"x": (x, x + side), "y": (y, y + side)})
        if low <= 0 <= high and side > 1 / 16:
            for i, j in np.ndindex(2, 2):
                split(x + i * side / 2, y + j * side / 2, side / 2)
        else:
            color = "C0" if high < 0 else "w" if low > 0 else "C3"
            box(axes, (x, x + side), (y, y + side), facecolor=color, edgecolor="0.3", alpha=0.35)

    split(0, 0, 1)
    axes.plot(0.6**0.5 * np.cos(T * np.pi / 2), 0.6**0.5 * np.sin(T * np.pi / 2), "k")
    axes.set_aspect("equal")


if __name__ == "__main__":
    for draw in DIAGRAMS:
        figure, axes = plt.subplots(figsize=(3.2, 2.3), layout="tight")
        draw(axes)
        axes.axis("off")
        figure.savefig(IMAGES / f"{draw.__name__}.png", dpi=90)

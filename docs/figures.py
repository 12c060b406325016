"""Draws the figures of the README and the manual: python docs/figures.py"""

import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Rectangle
from PIL import Image

import cadroots as cr

IMAGES = Path(__file__).parent / "images"
T = np.linspace(0, 1, 200)


def clipping():
    a = cr.Curve([(0.6, -1.5), (1.0, -0.6), (1.9, 0.5), (2.2, 1.7)])
    b = cr.Curve([(0, 0), (1, 0.3), (2, -0.2), (3, 0)])
    low, high = b.bounds[:, 1]
    heights = a.control_points[:, 1]
    # From each end, the steepest line to another coefficient stays ahead of the polynomial.
    rise = max((heights[i] - heights[0]) * 3 / i for i in (1, 2, 3))
    fall = max((heights[3] - heights[3 - i]) * 3 / i for i in (1, 2, 3))
    kept = (low - heights[0]) / rise, 1 - (heights[3] - high) / fall

    figure, (model, graph) = plt.subplots(1, 2, figsize=(8, 3.2), sharey=True, layout="tight")
    for axes in model, graph:
        axes.axhspan(low, high, color="C1", alpha=0.2, label="fat line of B")
    model.plot(*b.evaluate(T).T, "C1", label="B")
    model.plot(*a.evaluate(T).T, "C0", label="A")
    model.plot(*a.evaluate(np.linspace(*kept)).T, "C0", linewidth=5, label="kept")
    model.legend(loc="upper left")
    graph.plot(T, a.evaluate(T)[:, 1], "C0", label="distance of A(s)")
    graph.plot(np.linspace(0, 1, 4), heights, "o", color="C0", label="its coefficients")
    graph.plot([0, kept[0], np.nan, kept[1], 1], [heights[0], low, 0, high, heights[3]], "k--")
    for span in (0, kept[0]), (kept[1], 1):
        graph.axvspan(*span, color="grey", alpha=0.15)
        graph.text(np.mean(span), -1.55, "clipped", ha="center")
    graph.set(xlabel="s", xlim=(0, 1))
    graph.legend(handles=graph.lines[:2], loc="upper left")
    figure.savefig(IMAGES / "clipping.png", dpi=100)


def krawczyk():
    figure, axes = plt.subplots(figsize=(5, 3.6), layout="tight")
    axes.plot(T, 0.55 + 0.25 * (T - 0.6) + 0.2 * (T - 0.6) ** 2, label="F₁ = 0")
    axes.plot(0.6 - 0.3 * (T - 0.55) + 0.15 * (T - 0.55) ** 2, T, label="F₂ = 0")
    axes.add_patch(Rectangle((0, 0), 1, 1, fill=False, label="B: at most one root"))
    ball = Rectangle((0.44, 0.4), 0.22, 0.22, color="C2", alpha=0.25, label="radius r: a root")
    axes.add_patch(ball)
    axes.plot(0.55, 0.51, "k+", label="c")
    axes.plot(0.6, 0.55, "ko", markersize=4, label="the root")
    axes.set(aspect="equal", xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    axes.axis("off")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    figure.savefig(IMAGES / "krawczyk.png", dpi=100, bbox_inches="tight")


def gyroid():
    lattice = cr.Implicit(
        "sin(x)*cos(y) + sin(y)*cos(z) + sin(z)*cos(x)", bounds=[[-9] * 3, [9] * 3]
    )
    camera = (27, -26, 13), (2.2, 2.0, -0.9), (0, 0, 1)
    picture = cr.render([lattice, cr.Implicit("z = -9")], ball=9, size=(840, 540), camera=camera)
    Image.fromarray(picture.image).save(IMAGES / "gyroid.jpg", quality=88, subsampling=0)


def drilled_cube():
    part = cr.Solid.box((1.5, 1.5, 1.5)) & cr.Solid.sphere()
    for axis in np.eye(3):
        part -= cr.Implicit.cylinder(axis=axis, radius=0.45)
    return part


def surfaces():
    barth = "4.236068*(x^2 + y^2 + z^2 - 1)^2 = 4" + "".join(
        f"*(2.618034*{a}^2 - {b}^2)" for a, b in ("xy", "yz", "zx")
    )
    clebsch = "x^3 + y^3 + z^3 + 1 = (x + y + z + 1)^3"
    kummer = "(x^2 + y^2 + z^2 - 1.69)^2 = 407/131*((1 - z)^2 - 2*x^2)*((1 + z)^2 - 2*y^2)"
    heart = "(9/4*x^2 + y^2 + z^2 - 1)^3 = (9/80*x^2 + y^2)*z^3"
    scenes = [
        (cr.Implicit("x^2*y^2 + y^2*z^2 + z^2*x^2 = x*y*z"), {}),
        (cr.Implicit(barth), {"ball": 2}),
        (cr.Implicit(clebsch), {"ball": 4}),
        (cr.Implicit(kummer), {"ball": 2.5}),
        (cr.Implicit(heart), {"colors": (214, 52, 64)}),
        (drilled_cube(), {}),
    ]
    images = [cr.render(shape, size=(300, 270), **options).image for shape, options in scenes]
    sheet = np.vstack([np.hstack(images[:3]), np.hstack(images[3:])])
    Image.fromarray(sheet).save(IMAGES / "surfaces.jpg", quality=88, subsampling=0)


def dome():
    surface = cr.Surface([[(x, y, 2.0 * (x == y == 1)) for y in range(3)] for x in range(3)])
    line = cr.Curve.line((0, 1, 0.375), (2, 1, 0.375))
    found = cr.intersect(line, surface)
    camera = (2.1, -2.7, 2.0), (1, 1, 0.05), (0, 0, 1)
    cr.plot(surface, line, found, camera=camera, size=(640, 400), screenshot=IMAGES / "dome.png")


def sheet(name, shapes):
    images = [cr.render(shape, size=(280, 240)).image for shape in shapes]
    Image.fromarray(np.hstack(images)).save(IMAGES / name, quality=88, subsampling=0)


def formulas_and_solids():
    box = np.array([[-1] * 3, [1] * 3])
    blobs = " + ".join(
        f"exp(-3*((x - {x})^2 + (y - {y})^2 + (z - {z})^2))"
        for x, y, z in [(0, 0, 0), (1, 0.6, 0.3), (0.1, 0.3, 1.15)]
    )
    formulas = [
        cr.Implicit("sin(x)*cos(y) + sin(y)*cos(z) + sin(z)*cos(x)", bounds=6 * box),
        cr.Implicit(f"0.4 = {blobs}", bounds=2 * box),
        cr.Implicit("8*sin(sqrt(x^2 + y^2))/sqrt(x^2 + y^2) = z", bounds=12 * box),
    ]
    sheet("formulas.jpg", formulas)
    plate = cr.Solid.box((4, 2, 1)) - cr.Solid.cylinder(0.5, 1)
    sheet("solids.jpg", [drilled_cube(), plate - cr.Implicit.sphere((2, 0, 0.5), 0.75)])


def of_samples():
    """Run each sample whose picture the manual shows."""
    manual = "".join(page.read_text("utf-8") for page in IMAGES.parent.glob("*.md"))
    for sample in (IMAGES.parents[1] / "samples").glob("*.py"):
        if f"images/{sample.stem}.png" in manual:
            with tempfile.TemporaryDirectory() as folder:
                subprocess.run([sys.executable, sample], cwd=folder, check=True)
                with Image.open(Path(folder, f"{sample.stem}.png")) as picture:
                    picture.convert("RGB").quantize().save(IMAGES / f"{sample.stem}.png")


if __name__ == "__main__":
    clipping()
    krawczyk()
    gyroid()
    surfaces()
    dome()
    formulas_and_solids()
    of_samples()

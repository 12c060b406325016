"""Unions beside skia-pathops: of many discs, and of the contours of a variable font's glyphs.

The font is Inter, from Debian's fonts-inter-variable. Give the path of another as an argument.
"""

import sys
from functools import partial
from pathlib import Path

import pathops
from fontTools.pens.basePen import BasePen
from fontTools.ttLib import TTFont

import cadroots as cr
from tests.benchmarks.timing import print_table, side_by_side
from tests.support.workloads import discs

FONT = "/usr/share/fonts/truetype/inter-vf/Inter-roman.var.ttf"


def skia_path(contours):
    """Each contour is a list of the control points of its lines, quadratics and cubics."""
    path = pathops.Path()
    for contour in contours:
        path.moveTo(*contour[0][0])
        for _, *points in contour:
            (path.lineTo, path.quadTo, path.cubicTo)[len(points) - 1](
                *(x for p in points for x in p)
            )
        path.close()
    return path


def many_discs():
    rows = []
    for count in 1000, 10_000:
        outlines = discs(count, 1)
        curves = [cr.Curve(**outline) for outline in outlines]
        path = skia_path(
            [[x["control_points"][k : k + 4] for k in range(0, 12, 3)] for x in outlines]
        )
        jobs = {
            "ours": partial(cr.Region, curves, workers=1),
            "skia": partial(pathops.simplify, path, fix_winding=False),
        }
        (ours, union), (theirs, simple) = side_by_side(jobs, 5 if count == 1000 else 1).values()
        contours = len(list(simple.contours))
        rows.append(
            [
                count,
                f"{ours:.3f}",
                f"{theirs:.3f}",
                f"{theirs / ours:.1f}x",
                len(union.loops),
                contours,
            ]
        )
    print_table(["Discs", "`Region`, s", "`simplify`, s", "Speed", "Loops", "Its contours"], rows)


class Contours(BasePen):
    def __init__(self, glyphs):
        super().__init__(glyphs)
        self.contours = []

    def _moveTo(self, point):
        self.contours.append([])
        self.start = point

    def _lineTo(self, *points):
        self.contours[-1].append([self._getCurrentPoint(), *points])

    _curveToOne = _qCurveToOne = _lineTo

    def _closePath(self):
        if self._getCurrentPoint() != self.start:
            self._lineTo(self.start)


def glyphs(font):
    """Compare the areas. skia works in single precision, so they agree to some 1e-6."""
    rows = []
    for weight in 100, 620, 900:
        shapes, errors, overlapping = font.getGlyphSet(location={"wght": weight}), {}, 0
        for name in shapes:
            pen = Contours(shapes)
            shapes[name].draw(pen)
            if contours := [contour for contour in pen.contours if contour]:
                path = skia_path(contours)
                area = cr.Region(
                    [cr.Curve(piece) for contour in contours for piece in contour]
                ).area
                overlapping += abs(path.area - area) > 1e-4 * area
                errors[name] = abs(pathops.simplify(path).area / area - 1)
        differing = [name for name, error in errors.items() if error > 1e-4]
        rows.append(
            [weight, len(errors), overlapping, len(errors) - len(differing), " ".join(differing)]
        )
    print_table(["Weight", "Glyphs", "With overlaps", "Areas agree to 1e-4", "Others"], rows)


if __name__ == "__main__":
    many_discs()
    if (path := Path((*sys.argv[1:], FONT)[0])).exists():
        glyphs(TTFont(path))
    else:
        print(f"No glyphs were compared: there is no font at {path}")

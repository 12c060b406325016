"""`cadroots render`: a picture of an implicit surface or a part, without OpenGL."""

import argparse
import math
import re
from typing import Any

import cadroots as cr
from cadroots.cli.drawings import extent, names_surfaces
from cadroots.cli.options import Status, add_run_options, png_path, run_keywords
from cadroots.cli.output import counted, tell

SUMMARY = "ray cast an implicit surface or a CAD part into a PNG"
DESCRIPTION = "Ray cast an equation in x, y and z, or a STEP or IGES file. It needs no OpenGL."
EXAMPLES = """\
  cadroots render "(x^2 + y^2 + z^2 + 3)^2 = 16*(x^2 + y^2)" -o torus.png
  cadroots render "x^2 = y^2*z" --ball 2 --floor -2 -o umbrella.png
  cadroots render "z = x*y" --bounds -1 -1 -1 1 1 1 --camera 4 -5 3 -o saddle.png
  cadroots render bracket.step -o bracket.png"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("expression", metavar="SHAPE", help="an equation in x, y and z, or a file")
    parser.add_argument(
        "-o", "--output", type=png_path, required=True, metavar="PNG", help="the file to write"
    )
    parser.add_argument(
        "--size", type=_size, default=(800, 600), metavar="WxH", help="pixels (default: 800x600)"
    )
    parser.add_argument(
        "--bounds",
        type=float,
        nargs=6,
        metavar=("X0", "Y0", "Z0", "X1", "Y1", "Z1"),
        help="show only what lies in the box with these corners",
    )
    parser.add_argument(
        "--ball", type=float, metavar="RADIUS", help="show only what lies this near the origin"
    )
    parser.add_argument(
        "--floor", type=float, metavar="Z", help="add a level floor at this height, for shadows"
    )
    for name, meaning in (
        ("--camera", "where the camera is (default: where it sees the whole surface)"),
        (
            "--look-at",
            "what --camera points at (default: the middle of --bounds or the file, else 0)",
        ),
        ("--up", "the direction that is up for --camera (default: z, or y if it looks along z)"),
    ):
        parser.add_argument(name, type=float, nargs=3, metavar=("X", "Y", "Z"), help=meaning)
    add_run_options(parser)


def run(options: argparse.Namespace) -> Status:
    """Render and save."""
    from PIL import Image

    bounds = options.bounds and [options.bounds[:3], options.bounds[3:]]
    if not bounds and options.ball is not None:
        if not 0 < options.ball < math.inf:
            raise cr.InputError(f"--ball must be a positive radius, got {options.ball}")
        bounds = [[-options.ball] * 3, [options.ball] * 3]
    if names_surfaces(text := options.expression.strip()):
        shapes = _part(text, options)
    else:
        shapes = [cr.Implicit(text, bounds=bounds)]
    if options.floor is not None:
        shapes.append(cr.Implicit.plane((0, 0, options.floor)))
    view = {"size": options.size, "camera": _camera(options), "ball": options.ball}
    picture = cr.render(shapes, **view, **run_keywords(options))
    Image.fromarray(picture.image).save(options.output, format="PNG")
    if not (picture.depth < float("inf")).any():
        tell("warning: the picture is empty: no part of the surface is in view")
    return Status.DONE


def _part(file: str, options: argparse.Namespace) -> list[Any]:
    """Return the surfaces of a file, and aim `--camera` at their middle by default."""
    if options.bounds:
        raise cr.InputError("--bounds applies to an equation; for a file use --ball or --camera")
    members = cr.load(file)
    surfaces = [member for member in members if isinstance(member, cr.Surface)]
    if not surfaces:
        raise cr.InputError(f"{file} holds no surfaces to render")
    if curves := len(members) - len(surfaces):
        tell(f"warning: {file}: left out {counted(curves, 'curve')}")
    if options.camera and not options.look_at:
        options.look_at = [(low + high) / 2 for low, high in zip(*extent(surfaces), strict=True)]
    return surfaces


def _camera(options: argparse.Namespace) -> tuple[list[float], list[float], list[float]] | None:
    if options.camera is None:
        if options.look_at or options.up:
            raise cr.InputError("--look-at and --up need --camera")
        return None
    box = options.bounds or [0.0] * 6
    focus = options.look_at or [(box[axis] + box[axis + 3]) / 2 for axis in range(3)]
    along_z = options.camera[:2] == focus[:2]
    return options.camera, focus, options.up or ([0.0, 1.0, 0.0] if along_z else [0.0, 0.0, 1.0])


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)(?:[xX,](\d+))?", text)
    if match is None:
        raise argparse.ArgumentTypeError(f"write the size as in 800x600, got {text!r}")
    return int(match[1]), int(match[2] or match[1])

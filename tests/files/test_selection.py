"""Choosing curves by layer and by colour."""

import pytest

import cadroots as cr
from tests.support.drawings import load_text, svg_text, write_dxf


def line(name, more=""):
    return f'<line id="{name}" x2="1" {more}/>'


def names(folder, body, **keywords):
    return [curve.name for curve in load_text(folder, "a.svg", svg_text(body), **keywords)]


def test_a_layer_includes_its_own_sublayers(tmp_path):
    def layer(label, body):
        return f'<g inkscape:groupmode="layer" inkscape:label="{label}">{body}</g>'

    body = layer("Cut", line("a") + layer("Holes", layer("Small", line("b"))))
    body += layer("Etch", layer("Holes", line("c")))
    for wanted, expected in {"cut": "ab", "Etch": "c", "Holes": "bc", "Small": "b"}.items():
        assert names(tmp_path, body, layers=wanted) == list(expected)


@pytest.mark.parametrize("red", ["red", "#F00", "#ff0000", "rgb(255 0 0)", "rgb(100.0%, 0%, 0%)"])
def test_svg_strokes(tmp_path, red):
    body = (
        f'<style>.k{{stroke:{red}}}</style><g stroke="RED">{line("a")}'
        + line("b", 'stroke="blue"')
        + "</g>"
        + line("c", 'class="k" stroke="blue"')
        + line("d", 'color="#f00" style="stroke:currentColor"')
        + line("e")
        + '<use id="u" href="#e" stroke="rgb(255,0,0)"/>'
    )
    assert names(tmp_path, body, colors=red) == ["a", "c", "d", "u/e"]
    assert names(tmp_path, body, colors=["none", "blue"]) == ["b", "e"]
    with pytest.raises(cr.InputError, match=r"'lime'.*#ff0000 \(4\), #0000ff \(1\), none \(1\)"):
        names(tmp_path, body, colors="lime")


def test_dxf_colours(tmp_path):
    def build(document, space):
        document.layers.add("cut", color=1)
        block = document.blocks.new("b")
        block.add_line((0, 0), (1, 0), {"color": 0})
        block.add_line((0, 0), (2, 0))
        space.add_blockref("b", (0, 0), {"layer": "cut", "color": 5})
        space.add_line((0, 0), (3, 0), {"layer": "cut"})
        space.add_line((0, 0), (4, 0), {"layer": "cut", "true_color": 0x0000FF})
        space.add_line((0, 0), (5, 0))

    file = write_dxf(tmp_path, build)
    for color, lengths in {"blue": [1, 4], "red": [2, 3], "black": [5]}.items():
        assert [curve.bounds[1, 0] for curve in cr.load(file, colors=color)] == lengths

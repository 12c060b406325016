"""What `load` does for every format: encodings, layers, and damaged files."""

import contextlib
import pickle
import random
import sys
import warnings
from pathlib import Path

import pytest

import cadroots as cr
from tests.support.drawings import load_text, raw_dxf, svg_text, write_dxf


def dxf(layer, code_page="ANSI_1252"):
    header = f"0\nSECTION\n2\nHEADER\n9\n$DWGCODEPAGE\n3\n{code_page}\n0\nENDSEC\n"
    return header + raw_dxf(f"0 LINE 8 {layer} 10 1 20 2 11 3 21 4.5")


def svg(layer, encoding="UTF-8"):
    body = f'<g id="{layer}"><path d="M1 2\nL3 4.5"/></g>'
    return f'<?xml version="1.0" encoding="{encoding}"?>\n' + svg_text(body)


def geomdl(name):
    return (
        f'{{"shape": {{"type": "curve", "data": [{{"name": "{name}", "degree": 1,\n'
        '"knotvector": [0, 0, 1, 1], "control_points": {"points": [[1, 2], [3, 4.5]]}}]}}\n'
    )


WRITERS = {".dxf": dxf, ".svg": svg, ".json": geomdl}


def label(path):
    (curve,) = cr.load(path)
    assert curve.control_points.tolist() == [[1, 2], [3, 4.5]]
    return curve.layer or curve.name


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding, mark",
    [("cp1252", ""), ("utf-32-le", "\ufeff")]
    + [(name, mark) for name in ("utf-8", "utf-16-le", "utf-16-be") for mark in ("", "\ufeff")],
)
def test_files_as_people_save_them(tmp_path, suffix, newline, encoding, mark):
    path = tmp_path / f"Zeichnung ä{suffix.upper()}"
    text = mark + f"\n{WRITERS[suffix]('Maße€')}\n".replace("\n", newline)
    path.write_bytes(text.encode(encoding))
    assert label(path) == label(str(path)) == "Maße€"


@pytest.mark.parametrize(
    "name, codec, page",
    [("Резка", "cp1251", "ANSI_1251"), ("切断", "shift_jis", "ansi_932"), ("图", "gbk", "ANSI_936"),
     ("Größe", "cp850", "DOS850")],
)  # fmt: skip
@pytest.mark.parametrize("resaved", [False, True])
def test_declared_code_pages(tmp_path, name, codec, page, resaved):
    for suffix, text in ((".dxf", dxf(name, page)), (".svg", svg(name, codec))):
        (tmp_path / f"a{suffix}").write_bytes(text.encode("utf-8" if resaved else codec))
        assert label(tmp_path / f"a{suffix}") == name


def test_utf8_is_not_taken_for_a_code_page(tmp_path):
    path = tmp_path / "a.dxf"
    path.write_bytes(b"999\n\xe9\n" + dxf("Größe").encode())
    assert label(path) == "Größe"
    path.write_bytes(dxf("Größe", "ANSI_936\n9\n$ACADVER\n1\nAC1021").encode())
    assert label(path) == "Größe"


def test_layer_filter(tmp_path):
    text = svg_text("".join(f'<g id="{n}"><line x2="1"/></g>' for n in ("cut", "Cut", "Etch", "x")))

    def layers(wanted):
        return [curve.layer for curve in load_text(tmp_path, "a.svg", text, layers=wanted)]

    assert layers("cut") == ["cut"]
    assert layers(iter(["ETCH", "CUT"])) == ["cut", "Cut", "Etch"]
    assert layers([]) == []
    with pytest.raises(cr.InputError, match=r"a\.svg: .*layer 'cot'.*'Cut', 'Etch', 'cut', 'x'"):
        layers("cot")
    with pytest.raises(cr.InputError, match="layers must be"):
        layers(0)


def test_curves_pickle_with_their_labels(tmp_path):
    (curve,) = pickle.loads(pickle.dumps(load_text(tmp_path, "a.dxf", dxf("cut"))))
    assert (curve.layer, curve.name) == ("cut", "LINE#1")


@pytest.mark.parametrize(
    "name, content, cause",
    [
        *((f"a{suffix}", b" \n", "empty") for suffix in WRITERS),
        ("a.sat", b"x", r"no reader for the suffix '\.sat'.*\.dxf"),
        ("a.dxf", b"AC1027\0\0\0", "DWG"),
        ("a.dxf", b"<svg/>", "not valid DXF: line 1"),
        ("a.svg", b"<html/>", "not an SVG file"),
        ("a.svg", b"\xff\xfe<\0s", "damaged utf-16"),
        ("a.json", b"[1]", "not a geomdl file"),
        ("a.json", b"{\n1", "not valid JSON.*line 2"),
        ("a.json", b"[" * 100_000, "not valid JSON"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_unusable_files(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(cr.InputError, match=f"{name}: .*{cause}"):
        cr.load(tmp_path / name)


def test_unusable_paths(tmp_path):
    with pytest.raises(cr.InputError, match=r"gone\.dxf: cannot read"):
        cr.load(tmp_path / "gone.dxf")
    with pytest.raises(cr.InputError, match="not a regular file"):
        cr.load(tmp_path)
    with pytest.raises(cr.InputError, match="path must be"):
        cr.load(3)


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_a_file_that_is_cut_short_never_loses_curves_silently(tmp_path, fmt):
    def build(doc, model):
        model.add_circle((0, 0), 1)
        model.add_polyline2d([(0, 0), (1, 0), (1, 1.25)])

    path = write_dxf(tmp_path, build, version="R12", fmt=fmt)
    data = path.read_bytes()
    start = data.index(b"ENTITIES")
    for length in [*range(0, start, 41), *range(start - 30, data.rindex(b"ENDSEC") + 5)]:
        path.write_bytes(data[:length])
        with pytest.raises(cr.InputError, match=r"drawing\.dxf"):
            cr.load(path)


SPACED_SVG = """
<svg viewBox=" 0 0 9 9 " width=" 5 " transform="scale( 2 )">
<style> g > .a { display : inline } </style><g transform="rotate( 3 1 1 ) skewX( 4 )">
<path id="p" d="M 0 0 a 1 2 3 0 1 4 5 c 1 1 2 2 3 0 t 1 1 z"/>
<rect width=" 2 " height=" 3 " rx=" 1 "/></g><use href="#p" x=" 1 "/>
<svg viewBox=" 0 0 1 1 " height=" 2 "><circle r=" 5% "/></svg></svg>
"""
SAMPLES = {
    ".dxf": raw_dxf(
        "0 INSERT 2 B 10 1 20 1 41 2 50 30 70 2 44 3 210 1 220 1 230 1 "
        "0 ARC 10 0 20 0 40 1 50 0 51 90 0 ELLIPSE 10 0 20 0 11 1 21 1 40 0.5 41 1 42 2 "
        "0 SPLINE 70 1 71 1 40 0 40 1 40 2 10 0 20 0 10 1 20 1 41 1 41 2 "
        "0 SPLINE 70 0 12 1 22 0 11 0 21 0 11 1 21 1 11 2 21 0 "
        "0 POLYLINE 70 1 0 VERTEX 10 0 20 0 42 1 0 VERTEX 10 1 20 0 0 SEQEND",
        "0 BLOCK 2 B 10 1 20 1 0 LWPOLYLINE 70 1 10 0 20 0 42 2 10 1 20 1 0 ENDBLK",
    ).split("\n"),
    ".svg": SPACED_SVG.split(),
    ".json": geomdl("a").replace("[", "[ ").replace(",", " ,").replace("]", " ]").split(" "),
}


@pytest.mark.parametrize("suffix", SAMPLES)
def test_mutated_files_give_curves_or_an_input_error(tmp_path, suffix):
    rng = random.Random(5)
    odd = ["0", "-1", "1e308", "-1e308", "5e-324", "1e-200", "1e18", "nan", "z", "", "null", "[]"]
    loaded = 0
    for _ in range(400):
        words = list(SAMPLES[suffix])
        for _ in range(rng.randint(1, 3)):
            words[rng.randrange(len(words))] = rng.choice(rng.choice([odd, odd, words]))
        text = ("\n" if suffix == ".dxf" else " ").join(words)
        with warnings.catch_warnings(), contextlib.suppress(cr.InputError):
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", cr.GeometryWarning)
            loaded += bool(load_text(tmp_path, f"a{suffix}", text))
    assert 0 < loaded < 400


def test_no_other_file_is_opened(tmp_path):
    other = tmp_path / "other"
    other.write_text("")
    body = f'<use href="{other}#a"/><image href="{other}"/><style>@import "{other}";</style>'
    files = {
        "a.svg": f'<?xml-stylesheet href="{other}"?><!DOCTYPE svg SYSTEM "{other}">'
        + svg_text(body),
        "a.dxf": raw_dxf("0 INSERT 2 X", "0 BLOCK 2 X 70 4 1 other 0 ENDBLK"),
    }
    opened, watching = set(), [True]
    sys.addaudithook(lambda event, args: watching and event == "open" and opened.add(str(args[0])))
    for name, text in files.items():
        with pytest.warns(cr.GeometryWarning, match="external reference"):
            assert load_text(tmp_path, name, text) == []
    watching.clear()
    names = {Path(path).name for path in opened}
    assert names >= set(files)
    assert "other" not in names

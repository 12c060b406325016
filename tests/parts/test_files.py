"""STEP and IGES files: what is read from them, and what is said about damaged ones."""

import json
import math
import re
import sys

import numpy as np
import pytest
from OCP.gp import gp_Ax1, gp_Dir, gp_Pnt, gp_Trsf
from OCP.IGESControl import IGESControl_Writer
from OCP.Interface import Interface_Static
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_DocumentTool
from PIL import Image

import cadroots as cr
from cadroots.cli import main
from cadroots_occ.transfer import transfer
from tests.support import parts
from tests.support.parts import part

pytestmark = pytest.mark.filterwarnings("error::cadroots.GeometryWarning")


def step_text(shape, folder):
    writer = STEPControl_Writer()
    writer.Transfer(shape, STEPControl_AsIs)
    writer.Write(str(folder / "written"))
    return (folder / "written").read_text()


def iges_text(shape, folder, unit="MM", solids=0):
    writer = IGESControl_Writer(unit, solids)
    writer.AddShape(shape)
    writer.Write(str(folder / "written"))
    return (folder / "written").read_text()


def read_here(form, text, folder):
    """Without the reader's own process, which takes a second to start."""
    (folder / "source").write_text(text)
    return transfer(form, str(folder / "source"))


def assert_same_hits(members, name, scale=1.0):
    original = cr.adapt(part(name))
    origins, directions = parts.rays_at(original, 300)
    expected = cr.raycast(original, origins, directions, all_hits=True)
    hits = cr.raycast(members, scale * origins, directions, all_hits=True)
    assert hits.ray.tolist() == expected.ray.tolist()
    assert hits.t == pytest.approx(scale * expected.t, rel=1e-5)
    assert hits.normals == pytest.approx(expected.normals, abs=1e-4)


# Through IGES, OpenCASCADE itself moves the trim of the mitre by 0.5.
@pytest.mark.parametrize("name", [name for name in parts.SOLIDS if name != "mitre"])
@pytest.mark.parametrize("form", ["STEP", "IGES", "IGES solid"])
def test_a_part_survives_its_file(name, form, tmp_path):
    shape = part(name)
    if form == "STEP":
        text = step_text(shape, tmp_path)
    else:
        text = iges_text(shape, tmp_path, solids=int(form != "IGES"))
    members = read_here(form[:4], text, tmp_path)
    assert members.notes == []
    assert_same_hits(members, name)


def test_lengths_are_millimetres_whatever_the_settings_and_nothing_is_printed(tmp_path, capfd):
    metres = step_text(part("mitre"), tmp_path).replace(".MILLI.,.METRE.", "$,.METRE.")
    (tmp_path / "métres.STP").write_text(metres, "utf-8-sig", newline="\r\n")
    (tmp_path / "inches.Igs").write_text(
        iges_text(part("tee"), tmp_path, "IN", 1).replace("\n", "  \n")
    )
    capfd.readouterr()
    Interface_Static.SetCVal_s("xstep.cascade.unit", "CM")
    try:
        loaded = [cr.load(tmp_path / name) for name in ("métres.STP", "inches.Igs")]
        assert Interface_Static.CVal_s("xstep.cascade.unit") == "CM"
    finally:
        Interface_Static.SetCVal_s("xstep.cascade.unit", "MM")
    assert capfd.readouterr() == ("", "")
    assert_same_hits(loaded[0], "mitre", 1000)
    assert_same_hits(loaded[1], "tee")


def test_an_assembly_places_its_parts_and_names_its_layers(tmp_path):
    document = TDocStd_Document(TCollection_ExtendedString("XmlXCAF"))
    tool = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    top, pair = tool.NewShape(), tool.NewShape()
    ball, ring = (tool.AddShape(part(name), False) for name in ("sphere", "torus"))
    for label, name in (top, "top"), (pair, "pair"), (ball, "ball"), (ring, "ring"):
        TDataStd_Name.Set_s(label, TCollection_ExtendedString(name))
    shift, turn = gp_Trsf(), gp_Trsf()
    shift.SetTranslation(gp_Pnt(), gp_Pnt(20, 0, 0))
    turn.SetRotation(gp_Ax1(gp_Pnt(), gp_Dir(0, 0, 1)), math.pi / 2)
    for parent, child, move in (
        (pair, ball, gp_Trsf()),
        (pair, ball, shift),
        (top, pair, turn),
        (top, ring, shift),
    ):
        tool.AddComponent(parent, child, TopLoc_Location(move))
    tool.UpdateAssemblies()
    writer = STEPCAFControl_Writer()
    writer.Transfer(document)
    writer.Write(str(tmp_path / "top.step"))

    members = read_here("STEP", (tmp_path / "top.step").read_text(), tmp_path)
    assert [member.layer for member in members] == ["ball", "ball", "ring"]
    centres = [member.tight_bounds().mean(axis=0) for member in members]
    assert centres == pytest.approx(np.array([(-2, 1, 3), (-2, 21, 3), (20, 0, 0)]), abs=1e-8)
    assert [x.name for x in cr.load(tmp_path / "top.step", layers="pair")] == ["face 0", "face 1"]


@pytest.mark.parametrize(
    ("form", "damage", "cause"),
    [
        ("step", lambda text: "", "is empty"),
        ("iges", lambda text: " \n", "is empty"),
        ("step", lambda text: "solid cube\n\0\1", "not a STEP file"),
        ("iges", lambda text: "solid cube\n\0\1" * 40, "not an IGES file"),
        ("step", lambda text: text[: len(text) // 2], "cut short"),
        ("iges", lambda text: text[: len(text) // 2], "cut short"),
        ("iges", lambda text: re.sub(r".*P0000003\n", "", text), "section P should have"),
        ("step", lambda text: re.sub(r"#\d+ = PLANE.*", "", text), r" #\d+: .* is missing"),
    ],
)
def test_a_damaged_file_gets_a_clear_error(form, damage, cause, tmp_path):
    text = (step_text if form == "step" else iges_text)(part("mitre"), tmp_path)
    (tmp_path / f"a.{form}").write_text(damage(text))
    with pytest.raises(cr.InputError, match=f"a.{form}: .*{cause}"):
        cr.load(tmp_path / f"a.{form}")


def test_a_crash_of_opencascade_is_an_error(tmp_path):
    text = iges_text(part("splines"), tmp_path)
    (tmp_path / "a.iges").write_text(re.sub(r"(?m)^128,..", "128,xx", text))
    with pytest.raises(cr.InputError, match=r"a\.iges: .*damaged"):
        cr.load(tmp_path / "a.iges")


def test_a_face_that_opencascade_drops_is_named(tmp_path):
    text = step_text(part("mitre"), tmp_path)
    text = re.sub(r"(CYLINDRICAL_SURFACE\('',#\d+,)", r"\1-", text)
    surface = re.search(r"(#\d+) = CYLINDRICAL_SURFACE", text)[1]
    face = re.search(rf"(#\d+) = ADVANCED_FACE[^;]*{surface},", text)[1]
    (tmp_path / "a.step").write_text(text)
    with pytest.warns(cr.GeometryWarning, match=f"a.step: left out AdvancedFace {face} ") as caught:
        assert len(cr.load(tmp_path / "a.step")) == 2
    assert caught[0].filename == __file__


def test_without_opencascade_the_error_names_the_extra(tmp_path, monkeypatch):
    (tmp_path / "a.step").write_text(step_text(part("sphere"), tmp_path))
    monkeypatch.setitem(sys.modules, "OCP", None)
    with pytest.raises(cr.InputError, match=r"pip install 'cadroots\[occ\]'"):
        cr.load(tmp_path / "a.step")


def test_the_commands_take_parts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ball.STEP").write_text(step_text(part("sphere"), tmp_path))
    cr.save("probe.dxf", cr.Curve.line((-9, 2, 0), (9, 2, 0)))
    capsys.readouterr()
    assert main(["intersect", "probe.dxf", "ball.STEP", "--json"]) == 0
    points = [contact["point"] for contact in json.loads(capsys.readouterr().out)["contacts"]]
    assert points == pytest.approx(np.array([(-3, 2, 0), (5, 2, 0)]))
    view = ["--size", "24", "--camera", "1", "-40", "3"]
    assert main(["render", "ball.STEP", *view, "-o", "ball.png"]) == 0
    pixels = np.array(Image.open("ball.png").convert("RGB"), int)
    rows, columns = np.nonzero(np.ptp(pixels, axis=2) > 30)
    assert (rows.mean(), columns.mean()) == pytest.approx((11.5, 11.5), abs=1)


@pytest.mark.parametrize("name", [rb"Geh\X2\00E4\X0\use", b"Geh\xe4use"])
def test_names_and_harmless_faults(name, tmp_path):
    data = step_text(part("sphere"), tmp_path).encode()
    data = re.sub(rb"'Open CASCADE STEP translator[^']*'", lambda _: b"'%b'" % name, data)
    data = re.sub(rb"FILE_NAME\([^;]*;", b"FILE_NAME('a');", data)
    (tmp_path / "a.stp").write_bytes(data.replace(b"CARTESIAN_POINT(''", b"CARTESIAN_POINT($"))
    members = cr.load(tmp_path / "a.stp")
    assert [member.layer for member in members] == ["Gehäuse"]
    assert_same_hits(members, "sphere")

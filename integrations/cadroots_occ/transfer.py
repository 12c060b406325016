"""Runs OpenCASCADE's readers, as `python -m cadroots_occ.transfer FORM SOURCE RESULT`."""

import pickle
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from OCP.IFSelect import IFSelect_RetDone
from OCP.IGESControl import IGESControl_Reader
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.XCAFDoc import XCAFDoc_ShapeTool
from OCP.XCAFPrs import XCAFPrs_DocumentExplorer, XCAFPrs_DocumentExplorerFlags_NoStyle

import cadroots as cr
from cadroots_occ.convert import Converter, as_input_error
from cadroots_occ.reader import Part
from cadroots_occ.topology import members_of

SHAPES = re.compile(
    r"StepShape_(AdvancedFace|FaceSurface|CsgSolid|(Extruded|Revolved)(Area|Face)Solid)"
    r"|IGESGeom_(Bounded|Trimmed)Surface|IGESSolid_(Face|Block|RightAngularWedge|Cylinder|ConeFrustum"
    r"|Sphere|Torus|Ellipsoid|SolidOf.*)"
)
"""The entities that must each give faces. OpenCASCADE passes over the CSG solids among them."""

STRUCTURE = re.compile(
    r"Step(Geom|Shape)_.*|StepBasic_(.*Unit|ProductDefinition)|IGES(Basic|Geom|Solid)_.*"
    r"|StepRepr_(.*Transformation|NextAssemblyUsageOccurrence|MappedItem|RepresentationMap)"
)
"""The entities that shape or place a part. Exporters often get the others wrong, to no harm."""


def transfer(form: str, source: str) -> Part:
    """Return the members of a "STEP" or "IGES" file, in millimetres and in their places."""
    with as_input_error():
        reader, shapes = (_step if form == "STEP" else _iges)(source)
        found = [(member, names) for shape, names in shapes for member in members_of(shape)]
        converter = Converter()
        converter.left_out += _lost(reader, source)
    layers = [names[-1] if names else None for _, names in found]
    made = converter.convert_all([member for member, _ in found], layers)
    part = Part(member for member in made if member is not None)
    part.outer_layers = {x: names for x, (_, names) in zip(made, found, strict=True)}
    part.notes = list(converter.notes())
    if not part:
        raise cr.InputError("; ".join([f"the {form} file holds no faces or curves", *part.notes]))
    return part


def _step(source: str) -> tuple[Any, list[tuple[Any, list[str]]]]:
    """Return the reader, and each placed part with the names of its assemblies and its own."""
    reader = STEPCAFControl_Reader()
    for mode in "Color", "Layer", "Props", "GDT", "Mat", "View":
        getattr(reader, f"Set{mode}Mode")(False)
    _check(reader.ReadFile(source), reader.ChangeReader().Model(), "STEP", source)
    document = TDocStd_Document(TCollection_ExtendedString("XmlXCAF"))
    reader.Transfer(document)
    explorer = XCAFPrs_DocumentExplorer(document, XCAFPrs_DocumentExplorerFlags_NoStyle)
    names: list[str] = []
    shapes = []
    while explorer.More():
        node = explorer.Current()
        names = [*names[: explorer.CurrentDepth()], _name(node.RefLabel)]
        if not node.IsAssembly:
            shapes.append(
                (XCAFDoc_ShapeTool.GetShape_s(node.RefLabel).Located(node.Location), names)
            )
        explorer.Next()
    return reader.Reader(), shapes


def _name(label: Any) -> str:
    name = TDataStd_Name()
    if not label.IsAttribute(TDataStd_Name.GetID_s()):
        return ""
    label.FindAttribute(TDataStd_Name.GetID_s(), name)
    return name.Get().ToExtString()


def _iges(source: str) -> tuple[Any, list[tuple[Any, list[str]]]]:
    reader = IGESControl_Reader()
    _check(reader.ReadFile(source), reader.Model(), "IGES", source)
    reader.TransferRoots()
    return reader, [(reader.OneShape(), [])]


def _check(status: Any, model: Any, form: str, source: str) -> None:
    """Refuse a file with faults of syntax or missing entities, before anything is built on them."""
    if status != IFSelect_RetDone or model is None:
        raise cr.InputError(f"the {form} file is damaged: OpenCASCADE cannot parse it")
    for number in range(1, model.NbEntities() + 1):
        # A name or a description that is left unset changes no shape.
        causes = [x for x in _failures(model.Check(number, True)) if "quoted String" not in x]
        if causes and STRUCTURE.fullmatch(_kind(model.Value(number))):
            cause = causes[0].replace("has illegal type", "is missing or of the wrong type")
            place = _label(model, number, source)
            raise cr.InputError(f"the {form} file is damaged: {place}: {cause}")
    for cause in _failures(model.GlobalCheck(True)):
        if "syntax" in cause.lower():  # the others are faults of the header
            raise cr.InputError(f"the {form} file is damaged: {cause}")


def _failures(check: Any) -> list[str]:
    """Return the messages of a check, without the placeholder that some of them still have."""
    return [check.CFail(i + 1).replace(" %d", "").strip() for i in range(check.NbFails())]


def _lost(reader: Any, source: str) -> Iterator[str]:
    """Name the entities that OpenCASCADE itself made nothing of."""
    model, process = reader.Model(), reader.WS().TransferReader().TransientProcess()
    rows = range(1, process.NbMapped() + 1) if process is not None else ()
    results = {process.Mapped(row): process.MapItem(row) for row in rows}
    for number in range(1, model.NbEntities() + 1):
        entity = model.Value(number)
        result, kind = results.get(entity), _kind(entity)
        # Where an IGES surface fails, its face still gets a result, which is empty.
        failed = result is not None and result.Check().HasFailed()
        absent = result is None or not result.HasResult()
        if (absent and SHAPES.fullmatch(kind)) or (failed and re.fullmatch("IGES.*Surface", kind)):
            yield f"{_label(model, number, source)} (OpenCASCADE cannot build it)"


def _kind(entity: Any) -> str:
    return entity.DynamicType().Name()


def _label(model: Any, number: int, source: str) -> str:
    """Return an entity's kind, and what it is called in the file."""
    package, _, kind = _kind(model.Value(number)).partition("_")
    if package.startswith("IGES"):
        return f"{kind} D{2 * number - 1}"
    names = _step_names(source)
    return f"{kind} #{int(names[number - 1])}" if len(names) == model.NbEntities() else kind


@cache
def _step_names(source: str) -> list[bytes]:
    """Return the entities' numbers in the file's order. Through OCP, `IdentLabel` gives only 0."""
    return re.findall(rb"#(\d+)\s*=", Path(source).read_bytes())


if __name__ == "__main__":
    outcome: Part | cr.InputError
    try:
        outcome = transfer(*sys.argv[1:3])
    except cr.InputError as error:
        outcome = error
    Path(sys.argv[3]).write_bytes(pickle.dumps(outcome))

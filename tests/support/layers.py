"""Reads the imports of a source tree, and finds those that break the architecture."""

import ast
import graphlib

LAYERS = [
    "errors",
    "numerics",
    "runtime",
    "algebra",
    "results",
    "bernstein",
    "ranges",
    "solver",
    "geometry",
    "plugins",
    "queries",
    "rendering",
]
COMPILER = {"numba", "llvmlite"}
TOOLKITS = {"geomdl", "trimesh", "pyvista", "vtkmodules", "ezdxf", "svgelements", "OCP"}


def read_sources(root):
    """Return {module name: (whether it is a package, its text)} for the core and the plugins."""
    sources = {}
    for base, pattern in (root, "cadroots/**/*.py"), (root / "integrations", "**/*.py"):
        for path in base.glob(pattern):
            name = ".".join(path.relative_to(base).with_suffix("").parts)
            sources[name.removesuffix(".__init__")] = (
                path.stem == "__init__",
                path.read_text("utf-8"),
            )
    return sources


def imports(module, sources):
    """Yield the modules that a module imports, wherever in its text and however it spells them."""
    is_package, text = sources[module]
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = module.split(".")[: module.count(".") + 1 + is_package - node.level]
            base = ".".join([*(parents if node.level else []), *filter(None, [node.module])])
            for alias in node.names:
                yield f"{base}.{alias.name}" if f"{base}.{alias.name}" in sources else base


def fault(module, target):
    """Return why `module` must not import `target`, or None."""
    (package, layer, *_), (other, part, *_) = (f"{name}.".split(".") for name in (module, target))
    if other in COMPILER and (package, layer) != ("cadroots", "runtime"):
        return "only the runtime imports the compiler"
    if package == "cadroots" and (other in TOOLKITS or other.startswith("cadroots_")):
        return "the core imports no toolkit"
    if other.startswith("cadroots_") and other != package:
        return "one plugin reaches into another"
    if other != "cadroots" or module == "cadroots":
        return None
    if package != "cadroots" or layer in ("cli", "__main__"):
        own = package == "cadroots" and part == "cli"
        return None if own or not part else "it must use the public interface"
    if layer not in LAYERS:
        return "it is in no layer"
    allowed = part in LAYERS[: LAYERS.index(layer) + 1]
    return None if allowed else "it imports from a later layer"


def faults(sources):
    """Return a line for each import that breaks a rule, and for a cycle if there is one."""
    graph = {module: set(imports(module, sources)) for module in sources}
    found = [
        f"{module} imports {target}: {reason}"
        for module, targets in graph.items()
        for target in sorted(targets)
        if (reason := fault(module, target))
    ]
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        found.append(f"a cycle: {' <- '.join(error.args[1])}")
    return found

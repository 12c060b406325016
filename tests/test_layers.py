"""Each layer imports only from those above it."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = ["bernstein", "solver", "geometry", "plugins", "loading", "queries", "cli"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")


def test_the_core_looks_only_upwards():
    wrong = []
    for rank, layer in enumerate(LAYERS):
        paths = [*ROOT.glob(f"cadroots/{layer}.py"), *ROOT.glob(f"cadroots/{layer}/**/*.py")]
        assert paths
        below = [["cadroots", name] for name in LAYERS[rank + 1 :]]
        wrong += [(path, name) for path in paths for name in imports(path) if name[:2] in below]
    assert wrong == []


def test_plugins_and_the_command_line_use_the_public_interface():
    paths = [*ROOT.glob("integrations/**/*.py"), *ROOT.glob("cadroots/cli/*.py")]
    inner = [(path, name) for path in paths for name in imports(path) if name[0] == "cadroots"]
    assert inner
    assert [(path, name) for path, name in inner if name[1:2] not in ([], ["cli"])] == []

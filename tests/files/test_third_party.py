"""A distribution that cadroots has never heard of adds a toolkit and a format by entry points."""

import json
import subprocess
import sys

from tests.support.drawings import assert_near

FILES = {
    "sketchkit.py": """
class Stroke:
    def __init__(self, *points):
        self.points = points
""",
    "cadroots_sketchkit.py": """
import cadroots as cr
from sketchkit import Stroke

def adapt(thing):
    return cr.Curve.polyline(thing.points) if isinstance(thing, Stroke) else NotImplemented

def read(path):
    for line in path.read_text().splitlines():
        kind, *words = line.split()
        if kind == "stroke":
            x0, y0, x1, y1 = map(float, words)
            yield Stroke((x0, y0), (x1, y1))
        else:
            yield kind
""",
    "cadroots_sketchkit-1.0.dist-info/METADATA": "Name: cadroots-sketchkit\nVersion: 1.0\n",
    "cadroots_sketchkit-1.0.dist-info/entry_points.txt": """
[cadroots.adapters]
sketchkit = cadroots_sketchkit:adapt

[cadroots.readers]
.sketch = cadroots_sketchkit:read
""",
    "cross.SKETCH": "stroke 0 0 2 2\nnote hello\nstroke 0 2 2 0\n",
    "script.py": """
import sys
import cadroots as cr
from cadroots.cli import main
from sketchkit import Stroke

class Mine(Stroke):
    pass

assert "cadroots_sketchkit" not in sys.modules
print(cr.intersect(Stroke((0, 0), (4, 0)), Mine((3, -1), (3, 1))).points.tolist())
sys.exit(main(["intersect", "cross.SKETCH", "--json"]))
""",
}


def test_entry_points_are_found(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert run.returncode == 0, run.stderr
    adapted, loaded = map(json.loads, run.stdout.splitlines())
    assert_near(adapted, [[3, 0]])
    assert_near([contact["point"] for contact in loaded["contacts"]], [[1, 1]])
    assert "left out 1 note" in run.stderr

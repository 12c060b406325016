"""The examples of the README and the manual run, and their links lead somewhere."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = {
    page.name: "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S))
    for page in PAGES
}


@pytest.mark.parametrize("name", [name for name, code in EXAMPLES.items() if code])
def test_examples(name, tmp_path, monkeypatch, request):
    code = EXAMPLES[name]
    if re.search(r"plot\(|Plotter|\.vis\b", code):
        request.getfixturevalue("opengl")
        monkeypatch.setattr("pyvista.OFF_SCREEN", True)
    monkeypatch.chdir(tmp_path)
    Path("example.py").write_text(code, "utf-8")
    runpy.run_path("example.py")
    for picture in re.findall(r'screenshot="([^"]+)"', code):
        assert Path(picture).stat().st_size > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []

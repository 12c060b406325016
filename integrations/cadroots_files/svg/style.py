"""The CSS cascade, for the properties that move, size, hide or colour geometry."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cadroots_files.svg.document import Element

_ONLY_IN_CSS = ("translate", "rotate", "scale", "offset", "offset-path")
_PROPERTIES = {
    *_ONLY_IN_CSS,
    *("stroke", "color", "overflow"),
    *("display", "visibility", "clip-path", "mask"),
    *("marker", "marker-start", "marker-mid", "marker-end"),
    *("transform", "transform-origin", "transform-box"),
    *("x", "y", "width", "height", "cx", "cy", "r", "rx", "ry", "d"),
}
_COMMENT = re.compile(r"/\*.*?(?:\*/|$)|<!--|-->", re.DOTALL)
_PIECE = re.compile(r"""[{};]|(?:"[^"]*"|'[^']*'|[^{};])+""")
_IMPORTANT = re.compile(r"!\s*important$", re.IGNORECASE)
_SELECTOR_PART = re.compile(
    r"""\s*(?P<combinator>[>+~])\s*|(?P<descendant>\s+)|(?P<tag>[\w-]+|\*)|\#(?P<id>[\w-]+)
    |\.(?P<word>[\w-]+)|:(?P<state>root|first-child|last-child|hover|focus|active|target)(?![\w-])
    |\[\s*(?P<attribute>[\w-]+)\s*(?:(?P<operator>[~^$*]?=)\s*
        (?P<value>"[^"]*"|'[^']*'|[\w-]+)\s*)?\]""",
    re.VERBOSE,
)

Declarations = list[tuple[str, str, bool]]
"""Each has a property, its value, and whether it is marked important."""


class _Step(NamedTuple):
    """Tests on one element, and the combinator that leads to it from the step on its left."""

    combinator: str
    tests: list[re.Match[str]]


class _Rule(NamedTuple):
    priority: tuple[int, int, int, int]
    steps: list[_Step]
    declarations: Declarations


class Styles:
    """The style sheets of a file. `left_out` names each part of them that could not be applied."""

    def __init__(self, sheets: Iterable[str]) -> None:
        self.left_out: list[str] = []
        self._rules: defaultdict[str, list[_Rule]] = defaultdict(list)
        rules = (rule for sheet in sheets for rule in self._split(sheet))
        for order, (selectors, declarations) in enumerate(rules):
            for selector in selectors.split(","):
                steps = _steps(selector.strip())
                if steps is None:
                    self.left_out.append("style rule with an unsupported selector")
                else:
                    rule = _Rule((*_specificity(steps), order), steps, declarations)
                    self._rules[_key(steps[-1])].append(rule)

    def properties(self, element: Element) -> dict[str, str]:
        """Return the element's attributes, with the values that styles give in their place."""
        attributes = element.attributes
        words = attributes.get("class", "").split()
        keys = ["*", element.tag, f"#{element.id}", *(f".{word}" for word in words)]
        rules = [rule for key in keys for rule in self._rules.get(key, ())]
        declarations = [
            declaration
            for rule in sorted(rules, key=lambda rule: rule.priority)
            if _matches(rule.steps, element)
            for declaration in rule.declarations
        ]
        declarations += _declarations(_COMMENT.sub("", attributes.get("style", "")).split(";"))
        declarations.sort(key=lambda declaration: declaration[2])
        given = {name: value for name, value in attributes.items() if name not in _ONLY_IN_CSS}
        return given | {name: value for name, value, _ in declarations}

    def _split(self, sheet: str) -> Iterator[tuple[str, Declarations]]:
        """Yield the selectors and declarations of each rule that holds on every screen."""
        headers: list[str] = []
        statements: list[str] = []
        text = ""
        for piece in _PIECE.findall(_COMMENT.sub("", sheet)):
            if piece == "{":
                headers.append(text)
            elif piece in (";", "}"):
                statements.append(text)
                if text.lower().startswith("@import"):
                    self.left_out.append("external style sheet")
            if piece == "}" and headers:
                selectors, declarations = headers.pop(), _declarations(statements)
                conditions = {" ".join(header.lower().split()) for header in headers}
                statements = []
                if declarations and conditions <= {"@media all", "@media screen"}:
                    yield selectors, declarations
                elif declarations and "@media print" not in conditions:
                    self.left_out.append("conditional style rule")
            text = "" if piece in ("{", "}", ";") else piece.strip()


def _declarations(statements: Iterable[str]) -> Declarations:
    found = []
    for statement in statements:
        name, _, value = statement.partition(":")
        name = name.strip().lower()
        if name in _PROPERTIES:
            value, marks = _IMPORTANT.subn("", value.strip())
            found.append((name, value.strip(), marks > 0))
    return found


def _steps(selector: str) -> list[_Step] | None:
    """Parse a selector, or return None if it has a form that is not supported."""
    steps = [_Step("", [])]
    position = 0
    while position < len(selector):
        part = _SELECTOR_PART.match(selector, position)
        if part is None:
            return None
        if part["combinator"] or part["descendant"]:
            steps.append(_Step(part["combinator"] or " ", []))
        else:
            steps[-1].tests.append(part)
        position = part.end()
    return steps if all(step.tests for step in steps) else None


def _specificity(steps: list[_Step]) -> tuple[int, int, int]:
    tests = [test for step in steps for test in step.tests if test[0] != "*"]
    ids, tags = (sum(bool(test[kind]) for test in tests) for kind in ("id", "tag"))
    return ids, len(tests) - ids - tags, tags


def _key(step: _Step) -> str:
    """Return what to file a rule under, so that each element meets only the rules that may fit."""
    keys = (test[0] for kind in ("id", "word", "tag") for test in step.tests if test[kind])
    return next(keys, "*")


def _matches(steps: list[_Step], element: Element) -> bool:
    """Match from the right, keeping every element that the steps so far can have come from."""
    candidates = {element}
    for combinator, tests in reversed(steps):
        passed = [other for other in candidates if all(_passes(test, other) for test in tests)]
        if not passed:
            return False
        candidates = set()
        for other in passed if combinator else ():
            related = other.parent if combinator in " >" else other.previous
            while related is not None and related not in candidates:
                candidates.add(related)
                related = {" ": related.parent, "~": related.previous}.get(combinator)
    return True


def _passes(test: re.Match[str], element: Element) -> bool:
    if test["tag"]:
        return test["tag"] in ("*", element.tag)
    if test["id"]:
        return test["id"] == element.id
    if test["word"]:
        return test["word"] in element.attributes.get("class", "").split()
    if test["state"]:
        return {
            "root": element.parent is None,
            "first-child": element.previous is None,
            "last-child": element.parent is None or element.parent.children[-1] is element,
        }.get(test["state"], False)  # nothing is pointed at or clicked
    actual = element.attributes.get(test["attribute"])
    if actual is None or not test["operator"]:
        return actual is not None
    value = test["value"].strip("\"'")
    return {
        "=": actual == value,
        "~=": value in actual.split(),
        "^=": actual.startswith(value),
        "$=": actual.endswith(value),
        "*=": value in actual,
    }[test["operator"]]

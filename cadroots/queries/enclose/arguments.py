"""Reads the box or simplex of `enclose` into names and exact coordinates."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from cadroots.algebra.grammar import MAX_VARIABLES
from cadroots.algebra.parser import natural_order
from cadroots.algebra.tokens import called_functions, tokenize
from cadroots.errors import InputError
from cadroots.numerics.checks import as_items
from cadroots.numerics.rounding import as_fraction
from cadroots.queries.variables import variable_names, variable_ranges

Columns = dict[str, list[Fraction]]
"""For each variable, the two ends of its side, or its coordinate at each vertex."""


def read_box(box: Any, expression: Any, variables: Any) -> Columns:
    """Read {name: (lo, hi)}, or one (lo, hi) for each variable."""
    if not isinstance(box, Mapping):
        sides = as_items(box, "box", "a mapping such as {'x': (0, 1)}")
        box = dict(zip(_names(expression, variables, len(sides), "box"), sides, strict=True))
    elif variables is not None:
        raise InputError("variables cannot be given when box names them")
    columns = _columns(variable_ranges(box), "box")
    for name, ends in columns.items():
        if ends[0] > ends[1]:
            raise InputError(f"box[{name!r}] is empty: lo is above hi")
    return columns


def read_simplex(simplex: Any, expression: Any, variables: Any) -> Columns:
    """Read vertices that are rows or mappings, or {name: its coordinate at each vertex}."""
    named = isinstance(simplex, Mapping)
    if not named:
        vertices = as_items(simplex, "simplex", "a list of vertices")
        named = bool(vertices) and all(isinstance(vertex, Mapping) for vertex in vertices)
        if named:
            if any(vertex.keys() != vertices[0].keys() for vertex in vertices):
                raise InputError("simplex: every vertex must name the same variables")
            simplex = {name: [vertex[name] for vertex in vertices] for name in vertices[0]}
        else:
            rows = [as_items(v, f"simplex[{i}]", "a point") for i, v in enumerate(vertices)]
            if len(set(map(len, rows))) != 1:
                raise InputError("simplex must have vertices, all with equally many coordinates")
            names = _names(expression, variables, len(rows[0]), "simplex")
            simplex = dict(zip(names, zip(*rows, strict=True), strict=True))
    if named and variables is not None:
        raise InputError("variables cannot be given when simplex names them")
    columns = _columns(simplex, "simplex")
    counts = set(map(len, columns.values()))
    if len(counts) != 1:
        raise InputError("simplex must give each variable a coordinate at every vertex")
    if not 1 <= (count := counts.pop()) <= len(columns) + 1:
        raise InputError(
            f"simplex has {count} vertices, but in {len(columns)} variables a simplex has from 1 "
            f"to {len(columns) + 1}; cut a polytope into simplices"
        )
    return columns


def _columns(mapping: Mapping[Any, Any], name: str) -> Columns:
    if len(mapping) > MAX_VARIABLES:
        raise InputError(f"{name} has {len(mapping)} variables; the limit is {MAX_VARIABLES}")
    columns = {}
    for label, values in zip(variable_names(mapping, name), mapping.values(), strict=True):
        place = f"{name}[{label!r}]"
        columns[label] = [
            as_fraction(x, place) for x in as_items(values, place, "a sequence of numbers")
        ]
    return columns


def _names(expression: Any, variables: Any, count: int, name: str) -> Sequence[str]:
    """Name `count` unnamed coordinates: as given, or else as the expression suggests."""
    if variables is not None:
        labels = variable_names(as_items(variables, "variables", "a list of names"), "variables")
        if len(labels) != count:
            raise InputError(
                f"variables has {len(labels)} names, but {name} has {count} coordinates"
            )
        return labels
    tokens, used = tokenize(expression, "expression")
    if isinstance(expression, str):  # pi is a variable only where a polynomial needs one more
        functions = called_functions(tokens)
        used -= functions | ({"pi"} if functions or len(used) != count else set())
    if len(used) == count:
        return natural_order(used)
    if count <= 3 and used <= set("xyz"[:count]):
        return list("xyz"[:count])
    # A numbered family will do if its first or last member shows where the numbers start.
    stem = re.sub("[0-9]+$", "", min(used, default="x"))
    families = [[f"{stem}{i + first}" for i in range(count)] for first in (0, 1)]
    fitting = [family for family in families if used <= set(family)]
    if len(fitting) == 1 or not used:
        return fitting[0]
    raise InputError(
        f"{name} has {count} coordinates, but the expression has {len(used)} names "
        f"({', '.join(natural_order(used)):.80}); say which is which with variables=[...]"
    )

"""Method names, the bit flags that kernels take in their place, and a query's other settings.

A method is a sum of parts such as "rd+rdl+rds+d1": any reductions and proofs, at most one split
rule and at most one refiner.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cadroots.bernstein.univariate import (
    REFINE_CASTELJAU,
    REFINE_HORNER,
    REFINE_HULL,
    REFINE_SECANT,
)
from cadroots.errors import InputError
from cadroots.runtime.schedule import Schedule

_bits = (REFINE_HULL << bit for bit in itertools.count(1))
PLAIN, HULL, GLOBAL_SIGNS, GLOBAL, PARTIAL, LOCAL, NEWTON, VERTEX = itertools.islice(_bits, 8)
SEVERAL, FINISH, MIRANDA, CONES = itertools.islice(_bits, 4)
SPLIT_GEOMETRY, SPLIT_CYCLE, SPLIT_SUM, SPLIT_MAX, OFF_CENTRE = itertools.islice(_bits, 5)
RENEWABLE = next(_bits)
"""It is no part of a name: it says that the caller can expand the exact input again."""

REDUCING = PLAIN | HULL | GLOBAL | PARTIAL | LOCAL | NEWTON
AUTO = PLAIN | LOCAL | GLOBAL | FINISH | SPLIT_SUM | OFF_CENTRE
DEFAULT_PARTS = AUTO | RENEWABLE

REDUCTIONS = {
    "sbd": 0,
    "sbds": GLOBAL_SIGNS,
    "rd": PLAIN,
    "rds": GLOBAL,
    "rdp": PARTIAL,
    "rdl": LOCAL,
    "ipp": HULL,
    "newton": NEWTON,
    "newton-vertex": NEWTON | VERTEX,
}
EXTRAS = {
    "multi": SEVERAL,
    "finish": FINISH,
    "miranda": FINISH | MIRANDA,
    "cones": FINISH | CONES,
}
SPLIT_RULES = {
    "widest": 0,
    "geometry": SPLIT_GEOMETRY,
    "c": SPLIT_CYCLE,
    "d1": SPLIT_SUM,
    "d2": SPLIT_MAX,
}
REFINERS = {
    "refine-newton": 0,
    "refine-casteljau": REFINE_CASTELJAU,
    "refine-horner": REFINE_HORNER,
    "refine-secant": REFINE_SECANT,
    "refine-hull": REFINE_HULL,
}
_PARTS = REDUCTIONS | EXTRAS | SPLIT_RULES | REFINERS
_VALID = (
    f"valid methods are auto, polytope (in solve only), and sums such as 'rd+rdl+rds' of "
    f"{', '.join(REDUCTIONS)}, to which may be added {', '.join(EXTRAS)}, one split rule "
    f"({', '.join(SPLIT_RULES)}) and one refiner ({', '.join(REFINERS)})"
)


def parse_method(name: Any) -> int:
    """Return the flags of a method, or raise `InputError` with a list of the valid ones."""
    if not isinstance(name, str):
        raise InputError(f"method must be a string, got {type(name).__name__}; {_VALID}")
    return _flags(name)


@functools.lru_cache(maxsize=256)
def _flags(name: str) -> int:
    parts = {part.strip() for part in name.lower().split("+")}
    if parts == {"auto"}:
        return AUTO
    if not parts <= _PARTS.keys():
        raise InputError(f"unknown method {name!r}; {_VALID}")
    if not parts & REDUCTIONS.keys():
        raise InputError(f"method {name!r} names no reduction; {_VALID}")
    for kind, choices in (("split rule", SPLIT_RULES), ("refiner", REFINERS)):
        if len(parts & choices.keys()) > 1:
            raise InputError(f"method {name!r} names more than one {kind}; {_VALID}")
    return functools.reduce(int.__or__, (_PARTS[part] for part in parts))


def as_method(name: Any, *, polytope: bool = False) -> str:
    """Check a method's name and return it in lower case. `polytope` allows that method too."""
    if not (polytope and isinstance(name, str) and name.strip().lower() == "polytope"):
        parse_method(name)
    return str(name).strip().lower()


@dataclass(frozen=True)
class Settings:
    """The options of a query. `schedule` draws no progress; `report` takes the part done."""

    method: str
    tol: float
    max_boxes: int | None
    trace: bool
    schedule: Schedule
    report: Callable[[float], None] | None

    def aside(self, tol: float, max_boxes: int) -> "Settings":
        """Return the settings for a search that only informs this one, and leaves no record."""
        method = "polytope" if self.method == "polytope" else "auto"
        return Settings(method, tol, max_boxes, False, self.schedule, None)

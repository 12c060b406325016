"""Judges what the search has isolated against the system as written, on the caller's exact box."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from cadroots.algebra.derivatives import derivative
from cadroots.algebra.exact_values import EXACT_ZERO, exact_values
from cadroots.algebra.expression import ABS, MINIMUM
from cadroots.numerics.arrays import Bools, Floats
from cadroots.numerics.boxes import centres, clipped, contained, meet, widths
from cadroots.numerics.rounding import float_above, float_below
from cadroots.ranges.tape import KINKED, SMOOTH, UNBOUNDED_SLOPE, Tape
from cadroots.solver.answers import Answers
from cadroots.solver.clusters import distinct, enclosures
from cadroots.solver.elementary.conditions import Conditions, Linearisation
from cadroots.solver.elementary.newton import newton_image, tightened
from cadroots.solver.reduction.certify import Proof

_SIMPLE_DENOMINATOR = 10**6
"""The largest denominator of a point that is tried as an exact root."""

_MAX_TAYLOR_ORDER = 6
"""The highest multiplicity at which an exact root is shown to be alone."""

_MAX_DERIVATIVE_WORK = 300_000
"""Each derivative is several times as long as the last, so a long one is not differentiated."""

_TrialPoint = list[Fraction | None]


def add_isolated(
    answers: Answers, system: Conditions, regions: Floats
) -> tuple[list[Proof], Floats]:
    """Report the solutions in `isolating_regions`. Return their proofs, and boxes left in doubt."""
    size = system.tape.batch
    proofs = [
        Proof(box, region, centres(box))
        for batch in np.split(regions, range(size, len(regions), size))
        for box, region in zip(tightened(system, batch), batch, strict=True)
        if (widths(box) >= 0).all() and meet(box, system.box)
    ]
    proofs, doubtful = distinct(proofs, system.n)
    for boxes in np.split(enclosures(proofs, system.n), range(size, len(proofs), size)):
        _add_enclosures(answers, system, boxes)
    return proofs, clipped(doubtful, system.box)


def _add_enclosures(answers: Answers, system: Conditions, boxes: Floats) -> None:
    """Each box holds at most one root of the cleared equations; exactly one if they are square.

    That root is a solution if it is in the caller's box, everything is defined there, and the
    inequalities hold. Where bounds cannot tell, an exact root in the box is that root, and can.
    """
    form = system.linearised(boxes)
    states = form.whole.states
    simple = (states[:, system.written] == SMOOTH).all(axis=1) & (states <= UNBOUNDED_SLOPE).all(
        axis=1
    )
    simple &= _is_regular(form.of(slice(None), system.written))
    satisfied = system.satisfied(form.whole)
    solves = satisfied.all(axis=1) & contained(boxes, system.inner) & (system.m == system.n)
    for k in np.flatnonzero(~system.excluded(boxes, form)):
        box, point, proved = clipped(boxes[k], system.box), centres(boxes[k]), solves[k]
        if not (proved and simple[k]) and (root := _exact_root(system, boxes[k])) is not None:
            verdict = _verdict(system, root, satisfied[k])
            if verdict is False:
                continue
            point, proved = np.array(root[: system.n], float), verdict is True
        elif proved:
            point[(box[:, 0] <= 0) & (box[:, 1] >= 0)] = 0
        answers.add(box, point, bool(proved and simple[k]))


def add_place(answers: Answers, system: Conditions, box: Floats) -> None:
    """Report a box that could not be excluded, at an exact root if it has a simple one."""
    root = _exact_root(system, box)
    if root is None:
        answers.add(box, centres(box), False)
        return
    if system.n == 1 and root[0] is not None:
        below, above = float_below(root[0]), float_above(root[0])
        sides = np.array([[(box[0, 0], above)], [(below, box[0, 1])]])
        if _is_only_root(system, sides[widths(sides[:, 0]) > 0], root):
            if _verdict(system, root, np.zeros(len(system.inequalities), bool)) is False:
                return
            box = np.array([[below, above]])
    answers.add(box, np.array(root[: system.n], float), False)


def _is_only_root(system: Conditions, sides: Floats, root: _TrialPoint) -> bool:
    """Try Taylor's theorem on the first cleared equation, g, in intervals that hold a root r.

    If g and its derivatives below order k vanish at r, then g(x) is (x - r)^k / k! times a value
    of the k-th, and so has no other zero where that one has none. For k = 1, g may have kinks.
    """
    top = system.cleared_equations[0]
    for _ in range(_MAX_TAYLOR_ORDER):
        if not _vanish(system, [top], root):
            break
        tape = Tape(system.graph, [top], 1)
        _, slopes, states = tape.bounds(system.with_fixed(sides))
        if (states > KINKED).any():
            break
        if ((slopes[..., 0] > 0) | (slopes[..., 1] < 0)).all():
            return True
        if tape.work > _MAX_DERIVATIVE_WORK or np.isin(tape.code[:, 0], (ABS, MINIMUM)).any():
            break
        top = derivative(system.graph, top, 0)
    return False


def judge_fixed_point(system: Conditions) -> list[bool]:
    """For a box without unknowns: nothing if it is no solution, else whether it is a proved one."""
    boxes = system.box[None]
    form = system.linearised(boxes)
    point = next(_simple_points(system, system.box))
    verdict = _verdict(system, point, system.satisfied(form.whole)[0])
    if verdict is False or system.excluded(boxes, form)[0]:
        return []
    defined = (form.whole.states <= UNBOUNDED_SLOPE).all()
    return [bool(verdict and defined and _vanish(system, system.equations, point))]


def _is_regular(form: Linearisation) -> Bools:
    """Tell where every Jacobian has full rank: |I - Y J| r < r for some positive r."""
    weights = np.ones_like(form.radii)
    regular = np.zeros(len(weights), bool)
    for _ in range(3):  # as in a power iteration, for unknowns of very different sizes
        spread = newton_image(form._replace(radii=weights)).spread
        regular |= (2 * spread < weights).all(axis=1)
        if regular.all():
            break
        weights = 1 + 4 * spread
    return regular


def _simple_points(system: Conditions, box: Floats) -> Iterator[_TrialPoint]:
    """Yield points of a box made of simple fractions, or of the exact ends of the caller's box."""
    fixed = [low.exact for low, _ in system.ends[system.n :]]
    simple: _TrialPoint = []
    on_faces: _TrialPoint = []
    for (low, high), ends in zip(box.tolist(), system.ends, strict=False):
        middle = (Fraction(low) + Fraction(high)) / 2
        nearby = [middle.limit_denominator(q) for q in (1, 1000, _SIMPLE_DENOMINATOR)]
        simple.append(next((x for x in nearby if low <= x <= high), middle))
        faces = [end.exact for end in ends if end.exact is not None and low <= end.exact <= high]
        on_faces.append(faces[0] if faces else simple[-1])
    yield simple + fixed
    if on_faces != simple:
        yield on_faces + fixed


def _vanish(system: Conditions, tops: list[int], point: _TrialPoint) -> bool:
    return exact_values(system.graph, tops, point) == [EXACT_ZERO] * len(tops)


def _exact_root(system: Conditions, box: Floats) -> _TrialPoint | None:
    """Return a point of the box at which the cleared equations are zero, if they are defined."""
    points = _simple_points(system, box)
    return next((p for p in points if _vanish(system, system.cleared_equations, p)), None)


def _verdict(system: Conditions, point: _TrialPoint, satisfied: Bools) -> bool | None:
    """Tell whether a point is in the box and meets the inequalities; None if that is unknown.

    It is also False if an expression is proved to be undefined there.
    """
    tops = [*(top for top, _ in system.inequalities), *system.equations]
    values = exact_values(system.graph, tops, point)
    if values is None:
        return False
    checks: list[bool | None] = []
    for value, (_, strict), known in zip(values, system.inequalities, satisfied, strict=False):
        if known or value is None or value.pis:
            checks.append(True if known else None)
        else:
            checks.append(value.rational > 0 if strict else value.rational >= 0)
    for x, ends in zip(point[: system.n], system.ends, strict=False):
        for sign, end in zip((1, -1), ends, strict=True):
            assert x is not None
            limits = (end.below, end.above) if end.exact is None else (end.exact,)
            sides = {sign * x >= sign * limit for limit in limits}
            checks.append(sides.pop() if len(sides) == 1 else None)
    return False if False in checks else None if None in checks else True

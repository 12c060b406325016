"""Turns the boxes of a finished search into answers, in the same way for every engine."""

import numpy as np

from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import centres, clipped, contained, hull, meet, padded, widths
from cadroots.results.trace import SearchLog
from cadroots.runtime.budget import Budget
from cadroots.solver.answers import Answers, Outcome
from cadroots.solver.clusters import clusters, distinct, groups, unexplained
from cadroots.solver.methods import AUTO
from cadroots.solver.reduction.calls import LEAST_TOL
from cadroots.solver.reduction.certify import Proof
from cadroots.solver.reduction.split import FLOAT_RESOLUTION
from cadroots.solver.search import REFINEMENT, BoxSearch

_LONG_GROUP = 32
"""Shorter groups of boxes are searched more closely before they are tested for being a curve.

Longer ones that are no curve lie along contact of high order, where elimination pays.
"""

_CLOSER_BOXES = 100_000
"""The budget for searching an undecided group again. What it leaves is reported as undecided."""

_TINY_GROUP_BOXES = 8000
"""A group that is tiny against the search box holds few roots, and has this smaller budget."""

_LAST_BOXES = 48
"""For a last look without a tolerance. A multiple root at zero would take any number."""


def finish(search: BoxSearch, box: Floats, tol: float) -> Outcome:
    """Return each root in the searched box once, and coverings of what is not isolated."""
    log = search.log
    answers = Answers(len(box))
    answers.unvisited += search.waiting + search.uncovered_curves
    if search.underdetermined:
        for boxes in search.small:
            answers.add_covering(boxes)
        return answers.outcome(log)

    proofs, doubtful = distinct(search.proofs, len(box))
    small = unexplained(np.concatenate([*search.small, clipped(doubtful, box)]), proofs)
    undecided = search.multiple_roots
    if len(small) or undecided:
        small, found = _without_curves(search, small, answers), list(proofs)
        if search.method != AUTO:  # a stronger method may get further
            small, undecided = np.concatenate([small, *undecided]), []
        for members in clusters(small):
            undecided += _look_closer(search, small[members], found, answers)
        if search.square and undecided:
            rest = np.concatenate(undecided)
            undecided = [_look_last(search, rest[members], found) for members in clusters(rest)]
        proofs, doubtful = distinct(found, len(box))
        undecided.append(clipped(doubtful, box))
    for proof in proofs:
        _add_root(search, proof, box, tol, answers)
    if undecided:
        rest = unexplained(np.concatenate(undecided), proofs)
        for members in clusters(rest, tol):
            _add_undecided(search, hull(rest[members]), answers)
    return answers.outcome(log)


def _without_curves(search: BoxSearch, boxes: Floats, answers: Answers) -> Floats:
    """Report long connected groups that are curves, before anything near them is joined on."""
    keep = np.ones(len(boxes), bool)
    for members in groups(boxes):
        if len(members) >= _LONG_GROUP and search.is_continuum(boxes[members]):
            answers.add_covering(boxes[members])
            keep[members] = False
    return boxes[keep]


def _look_closer(
    search: BoxSearch, boxes: Floats, proofs: list[Proof], answers: Answers
) -> list[Floats]:
    """Settle a group of undecided boxes. Adds to `proofs` and `answers`; returns what is left."""
    log, around = search.log, hull(boxes)
    if not log.budget.exhausted():
        tol = min(search.tol, widths(around).max()) * REFINEMENT
        closer = search.another(search.system, around, tol, log)
        closer.scale = search.scale
        if len(boxes) >= _LONG_GROUP:
            closer.eliminate()
        passes = _TINY_GROUP_BOXES if search.is_tiny(around) else _CLOSER_BOXES
        closer.run(passes // search.pass_cost)
        proofs += closer.proofs
        unfinished = bool(closer.waiting) and not log.budget.exhausted()
        if closer.uncovered_curves or (unfinished and search.is_continuum(boxes)):
            answers.add_covering(boxes)
            return []
        if not closer.waiting or not log.budget.exhausted():
            return closer.small + closer.multiple_roots + closer.waiting
    answers.unvisited.append(boxes)
    return []


def _look_last(search: BoxSearch, boxes: Floats, proofs: list[Proof]) -> Floats:
    """Try to prove simple roots that are ill-conditioned, or far closer to zero than `tol`.

    Adds to `proofs`; returns what is left of a place.
    """
    around = hull(boxes)
    if search.schedule.expired():
        return boxes
    if (proof := search.prove(around)) is not None:
        proofs.append(proof)
        return boxes[:0]
    last = search.another(search.system, around, 0.0, SearchLog(Budget(_LAST_BOXES)))
    last.run(_LAST_BOXES)
    proofs += last.proofs
    left = np.concatenate([boxes[:0], *last.small, *last.waiting])
    return left if last.proofs or not len(left) else boxes


def _sharpen(search: BoxSearch, box: Floats, point: Floats) -> tuple[Floats, Floats] | None:
    """Return a smaller box and a better point for the only root in a box."""
    single = len(box) == len(search.system.equations) == 1
    found = search.system.narrowed(box.item(0), box.item(1), point.item()) if single else None
    if found is not None:
        return found[None, ::2], found[1:2]
    proof = search.prove(box)
    return None if proof is None else (clipped(proof.enclosure, box), proof.point)


def _add_root(search: BoxSearch, proof: Proof, box: Floats, tol: float, answers: Answers) -> None:
    """Tighten a root's enclosure until it is within `tol` and clear of all constraints."""
    enclosure, point = proof.enclosure, proof.point
    while True:
        allowed, inside = search.allows(enclosure), contained(enclosure, box)
        if allowed is False or not (inside or meet(enclosure, box)):
            return
        certified = bool(allowed and inside)
        goal = max(tol, LEAST_TOL) * (1 if certified else REFINEMENT)
        if all(b - a <= max(goal, FLOAT_RESOLUTION * max(-a, b)) for a, b in enclosure.tolist()):
            break
        sharper = _sharpen(search, enclosure, point)
        if sharper is None or not (widths(sharper[0]) < widths(enclosure) / 2).any():
            break
        enclosure, point = sharper
    if not certified:  # on a face, or on the border of an inequality: only exactness can tell
        enclosure = clipped(enclosure, box)
        if (root := search.system.exact_root(enclosure, point)) is not None:
            point, certified = root, True
    elif search.room_in_floats:
        enclosure = _with_room(search, enclosure, proof.region, box, tol)
    answers.add(enclosure, point, certified)


def _with_room(
    search: BoxSearch, enclosure: Floats, region: Floats, box: Floats, tol: float
) -> Floats:
    """Widen a very narrow enclosure if `tol` allows. Its region holds no other root."""
    reach = search.room_in_floats * np.spacing(np.abs(enclosure).max(axis=1))
    wider = clipped(padded(enclosure, np.where(widths(enclosure) < reach, reach, 0.0)), region)
    wider = hull(np.stack([wider, enclosure]))
    clear = (box[:, 0] < wider[:, 0]).all() and (wider[:, 1] < box[:, 1]).all()
    return wider if clear and widths(wider).max() <= tol and search.allows(wider) else enclosure


def _add_undecided(search: BoxSearch, box: Floats, answers: Answers) -> None:
    """Report a place without a proof. An exact root at which the Jacobian has full rank has one."""
    root = search.system.exact_root(box, centres(box))
    if root is None:
        answers.add(box, centres(box), False)
    else:
        answers.add(box, root, search.prove(box) is not None)

"""A solid, an implicit shape or a composite, ready to tell where points lie."""

import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from cadroots.geometry.base import prepared
from cadroots.geometry.bvh import NODE, build_bvh, median_order
from cadroots.geometry.composite import Composite
from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.solid import Solid
from cadroots.numerics.arrays import Floats, Ints, Records, concatenated
from cadroots.queries.broad_phase import BroadPhase
from cadroots.queries.contains.implicit_sides import ImplicitSides
from cadroots.queries.contains.leaves import leaves_of
from cadroots.queries.contains.logic import POINT_PROBE, TOUCH, gates_of
from cadroots.queries.contains.solid_sides import FLUSH, MOST_FACES, SolidTree, classify_probes
from cadroots.queries.raycast.batch import extent_of
from cadroots.queries.raycast.primitives import SOLID_ROW, solid_rows
from cadroots.runtime.budget import Budget

_BOTH_SIDES = np.array([[-1.0], [1.0]])


def probes_at(points: Floats, tolerances: Floats) -> Records:
    """Return probes that belong to no ray and are known to be on no leaf."""
    probes = np.zeros(len(points), POINT_PROBE)
    probes["point"], probes["tolerance"], probes["leaf"] = points, tolerances, -1
    return probes


class Locator:
    """The leaves of a shape by the numbers of their gates. `extents` is for each gate."""

    def __init__(self, shape: Any) -> None:
        self.box = shape._box()
        fold: Callable[..., int] = (
            shape._fold if isinstance(shape, Composite) else lambda leaf, _: leaf(0, shape)
        )
        gates, leaves = gates_of(fold, cache(partial(leaves_of, box=self.box)))
        solids = {k: leaf for k, leaf in leaves.items() if isinstance(leaf, Solid)}
        self.implicits = {k: leaf for k, leaf in leaves.items() if isinstance(leaf, Implicit)}
        self.extents = np.zeros(len(gates))
        rows, nodes = np.empty(0, SOLID_ROW), np.empty(0, NODE)
        if solids:
            rows, bounds = solid_rows(solids)
            self.extents[list(solids)] = extent_of(bounds)
            bounds = _grown(bounds)
            nodes = build_bvh(bounds, median_order(bounds))
        self.tree = SolidTree(gates, rows, nodes, build_bvh(_grown(self.box[None])))
        if self.implicits:
            boxes = np.array([leaf._box() for leaf in self.implicits.values()])
            for leaf, implicit in self.implicits.items():
                if not implicit._is_polynomial:  # its roots are found to a share of this
                    self.extents[leaf] = self.sides_of(leaf).extent
            self._broad_phase = BroadPhase(_grown(boxes))

    def classify(
        self, probes: Records, clock: Budget, *, regular: bool = True, first: bool = False
    ) -> None:
        """Fill in the probes; `classify_probes` explains the options."""
        parts = [self._touches(*part, probes, regular) for part in self._near_implicits(probes)]
        given = concatenated(parts, TOUCH)
        given = given.take(given["place"].argsort(kind="stable"))
        room = np.zeros(MOST_FACES * len(self.tree.solids) + len(self.implicits) + 1, TOUCH)
        tree = self.tree._replace(gates=self.tree.gates.copy())
        done = 0
        while done < len(probes):
            clock.check()
            rest = given[given["place"].searchsorted(done) :] if done else given
            done = classify_probes(tree, rest, regular, first, probes, done, room)

    def sides_of(self, leaf: int) -> ImplicitSides:
        """Return the equation of an implicit leaf."""
        return prepared(self.implicits[leaf], ImplicitSides)

    def _near_implicits(self, probes: Records) -> Iterator[tuple[int, Ints]]:
        """Yield implicit leaves, each with the probes that its box holds."""
        if not (self.implicits and len(probes)):
            return
        boxes = probes["point"][:, None] + _BOTH_SIDES * probes["tolerance"][:, None, None]
        blocks = [block[:2] for block in self._broad_phase.pairs(boxes, 0, len(boxes))]
        places, members = map(np.concatenate, zip(*blocks, strict=True))
        order, leaves = members.argsort(kind="stable"), list(self.implicits)
        present, starts = np.unique(members[order], return_index=True)
        for member, own in zip(present.tolist(), np.split(places[order], starts[1:]), strict=False):
            yield leaves[member], own

    def _touches(self, leaf: int, places: Ints, probes: Records, normals: bool) -> Records:
        equation = self.sides_of(leaf)
        points, tolerances = probes["point"][places], probes["tolerance"][places]
        on = probes["leaf"][places] == leaf
        inside, asked = on.copy(), ~on
        inside[asked], on[asked] = equation.sides(points[asked], tolerances[asked])
        kept = inside | on
        touches = np.zeros(kept.sum(), TOUCH)
        touches["place"], touches["leaf"], touches["on"] = places[kept], leaf, on[kept]
        if normals and on.any():
            sign = self.tree.gates["sign"][leaf]
            touches["normal"][on[kept]] = sign * equation.normals(points[on], tolerances[on])
        return touches


def _grown(bounds: Floats) -> Floats:
    """Return finite (n, 2, 3) bounds that hold what is within each shape's own tolerance of it.

    An extent is at most twice the largest coordinate, and a tilted corner grows by twice as much.
    """
    largest = np.abs(np.where(np.isfinite(bounds), bounds, 0.0)).max(axis=(1, 2), keepdims=True)
    return (bounds + _BOTH_SIDES * 4 * FLUSH * largest).clip(
        -sys.float_info.max, sys.float_info.max
    )

"""Finds the one root of a box by Newton's method, and proves it."""

import numpy as np

from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import centres, hull, padded, widths
from cadroots.solver.polytope.krawczyk import krawczyk_image
from cadroots.solver.polytope.monomials import SparseSystem
from cadroots.solver.reduction.certify import Proof
from cadroots.solver.system import System

SPARSE_NEWTON_STEPS = 12
"""From a box where N contracts, doubling the digits reaches full precision in half as many."""

LEAST_SHARE = 2.0**-200
"""With a `tol` of zero, sides around zero stop at this share of the domain."""

_REGION_MARGINS = 1024, 16, 0
"""A region reaches this many enclosures' widths past its own, to hold others of the same root.
The first margin that can be proved is taken."""


class SparseProver:
    """Proofs about one system in a domain.

    least_radius: of each side of an expansion. One without width makes the linear part singular.
    """

    def __init__(self, system: SparseSystem, exact: System, domain: Floats, tol: float) -> None:
        size = np.abs(domain).max(axis=1)
        finest = np.minimum(tol, size) if tol else LEAST_SHARE * size
        self._system, self.least_radius = system, np.maximum(finest * 2.0**-40, 2.0**-1060)
        self._equations = System(exact.variables, exact.equations, ())

    def prove(self, box: Floats) -> Proof | None:
        """Return a proof whose region holds `box`. Its root may lie outside the box."""
        found = self._polish(box)
        if found is None:
            return None
        enclosure, point = found
        for margin in _REGION_MARGINS:
            region = hull(np.stack([box, padded(enclosure, margin * widths(enclosure))]))
            if self.at_most_one(region):
                return Proof(enclosure, region, point)
        return None

    def allows(self, box: Floats) -> bool | None:
        """Tell whether the inequalities hold on all of a box or on none of it; None if unknown."""
        system = self._system
        if system.equalities == system.height:
            return True
        signs = system.row_ranges(system.expand(box, self.least_radius))[system.equalities :]
        if (signs[:, 1] < 0).any():
            return False
        return True if (signs[:, 0] >= 0).all() else None

    def _polish(self, box: Floats) -> tuple[Floats, Floats] | None:
        """Return a box a few floats wide that is proved to hold a root, and a point in it."""
        system, n = self._system, self._system.count
        point = centres(box)
        margin = self._margin(point)
        for _ in range(SPARSE_NEWTON_STEPS):
            with np.errstate(all="ignore"):
                small = padded(np.column_stack([point, point]), margin)
            if not np.isfinite(small).all():
                return None
            expansion = system.expand(small, self.least_radius)
            image = krawczyk_image(system, expansion)
            if image is None:
                return None
            with np.errstate(all="ignore"):
                point = expansion.centre + expansion.radius * image.step[:n]
                margin = np.maximum(self._margin(point), 4 * expansion.radius * image.spread[:n])
            if image.maps_inside() and image.contracts():
                enclosure = expansion.box(image.ends[:n])
                if system.equalities == system.unknowns:
                    return enclosure, point
                # With more equations than unknowns a fixed point need not be a root.
                root = self._equations.exact_root(enclosure, point)
                return None if root is None else (enclosure, root)
        return None

    def _margin(self, point: Floats) -> Floats:
        return np.maximum(4 * np.spacing(np.abs(point)), self.least_radius)

    def at_most_one(self, box: Floats) -> bool:
        """Tell whether a box is proved to hold at most one root."""
        image = krawczyk_image(self._system, self._system.expand(box, self.least_radius))
        return image is not None and image.contracts()

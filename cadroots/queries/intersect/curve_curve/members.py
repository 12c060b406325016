"""The curves of one argument of a query, as arrays."""

import math
import sys
from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter

import numpy as np

from cadroots.geometry.bvh import NODE
from cadroots.geometry.curve.batch import CurveSequence
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.curve.table import TABLE, nodes_of, table_at
from cadroots.numerics.arrays import Floats, Ints, Records
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.queries.broad_phase import BroadPhase
from cadroots.runtime.kernels import kernel


@kernel
def _read_tables(addresses: Ints, tables: Records, roots: Records) -> None:
    """Copy each table's header and the root of its BVH."""
    for i in range(len(addresses)):
        tables[i] = table_at(addresses[i])
        roots[i] = nodes_of(tables[i])[0]


class CurveList:
    """A sequence of curves, in which None holds the place of something that is no curve."""

    def __init__(self, curves: Sequence[Curve | None]) -> None:
        self.curves = curves
        self._broad_phase: tuple[float, Floats, BroadPhase] | None = None
        if isinstance(curves, CurveSequence):
            self.addresses, self.dimension = curves.batch.tables[1], curves.dimension
            return
        try:
            self.addresses = np.fromiter(map(attrgetter("_address"), curves), np.int64, len(curves))
        except AttributeError:
            self.addresses = np.array([c._address if c else 0 for c in curves], np.int64)

    def __getitem__(self, i: int) -> Curve:
        curve = self.curves[i]
        assert curve is not None
        return curve

    @cached_property
    def present(self) -> Ints:
        return np.flatnonzero(self.addresses)

    @cached_property
    def _copies(self) -> tuple[Records, Records]:
        tables, roots = np.empty(len(self.present), TABLE), np.empty(len(self.present), NODE)
        _read_tables(self.addresses[self.present], tables, roots)
        return tables, roots

    @property
    def tables(self) -> Records:
        """The `Table` of each curve that is present."""
        return self._copies[0]

    @cached_property
    def segment_counts(self) -> Ints:
        """The number of segments of each member."""
        counts = np.zeros(len(self.curves), np.int64)
        counts[self.present] = self.tables["count"]
        return counts

    @cached_property
    def dimension(self) -> int:
        return max(map(attrgetter("_dimension"), filter(None, self.curves)), default=2)

    def tolerances(self, tol: float) -> Floats:
        """Return the tolerance that each curve has with itself; a pair's is at most the greater."""
        default = self.tables["tol"] * self.tables["unit"]
        return default if tol < 0 else np.full_like(default, tol)

    def padded_bounds(self, tol: float) -> Floats:
        """Return (n, 2, 3) bounds that meet if their curves come within their pair's margin.

        A pair's margin is at most the sum of what each curve would have with itself.
        """
        tables, roots = self._copies
        unit, bounds = tables["unit"], np.stack([roots["low"], roots["high"]], axis=1)
        rounding = 2 * tables["max_error"] + 4 * UNIT_ROUNDOFF * abs(bounds).max(axis=(1, 2))
        with np.errstate(over="ignore"):
            pad = self.tolerances(tol) + rounding * unit
            bounds = bounds * unit[:, None, None] + pad[:, None, None] * [[-1.0], [1.0]]
        return bounds.clip(-sys.float_info.max, sys.float_info.max)

    def broad_phase(self, tol: float) -> tuple[Floats, BroadPhase]:
        """Return `padded_bounds` and their BVH. Those of the last `tol` are kept."""
        known = self._broad_phase
        if known is None or known[0] != tol:
            bounds = self.padded_bounds(tol)
            known = self._broad_phase = tol, bounds, BroadPhase(bounds)
        return known[1:]

    def share_of_diagonal(self, share: float) -> float:
        """Return a share of the diagonal of the box around all curves; the whole may overflow."""
        bounds = share * self.padded_bounds(0.0)
        return (
            math.hypot(*(bounds[:, 1].max(axis=0) - bounds[:, 0].min(axis=0))) if len(bounds) else 0
        )

"""The kernels that build the table of one curve, and those of many."""

import math
from typing import Any, NamedTuple

import numpy as np

from cadroots.bernstein.curve_nets import ROW, copy_floats
from cadroots.geometry.bvh import NODE, fill_bvh
from cadroots.geometry.curve.fat_line import end_leg
from cadroots.geometry.curve.flat_segments import CuttingRoom, cut_spans, cutting_room
from cadroots.geometry.curve.spans import CONTROL_POINT, knots_are_sound, prepare_controls
from cadroots.geometry.curve.table import (
    SEGMENT,
    TABLE,
    Table,
    chord_end,
    net_of,
    nodes_of,
    segment_of,
    table_at,
)
from cadroots.geometry.splines import Spline
from cadroots.geometry.tolerance import coordinate_rounding, default_tol, is_kink, working_unit
from cadroots.numerics.arrays import Floats, Ints, Records
from cadroots.numerics.vectors import add_scaled, cross, dot, norm, put, vector
from cadroots.runtime.kernels import allocating, inlined, kernel, subroutine
from cadroots.runtime.memory import array_at, raw

_TABLE_WORDS, _NODE_WORDS, _SEGMENT_WORDS = (kind.itemsize // 8 for kind in (TABLE, NODE, SEGMENT))

_BLOCK_WORDS = 1 << 22
"""Many tables share a block of up to 32 MB. NumPy asks for huge pages for it, and touching small
ones would cost as much as building the tables."""


class _Draft(NamedTuple):
    """A table before its size is known. `header` has one record."""

    header: Records
    controls: Records
    room: CuttingRoom


@allocating
def _draft(points: int, degree: int, segments: int) -> _Draft:
    """Allocate for at least so many segments, and for as many as are likely."""
    room = cutting_room(degree, max(segments, min(degree, 4) * (points - degree) + 8 * degree))
    return _Draft(np.empty(1, TABLE), np.empty(points, CONTROL_POINT), room)


@inlined
def _table_words(segments: int, degree: int) -> int:
    return (
        _TABLE_WORDS
        + (2 * segments - 1) * _NODE_WORDS
        + segments * (_SEGMENT_WORDS + ROW * (degree + 1))
    )


@subroutine
def _link_segments(table: Table, nets: int) -> None:
    """Fill in what depends on a segment's place among the others."""
    length = table.max_error = 0.0
    for index in range(table.count):
        segment = segment_of(table, index)
        segment.net, segment.length_before = nets + 8 * ROW * (table.degree + 1) * index, length
        # Towards a cusp each segment is about a quarter of the last, so the cuts flagged here lie
        # well within the curve's own tolerance of it.
        segment.at_corner = not segment.at_knot and segment.length <= table.tol / 64
        length, table.max_error = length + segment.length, max(table.max_error, segment.error)
    first, last = segment_of(table, 0), segment_of(table, table.count - 1)
    put(table.start, add_scaled(vector(first.origin), 1.0, vector(first.start)))
    put(table.end, add_scaled(vector(last.origin), 1.0, chord_end(last, True)))


@subroutine
def _flag_kinks(table: Table) -> None:
    """Flag each vertex at which the direction jumps, looking past segments that are mere points.

    Such segments make one place. Its kink is flagged where it starts, or at the seam or a jump.
    """
    count, previous = table.count, -1
    for index in range(count):
        previous = index if segment_of(table, index).length > table.tol else previous
    place = 0
    for index in range(count if previous >= 0 else 0):
        before, after = segment_of(table, previous), segment_of(table, index)
        place = index if after.at_jump and place > 0 else place
        if after.length <= table.tol:
            continue
        if previous == index - 1 and not (after.at_knot or before.slack or after.slack):
            previous, place = index, index + 1  # a cut through one leg, with no short legs near it
            continue
        # Rounding the input turns a leg by up to its share of the leg, so tiny legs are skipped.
        noise = max(before.error, after.error, 4 * table.rounding)
        arriving = end_leg(net_of(before), table.degree, True, noise)
        leaving = end_leg(net_of(after), table.degree, False, noise)
        lengths = norm(arriving), norm(leaving)
        sine = norm(cross(arriving, leaving)) / (lengths[0] * lengths[1])
        blur = noise / 4 * (1 / lengths[0] + 1 / lengths[1])
        vertex, reverses = segment_of(table, place), dot(arriving, leaving) <= 0
        if reverses or is_kink(sine, blur):
            vertex.at_corner |= reverses or vertex.at_knot or after.at_knot
        else:  # a whole span that is a mere point was cut for rounding, not for a cusp
            for step in range(1, (index - previous) % count or count):
                cut = segment_of(table, (previous + step) % count)
                cut.at_corner &= cut.span in (before.span, after.span)
        previous, place = index, index + 1


@subroutine
def _measure(controls: Records, points: int) -> tuple[float, float]:
    """Return the diagonal of the control points' bounds and their largest coordinate."""
    square = largest = 0.0
    for k in range(3):
        low, high = math.inf, -math.inf
        for i in range(points):
            x = controls[i].point[k]
            low, high = min(low, x), max(high, x)
        square, largest = square + (high - low) * (high - low), max(largest, max(-low, high))
    return math.sqrt(square), largest


@subroutine
def _prepare(spline: Spline, unit: float, draft: _Draft) -> bool:
    """Fill in the control points and the header, and tell whether the numbers are usable."""
    n, table, controls = len(spline.points), raw(draft.header)[0], raw(draft.controls)
    chosen, unit = unit != 0.0, unit if unit else 1.0
    while True:
        sound = prepare_controls(spline, unit, controls, table.constant)
        diagonal, largest = _measure(controls, n)
        if not (sound and largest < math.inf and knots_are_sound(spline.knots, n, spline.degree)):
            return False
        if chosen or working_unit(largest) == 1.0:
            break
        chosen, unit = True, working_unit(largest)
    table.degree, table.unit, table.diameter = spline.degree, unit, diagonal
    table.rounding = coordinate_rounding(largest)
    table.tol = default_tol(diagonal, table.rounding)
    return True


@inlined
def _cut(spline: Spline, degree: int, draft: _Draft) -> int:
    """Return the number of segments. The draft is finished if it has room for them."""
    table, controls = raw(draft.header)[0], raw(draft.controls)
    table.count = cut_spans(controls, raw(spline.knots), len(spline.points), degree, draft.room)
    return table.count


@subroutine
def _write_table(draft: _Draft, address: int) -> None:
    _copy_words(draft.header.ctypes.data, address, _TABLE_WORDS)
    table, room = table_at(address), draft.room
    count, size = table.count, ROW * (table.degree + 1)
    table.nodes = address + 8 * _TABLE_WORDS
    table.segments = table.nodes + 8 * _NODE_WORDS * (2 * count - 1)
    nets = table.segments + 8 * _SEGMENT_WORDS * count
    _copy_words(room.segments.ctypes.data, table.segments, count * _SEGMENT_WORDS)
    _copy_words(room.nets.ctypes.data, nets, count * size)
    fill_bvh(nodes_of(table), raw(room.bounds), count)
    _link_segments(table, nets)
    _flag_kinks(table)


@inlined
def _copy_words(source: int, target: int, count: int) -> None:
    words = array_at(np.float64, np.int64(source), count), array_at(np.float64, target, count)
    copy_floats(words[0], 0, words[1], 0, count)


@kernel
def build_table(
    points: Floats, weights: Floats, weighted: bool, knots: Floats, degree: int, unit: float
) -> tuple[Floats, int]:
    """Return the block of a `Spline`'s table and its address, or 0 if the numbers are unusable.

    With `unit` 0 it is chosen here. The fields come one by one, since making a curve is short
    enough for a named tuple's cost to show.
    """
    spline, count = Spline(points, weights, weighted, knots, degree), 0
    while True:
        draft = _draft(len(points), degree, count)
        if not _prepare(spline, unit, draft):
            return np.empty(0), 0
        count = _cut(spline, degree, draft)
        if count <= len(draft.room.segments):
            break
    block = np.empty(_table_words(count, degree))
    address: Any = np.int64(block.ctypes.data)
    _write_table(draft, address)
    return block, address


@allocating
def spline_in(splines: Spline, k: int) -> Spline:
    """Return one of many splines, whose arrays have a row for each; the knots may have just one."""
    points, weights, weighted, knots, degree = splines
    return Spline(points[k], weights[k], weighted, knots[k % len(knots)], degree)


@kernel
def first_unusable(splines: Spline) -> int:
    """Return the first of many splines that has no table, or else their number."""
    draft = _draft(splines.points.shape[1], splines.degree, 0)
    for k in range(len(splines.points)):
        if not _prepare(spline_in(splines, k), 0.0, draft):
            return k
    return len(splines.points)


@kernel
def _fill_block(splines: Spline, first: int, block: Floats, addresses: Ints) -> tuple[int, int]:
    """Build tables from `first` on while they fit. Return the next, and the words that it needs."""
    points, degree = splines.points.shape[1], splines.degree
    draft, used = _draft(points, degree, 0), 0
    for k in range(first, len(addresses)):
        spline = spline_in(splines, k)
        while True:
            _prepare(spline, 0.0, draft)
            # With the degree a constant, cubics are built 1.25 times as fast.
            count = _cut(spline, 3, draft) if degree == 3 else _cut(spline, degree, draft)
            if count <= len(draft.room.segments):
                break
            draft = _draft(points, degree, count)
        words = _table_words(count, degree)
        if used + words > len(block):
            return k, words
        addresses[k], used = np.int64(block.ctypes.data) + 8 * used, used + words
        _write_table(draft, addresses[k])
    return len(addresses), 0


def build_tables(splines: Spline) -> tuple[list[Floats], Ints]:
    """Return the block and the address of the table of each of many usable splines."""
    (count, points, _), degree = splines.points.shape, splines.degree
    blocks: list[Floats] = []
    addresses, words = np.zeros(count, np.int64), _table_words(3 * (points - 1), degree)
    while (done := len(blocks)) < count:
        block = np.empty(max(min(words * (count - done), _BLOCK_WORDS), words))
        reached, words = _fill_block(splines, done, block, addresses)
        blocks += [block] * (reached - done)
    return blocks, addresses

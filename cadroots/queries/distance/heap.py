"""A binary heap of the rows of an array, least first by their first two entries."""

from cadroots.bernstein.curve_nets import copy_floats
from cadroots.numerics.arrays import Floats
from cadroots.runtime.kernels import inlined, subroutine


@inlined
def _precedes(heap: Floats, i: int, j: int) -> bool:
    return heap[i, 0] < heap[j, 0] or (heap[i, 0] == heap[j, 0] and heap[i, 1] < heap[j, 1])


@subroutine
def _swap(heap: Floats, i: int, j: int) -> None:
    for k in range(heap.shape[1]):
        heap[i, k], heap[j, k] = heap[j, k], heap[i, k]


@subroutine
def push_row(heap: Floats, count: int, row: Floats) -> int:
    """Add a copy of a row to the first `count`, and return their new number."""
    copy_floats(row, 0, heap[count], 0, heap.shape[1])
    at = count
    while at > 0 and _precedes(heap, at, (at - 1) >> 1):
        _swap(heap, at, (at - 1) >> 1)
        at = (at - 1) >> 1
    return count + 1


@subroutine
def pop_row(heap: Floats, count: int, row: Floats) -> int:
    """Move the least of the first `count` rows to `row`, and return their new number."""
    count, at = count - 1, 0
    copy_floats(heap[0], 0, row, 0, heap.shape[1])
    _swap(heap, 0, count)
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += int(child + 1 < count and _precedes(heap, child + 1, child))
        if not _precedes(heap, child, at):
            break
        _swap(heap, at, child)
        at = child
    return count

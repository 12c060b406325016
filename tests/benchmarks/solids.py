"""Rays at a block with flush holes: how the cost of a ray grows with their number."""

import time
from functools import partial

import cadroots as cr
from tests.benchmarks.timing import print_table, side_by_side
from tests.support.composites import drilled_block, motion, moved
from tests.support.workloads import camera_rays

SIDE, COUNTS = 256, (10, 100, 1000)


def row(name, implicit=False, matrix=None, all_hits=False):
    origins, directions = camera_rays(SIDE, 1.0)
    blocks = [drilled_block(count, implicit)[0] for count in COUNTS]
    if matrix is not None:
        blocks = [block.transformed(matrix) for block in blocks]
        origins, directions = moved(origins, matrix), directions @ matrix[:3, :3].T
    start = time.process_time()
    cr.raycast(blocks[-1], origins[0], directions[0])
    preparation = time.process_time() - start
    cast = partial(cr.raycast, origins=origins, directions=directions, all_hits=all_hits, workers=1)
    jobs = {count: partial(cast, block) for count, block in zip(COUNTS, blocks, strict=True)}
    results = side_by_side(jobs, clock=time.process_time).values()
    times = [1e6 * seconds / SIDE**2 for seconds, _ in results]
    few, _, many = (len(hits) for _, hits in results)
    ratios = f"{times[-1] / times[0]:.1f}x", f"{many / few:.1f}x"
    return [name, *(f"{t:.2f}" for t in times), *ratios, f"{preparation:.2f}"]


if __name__ == "__main__":
    cr.raycast(drilled_block(2)[0], (0, 0, 1), (0, 0, -1))
    print_table(
        ["µs a ray", *(f"{n} holes" for n in COUNTS), "Cost, 1000 to 10", "Hits", "Preparing, s"],
        [
            row("`Solid` holes"),
            row("The same, tilted", matrix=motion(0)),
            row("`Implicit` holes", implicit=True),
            row("`Solid` holes, all hits", all_hits=True),
        ],
    )

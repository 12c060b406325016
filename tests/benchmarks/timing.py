"""Timing and reporting for the benchmarks."""

import time

from cadroots.runtime.tiers import always_compile

always_compile()


def side_by_side(jobs, rounds=5, clock=time.perf_counter):
    """Run each job once to warm up, then in turns; return {name: (best seconds, last result)}."""
    results = {name: job() for name, job in jobs.items()}
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds):
        for name, job in jobs.items():
            start = clock()
            results[name] = job()
            best[name] = min(best[name], clock() - start)
    return {name: (best[name], results[name]) for name in jobs}


def print_table(header, rows):
    """Print a Markdown table."""
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)

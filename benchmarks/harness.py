"""Timing two ways to one answer, turn about, in the same run."""

import os
import platform
import statistics
import time

from threadpoolctl import threadpool_info


def race(ours, peer, repeats):
    """The median seconds of each, and their last answers. Each first runs once, untimed."""
    seconds = {ours: [], peer: []}
    answers = {}
    for _ in range(repeats + 1):
        for work, timings in seconds.items():
            start = time.perf_counter()
            answers[work] = work()
            timings.append(time.perf_counter() - start)
    return [(statistics.median(seconds[work][1:]), answers[work]) for work in (ours, peer)]


def describe_machine():
    kernels = {pool["architecture"] for pool in threadpool_info() if pool.get("architecture")}
    return f"{os.cpu_count()} cores, {platform.machine()}, BLAS kernel {', '.join(sorted(kernels))}"

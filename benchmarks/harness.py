"""Timing several ways to one answer, turn about, in the same run."""

import argparse
import os
import platform
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import duckdb
from threadpoolctl import threadpool_info


def options(**defaults):
    parser = argparse.ArgumentParser()
    for name, default in defaults.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=int, default=default)
    return parser.parse_args()


def database(**tables):
    """An in-memory DuckDB that holds these data frames, or dicts of arrays, as its own tables."""
    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")
    for name, columns in tables.items():
        connection.register("generated", columns)
        connection.execute(f"CREATE TABLE {name} AS FROM generated")
        connection.unregister("generated")
    return connection


def race(entrants, repeats, warm_up=True):
    """The median seconds of each, and its last answer. To warm up, each first runs untimed."""
    seconds = {work: [] for work in entrants}
    answers = {}
    for _ in range(repeats + warm_up):
        for work, timings in seconds.items():
            start = time.perf_counter()
            answers[work] = work()
            timings.append(time.perf_counter() - start)
    return [(statistics.median(seconds[work][warm_up:]), answers[work]) for work in entrants]


def report(title, ours, peers):
    kernels = {pool["architecture"] for pool in threadpool_info() if pool.get("architecture")}
    print(f"{title}; {os.cpu_count()} cores, {platform.machine()}, BLAS {'/'.join(kernels)}")
    print(f"  {'sqlgen':<42} {ours:6.2f} s")
    for name, seconds in peers.items():
        print(f"  {name:<42} {seconds:6.2f} s  sqlgen is {seconds / ours:.2f}x as fast")


def report_memory(title, work, *arguments):
    """Run `work`, which returns its seconds, in a new process whose peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        seconds, gigabytes = pool.submit(_with_peak, work, *arguments).result()
    print(f"{title}\n  {'sqlgen':<42} {seconds:6.2f} s  {gigabytes:.2f} GB at the peak")


def _with_peak(work, *arguments):
    seconds = work(*arguments)
    if sys.platform == "linux":
        # There ru_maxrss starts from the parent's.
        with open("/proc/self/status") as status:  # noqa: PTH123
            peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
        return seconds, peak * 1024 / 1e9
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9

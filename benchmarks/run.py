"""Runs the benchmarks, each in a process of its own, and prints one table."""

import argparse
import os
import platform
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context

import duckdb
from harness import Size

CASES = [
    *(f"regression.{name}" for name in ("linear", "wide", "groups", "categoricals", "logistic")),
    *("regression.on_postgres", "regression.beyond_memory", "extras.costs"),
    *("business.poisson", "business.lasso", "business.absorbing"),
    *("forecast.m3", "forecast.nn5", "forecast.daily"),
    *("order_point.normal", "order_point.monte_carlo", "order_point.many_items"),
    "order_point.by_cost",
    *("nmf.equal_error", "nmf.large", "scaling.on_duckdb", "scaling.on_postgres"),
    *("startup.compiling", "commands.csv_sample", "commands.verifying"),
]
ON_REQUEST = ["spark.against_mllib"]


def measure(case, size):
    module, name = case.split(".")
    lines = getattr(import_module(module), name)(size)
    # The targets are for the full sizes.
    return [_cells(line if size.share == 1 else line._replace(target=None)) for line in lines]


def _cells(line):
    is_in_process = line.ours.gigabytes and "Postgres" not in line.work
    memory = f"{line.ours.gigabytes:.2f} GB" if is_in_process else ""
    cells = [line.work, f"{line.ours.seconds:.2f} s", memory, "", "", ""]
    if line.theirs:
        speed = line.theirs.seconds / line.ours.seconds
        cells[3:5] = f"{line.peer}, {line.theirs.seconds:.2f} s", f"{speed:.2f}x"
        if line.target:
            cells[5] = f"{line.target:.2g}x" + ("" if speed >= line.target else ", missed")
    return cells


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any part of: {', '.join(CASES + ON_REQUEST)}")
    parser.add_argument("--quick", action="store_true", help="a fiftieth of the data, no scaling")
    options = parser.parse_args()
    size = Size(0.02, 1) if options.quick else Size(1, 3)
    named = [case for case in CASES + ON_REQUEST if any(name in case for name in options.names)]
    print(f"{os.cpu_count()} cores, {platform.machine()}, DuckDB {duckdb.__version__}\n")
    print("| Work | sqlgen | Peak memory | Peer | Speed | Target |\n|---|---|---|---|---|---|")
    usual = [case for case in CASES if not (options.quick and case.startswith("scaling"))]
    for case in named if options.names else usual:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            for cells in pool.submit(measure, case, size).result():
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

"""What each rule of the demand engine is worth: `python benchmarks/ablation.py [CONSTANT ...]`.

A rule is turned off by its constant, and the quick data sets are forecast again. If none gets
worse, the tests are searched for a case that does. It needs SQLGEN_PUBLIC_DATA.
"""

import contextlib
import io
import multiprocessing
import os
import sys
from pathlib import Path

import accuracy
import pytest

from sqlgen.demand import tuning

OFF = {
    "MISSED_SALES": 0,
    "LONGEST_PAUSES": 0,
    "PART_POWER": 1,
    "CYCLE_FADE": 1,
    "SHARP_POWER": 1,
    "STANDS_OUT": 1e9,
    "MOST": 1e9,
    "DOUBT": 1,
    "LUCK": (0, 0),
    "SKEW": 0,
    "LOYALTY": 1e9,
    "TYPO_RANGES": 1e9,
    "LARGE_SALE": 1e9,
    "FAR": 1e9,
    "RECURS": 1000,
    "SMALL_CHANGE": 0,
    "SHARPNESS": 1e9,
    "TEST_FADE": 1,
    "LOSS_POWER": 2,
    "STEADY": 0,
    "PROFILE_PRIOR": 1,
    "CAUTION": 0,
    "DRIFT_HASTE": 0,
    "OTHER_READING": 0,
    "FLUKES": 0,
    "WILD": 1e9,
}
SETS = ["m3_yearly", "pbs", "walmart", "jewelry", "nn5", "orange_juice"]
TESTS = ["demand_cases", "forecast_auto", "demand_engine"]
# A smaller share is within the scores' own noise.
WORSE = 0.005


def errors():
    folder = os.environ["SQLGEN_PUBLIC_DATA"]
    return {name: accuracy.judge(folder, accuracy.SETS[name]).error for name in SETS}


def first_failure():
    folder = Path(__file__).parents[1] / "tests" / "models"
    options = ["-xq", "--tb=no", "-m", "not exhaustive", "-k", "not as_good and not reference"]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        pytest.main([*options, *(str(folder / f"test_{name}.py") for name in TESTS)])
    failures = [line for line in printed.getvalue().splitlines() if line.startswith("FAILED")]
    return failures[0].split("::")[1].split()[0] if failures else "Nothing"


def without(job):
    constant, before = job
    setattr(tuning, constant, OFF[constant])
    change, name = max((error / before[name] - 1, name) for name, error in errors().items())
    return f"| `{constant}` | {f'{name}, by {change:.1%}' if change > WORSE else first_failure()} |"


def main(constants):
    if unknown := set(constants) - set(OFF):
        sys.exit(f"Unknown: {', '.join(sorted(unknown))}. Choose from: {', '.join(OFF)}.")
    if "SQLGEN_PUBLIC_DATA" not in os.environ:
        sys.exit("Set SQLGEN_PUBLIC_DATA to the folder of the data sets.")
    before = errors()
    print("| Without | What gets worse |\n|---|---|")
    # A new process for each, so that no compiled script outlives its constants.
    with multiprocessing.get_context("spawn").Pool(maxtasksperchild=1) as pool:
        for line in pool.imap(without, [(constant, before) for constant in constants or OFF]):
            print(line, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

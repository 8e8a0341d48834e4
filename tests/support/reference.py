"""Holding a real engine's outputs to the reference."""

from contextlib import closing

import numpy as np

from sqlgen.samples.loading import sample_database
from sqlgen.verification.compare import compare
from sqlgen.verification.reference import reference_for


def assert_matches_reference(spec, *runs):
    with closing(sample_database(spec)) as database:
        expected, *shaken = (
            reference_for(spec).expected_outputs(spec, database, rng)
            for rng in (None, np.random.default_rng(0), np.random.default_rng(1))
        )
    for outputs in runs:
        assert outputs.keys() == expected.keys()
        for name, rows in outputs.items():
            assert rows or name.endswith(("notes", "live_accuracy"))
            assert compare(name, rows, expected[name], [s[name] for s in shaken]).mismatch is None

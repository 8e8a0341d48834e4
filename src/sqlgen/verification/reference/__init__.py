"""Independent NumPy and SciPy implementations of the models.

Each model's module has `expected_outputs(spec, database, rng)`, which shakes its inputs when given
a generator. It may set `SHAKES`, and may have `variants(spec, database)`, which puts further
versions of the sample into the database in turn, and names each.
"""

from collections.abc import Iterable
from importlib import import_module
from types import ModuleType

import numpy as np

from sqlgen.engines.diagnosis import explain_failure
from sqlgen.engines.duckdb import DuckDB
from sqlgen.errors import RunError
from sqlgen.spec import Spec
from sqlgen.spec.trained import TrainedSpec
from sqlgen.verification.expected import Expected
from sqlgen.verification.reference.metrics import Metrics, is_unmet

SHAKES = 3


def reference_for(spec: Spec) -> ModuleType:
    return import_module(f"{__name__}.{spec.model}")


def variants_of(spec: Spec, database: DuckDB) -> Iterable[str]:
    variants = getattr(reference_for(spec), "variants", None)
    return variants(spec, database) if variants else ()


def expectations_of(spec: Spec, database: DuckDB) -> list[dict[str, Expected]]:
    """The outputs for the sample as it is, and then for a few shakes of it."""
    reference = reference_for(spec)
    generators = [None, *map(np.random.default_rng, range(getattr(reference, "SHAKES", SHAKES)))]
    try:
        found = [reference.expected_outputs(spec, database, rng) for rng in generators]
    except RunError as error:
        raise explain_failure(error, database, spec) from None
    _doubt_unsteady_notes([outputs["notes"] for outputs in found])
    return found


def should_stop(spec: Spec, expected: dict[str, Expected]) -> bool:
    """Whether the sample fails the spec's `require`."""
    metrics = expected.get("metrics")
    return (
        isinstance(spec, TrainedSpec) and isinstance(metrics, Metrics) and is_unmet(spec, metrics)
    )


def _doubt_unsteady_notes(versions: list[Expected]) -> None:
    """Rounding alone decides some, such as whether a column is exactly dependent."""
    for code in sorted({row["code"] for notes in versions for row in notes.rows}):
        if (
            len({repr([row for row in notes.rows if row["code"] == code]) for notes in versions})
            > 1
        ):
            for notes in versions:
                notes.unsure.append({"code": code})
                notes.rows = [row for row in notes.rows if row["code"] != code]

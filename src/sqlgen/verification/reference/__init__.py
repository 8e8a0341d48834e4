"""Independent NumPy and SciPy implementations of the models.

Each model's module has `expected_outputs(spec, database, rng)`, which shakes its inputs when given
a generator, and `stress(spec, database)`, which alters the sample so that it reaches the steps that
ordinary data skips, and says how.
"""

from importlib import import_module
from types import ModuleType

from sqlgen.spec import Spec


def reference_for(spec: Spec) -> ModuleType:
    return import_module(f"{__name__}.{spec.model}")

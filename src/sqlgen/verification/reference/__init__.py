"""Independent NumPy and SciPy implementations of the models.

Each model's module has `expected_outputs(spec, database, rng)`, which shakes its inputs when given
a generator, and `variants(spec, database)`, which puts further versions of the sample into the
database in turn, and names each.
"""

from importlib import import_module
from types import ModuleType

from sqlgen.spec import Spec


def reference_for(spec: Spec) -> ModuleType:
    return import_module(f"{__name__}.{spec.model}")

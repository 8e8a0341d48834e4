"""The script for a product that runs a dialect, and has some better syntax of its own."""

from sqlgen.compiler.dialect import dialect_names, load_dialect
from sqlgen.errors import UsageError


def as_variant(script: str, dialect: str, variant: str) -> str:
    target = load_dialect(dialect)
    if variant not in target.variants:
        able = [f"-d {name}" for name in dialect_names() if variant in load_dialect(name).variants]
        raise UsageError(f"--{variant} needs {' or '.join(able)}, not {dialect}.")
    for key, own in target.variants[variant].items():
        # It stands once in the frame, before any SQL of the user's.
        script = script.replace(target.syntax[key], own, 1)
    return script

"""Rewrites that make a typed tree mean on another engine what it means on DuckDB."""

# Importing a module registers its rewrites.
from sqlgen.compiler.lowering.rewrites import (  # noqa: F401
    aliases,
    columns,
    dates,
    guards,
    joins,
    logic,
    numbers,
    queries,
    row_lists,
    text,
)
from sqlgen.compiler.lowering.rewrites.registry import apply_rewrites

__all__ = ["apply_rewrites"]

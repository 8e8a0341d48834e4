"""Rewrites that make a typed tree mean on another engine what it means on DuckDB."""

# Importing a module registers its rewrites.
from sqlgen.compiler.lowering.rewrites import dates, logic, numbers, queries, text  # noqa: F401
from sqlgen.compiler.lowering.rewrites.registry import apply_rewrites

__all__ = ["apply_rewrites"]

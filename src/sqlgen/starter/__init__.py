"""A first spec for a model, with its columns guessed from a sample or a table."""

import json
import re
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from sqlgen.errors import UsageError, suggest
from sqlgen.spec import MODELS
from sqlgen.starter.profile import Profile
from sqlgen.starter.tables import profiles_of_tables, save_samples

_NEED_DATES = ("forecast", "order_point")
_MOST_SOURCES = {"order_point": 3}


def starter_spec(
    model: str,
    *,
    files: Sequence[Path] = (),
    db: str | None = None,
    tables: Sequence[str] = (),
    samples: Sequence[Path] = (),
    target: str | None = None,
    date_format: str | None = None,
) -> str:
    """From `files`, from `tables` in `db`, or else from rows of its own.

    Some rows of each table are saved to its file among `samples`.
    """
    if model not in MODELS:
        raise UsageError(f"Unknown model '{model}'. {suggest(model, MODELS)}")
    family = MODELS[model].FAMILY
    if len(files or tables) > _MOST_SOURCES.get(family, 1):
        raise UsageError(
            f"{'--from' if files else '--table'} is given {len(files or tables)} times. Give it "
            "once, or for order_point once each for the orders, the receipts and the items."
        )
    schemas = None
    if db:
        profiles, schemas = profiles_of_tables(db, tables, samples)
    elif files:
        n_dates = min(len(files), 2) if family in _NEED_DATES else 0
        profiles = [Profile.of_file(file, date_format, n_dates) for file in files]
        _require_distinct_tables(profiles)
    elif target or date_format:
        raise UsageError("--target and --date-format describe a sample. Name it with --from.")
    else:
        profiles = [Profile.of_query(_environment().get_template(f"{family}.sql").render().strip())]
    guesses = import_module(f"{__name__}.{family}").guess(profiles, model, target)
    stem = re.sub(r"\W+", "_", guesses["source"].stem)[:30]
    text = (
        _environment()
        .get_template(f"{family}.yaml.j2")
        .render(
            guesses,
            name=f"{stem}_{model.removesuffix('_regression')}",
            model=model,
            schemas=schemas,
        )
    )
    save_samples(profiles, samples)
    return text


def _require_distinct_tables(profiles: list[Profile]) -> None:
    files: dict[str, str] = {}
    for profile in profiles:
        other = files.setdefault(profile.stem.casefold(), profile.label)
        if other != profile.label:
            raise UsageError(f"{other} and {profile.label} would stand for one table. Rename one.")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__name__, "specs"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["yaml"] = _yaml
    return environment


def _yaml(value: str | int | list[Any] | dict[str, Any]) -> str:
    """Names, in quotes only where they need them."""
    if isinstance(value, int):
        return str(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_yaml(text)}" for key, text in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    is_plain = re.fullmatch(r"[^\W\d][\w./-]*( \w+)*", value) and value.lower() != "null"
    return value if is_plain else json.dumps(value, ensure_ascii=not value.isprintable())

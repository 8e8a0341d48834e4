"""A YAML file or a dict -> a validated spec."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from sqlgen.errors import SpecError, UsageError, closest, suggest
from sqlgen.spec.base import Spec
from sqlgen.spec.document import Document, Origin, read_document
from sqlgen.spec.forecast import ForecastSpec
from sqlgen.spec.glm import GlmSpec
from sqlgen.spec.group_by_regression import GroupByRegressionSpec
from sqlgen.spec.linear_regression import LinearRegressionSpec
from sqlgen.spec.logistic_regression import LogisticRegressionSpec, MultinomialRegressionSpec
from sqlgen.spec.messages import explain
from sqlgen.spec.nmf import NmfSpec
from sqlgen.spec.order_point import OrderPointSpec

__all__ = ["MODELS", "Spec", "SpecLike", "json_schema", "load"]

MODELS: dict[str, type[Spec]] = {
    "linear_regression": LinearRegressionSpec,
    "logistic_regression": LogisticRegressionSpec,
    "multinomial_regression": MultinomialRegressionSpec,
    "glm": GlmSpec,
    "group_by_regression": GroupByRegressionSpec,
    "forecast": ForecastSpec,
    "order_point": OrderPointSpec,
    "nmf": NmfSpec,
}

SpecLike = Spec | str | os.PathLike[str] | Mapping[str, Any]


def load(path_or_dict: SpecLike) -> Spec:
    """Read and validate a spec. Raises SpecError with every fault found."""
    if isinstance(path_or_dict, Spec):
        return path_or_dict
    if isinstance(path_or_dict, Mapping):
        return _validate(Document(dict(path_or_dict), Origin()))
    if not isinstance(path_or_dict, str | os.PathLike):
        raise UsageError(f"A spec is a path or a dict, not {type(path_or_dict).__name__}.")
    return _validate(read_document(Path(path_or_dict)))


def json_schema() -> dict[str, Any]:
    models, definitions = models_json_schema([(model, "validation") for model in MODELS.values()])
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        "title": "sqlgen model spec",
        "oneOf": list(models.values()),
        **definitions,
    }


def _validate(document: Document) -> Spec:
    origin, problems = document.origin, document.problems
    name = _choose_model(document)
    model = MODELS[name]
    data = {"name": origin.file.stem if origin.file else "model"} | document.data | {"model": name}
    doubtful: set[str | int] = set()
    try:
        spec = model.model_validate(data)
    except ValidationError as error:
        found, meant = explain(error.errors(), name, MODELS, origin)
        problems += found
        valid = _without_faults(data, error)
        try:
            spec = model.model_validate(model.STAND_INS | valid)
        except ValidationError:
            # A name cannot stand in for an entry of every list.
            raise SpecError(problems) from None
        doubtful = {path[0] for path in meant if len(path) == 1} | (data.keys() - valid.keys())
        doubtful |= model.STAND_INS.keys() - valid.keys()
    spec._origin = origin
    problems += [
        origin.problem(conflict.path, conflict.message)
        for conflict in spec.conflicts()
        if doubtful.isdisjoint((conflict.path[0], *conflict.other_keys))
    ]
    if problems:
        raise SpecError(problems)
    return spec


def _without_faults(data: dict[Any, Any], error: ValidationError) -> dict[Any, Any]:
    """A bad entry of a list gets a stand-in name, so that its neighbours keep their places."""
    valid = {key: list(value) if isinstance(value, list) else value for key, value in data.items()}
    for key, *inside in (detail["loc"] for detail in error.errors()):
        entries = valid.get(key)
        if inside and isinstance(inside[0], int) and isinstance(entries, list):
            entries[inside[0]] = f"?{key}{inside[0]}"
        else:
            valid.pop(key, None)
    return valid


def _choose_model(document: Document) -> str:
    """The model's name. A near miss is noted and followed, so that the rest is checked too."""
    origin, data = document.origin, document.data
    if not isinstance(data, dict):
        message = "a spec is a mapping of keys to values, such as 'model: linear_regression'."
        raise SpecError([origin.problem((), message)])
    key = "model" if "model" in data else closest("model", map(str, data))
    if key is None or data.get(key) is None:
        message = f"the key 'model' is required. Choose from: {', '.join(MODELS)}."
        raise SpecError([*document.problems, origin.problem((), message)])
    name = str(data[key])
    if name not in MODELS:
        message = f"unknown model '{name}'. {suggest(name, MODELS)}"
        document.problems.append(origin.problem((key,), message))
    match = closest(name, MODELS)
    if match is None:
        raise SpecError(document.problems)
    return match

"""Pydantic's findings, reworded for the person who wrote the spec."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from sqlgen.errors import Problem, closest, suggest
from sqlgen.spec.document import KeyPath, Origin

_EXPECTED = {
    "bool": "true or false",
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "string": "one name or text",
    "tuple": "a list, such as [a, b]",
    "model": "a mapping of keys to values",
    "dict": "a mapping of keys to values",
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def explain(
    errors: list[ErrorDetails], name: str, models: Mapping[str, type[BaseModel]], origin: Origin
) -> tuple[list[Problem], set[KeyPath]]:
    """The problems, and the keys that misspelt keys were probably meant to be."""
    problems = []
    meant: set[KeyPath] = set()
    for error in sorted(errors, key=lambda error: error["type"] == "missing"):
        path = error["loc"]
        parent, key = path[:-1], str(path[-1])
        if error["type"] in ("extra_forbidden", "invalid_key"):
            if owners := [other for other in models if key in _keys_at(models[other], parent)]:
                message = f"{name} does not take this key. It is for {_listed(owners)}."
            else:
                known = _keys_at(models[name], parent)
                meant.add((*parent, closest(key, known) or key))
                message = f"unknown key. {suggest(key, known)}"
            problems.append(origin.problem(path, message, at_key=True))
        elif error["type"] != "missing":
            problems.append(origin.problem(path, _describe(error)))
        elif path not in meant:
            problems.append(origin.problem(parent, f"the key '{key}' is required."))
    return problems, meant


def _describe(error: ErrorDetails) -> str:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if value is None:
        return "the value is missing. Give one, or remove the key. Quote a name such as 'null'."
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return f"unknown value {_show(value)}. {suggest(str(value), choices)}"
    if kind == "too_long":
        return f"at most {context['max_length']} are allowed, found {context['actual_length']}."
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"must be {words} {context[bound]:.10g}, found {value}."
    if expected := _EXPECTED.get(kind.split("_")[0]):
        return f"expected {expected}, found {_show(value)}."
    return f"{error['msg']}."


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    return repr(str(value)[:60])


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _keys_at(model: type[BaseModel], path: KeyPath) -> list[str]:
    """Empty if the model has no section there."""
    if path and path[0] not in model.model_fields:
        return []
    for key in path:
        # The rest are places in a list, or the user's own keys in a mapping.
        if isinstance(key, str) and key in model.model_fields:
            section = next(_sections_in(model.model_fields[key].annotation), None)
            if section is None:
                return []
            model = section
    return [field.alias or name for name, field in model.model_fields.items()]


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if (
        not get_args(annotation)
        and isinstance(annotation, type)
        and issubclass(annotation, BaseModel)
    ):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)

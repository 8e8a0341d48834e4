"""Specs -> the files that make their outputs models of a dbt project."""

import hashlib
import re
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from sqlgen.compiler import compile_packed
from sqlgen.compiler.dialect import Dialect, load_dialect
from sqlgen.compiler.lowering.packing import OUTPUT_COLUMN, packed_columns
from sqlgen.compiler.printer import stored_name
from sqlgen.compiler.stand_ins import PREFIX
from sqlgen.errors import Problem, SpecError
from sqlgen.export.descriptions import describe_columns
from sqlgen.export.inputs import Relation, relations_of
from sqlgen.export.jinja import as_macro_body, jinja_string, yaml_text
from sqlgen.export.project import STAMP, Project
from sqlgen.files import file_name
from sqlgen.spec import Spec

Files = dict[Path, str]


def export_dbt(
    specs: Sequence[Spec], dialects: Sequence[str], project: Project
) -> tuple[Files, list[Path]]:
    """The text of each file, and the files of an earlier export that must go."""
    files = {project.macros / "sqlgen.sql": _render("shared.sql")}
    earlier: list[Path] = []
    problems: list[Problem] = []
    owners: dict[str, Spec] = {}
    for spec in specs:
        try:
            _require_plain_name(spec)
            relations = relations_of(spec)
            own = _files_of(spec, sorted(set(dialects)), relations, project)
        except SpecError as error:
            problems += error.problems
            continue
        for model in (f for f in own if f.suffix == ".sql" and f.parent.parent == project.models):
            other = owners.setdefault(model.stem.casefold(), spec)
            if other is not spec or project.has_model(model):
                owner = other.origin.label if other is not spec else project.has_model(model)
                message = f"{owner} also makes the model {model.stem}. Change this name."
                problems.append(spec.origin.problem(("name",), message))
                break
        files |= own
        for folder in (project.models, project.macros):
            earlier += sorted((folder / spec.name).glob("*"))
        for relation in (relation for relation in relations if relation.location):
            file = project.models / file_name(f"source.{'.'.join(relation.names)}.yml")
            earlier.append(file)
            if relation.names in project.sources:
                continue
            text = _render("source.yml", relation=relation)
            if files.setdefault(file, text) != text:
                message = (
                    f"another table is also the dbt source {'.'.join(relation.names)}. "
                    "Declare one in the project, and name it here with dbt: {source: [s, t]}."
                )
                problems.append(spec.origin.problem(relation.path, message))
    if problems:
        raise SpecError(problems)
    project.refuse_to_overwrite(files)
    return files, [f for f in dict.fromkeys(earlier) if f not in files and project.is_ours(f)]


def _require_plain_name(spec: Spec) -> None:
    if not re.fullmatch(r"\w+", spec.name, re.ASCII):
        message = "a dbt model's name takes only A to Z, digits and _. Give the spec such a 'name'."
        raise SpecError([spec.origin.problem(("name",), message)])
    if PREFIX in spec.model_dump_json().lower():
        message = f"the export keeps names with '{PREFIX}' for itself. Use another."
        raise SpecError([spec.origin.problem((), message)])


def _files_of(
    spec: Spec, dialects: list[str], relations: list[Relation], project: Project
) -> Files:
    files: Files = {}
    macros: dict[str, str] = {}
    for name in dialects:
        dialect = load_dialect(name)
        compiled = compile_packed(spec, name, [relation.table for relation in relations])
        macro = f"sqlgen_{spec.name}_{name}"
        macros |= dict.fromkeys(dialect.dbt_adapters, macro)
        files[project.macros / spec.name / f"{spec.name}.{name}.sql"] = _render(
            "script.sql",
            macro=macro,
            relations=relations,
            dialect=dialect,
            body=as_macro_body(compiled.text, relations, dialect),
        )
    digest = hashlib.sha256("".join(files.values()).encode()).hexdigest()[:16]
    folder, pack = project.models / spec.name, f"{spec.name}__outputs"
    known = {"spec": spec, "pack": pack, "OUTPUT_COLUMN": OUTPUT_COLUMN}
    known["folded"] = partial(_folded, dialects=[load_dialect(name) for name in dialects])
    files[folder / f"{pack}.sql"] = _render(
        "pack.sql", **known, relations=relations, macros=macros, digest=digest
    )
    models = {spec.output_table(output.name)[-1]: output for output in compiled.outputs}
    for model, output in models.items():
        if not re.fullmatch(r"\w+", model, re.ASCII):
            message = "a dbt model's name takes only A to Z, digits and _."
            raise SpecError([spec.origin.problem(("output", "notes"), message)])
        template = "lasting.sql" if output.is_recalled else "output.sql"
        files[folder / f"{model}.sql"] = _render(
            template, **known, output=output, columns=packed_columns(output)
        )
    described = [(name, output, describe_columns(spec, output)) for name, output in models.items()]
    files[folder / f"{spec.name}.yml"] = _render("models.yml", **known, models=described)
    return files


def _folded(column: str, dialects: list[Dialect]) -> dict[str, str]:
    """Its name for each adapter whose engine stores it in another case."""
    names = {a: stored_name(column, dialect) for dialect in dialects for a in dialect.dbt_adapters}
    return {adapter: name for adapter, name in names.items() if name != column}


def _render(name: str, **values: object) -> str:
    return _environment().get_template(f"{name}.j2").render(values, STAMP=STAMP)


@cache
def _environment() -> Environment:
    """With other delimiters, since the files hold dbt's own Jinja."""
    environment = Environment(
        "<%",
        "%>",
        "<<",
        ">>",
        "<#",
        "#>",
        loader=PackageLoader(__name__, "files"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update({f.__name__: f for f in (jinja_string, yaml_text)})
    return environment

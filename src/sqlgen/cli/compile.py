"""sqlgen compile"""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

import sqlgen
from sqlgen.cli.shared import (
    dialects_option,
    load_specs,
    loops_option,
    print_text,
    refuse_to_overwrite,
    specs_argument,
    stage_option,
)
from sqlgen.cli.written import check_files, check_option, write_files
from sqlgen.errors import Problem, SpecError, UsageError
from sqlgen.files import file_name

if TYPE_CHECKING:
    from sqlgen.spec import Spec

    Scripts = list[tuple[Spec, str, str]]


@click.command("compile")
@specs_argument
@dialects_option
@loops_option
@stage_option
@click.option("-o", "--output", metavar="PATH", help="A file, or a folder for NAME.DIALECT.sql.")
@check_option
@click.option(
    "--self-test",
    is_flag=True,
    help="A script that carries the sample and the right answers, and checks itself.",
)
@click.option("--procedure", metavar="NAME", help="T-SQL: the script as a stored procedure.")
@click.option(
    "--execute-as-owner",
    is_flag=True,
    help="The procedure runs with its owner's rights, so a caller needs only EXECUTE.",
)
@click.option(
    "--databricks",
    is_flag=True,
    help="Spark: pass on a failed statement's own message, which only Databricks can.",
)
def compile_command(
    paths: tuple[Path, ...],
    dialects: tuple[str, ...],
    loops: str,
    stage: str | None,
    output: str | None,
    check: bool,
    self_test: bool,
    procedure: str | None,
    execute_as_owner: bool,
    databricks: bool,
) -> None:
    """Print or write the SQL script for each SPEC, a file or a folder of them."""
    if check and not output:
        raise UsageError("--check needs -o, to say which files to compare.")
    problems: list[Problem] = []
    scripts = []
    specs = load_specs(paths, problems)
    if procedure is not None and len(specs) > 1:
        raise UsageError("--procedure names one procedure, so give it one spec.")
    for spec in specs:
        for advice in spec.advice():
            click.echo(advice, err=True)
        for dialect in dict.fromkeys(dialects):
            try:
                text = sqlgen.compile(
                    spec,
                    dialect,
                    loops=loops,
                    stage=stage or "all",
                    self_test=self_test,
                    procedure=procedure,
                    execute_as_owner=execute_as_owner,
                    databricks=databricks,
                )
                scripts.append((spec, dialect, text))
            except SpecError as error:
                problems += error.problems
    if problems:
        raise SpecError(problems)
    if not output:
        print_text("\n".join(text for _, _, text in scripts))
        return
    is_folder = output.endswith(("/", os.sep)) or any(p.is_dir() for p in (Path(output), *paths))
    if is_folder or len(scripts) > 1:
        kind = ".self-test" if self_test else ".procedure" if procedure else ""
        files = _in_folder(scripts, Path(output), f"{kind}.sql")
    else:
        refuse_to_overwrite(scripts[0][0], Path(output))
        files = {Path(output): scripts[0][2]}
    if check:
        check_files(files, "script")
    else:
        write_files(files)


def _in_folder(scripts: Scripts, folder: Path, suffix: str) -> dict[Path, str]:
    if folder.is_file() or (folder.suffix == ".sql" and not folder.is_dir()):
        raise UsageError(f"{folder}: several scripts need a folder after -o, not a file.")
    files = {}
    owners: dict[str, Spec] = {}
    for spec, dialect, text in scripts:
        name = file_name(f"{spec.name}.{dialect}{suffix}")
        other = owners.setdefault(name.casefold(), spec)
        if other is not spec:
            message = f"{other.origin.label} is also called '{spec.name}'. Give each its own name."
            raise SpecError([spec.origin.problem(("name",), message)])
        files[folder / name] = text
    return files

"""sqlgen compile"""

from __future__ import annotations

import difflib
import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

import sqlgen
from sqlgen.cli.shared import (
    load_specs,
    loops_option,
    print_text,
    refuse_to_overwrite,
    specs_argument,
    stage_option,
)
from sqlgen.errors import Problem, SpecError, SqlgenError, UsageError
from sqlgen.files import file_name, read_text, write_text

if TYPE_CHECKING:
    from sqlgen.spec import Spec

    Scripts = list[tuple[Spec, str, str]]


@click.command("compile")
@specs_argument
@click.option(
    "-d",
    "--dialect",
    "dialects",
    multiple=True,
    required=True,
    help="tsql, postgres, duckdb or spark. Repeat it for several.",
)
@loops_option
@stage_option
@click.option("-o", "--output", metavar="PATH", help="A file, or a folder for NAME.DIALECT.sql.")
@click.option("--check", is_flag=True, help="Write nothing; exit 1 if a file is stale or missing.")
@click.option(
    "--self-test",
    is_flag=True,
    help="A script that carries the sample and the right answers, and checks itself.",
)
def compile_command(
    paths: tuple[Path, ...],
    dialects: tuple[str, ...],
    loops: str,
    stage: str | None,
    output: str | None,
    check: bool,
    self_test: bool,
) -> None:
    """Print or write the SQL script for each SPEC, a file or a folder of them."""
    if check and not output:
        raise UsageError("--check needs -o, to say which files to compare.")
    problems: list[Problem] = []
    scripts = []
    for spec in load_specs(paths, problems):
        for advice in spec.advice():
            click.echo(advice, err=True)
        for dialect in dict.fromkeys(dialects):
            try:
                text = sqlgen.compile(
                    spec, dialect, loops=loops, stage=stage or "all", self_test=self_test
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
        files = _in_folder(scripts, Path(output), ".self-test.sql" if self_test else ".sql")
    else:
        refuse_to_overwrite(scripts[0][0], Path(output))
        files = {Path(output): scripts[0][2]}
    if check:
        _check(files)
        return
    for file, text in files.items():
        write_text(file, text)
        click.echo(f"wrote {file}", err=True)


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


def _check(files: dict[Path, str]) -> None:
    stale = 0
    for file, text in files.items():
        if not file.exists():
            print_text(f"{file} is missing\n")
        elif (old := read_text(file)) != text:
            lines = (old.splitlines(keepends=True), text.splitlines(keepends=True))
            print_text("".join(difflib.unified_diff(*lines, str(file), f"{file} (compiled)")))
        else:
            continue
        stale += 1
    if stale:
        raise SqlgenError(
            f"{stale} of {len(files)} script(s) out of date. Run again without --check."
        )
    click.echo(f"{len(files)} script(s) up to date", err=True)

"""sqlgen export"""

from pathlib import Path

import click

from sqlgen.cli.shared import dialects_option, load_specs, specs_argument
from sqlgen.cli.written import check_files, check_option, write_files
from sqlgen.errors import Problem, SpecError


@click.group("export")
def export_command() -> None:
    """Write specs as another tool's files."""


@export_command.command("dbt")
@specs_argument
@dialects_option
@click.option(
    "-o",
    "--output",
    metavar="PROJECT",
    required=True,
    type=click.Path(path_type=Path),
    help="The folder that holds dbt_project.yml.",
)
@check_option
def dbt_command(
    paths: tuple[Path, ...], dialects: tuple[str, ...], output: Path, check: bool
) -> None:
    """Make the outputs of each SPEC models of a dbt project."""
    from sqlgen.export import export_dbt
    from sqlgen.export.project import Project

    problems: list[Problem] = []
    specs = load_specs(paths, problems)
    for advice in (advice for spec in specs for advice in spec.advice()):
        click.echo(advice, err=True)
    try:
        files, obsolete = export_dbt(specs, dialects, Project(output))
    except SpecError as error:
        problems += error.problems
    if problems:
        raise SpecError(problems)
    if check:
        check_files(files, "file", obsolete)
    else:
        write_files(files, obsolete)

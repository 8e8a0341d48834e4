"""sqlgen run"""

from pathlib import Path

import click

import sqlgen
from sqlgen.cli.shared import (
    db_option,
    load_option,
    loops_option,
    print_text,
    refuse_to_overwrite,
    spec_argument,
    stage_option,
)
from sqlgen.files import write_text


@click.command("run")
@spec_argument
@db_option
@load_option
@loops_option
@stage_option
@click.option("--format", "style", type=click.Choice(["table", "json"]), default="table")
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    help="Also write each output to this folder as CSV.",
)
def run_command(
    path: Path,
    db: str | None,
    load: bool,
    loops: str,
    stage: str | None,
    style: str,
    output: Path | None,
) -> None:
    """Run the script for SPEC, and show its outputs."""
    from sqlgen.report import export, terminal
    from sqlgen.report.cautions import cautions
    from sqlgen.report.progress import progress_bar
    from sqlgen.running import run_spec

    spec = sqlgen.load(path)
    with run_spec(
        spec, db, load_samples=load, loops=loops, stage=stage or "all", watch=progress_bar
    ) as results:
        tables = results.tables() if output or style == "json" else {}
        if output:
            files = {output / f"{name}.csv": table for name, table in tables.items()}
            for file in files:
                refuse_to_overwrite(spec, file, db)
            for file, table in files.items():
                write_text(file, export.as_csv(table))
                click.echo(f"wrote {file}", err=True)
        if style == "json":
            print_text(export.as_json(tables))
        else:
            terminal.show(results)
        for warning in cautions(spec, results):
            click.echo(f"warning: {warning}", err=True)
    for advice in spec.advice():
        click.echo(advice, err=True)

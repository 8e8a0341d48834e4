"""sqlgen run"""

from pathlib import Path

import click

import sqlgen
from sqlgen.cli.shared import loops_option, print_text, stage_option
from sqlgen.errors import UsageError
from sqlgen.files import write_text


@click.command("run")
@click.argument("path", metavar="SPEC", type=click.Path(path_type=Path))
@click.option(
    "--db",
    envvar="SQLGEN_DB",
    show_envvar=True,
    metavar="TARGET",
    help="file.duckdb, postgresql://... or mssql://... Default: embedded DuckDB over the samples.",
)
@click.option("--load", is_flag=True, help="First copy the sample files into the database.")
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
    from sqlgen.engines import run_spec
    from sqlgen.report import export, terminal
    from sqlgen.report.progress import progress_bar

    spec = sqlgen.load(path)
    with run_spec(
        spec, db, load_samples=load, loops=loops, stage=stage or "all", watch=progress_bar
    ) as results:
        tables = results.tables() if output or style == "json" else {}
        if output:
            files = {output / f"{name}.csv": table for name, table in tables.items()}
            samples = {source.file.resolve() for source in spec.inputs() if source.file}
            for file in files:
                if file.resolve() in samples:
                    raise UsageError(f"{file} is a sample of this spec. Choose another folder.")
            for file, table in files.items():
                write_text(file, export.as_csv(table))
                click.echo(f"wrote {file}", err=True)
        if style == "json":
            print_text(export.as_json(tables))
        else:
            terminal.show(results)
        for warning in terminal.warnings(results):
            click.echo(f"warning: {warning}", err=True)

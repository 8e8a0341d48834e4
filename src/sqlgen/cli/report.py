"""sqlgen report"""

from pathlib import Path

import click

import sqlgen
from sqlgen.cli.shared import db_option, load_option, print_text, refuse_to_overwrite, spec_argument
from sqlgen.errors import UsageError
from sqlgen.files import write_text


@click.command("report")
@spec_argument
@db_option
@load_option
@click.option("--no-run", is_flag=True, help="Show the outputs that an earlier run left in --db.")
@click.option("-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="The page.")
def report_command(
    path: Path, db: str | None, load: bool, no_run: bool, output: Path | None
) -> None:
    """Run the script for SPEC, and write its results as one offline HTML page."""
    from sqlgen.report.page import page, with_all_charts
    from sqlgen.report.progress import progress_bar
    from sqlgen.running import run_spec, stored_results

    spec = sqlgen.load(path)
    if output:
        refuse_to_overwrite(spec, output, db)
    if no_run and (load or not db):
        raise UsageError("--no-run reads the tables of an earlier run. Give --db, without --load.")
    spec = spec if db else with_all_charts(spec)
    session = (
        stored_results(spec, db)
        if no_run and db
        else run_spec(spec, db, load_samples=load, watch=progress_bar)
    )
    with session as results:
        html = page(spec, results)
    if output:
        write_text(output, html)
        click.echo(f"wrote {output}", err=True)
    else:
        print_text(html)

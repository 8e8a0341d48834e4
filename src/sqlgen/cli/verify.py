"""sqlgen verify"""

from functools import partial
from pathlib import Path

import click

from sqlgen.cli.shared import load_specs, loops_option, print_text, specs_argument, stage_option
from sqlgen.cli.steps import shown_steps
from sqlgen.errors import Problem, RunError, SpecError, UsageError, VerificationError
from sqlgen.files import read_text


@click.command("verify")
@specs_argument
@click.option("-d", "--dialect", "dialects", multiple=True, help="Default: duckdb, postgres, tsql.")
@click.option(
    "--script", type=click.Path(path_type=Path), help="Check this file in place of a fresh script."
)
@click.option(
    "--db", metavar="TARGET", help="Run the spec's self-test on this database, as for run --db."
)
@loops_option
@stage_option
def verify_command(
    paths: tuple[Path, ...],
    dialects: tuple[str, ...],
    script: Path | None,
    db: str | None,
    loops: str,
    stage: str | None,
) -> None:
    """Execute each SPEC's script in DuckDB on its sample, and compare with NumPy."""
    from sqlgen.self_test import run_self_test
    from sqlgen.verification import verify_spec

    problems: list[Problem] = []
    specs = load_specs(paths, problems)
    if problems:
        raise SpecError(problems)
    if script and len(specs) > 1:
        raise UsageError("--script checks one script against one spec.")
    text = read_text(script) if script else None
    failed = []
    for spec in specs:
        print_text(f"{spec.origin.label}\n")
        try:
            with shown_steps() as show:
                judge = (
                    partial(verify_spec, show=show) if db is None else partial(run_self_test, db)
                )
                show("Starting" if db is None else "Running the self-test")
                verification = judge(spec, dialects, script=text, loops=loops, stage=stage)
        except RunError as error:
            click.echo(error, err=True)
            failed.append(spec)
            continue
        print_text(f"{verification}\n")
        failed += [] if verification.ok else [spec]
    if failed:
        raise VerificationError(f"Not verified: {', '.join(spec.origin.label for spec in failed)}")

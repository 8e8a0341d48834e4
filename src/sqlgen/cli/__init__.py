"""The `sqlgen` command."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from sqlgen.cli.compile import compile_command
from sqlgen.cli.export import export_command
from sqlgen.cli.init import init_command
from sqlgen.cli.report import report_command
from sqlgen.cli.run import run_command
from sqlgen.cli.schema import schema_command
from sqlgen.cli.verify import verify_command
from sqlgen.errors import DialectWarning, SampleWarning, SqlgenError, without_passwords


@contextmanager
def _plain_warnings() -> Iterator[None]:
    shown = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            click.echo(f"warning: {message}", err=True)

    with warnings.catch_warnings():
        for category in (DialectWarning, SampleWarning):
            warnings.simplefilter("always", category)
        warnings.showwarning = show
        yield


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _plain_warnings():
                return super().invoke(ctx)
        except SqlgenError as error:
            click.echo(without_passwords(str(error)), err=True)
            ctx.exit(error.exit_code)
        except click.UsageError as error:
            if (safe := without_passwords(error.format_message())) != error.format_message():
                raise click.UsageError(safe, error.ctx) from None
            raise


@click.group(
    cls=_Commands,
    commands=[
        compile_command,
        export_command,
        init_command,
        report_command,
        run_command,
        schema_command,
        verify_command,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="sqlgen")
def main() -> None:
    """Compile a YAML model spec into a SQL script that trains the model in your database."""

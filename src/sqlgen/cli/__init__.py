"""The `sqlgen` command."""

from typing import Any

import click

from sqlgen.cli.compile import compile_command
from sqlgen.cli.run import run_command
from sqlgen.cli.schema import schema_command
from sqlgen.cli.verify import verify_command
from sqlgen.errors import SqlgenError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SqlgenError as error:
            click.echo(error, err=True)
            ctx.exit(error.exit_code)


@click.group(
    cls=_Commands,
    commands=[compile_command, run_command, verify_command, schema_command],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="sqlgen")
def main() -> None:
    """Compile a YAML model spec into a SQL script that trains the model in your database."""

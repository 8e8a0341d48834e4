"""sqlgen schema"""

import json

import click

from sqlgen.cli.shared import print_text


@click.command("schema")
def schema_command() -> None:
    """Print the spec's JSON Schema, for editors."""
    from sqlgen.spec import json_schema

    print_text(json.dumps(json_schema(), indent=2) + "\n")

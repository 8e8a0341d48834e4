"""sqlgen init"""

import os
import re
from pathlib import Path
from typing import Any

import click

from sqlgen.cli.shared import print_text
from sqlgen.errors import UsageError


class _Repeatable(click.Option):
    """Keeps every use, like `multiple`. A released option's declaration may not change."""

    def add_to_parser(self, parser: Any, ctx: click.Context) -> None:
        parser.add_option(obj=self, opts=self.opts, dest=self.name, action="append")

    def type_cast_value(self, ctx: click.Context, value: Any) -> tuple[str, ...]:
        return tuple(value) if isinstance(value, list) else ()


@click.command("init")
@click.argument("model")
@click.option(
    "--from",
    "files",
    cls=_Repeatable,
    metavar="FILE",
    help="A sample to take the columns from. For order_point, repeat it for receipts and items.",
)
@click.option("--db", metavar="TARGET", help="A database, as for run. Default: SQLGEN_DB.")
@click.option(
    "--table",
    "tables",
    metavar="NAME",
    multiple=True,
    help="A table or view in --db to take the columns from. Repeat it as --from.",
)
@click.option(
    "--sample",
    "samples",
    metavar="FILE",
    multiple=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also save the rows that were read as this .csv or .parquet, for verify.",
)
@click.option("--target", metavar="COLUMN", help="The column to predict, forecast or factorise.")
@click.option(
    "--date-format",
    type=click.Choice(["dd/mm/yyyy", "mm/dd/yyyy", "yy/mm/dd"]),
    help="The order of the sample's dates, if they do not show it.",
)
def init_command(
    model: str,
    files: tuple[str, ...] | None,
    db: str | None,
    tables: tuple[str, ...],
    samples: tuple[Path, ...],
    target: str | None,
    date_format: str | None,
) -> None:
    """Print a commented spec for MODEL that runs as it is.

    MODEL is linear_regression, logistic_regression, multinomial_regression, glm,
    group_by_regression, forecast, order_point or nmf.
    """
    from sqlgen.starter import starter_spec

    files = files or ()
    for file in files:
        is_database = re.search(r"://|(password|pwd|token)\s*=|\.duckdb$", file, re.IGNORECASE)
        if is_database and (file.endswith(".duckdb") or not Path(file).exists()):
            raise UsageError("--from reads only files. For a table, give --db TARGET --table NAME.")
    if files and (db or tables or samples):
        raise UsageError("Give either --from, or --db and --table. Only those take --sample.")
    db = db or (os.environ.get("SQLGEN_DB") if tables else None)
    if (db or tables or samples) and not (db and tables):
        raise UsageError("To start from a table, give both --db TARGET and --table NAME.")
    if db and date_format:
        raise UsageError("--date-format says how to read a file. It has no effect on a table.")
    text = starter_spec(
        model,
        files=[Path(file) for file in files],
        db=db,
        tables=tables,
        samples=samples,
        target=target,
        date_format=date_format,
    )
    for sample in samples:
        click.echo(f"wrote {sample}, which holds rows of your table", err=True)
    print_text(text)

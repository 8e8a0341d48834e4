"""sqlgen init"""

from pathlib import Path

import click

from sqlgen.cli.shared import print_text


@click.command("init")
@click.argument("model")
@click.option(
    "--from", "file", type=click.Path(path_type=Path), help="A sample to take the columns from."
)
@click.option("--target", metavar="COLUMN", help="The column to predict, forecast or factorise.")
@click.option(
    "--date-format",
    type=click.Choice(["dd/mm/yyyy", "mm/dd/yyyy", "yy/mm/dd"]),
    help="The order of the sample's dates, if they do not show it.",
)
def init_command(
    model: str, file: Path | None, target: str | None, date_format: str | None
) -> None:
    """Print a commented spec for MODEL that runs as it is.

    MODEL is linear_regression, logistic_regression, multinomial_regression, group_by_regression,
    forecast, order_point or nmf.
    """
    from sqlgen.starter import starter_spec

    print_text(starter_spec(model, file, target, date_format))

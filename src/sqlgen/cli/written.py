"""Writing generated files, or checking that they are as they would be written."""

import difflib
from collections.abc import Sequence
from pathlib import Path

import click

from sqlgen.cli.shared import print_text
from sqlgen.errors import SqlgenError
from sqlgen.files import read_text, write_text

check_option = click.option(
    "--check", is_flag=True, help="Write nothing; exit 1 if a file is stale or missing."
)


def write_files(files: dict[Path, str], obsolete: Sequence[Path] = ()) -> None:
    for file, text in files.items():
        write_text(file, text)
        click.echo(f"wrote {file}", err=True)
    for file in obsolete:
        try:
            file.unlink()
        except OSError as error:
            raise SqlgenError(f"{file}: cannot remove the file: {error.strerror}.") from None
        click.echo(f"removed {file}", err=True)


def check_files(files: dict[Path, str], noun: str, obsolete: Sequence[Path] = ()) -> None:
    stale = len(obsolete)
    for file in obsolete:
        print_text(f"{file} is left over\n")
    for file, text in files.items():
        if not file.exists():
            print_text(f"{file} is missing\n")
        elif (old := read_text(file)) != text:
            lines = (old.splitlines(keepends=True), text.splitlines(keepends=True))
            print_text("".join(difflib.unified_diff(*lines, str(file), f"{file} (compiled)")))
        else:
            continue
        stale += 1
    if stale:
        total = len(files) + len(obsolete)
        raise SqlgenError(f"{stale} of {total} {noun}(s) out of date. Run again without --check.")
    click.echo(f"{len(files)} {noun}(s) up to date", err=True)

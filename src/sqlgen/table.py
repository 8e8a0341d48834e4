"""The rows of one output."""

from collections.abc import Iterable, Sequence
from typing import Any

Row = dict[str, Any]


class Table(list[Row]):
    """A list of rows, each a dict, that knows its columns even when it is empty."""

    def __init__(self, columns: Sequence[str], rows: Iterable[Sequence[Any]] = ()) -> None:
        self.columns = list(columns)
        super().__init__(dict(zip(self.columns, row, strict=True)) for row in rows)


Outputs = dict[str, Table]

"""Small extracts of the outputs, so that a page costs the same however large they are."""

from collections.abc import Sequence
from typing import Any

import sqlglot
from sqlglot import exp

from sqlgen.running import Results
from sqlgen.table import Row, Table

Key = tuple[Any, ...]


class Extracts:
    """Queries are in SQL that all the engines share.

    `size` is an output, and the aggregate over a key's rows there that says how large it is.
    """

    def __init__(self, results: Results, keys: Sequence[str], size: tuple[str, str]) -> None:
        self.engine, self.keys, self.size = results.engine, list(keys), size
        self.outputs = {output.name: output for output in results.outputs}

    def has(self, output: str, column: str) -> bool:
        return output in self.outputs and column in self.outputs[output].columns

    def count(self, output: str, where: str = "1 = 1") -> int:
        return int(self.select(output, "COUNT(*) AS n", f"WHERE {where}")[0]["n"])

    def select(self, output: str, items: str, rest: str = "") -> Table:
        return self.engine.fetch(f"SELECT {items} FROM {self.outputs[output].table} {rest}")

    def head(self, output: str, limit: int) -> Table:
        listing = sqlglot.parse_one(self.outputs[output].listing, self.engine.dialect)
        listing.set("limit", exp.Limit(expression=exp.Literal.number(limit)))
        return self.engine.fetch(listing.sql(self.engine.dialect))

    def latest(self, output: str, sums: str, limit: int) -> list[Row]:
        """These sums over each of the last periods, the earliest first."""
        place = "ROW_NUMBER() OVER (ORDER BY period DESC) AS sqlgen_n"
        summed = f"SELECT period, {sums}, {place} FROM {self.outputs[output].table} GROUP BY period"
        return self.engine.fetch(
            f"SELECT * FROM ({summed}) AS sums WHERE sqlgen_n <= {limit} ORDER BY period"
        )

    def thinned(self, output: str, order: str, limit: int, where: str) -> Table:
        """At most `limit` rows, evenly spaced in this order."""
        stride = self.count(output, where) // limit + 1
        numbered = self.numbered(output, f"ROW_NUMBER() OVER (ORDER BY {order}) AS sqlgen_n", where)
        return self.engine.fetch(f"SELECT * FROM {numbered} WHERE sqlgen_n % {stride} = 0")

    def first_rows(self, output: str, partition: str, order: str, limit: int) -> Table:
        """The first rows of each partition."""
        place = f"ROW_NUMBER() OVER (PARTITION BY {partition} ORDER BY {order}) AS sqlgen_n"
        query = f"SELECT * FROM {self.numbered(output, place)} WHERE sqlgen_n <= {limit}"
        return self.engine.fetch(f"{query} ORDER BY {partition}, sqlgen_n")

    def by_key(
        self,
        output: str,
        order: str,
        n_keys: int,
        limit: int,
        where: str = "1 = 1",
        *,
        thin: bool = False,
    ) -> dict[Key, list[Row]]:
        """The largest keys, each with its first `limit` rows, or with as many evenly spaced."""
        keys = ", ".join(map(self.engine.quote, self.keys))
        partition = f"PARTITION BY {keys}" if keys else ""
        places = (
            f"{'k.sqlgen_key' if keys else '1 AS sqlgen_key'},"
            f" ROW_NUMBER() OVER ({partition} ORDER BY {order}) AS sqlgen_n,"
            f" COUNT(*) OVER ({partition}) AS sqlgen_total"
        )
        stride = f"CAST(FLOOR(sqlgen_total / {limit}) AS INTEGER) + 1"
        kept = f"(sqlgen_n - 1) % ({stride}) = 0" if thin else f"sqlgen_n <= {limit}"
        found: dict[Key, list[Row]] = {}
        for row in self.engine.fetch(
            f"SELECT * FROM {self.numbered(output, places, where, self._join_largest(n_keys))}"
            f" WHERE {kept} ORDER BY sqlgen_key, sqlgen_n"
        ):
            found.setdefault(self.key_of(row), []).append(row)
        return found

    def key_of(self, row: Row) -> Key:
        return tuple(row[key] for key in self.keys)

    def numbered(self, output: str, items: str, where: str = "1 = 1", join: str = "") -> str:
        """A relation: the output's rows, with these further items."""
        table = self.outputs[output].table
        return f"(SELECT o.*, {items} FROM {table} AS o {join} WHERE {where}) AS numbered"

    def _join_largest(self, count: int) -> str:
        if not self.keys:
            return ""
        keys, (output, size) = list(map(self.engine.quote, self.keys)), self.size
        named = ", ".join(f"{key} AS sqlgen_key{n}" for n, key in enumerate(keys))
        nulls_last = ", ".join(f"CASE WHEN {key} IS NULL THEN 1 ELSE 0 END, {key}" for key in keys)
        place = f"ROW_NUMBER() OVER (ORDER BY COALESCE({size}, 0) DESC, {nulls_last})"
        same = " AND ".join(
            f"({key} = sqlgen_key{n} OR ({key} IS NULL AND sqlgen_key{n} IS NULL))"
            for n, key in enumerate(keys)
        )
        return (
            f"JOIN (SELECT * FROM (SELECT {named}, {place} AS sqlgen_key"
            f" FROM {self.outputs[output].table} GROUP BY {', '.join(keys)}) AS sizes"
            f" WHERE sqlgen_key <= {count}) AS k ON {same}"
        )

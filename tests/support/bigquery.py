"""A BigQuery script on ZetaSQL, which runs queries but no script, DDL or transaction.

ZetaSQL parses the whole script, analyses each DML statement and evaluates each query. This driver
follows the control flow and keeps the tables. The permanent ones rest in DuckDB between runs.
"""

import re

import sqlglot
from sqlglot import exp

from sqlgen.errors import RunError
from sqlgen.samples.loading import portable_type
from sqlgen.verification.replay import Replay
from sqlgen.verification.replay.flow import ERROR_MESSAGE
from tests.support.targets import Replayed
from tests.support.zetasql import Rows, zetasql

KINDS = {
    **{"BIGINT": "INT64", "DOUBLE": "DOUBLE", "VARCHAR": "STRING", "BOOLEAN": "BOOL"},
    **{"DATE": "DATE", "TIMESTAMP": "DATETIME", "DECIMAL(38,9)": "NUMERIC"},
}
TYPES = {kind: name for name, kind in KINDS.items()}
QUOTED = r"`(?:[^`\\]|\\.)*`"
TABLE = rf"(?:{QUOTED}|\w+)(?:\.(?:{QUOTED}|\w+))*"


class OnZetaSql(Replayed):
    def __init__(self):
        super().__init__("bigquery")

    def parse(self, script):
        zetasql().parse_script(script)

    def execute(self, script):
        self.parse(script)
        return Driver(script, "bigquery").run(self.engine)


class Driver(Replay):
    def run(self, database):
        self.database = database
        self.temporary, self.constants, self.analysed = {}, {}, set()
        # The tables that an open transaction has written.
        self.pending = None
        self._run_block(self.nodes, None)
        assert self.pending is None, "The transaction is still open."
        assert not self.temporary, f"Work tables were left: {list(self.temporary)}"
        return self._last_value

    def _assign(self, node, session):
        value = self._evaluate(node.value.text, node.value)
        declared = self.constants.setdefault(node.variable, value)
        assert declared.kinds[0][1] == value.kinds[0][1], f"{node.variable} changes its type."
        self.constants[node.variable] = value

    def _has_schema(self, name, session):
        return super()._has_schema(name, self.database)

    def _remember(self, error, session):
        self.constants[ERROR_MESSAGE] = Rows.of([("", "STRING")], [[str(error)]])

    def _text_of(self, value, session):
        return self._evaluate(value.text, value).values()[0][0]

    def _execute(self, sql, session):
        tree = sql.tree
        if sql.text.startswith("SELECT 1 WHERE "):
            return self._holds(sql)
        if isinstance(tree, exp.Query):
            self._last_value = self._text_of(sql, session)
        elif isinstance(tree, exp.Transaction):
            self.pending = {}
        elif isinstance(tree, exp.Commit | exp.Rollback):
            if self.pending is None:
                raise RunError("There is no transaction.")
            written, self.pending = self.pending, None
            for path, rows in written.items() if isinstance(tree, exp.Commit) else ():
                self._write(path, rows)
        elif isinstance(tree, exp.Drop):
            self.temporary.pop(
                re.fullmatch(r"DROP TABLE IF EXISTS _SESSION\.(\w+)", sql.text)[1], 0
            )
        elif isinstance(tree, exp.Create):
            self._create(sql)
        else:
            self._modify(sql)
        return False

    def _holds(self, sql):
        [[holds]] = self._evaluate(sql.text.replace("1 WHERE ", "", 1), sql).values()
        return holds

    def _create(self, sql):
        pattern = rf"CREATE (OR REPLACE )?(TEMP )?TABLE (IF NOT EXISTS )?({TABLE}) (AS\s)?(.*)"
        _, is_temporary, keeps, name, has_query, rest = re.fullmatch(
            pattern, sql.text, re.S
        ).groups()
        rows = self._evaluate(rest if has_query else f"SELECT * FROM UNNEST({_empty(rest)})", sql)
        names = {name.casefold() for name, _ in rows.kinds if name}
        assert len(names) == len(rows.kinds), f"Each column of {name} needs a name of its own."
        if is_temporary:
            self.temporary[name] = rows
        elif not (keeps and self._exists(_path(name))):
            self._write(_path(name), rows)

    def _modify(self, sql):
        self._analyse(sql)
        if isinstance(sql.tree, exp.Delete):
            name, test = re.fullmatch(
                rf"DELETE FROM ({TABLE}) AS a\s+WHERE (.*)", sql.text, re.S
            ).groups()
            query = f"SELECT * FROM {name} AS a WHERE NOT {test}"
        elif isinstance(sql.tree, exp.Merge):
            pattern = (
                rf"MERGE ({TABLE}) USING (.*) ON FALSE\s+WHEN NOT MATCHED BY SOURCE THEN DELETE"
            )
            pattern += " WHEN NOT MATCHED THEN INSERT ROW"
            name, source = re.fullmatch(pattern, sql.text, re.S).groups()
            query = f"SELECT * FROM {source}"
        else:
            name, query = re.fullmatch(rf"INSERT INTO ({TABLE})\s(.*)", sql.text, re.S).groups()
        before = self._read(_path(name))
        if query.startswith("VALUES"):
            query = _as_array(query, before.kinds)
        rows = self._evaluate(query, sql)
        # The analysis has allowed these conversions.
        if [kind for _, kind in rows.kinds] != [kind for _, kind in before.kinds]:
            rows = Rows.of(before.kinds, rows.values())
        after = Rows.of(before.kinds, [])
        for part in [before, rows] if isinstance(sql.tree, exp.Insert) else [rows]:
            after.content.MergeFrom(part.content)
        self._write(_path(name), after)

    def _analyse(self, sql):
        if sql.text not in self.analysed:
            self._on_zetasql(zetasql().analyze, sql.text, sql)
            self.analysed.add(sql.text)

    def _evaluate(self, query, sql):
        return self._on_zetasql(zetasql().evaluate, query, sql)

    def _on_zetasql(self, call, text, sql):
        """Its catalog has no datasets, so each table goes by its last name."""
        tables = {name: self.temporary[name] for name in self.temporary if name in text}
        for table in sql.tree.find_all(exp.Table):
            path = tuple(part.name for part in table.parts if isinstance(part, exp.Identifier))
            if path and path[-1] not in self.temporary and self._exists(path):
                tables[path[-1]] = self._read(path)
                for spelling in ("`.`", "."):
                    text = text.replace(f"`{spelling.join(path)}`", f"`{path[-1]}`")
        try:
            return call(text, tables, self.constants)
        except RunError as error:
            raise RunError(f"line {sql.line}: {error}") from None

    def _exists(self, path):
        """Tables are case-sensitive."""
        query = "SELECT 1 FROM duckdb_tables() WHERE table_name = $1 AND schema_name = $2"
        views = query.replace("table", "view")
        names = [path[-1], path[-2] if len(path) > 1 else "main"]
        return bool(self.database.connection.execute(f"{query} UNION {views}", names).fetchall())

    def _read(self, path):
        if rows := self.temporary.get(path[0]) or (self.pending or {}).get(path):
            return rows
        quote = self.database.quote
        types = {
            name: "DECIMAL(38,9)" if kind.startswith("DECIMAL") else portable_type(kind, KINDS)
            for name, kind in self.database.column_types(*path).items()
        }
        casts = ", ".join(f"CAST({quote(name)} AS {kind})" for name, kind in types.items())
        rows = self.database.connection.execute(f"SELECT {casts} FROM {quote(*path)}").fetchall()
        return Rows.of([(name, KINDS[kind]) for name, kind in types.items()], rows)

    def _write(self, path, rows):
        if path[0] in self.temporary:
            self.temporary[path[0]] = rows
        elif self.pending is not None:
            self.pending[path] = rows
        else:
            quote, values = self.database.quote, rows.values()
            columns = ", ".join(f"{quote(name)} {TYPES[kind]}" for name, kind in rows.kinds)
            self.database.execute(f"CREATE OR REPLACE TABLE {quote(*path)} ({columns})")
            if values:
                lists = ", ".join(f"UNNEST(?::{TYPES[kind]}[])" for _, kind in rows.kinds)
                insert = f"INSERT INTO {quote(*path)} SELECT {lists}"
                self.database.connection.execute(insert, list(map(list, zip(*values, strict=True))))


def _path(name):
    return tuple(part.name for part in sqlglot.parse_one(name, "bigquery", into=exp.Table).parts)


def _empty(definitions):
    return f"ARRAY<STRUCT<{definitions.strip()[1:-1]}>>[]"


def _as_array(values, kinds):
    fields = ", ".join(kind.replace("DOUBLE", "FLOAT64") for _, kind in kinds)
    rows = re.sub(r"^ *\(", "STRUCT(", values.removeprefix("VALUES"), flags=re.MULTILINE)
    return f"SELECT * FROM UNNEST(ARRAY<STRUCT<{fields}>>[{rows}])"

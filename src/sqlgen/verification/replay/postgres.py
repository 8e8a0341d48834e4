"""Reading a Postgres script back: DO blocks by hand, and each statement by sqlglot."""

import re
from functools import partial

from sqlgen.verification.replay.flow import (
    Assign,
    Branch,
    Break,
    IfNoSchema,
    Node,
    Raise,
    Sql,
    parse_condition,
    parse_sql,
    parse_value,
    read_block,
    unquoted,
)
from sqlgen.verification.replay.tokens import Reader

QUOTED = r'"(?:[^"]|"")*"|(?P<tag>\$\w*\$).*?(?P=tag)'

# Statistics, indexes, settings, locks and replica identities do not change a result.
_INERT = (
    "ANALYZE",
    "CREATE INDEX",
    "SET LOCAL",
    "SET SQLGEN . VERDICT",
    "SELECT PG_ADVISORY_LOCK",
    "SELECT PG_ADVISORY_XACT_LOCK",
    "DROP FUNCTION PG_TEMP . SQLGEN_NUMBER",
)
# The replay takes a call of these for a cast, so it reads no other definition.
_NUMBER = re.compile(
    r"CREATE FUNCTION pg_temp\.sqlgen_number\(\w+\) RETURNS FLOAT8\s+LANGUAGE SQL [A-Z ]+"
    r" AS 'SELECT \$1(::INT|::NUMERIC)?::FLOAT8'"
)


def read_postgres(text: str) -> list[Node]:
    reader = Reader(text, QUOTED)
    nodes: list[Node] = []
    while reader.peek().word:
        nodes += _do_block(reader) if reader.accept("DO") else _plain_statement(reader)
    return nodes


def _do_block(reader: Reader) -> list[Node]:
    line, quoted = reader.peek().line, reader.take()
    reader.expect(";")
    tag_length = quoted.find("$", 1) + 1
    inner = Reader(quoted[tag_length:-tag_length], QUOTED, line)
    declared = []
    while inner.accept("DECLARE"):
        variable = inner.take().lower()
        inner.expect("TEXT =")
        declared.append(_assign(variable, inner.up_to(";"), line))
    inner.expect("BEGIN")
    body = read_block(inner, _procedural_statement, "END")
    inner.expect_end()
    return [*declared, *body, *(_assign(node.variable, "NULL", line) for node in declared)]


def _assign(variable: str, value: str, line: int) -> Assign:
    return Assign(variable, parse_value(value, "postgres", line))


def _procedural_statement(reader: Reader) -> list[Node]:
    line = reader.peek().line

    def condition(text: str) -> Sql:
        return parse_condition(text, "postgres", line)

    assign = partial(_assign, line=line)

    if reader.accept("IF TO_REGNAMESPACE ("):
        # The string holds a quoted name.
        schema = unquoted(unquoted(reader.take(), "postgres", line), "postgres", line)
        reader.expect(") IS NULL THEN")
        return [IfNoSchema(schema, read_block(reader, _procedural_statement, "END IF ;"))]
    if reader.accept("IF"):
        test = condition(reader.up_to("THEN"))
        body = read_block(reader, _procedural_statement)
        otherwise = read_block(reader, _procedural_statement) if reader.accept("ELSE") else []
        reader.expect("END IF ;")
        return [Branch(test, body, otherwise=otherwise)] if body or otherwise else []
    if reader.accept("BEGIN"):
        body = read_block(reader, _procedural_statement, "EXCEPTION")
        # No table of a replay is in a publication, which is all that the handler is for.
        reader.expect("WHEN OBJECT_NOT_IN_PREREQUISITE_STATE THEN")
        read_block(reader, _procedural_statement, "END ;")
        return body
    if reader.accept("PERFORM SET_CONFIG ("):
        setting = reader.take().strip("'")
        # DuckDB keeps the rows as they are, where Postgres needs their text.
        if not reader.accept(", CAST ( ARRAY_AGG ( R ) AS TEXT ) , TRUE )"):
            reader.expect(",")
            value = reader.until(",")
            reader.expect(", FALSE ) ;")
            return [assign(setting, value)]
        rows = reader.up_to(";")
        return [assign(setting, f"ARRAY_AGG(r) {rows}")]
    if reader.accept("FOR"):
        counter = reader.take().lower()
        reader.expect("IN")
        first = reader.up_to("..")
        test = condition(f"{counter} <= {reader.up_to('LOOP')}")
        body = [
            *read_block(reader, _procedural_statement, "END LOOP ;"),
            assign(counter, f"{counter} + 1"),
        ]
        return [assign(counter, first), Branch(test, body, repeats=True), assign(counter, "NULL")]
    if reader.accept("EXIT WHEN"):
        test = condition(reader.up_to(";"))
        return [Branch(test, [Break()])]
    if reader.accept("RAISE EXCEPTION USING MESSAGE ="):
        message = parse_value(reader.up_to(";"), "postgres", line)
        return [Raise(message)]
    return _plain_statement(reader)


def _plain_statement(reader: Reader) -> list[Node]:
    line = reader.peek().line
    is_inert = any(map(reader.at, _INERT))
    text = reader.until(";")
    reader.accept(";")
    is_inert = is_inert or text.upper().endswith("REPLICA IDENTITY FULL")
    is_inert = is_inert or bool(_NUMBER.fullmatch(text))
    return [] if is_inert or not text else [parse_sql(text, "postgres", line)]

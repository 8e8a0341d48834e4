"""Reading a Spark script back: its blocks by hand, and each statement by sqlglot."""

import re
from collections.abc import Iterator

from sqlglot import exp

from sqlgen.errors import RunError
from sqlgen.verification.replay.flow import (
    Assign,
    Branch,
    Break,
    IfNoSchema,
    Node,
    Raise,
    Sql,
    Swap,
    all_sql,
    parse_condition,
    parse_sql,
    parse_value,
    read_block,
    unquoted,
)
from sqlgen.verification.replay.tokens import Reader
from sqlgen.verification.replay.translate import WORK_PREFIX

_QUOTED = r"""`(?:[^`]|``)*`|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_WORK_TABLE = re.compile(r"IDENTIFIER\(sqlgen_work \|\| (?:'(\w+)'|sqlgen_at_(\w+))\)")
_WORK_DECLARATION = re.compile(r"^DECLARE sqlgen_work STRING DEFAULT ('.+)\.sqlgen_'", re.MULTILINE)
_SWAP = re.compile(r"\((sqlgen_at_(\w+)), (sqlgen_at_(\w+))\) =\s+\(SELECT \3, \1\)")


def read_spark(text: str) -> list[Node]:
    reader = Reader(_WORK_TABLE.sub(rf"{WORK_PREFIX}\1\2", text), _QUOTED)
    for token in reader.tokens:
        if token.word == "PURGE":
            raise RunError(f"line {token.line}: some catalogs refuse PURGE.")
    reader.expect("BEGIN")
    nodes = read_block(reader, _statement, "END")
    reader.expect_end()
    return nodes


def spark_faults(text: str, nodes: list[Node]) -> Iterator[tuple[int, str]]:
    for sql in all_sql(nodes):
        if isinstance(sql.tree, exp.Insert) and sql.tree.args.get("overwrite"):
            read = [(table.db, table.name) for table in sql.tree.expression.find_all(exp.Table)]
            if (sql.tree.this.db, sql.tree.this.name) in read:
                yield sql.line, "a query cannot overwrite a table that it reads"


def _work_schema(reader: Reader) -> str:
    declared = _WORK_DECLARATION.search(reader.text)
    if not declared:
        raise reader.error("sqlgen_work does not begin with a schema")
    line = reader.peek().line
    return unquoted(unquoted(f"{declared[1]}'", "spark", line), "spark", line)


def _statement(reader: Reader) -> list[Node]:
    line = reader.peek().line

    def condition(stop: str) -> Sql:
        return parse_condition(reader.up_to(stop), "spark", line)

    def value(text: str) -> Sql:
        return parse_value(text, "spark", line)

    if reader.accept("MODEL : BEGIN"):
        return read_block(reader, _statement, "END MODEL ;")
    if reader.accept("DECLARE EXIT HANDLER FOR SCHEMA_NOT_FOUND SET SQLGEN_PROBLEM ="):
        # Spark's first work table would fail. The replay's are temporary, and need no schema.
        return [IfNoSchema(_work_schema(reader), [Raise(value(reader.up_to(";")))])]
    if reader.accept("DECLARE EXIT HANDLER FOR SQLEXCEPTION BEGIN"):
        # On Databricks this passes the error on, as the replay does anyway.
        reader.expect("GET DIAGNOSTICS CONDITION 1 SQLGEN_PROBLEM = MESSAGE_TEXT ; END ;")
        return []
    is_labelled = reader.accept("ROUNDS :")
    if reader.accept("WHILE"):
        test, ending = condition("DO"), "END WHILE ROUNDS ;" if is_labelled else "END WHILE ;"
        return [Branch(test, read_block(reader, _statement, ending), repeats=True)]
    if reader.accept("IF"):
        return [Branch(condition("THEN"), read_block(reader, _statement, "END IF ;"))]
    if reader.accept("FOR WORK AS"):
        # The clean-up. The replay's work tables are temporary.
        while reader.peek().word and not reader.accept("END FOR ;"):
            reader.take()
        return []
    if reader.accept("LEAVE ROUNDS ;"):
        return [Break()]
    if reader.accept("LEAVE MODEL ;"):
        return [Raise(value("sqlgen_problem"))]
    if reader.at("SET ("):
        reader.take()
        swap = _SWAP.fullmatch(reader.up_to(";"))
        if not swap:
            raise RunError(f"line {line}: the replay can set two variables only by swapping them.")
        return [Swap(WORK_PREFIX + swap[2], WORK_PREFIX + swap[4])]
    is_declaration, is_assignment = reader.at("DECLARE"), reader.accept("SET")
    variable = reader.take().lower() if is_assignment else ""
    if is_assignment:
        reader.expect("=")
    text = reader.up_to(";")
    if is_declaration:
        return []
    return [Assign(variable, value(text)) if variable else parse_sql(text, "spark", line)]

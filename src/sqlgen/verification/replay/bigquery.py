"""Reading a BigQuery script back: its blocks by hand, and each statement by sqlglot."""

from sqlgen.verification.replay.flow import (
    ERROR_MESSAGE,
    Assign,
    Break,
    Catch,
    IfNoSchema,
    Node,
    Raise,
    Reraise,
    Sql,
    parse_condition,
    parse_sql,
    parse_value,
    read_block,
    read_loop_or_if,
    unquoted,
)
from sqlgen.verification.replay.tokens import Reader

QUOTED = r"""`(?:[^`\\]|\\.)*`|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""

_NO_DATASET = "'%Not found: Dataset%'"


def read_bigquery(text: str) -> list[Node]:
    reader = Reader(text, QUOTED)
    nodes: list[Node] = []
    while reader.accept("DECLARE"):
        variable, line = reader.take().lower(), reader.peek().line
        nodes.append(Assign(variable, _value(f"CAST(NULL AS {reader.up_to(';')})", line)))
    declared = {node.variable for node in nodes if isinstance(node, Assign)}
    nodes += read_block(reader, _Statements(declared).read)
    reader.expect_end()
    return nodes


def _value(text: str, line: int) -> Sql:
    return parse_value(text, "bigquery", line)


class _Statements:
    def __init__(self, variables: set[str]) -> None:
        self.variables = variables

    def read(self, reader: Reader) -> list[Node]:
        line = reader.peek().line

        def condition(text: str) -> Sql:
            return parse_condition(text, "bigquery", line)

        if reader.at("DECLARE"):
            raise reader.error("DECLARE must come before every other statement")
        if reader.accept("BEGIN SET SQLGEN_PROBLEM = ( SELECT TABLE_NAME FROM"):
            return [self._dataset_test(reader)]
        if not reader.at("BEGIN TRANSACTION") and reader.accept("BEGIN"):
            body = read_block(reader, self.read, "EXCEPTION WHEN ERROR THEN")
            return [Catch(body, read_block(reader, self.read, "END ;"))]
        if branch := read_loop_or_if(reader, self.read, condition):
            return [branch]
        if reader.accept("BREAK ;"):
            return [Break()]
        if reader.accept("RAISE ;"):
            return [Reraise()]
        if reader.accept("RAISE USING MESSAGE ="):
            return [Raise(_value(reader.up_to(";"), line))]
        if reader.accept("SET"):
            if (variable := reader.take().lower()) not in self.variables:
                raise reader.error(f"{variable} is not declared")
            reader.expect("=")
            value = reader.up_to(";").replace(
                "COALESCE(@@error.message", f"COALESCE({ERROR_MESSAGE}", 1
            )
            return [Assign(variable, _value(value, line))]
        return [parse_sql(reader.up_to(";"), "bigquery", line)]

    def _dataset_test(self, reader: Reader) -> IfNoSchema:
        line, dataset = reader.peek().line, reader.take()
        reader.expect(". INFORMATION_SCHEMA . TABLES LIMIT 0 ) ; EXCEPTION WHEN ERROR THEN")
        reader.expect("IF @@ERROR . MESSAGE LIKE")
        if reader.up_to("THEN") != _NO_DATASET:
            raise reader.error(f"the error for a missing dataset is like {_NO_DATASET}")
        body = read_block(reader, self.read, "END IF ; END ;")
        return IfNoSchema(unquoted(dataset, "bigquery", line), body)

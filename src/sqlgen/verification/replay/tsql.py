"""Reading a T-SQL script back: the control flow by hand, and each statement by sqlglot."""

import re

from sqlgen.errors import RunError
from sqlgen.verification.replay.flow import (
    Assign,
    Attempt,
    Branch,
    Break,
    IfNoSchema,
    Node,
    Raise,
    parse_condition,
    parse_sql,
    parse_value,
    read_block,
    unquoted,
)
from sqlgen.verification.replay.tokens import Reader

QUOTED = r"""\[(?:[^\]]|\]\])*\]|"(?:[^"]|"")*"|[Nn]'(?:[^']|'')*'"""

_STATEMENT_STARTS = (
    *("BEGIN", "BREAK", "THROW", "SET", "IF", "WHILE"),
    *("SELECT", "INSERT", "UPDATE", "DELETE", "TRUNCATE", "CREATE", "DROP", "EXEC"),
    "COMMIT",
)
_INERT = ("DECLARE @INDEX", "SET ROWCOUNT 0", "SET XACT_ABORT OFF", "SAVE TRANSACTION")


def read_tsql(text: str) -> list[Node]:
    # sqlglot reads REAL and FLOAT as one type, and they differ by nine digits.
    for token in reversed(Reader(text, QUOTED).tokens) if "REAL" in text.upper() else ():
        if token.word == "REAL":
            text = f"{text[: token.start]}FLOAT(24){text[token.end :]}"
    reader = Reader(text, QUOTED)
    is_procedure = reader.accept("CREATE OR ALTER PROCEDURE") or reader.accept("CREATE PROCEDURE")
    if is_procedure:
        reader.until("WITH", "AS")
        reader.accept("WITH EXECUTE AS OWNER")
        reader.up_to("AS")
    nodes = read_block(reader, _statement)
    reader.expect_end()
    own = sorted({t.word.lower() for t in reader.tokens if t.word.startswith("#SQLGEN_")})
    if not (is_procedure and own):
        return nodes
    # A procedure's #tables end with it.
    drop = parse_sql(f"DROP TABLE IF EXISTS {', '.join(own)}", "tsql", reader.peek().line)
    return [Attempt(nodes, [drop]), drop]


def _statement(reader: Reader) -> list[Node]:
    line = reader.peek().line
    if reader.accept(";"):
        return []
    if reader.at("GO"):
        raise reader.error("GO is not SQL, and fails through a driver")
    if reader.accept("IF SCHEMA_ID ("):
        schema = unquoted(reader.take(), "tsql", line)
        reader.expect(") IS NULL")
        return [IfNoSchema(schema, _statement(reader))]
    if reader.at("IF") or reader.at("WHILE"):
        repeats = reader.take().upper() == "WHILE"
        condition = parse_condition(reader.until(*_STATEMENT_STARTS), "tsql", line)
        body = _statement(reader)
        return [
            Branch(condition, body, repeats, _statement(reader) if reader.accept("ELSE") else [])
        ]
    if reader.accept("BEGIN TRY"):
        body = read_block(reader, _statement)
        reader.expect("END TRY BEGIN CATCH")
        clean_up: list[Node] = []
        while not reader.accept("THROW ; END CATCH"):
            if reader.at("DROP"):
                clean_up += _statement(reader)
            elif not reader.take():
                raise reader.error("a CATCH block must end by throwing the error again")
        return [Attempt(body, clean_up)]
    if reader.at("BEGIN") and not reader.peek(1).word.startswith("TRAN"):
        reader.take()
        body = read_block(reader, _statement)
        reader.expect("END")
        reader.accept(";")
        return body
    nodes = _simple_statement(reader, line)
    if reader.peek().word:
        reader.expect(";")
    return nodes


def _simple_statement(reader: Reader, line: int) -> list[Node]:
    if reader.accept("BREAK"):
        return [Break()]
    if reader.accept("THROW"):
        return [_throw(reader.until(";"), line)]
    if reader.accept("EXEC"):
        return _exec(reader.until(";"), line)
    if reader.at("SET") and reader.peek(1).word.startswith("@"):
        reader.take()
        variable = reader.take()[1:].lower()
        reader.expect("=")
        # A replay has no caller, and so no transaction of a caller's.
        value = "0" if reader.accept("@@TRANCOUNT") else reader.until(";")
        return [Assign(variable, parse_value(value, "tsql", line))]
    # Session options, indexes and their names do not change a result.
    is_setting = re.fullmatch(r"\w+ (ON|YMD)", f"{reader.peek(1).word} {reader.peek(2).word}")
    is_inert = (reader.at("SET") and is_setting) or reader.at("CREATE CLUSTERED INDEX")
    is_inert = is_inert or any(map(reader.at, _INERT))
    is_declaration = reader.at("DECLARE")
    text = reader.until(";")
    if is_inert or (is_declaration and "=" not in text):
        return []
    return [parse_sql(text, "tsql", line)]


def _exec(text: str, line: int) -> list[Node]:
    if match := re.match(r"@(\w+) = sp_getapplock\b", text):
        return [Assign(match[1], parse_value("0", "tsql", line))]
    if match := re.fullmatch(
        r"\(N'CREATE CLUSTERED INDEX ' \+ @\w+ \+ N' ON (\S+) \((.*)\)'\)", text
    ):
        return [parse_sql(f"SELECT {match[2]} FROM {match[1]} WHERE 1 = 0", "tsql", line)]
    if match := re.fullmatch(r"\(N'((?:[^']|'')*)'\)", text):
        return read_block(Reader(match[1].replace("''", "'"), QUOTED, line), _statement)
    raise RunError(f"line {line}: the replay cannot read this EXEC.")


def _throw(arguments: str, line: int) -> Raise:
    if match := re.fullmatch(r"\d+\s*,\s*(@\w+)\s*,\s*\d+", arguments):
        return Raise(parse_sql(f"SELECT REPLACE({match[1]}, '%%', '%')", "tsql", line))
    match = re.fullmatch(r"\d+\s*,\s*N?'((?:[^']|'')*)'\s*,\s*\d+", arguments)
    if match is None:
        raise RunError(f"line {line}: expected THROW number, 'message', state.")
    if "%" in match[1].replace("%%", ""):
        raise RunError(f"line {line}: THROW needs %% for a percent sign.")
    return Raise(match[1].replace("''", "'").replace("%%", "%"))

"""Reading a Snowflake script back: its blocks by hand, and each statement by sqlglot."""

import re
from itertools import pairwise

from sqlglot import exp

from sqlgen.verification.replay.flow import (
    Assign,
    Break,
    Catch,
    Dynamic,
    IfNoSchema,
    Node,
    Raise,
    Reraise,
    Sql,
    parse_sql,
    parse_value,
    read_block,
    read_loop_or_if,
    unquoted,
)
from sqlgen.verification.replay.tokens import Reader

QUOTED = r"""\$\$.*?\$\$|'(?:[^'\\]|\\.|'')*'|"(?:[^"]|"")*\""""
_EXCEPTION_NUMBERS = range(20001, 20999)


def read_snowflake(text: str) -> list[Node]:
    return read_snowflake_block(*block_of(text))


def block_of(script: str) -> tuple[str, int]:
    """The text that EXECUTE IMMEDIATE runs, and the line that it begins on."""
    reader = Reader(script, QUOTED)
    reader.expect("EXECUTE IMMEDIATE")
    line, quoted = reader.peek().line, reader.take()
    reader.expect_end()
    return quoted[2:-2] if quoted.startswith("$$") else _unescaped(quoted), line


def read_snowflake_block(text: str, line: int) -> list[Node]:
    reader = Reader(text, QUOTED, line)
    nodes = _Block({}, set()).read_whole(reader)
    reader.expect_end()
    return nodes


def _unescaped(literal: str) -> str:
    return re.sub(r"\\(.)|'(')", lambda match: match[1] or match[2], literal[1:-1], flags=re.DOTALL)


class _Block:
    def __init__(self, exceptions: dict[str, str], variables: set[str]) -> None:
        self.exceptions, self.variables = dict(exceptions), set(variables)

    def read_whole(self, reader: Reader) -> list[Node]:
        nodes: list[Node] = []
        if reader.accept("DECLARE"):
            while reader.peek().word not in ("BEGIN", ""):
                nodes += self._declaration(reader)
        reader.expect("BEGIN")
        body = read_block(reader, self._statement)
        if reader.accept("EXCEPTION WHEN OTHER THEN"):
            body = [Catch(body, read_block(reader, self._statement))]
        reader.expect("END ;")
        return [*nodes, *body]

    def _declaration(self, reader: Reader) -> list[Node]:
        line, name = reader.peek().line, reader.take().lower()
        if not reader.accept("EXCEPTION ( -"):
            self.variables.add(name)
            type_ = reader.until("DEFAULT", ";")
            first = reader.until(";") if reader.accept("DEFAULT") else "NULL"
            value = parse_value(f"CAST({first} AS {type_})", "snowflake", line)
            reader.expect(";")
            return [Assign(name, value)]
        number = reader.take()
        if not number.isdigit() or int(number) not in _EXCEPTION_NUMBERS:
            raise reader.error("an exception's number must lie between -20999 and -20000")
        reader.expect(",")
        message = reader.take()
        if not message.startswith("'") or not reader.accept(") ;"):
            raise reader.error("an exception's text must be one literal")
        if '"' in message:
            raise reader.error("an exception's text may hold no double quote")
        self.exceptions[name] = _unescaped(message)
        return []

    def _statement(self, reader: Reader) -> list[Node]:
        line = reader.peek().line

        def condition(text: str) -> Sql:
            if not text.startswith("("):
                raise reader.error("a condition needs parentheses")
            return self._expression(f"1 WHERE {text}", line)

        if reader.accept("BEGIN DESCRIBE SCHEMA"):
            schema = unquoted(reader.take(), "snowflake", line)
            reader.expect("; EXCEPTION WHEN OTHER THEN IF ( SQLSTATE = '02000' ) THEN")
            return [IfNoSchema(schema, read_block(reader, self._statement, "END IF ; END ;"))]
        if reader.at("DECLARE") or (reader.at("BEGIN") and not reader.at("BEGIN TRANSACTION")):
            return _Block(self.exceptions, self.variables).read_whole(reader)
        if branch := read_loop_or_if(reader, self._statement, condition):
            return [branch]
        if reader.accept("BREAK ;"):
            return [Break()]
        if reader.accept("RAISE ;"):
            return [Reraise()]
        if reader.accept("RAISE"):
            if (name := reader.up_to(";").lower()) not in self.exceptions:
                raise reader.error(f"RAISE takes a declared exception, and {name} is none")
            return [Raise(self.exceptions[name])]
        if reader.accept("RETURN"):
            # Only as the last statement, where there is nothing left to skip.
            value = self._expression(reader.up_to(";"), line)
            if reader.peek().word not in ("EXCEPTION", "END"):
                raise reader.error("the replay cannot return from the middle of a block")
            return [value]
        if reader.accept("EXECUTE IMMEDIATE"):
            return [Dynamic(self._expression(reader.up_to(";"), line), read_snowflake_block)]
        if (reader.peek(1).word, reader.peek(2).word) == (":", "="):
            variable = self._variable(reader)
            reader.expect(": =")
            first, is_query = reader.position, reader.at("( SELECT") or reader.at("( WITH")
            text = reader.up_to(";")
            if is_query:
                self._require_colons(reader, first)
            return [Assign(variable, self._expression(text, line))]
        return self._sql(reader)

    def _sql(self, reader: Reader) -> list[Node]:
        line, first = reader.peek().line, reader.position
        head = reader.until("INTO", ";") if reader.at("SELECT") else ""
        variable = self._variable(reader) if head and reader.accept("INTO :") else None
        text = f"{head} {reader.until(';')}".strip()
        self._require_colons(reader, first)
        sql = parse_sql(text, "snowflake", line)
        if variable and sql.tree.find(exp.Subquery):
            raise reader.error("INTO may fail beside a subquery. Assign the query with :=")
        reader.expect(";")
        return [Assign(variable, sql) if variable else sql]

    def _require_colons(self, reader: Reader, first: int) -> None:
        for before, token in pairwise(reader.tokens[first : reader.position]):
            name = token.word.lower()
            if name in self.variables and before.word != ":":
                raise reader.error(f"inside SQL, {name} needs a colon before it", token)
            if before.word == ":" and name.startswith("sqlgen_") and name not in self.variables:
                raise reader.error(f"{name} is not declared", token)

    def _variable(self, reader: Reader) -> str:
        if (name := reader.take().lower()) not in self.variables:
            raise reader.error(f"{name} is not declared")
        return name

    def _expression(self, text: str, line: int) -> Sql:
        """Outside SQL a variable needs no colon, so it is given one."""

        def bound(match: re.Match[str]) -> str:
            name = match[0].lower().removeprefix(":")
            return f":{name}" if name in self.variables else match[0]

        return parse_value(re.sub(rf"{QUOTED}|:?\w+", bound, text), "snowflake", line)

"""What goes wrong on some Postgres servers, though it runs on a plain one."""

from collections.abc import Iterator

from sqlglot import exp

from sqlgen.verification.replay.flow import Node, all_sql
from sqlgen.verification.replay.postgres import QUOTED
from sqlgen.verification.replay.tokens import Reader


def postgres_faults(text: str, nodes: list[Node]) -> Iterator[tuple[int, str]]:
    yield from _undeclared_encoding(text)
    temporary: set[str] = set()
    created: set[str] = set()
    for sql in all_sql(nodes):
        if isinstance(sql.tree, exp.Create):
            is_temporary = sql.tree.find(exp.TemporaryProperty)
            (temporary if is_temporary else created).add(_name(sql.tree.this))
        elif isinstance(sql.tree, exp.Drop):
            for table in sql.tree.find_all(exp.Table):
                if not table.db and _name(table) not in temporary | created:
                    yield sql.line, f"this may drop a {table.name} further along the search path"
        elif isinstance(sql.tree, exp.Delete):
            name = _name(sql.tree.this)
            if name not in temporary and f"ALTER TABLE {name} REPLICA IDENTITY" not in text:
                yield sql.line, "in a publication, DELETE needs a replica identity"


def _undeclared_encoding(text: str) -> Iterator[tuple[int, str]]:
    """A setting that is LOCAL ends with its transaction."""
    is_declared = False
    for token in Reader(text, QUOTED).tokens:
        if token.word in ("CLIENT_ENCODING", "COMMIT"):
            is_declared = token.word != "COMMIT"
        elif not (is_declared or text[token.start : token.end].isascii()):
            yield token.line, "psql sends this in the database's encoding. Set client_encoding"
            return


def _name(holder: exp.Expr) -> str:
    table = holder.this if isinstance(holder, exp.Schema) else holder
    assert isinstance(table, exp.Table)
    return ".".join(part.sql("postgres", comments=False) for part in table.parts)

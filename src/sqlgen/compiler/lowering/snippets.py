"""A user's snippet -> finished SQL for one dialect."""

from sqlglot import exp

from sqlgen.compiler import meaning
from sqlgen.compiler.dialect import Dialect
from sqlgen.compiler.lowering.names import name_fault
from sqlgen.compiler.lowering.nodes import (
    Type,
    UnsupportedError,
    Verbatim,
    is_predicate,
    type_of,
    typed,
)
from sqlgen.compiler.lowering.rewrites import apply_rewrites, bottom_up
from sqlgen.compiler.lowering.scopes import annotate_snippet
from sqlgen.compiler.printer import Printer
from sqlgen.spec.snippet import Snippet

# A template may put a snippet inside this many CASE levels of its own.
_CASE_HEADROOM = 2


def lower_snippet(snippet: Snippet, dialect: Dialect) -> exp.Expr:
    """Raises ValueError, with a message for the user, if there is no faithful translation."""
    try:
        for name in snippet.tree.find_all(exp.Identifier):
            if fault := name_fault(name.name, dialect):
                raise ValueError(fault)
        if snippet.dialect == dialect.sqlglot:
            # SQL written for this engine needs no translation, so any function will do.
            return _written_by_sqlglot(meaning.guarded(snippet), dialect)
        if dialect.sqlglot == "duckdb":
            return _written_by_sqlglot(meaning.in_duckdb(snippet), dialect)
        return _translated(snippet, dialect)
    except UnsupportedError as error:
        raise ValueError(
            f"{error} has no faithful translation to {dialect.name}. Rewrite it, move it into a "
            f"view, or write it for that engine and add 'sql_dialect: {dialect.sqlglot}'."
        ) from None


def _written_by_sqlglot(tree: exp.Expr, dialect: Dialect) -> exp.Expr:
    def safe_string(node: exp.Expr) -> exp.Expr:
        if not (node.is_string or isinstance(node, exp.National | exp.RawString)):
            return node
        text = apply_rewrites(exp.Literal.string(node.name), ())
        is_plain = text.is_string and node.name.isascii()
        return node if is_plain else exp.var(Printer(dialect).one_line(text))

    tree = bottom_up(tree, safe_string)

    def write(node: exp.Expr) -> str:
        return node.sql(dialect.sqlglot, pretty=isinstance(tree, exp.Query), comments=False)

    ctes = [write(cte) for cte in _take_ctes(tree, dialect)]
    type_ = Type.BOOLEAN if is_predicate(tree) else Type.SOURCE
    return _verbatim(write(tree), tree, type_, ctes)


def _translated(snippet: Snippet, dialect: Dialect) -> exp.Expr:
    tree = meaning.in_duckdb(snippet)
    for name in tree.find_all(exp.Identifier):
        name.set("quoted", True)
    for key in tree.find_all(exp.Ordered):
        key.meta["place_nulls"] = True
    annotate_snippet(tree)
    type_ = type_of(tree)
    # The holder tells the rewrites whether a condition or a value is wanted.
    is_condition = snippet.kind == "condition" or type_ is Type.BOOLEAN
    holder = exp.Where(this=tree) if is_condition else exp.Alias(this=tree)
    holder.meta["snippet"] = True
    tree = apply_rewrites(holder, dialect.rewrites).this
    if _case_depth(tree) > dialect.limits.case_depth - _CASE_HEADROOM:
        raise UnsupportedError("CASE nested this deep")
    printer = Printer(dialect)
    ctes = [printer.text(cte) for cte in _take_ctes(tree, dialect)]
    return _verbatim(printer.text(tree, indent=16), tree, type_, ctes)


def _verbatim(text: str, tree: exp.Expr, type_: Type, ctes: list[str]) -> exp.Expr:
    verbatim = typed(Verbatim(this=text, is_predicate=is_predicate(tree), ctes=ctes), type_)
    stands_alone = isinstance(tree, exp.Query | exp.Column | exp.Paren | exp.Func)
    if stands_alone and not isinstance(tree, exp.Binary):
        return verbatim
    return typed(exp.Paren(this=verbatim), type_)


def _take_ctes(tree: exp.Expr, dialect: Dialect) -> list[exp.Expr]:
    """Remove the CTEs that must move to the head of the enclosing statement."""
    if dialect.features.nested_ctes:
        return []
    top = tree.args.get("with_")
    if any(found is not top for found in tree.find_all(exp.With)):
        raise UnsupportedError("WITH inside a subquery")
    return list(top.pop().expressions) if top else []


def _case_depth(tree: exp.Expr) -> int:
    deepest = 0
    pending = [(tree, 0)]
    while pending:
        node, depth = pending.pop()
        depth += isinstance(node, exp.Case | exp.Coalesce | exp.Nullif)
        deepest = max(deepest, depth)
        pending += [(child, depth) for child in node.iter_expressions()]
    return deepest

"""A user's snippet -> finished SQL for one dialect."""

import sqlglot
from sqlglot import TokenType, exp

from sqlgen.compiler.dialect import Dialect
from sqlgen.compiler.lowering import meaning
from sqlgen.compiler.lowering.early_evaluation import USERS_SQL, can_raise
from sqlgen.compiler.lowering.exact_names import mark_if_exact
from sqlgen.compiler.lowering.names import name_fault
from sqlgen.compiler.lowering.nodes import (
    Type,
    UnsupportedError,
    Verbatim,
    bottom_up,
    is_predicate,
    type_of,
    typed,
)
from sqlgen.compiler.lowering.rewrites import apply_rewrites
from sqlgen.compiler.lowering.scopes import annotate_snippet
from sqlgen.compiler.printer import Printer
from sqlgen.spec.fields import ExactNames
from sqlgen.spec.snippet import Snippet

# A template may put a snippet inside this many CASE levels of its own.
_CASE_HEADROOM = 2


def lower_snippet(snippet: Snippet, dialect: Dialect, exact: ExactNames) -> exp.Expr:
    """Raises ValueError, with a message for the user, if there is no faithful translation."""
    try:
        for name in snippet.tree.find_all(exp.Identifier):
            if fault := name_fault(name.name, dialect):
                raise ValueError(fault)
        if dialect.sqlglot == "duckdb":
            return _written_by_sqlglot(meaning.in_duckdb(snippet), dialect)
        if snippet.dialect == dialect.sqlglot:
            return _as_written(snippet, dialect)
        return _translated(snippet, dialect, exact)
    except UnsupportedError as error:
        raise ValueError(
            f"{error} has no faithful translation to {dialect.name}. Rewrite it, move it into a "
            f"view, or write it for that engine and add 'sql_dialect: {dialect.sqlglot}'."
        ) from None
    except RecursionError:
        raise ValueError("this SQL nests too deeply. Move it into a view.") from None


def _as_written(snippet: Snippet, dialect: Dialect) -> exp.Expr:
    """SQL for this very engine keeps its own words, which a trip through sqlglot could change."""
    tree = snippet.tree
    has_ctes = bool(_take_ctes(tree.copy(), dialect))
    pieces: list[str] = []
    ctes: list[str] = []
    depth = end = 0
    for token in sqlglot.tokenize(snippet.text, read=dialect.sqlglot):
        if token.token_type is TokenType.SEMICOLON:
            continue
        if has_ctes and not ctes and depth == 0 and token.token_type is TokenType.SELECT:
            ctes, pieces = ["".join(pieces[1:]).strip()], []
        depth += (token.token_type is TokenType.L_PAREN) - (token.token_type is TokenType.R_PAREN)
        gap, word = snippet.text[end : token.start], snippet.text[token.start : token.end + 1]
        if token.token_type.name.endswith("STRING"):
            word = _safe_string(token.text, dialect) or word
        elif token.token_type is TokenType.IDENTIFIER:
            # A session setting may make the other kind of quotes a string's.
            word = Printer(dialect).name(token.text, is_exact=True)
        elif token.token_type is TokenType.SLASH and "float_division" in dialect.syntax:
            gap, word = "", dialect.syntax["float_division"]
        elif token.token_type is TokenType.NUMBER and "e" in word.lower():
            word = dialect.syntax.get("exponent_literal", "{}").format(word)
        # Comments lie in the gaps, and go with them.
        pieces.append(("\n" if "\n" in gap else " " if gap else "") + word)
        end = token.end + 1
    if has_ctes and not ctes:
        raise UnsupportedError("WITH inside parentheses")
    type_ = Type.BOOLEAN if is_predicate(tree) else Type.SOURCE
    verbatim = _verbatim("".join(pieces).strip(), tree, type_, ctes)
    return _marked(verbatim, snippet, dialect, can_raise(tree))


def _safe_string(text: str, dialect: Dialect) -> str | None:
    """The dialect's literal for text that a plain one would garble or a client would act on."""
    literal = apply_rewrites(exp.Literal.string(text), ())
    return None if literal.is_string and text.isascii() else Printer(dialect).one_line(literal)


def _written_by_sqlglot(tree: exp.Expr, dialect: Dialect) -> exp.Expr:
    def safe_string(node: exp.Expr) -> exp.Expr:
        text = _safe_string(node.name, dialect) if node.is_string else None
        return exp.var(text) if text else node

    tree = bottom_up(tree, safe_string)
    text = tree.sql(dialect.sqlglot, pretty=isinstance(tree, exp.Query), comments=False)
    return _verbatim(text, tree, Type.BOOLEAN if is_predicate(tree) else Type.SOURCE, [])


def _translated(snippet: Snippet, dialect: Dialect, exact: ExactNames) -> exp.Expr:
    tree = meaning.in_duckdb(snippet)
    for name in tree.find_all(exp.Identifier):
        name.set("quoted", True)
        mark_if_exact(name, exact)
    for key in tree.find_all(exp.Ordered):
        key.meta["place_nulls"] = True
    for number in tree.find_all(exp.Literal):
        number.meta["is_decimal"] = "e" not in number.name.lower()
    annotate_snippet(tree)
    _refuse_doubtful_division(tree, dialect)
    type_ = type_of(tree)
    # The holder tells the rewrites whether a condition or a value is wanted.
    is_condition = snippet.kind == "condition" or type_ is Type.BOOLEAN
    holder = exp.Where(this=tree) if is_condition else exp.Alias(this=tree)
    holder.meta["snippet"] = True
    tree = apply_rewrites(holder, dialect.rewrites).this
    if _case_depth(tree) > dialect.limits.case_depth - _CASE_HEADROOM:
        raise UnsupportedError("CASE nested this deep")
    printer, raises = Printer(dialect), can_raise(tree)
    ctes = [printer.text(cte) for cte in _take_ctes(tree, dialect)]
    verbatim = _verbatim(printer.text(tree, indent=16), tree, type_, ctes)
    return _marked(verbatim, snippet, dialect, raises)


def _marked(lowered: exp.Expr, snippet: Snippet, dialect: Dialect, raises: bool) -> exp.Expr:
    """With what the guards against early evaluation, and `verify`, need to know of it."""
    if "guard_filtered_arithmetic" not in dialect.rewrites:
        return lowered
    verbatim = lowered.this if isinstance(lowered, exp.Paren) else lowered
    has_query = bool(snippet.tree.find(exp.Query))
    is_repeatable = not (has_query or snippet.may_vary)
    verbatim.meta.update(can_raise=raises, has_query=has_query, is_repeatable=is_repeatable)
    if raises:
        start, end = USERS_SQL
        verbatim.set("this", f"{start} {verbatim.name} {end}")
        verbatim.set("ctes", [f"{start} {text} {end}" for text in verbatim.args["ctes"]])
    return lowered


def _refuse_doubtful_division(tree: exp.Expr, dialect: Dialect) -> None:
    """Engines disagree on whether rounding an integer, or summing bigints, gives an integer."""
    has_wide_sum = "narrow_after_integer_sum" in dialect.rewrites and any(
        type_of(total) is Type.SOURCE for total in tree.find_all(exp.Sum)
    )
    for division in tree.find_all(exp.IntDiv):
        by_decimal = division.expression.is_number and not division.expression.is_int
        if has_wide_sum and type_of(division) is Type.SOURCE and not by_decimal:
            raise UnsupportedError("integer division beside a SUM (cast both sides first)")
        for node in division.walk(prune=lambda node: isinstance(node, exp.Cast)):
            is_rounding = isinstance(node, exp.Round | exp.Trunc | exp.Sign | exp.Floor | exp.Ceil)
            if is_rounding and (isinstance(node, exp.Sign) or type_of(node) is not Type.FLOAT):
                raise UnsupportedError("integer division of a rounded value (cast it first)")


def _verbatim(text: str, tree: exp.Expr, type_: Type, ctes: list[str]) -> exp.Expr:
    verbatim = typed(Verbatim(this=text, is_predicate=is_predicate(tree), ctes=ctes), type_)
    if not isinstance(tree, exp.Query):
        # For the rewrite that keeps a table's name from hiding a column.
        columns = list(tree.find_all(exp.Column))
        verbatim.meta["bare_columns"] = {c.name.casefold() for c in columns if not c.table}
        verbatim.meta["qualifiers"] = {c.table.casefold() for c in columns if c.table}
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

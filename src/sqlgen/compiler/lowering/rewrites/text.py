"""Text: casts, joining, patterns and literals."""

import re
from functools import reduce

from sqlglot import exp

from sqlgen.compiler.lowering.nodes import (
    Type,
    UnsupportedError,
    build,
    cast,
    in_snippet,
    number_in,
    spelled,
    type_of,
    typed,
)
from sqlgen.compiler.lowering.rewrites.registry import Phase, rewrite

# Splits a literal at what a command-line client might act on: line breaks, $(name) and ${name}.
_HAZARDS = re.compile(r"([\x00-\x1f\x7f\x85\u2028\u2029])|(?<=\$)(?=[({])")


@rewrite(exp.Cast)
def text_casts(node: exp.Cast) -> exp.Expr:
    """A template casts to text to compare levels exactly. A user's cast is an ordinary one."""
    if type_of(node) is not Type.TEXT:
        return node
    if in_snippet(node):
        return _as_text(node.this)
    value = node.this
    if type_of(value) is Type.BOOLEAN:
        value = build("CASE WHEN :a THEN 'true' WHEN NOT :a THEN 'false' END", Type.TEXT, a=value)
    return spelled("exact_text", Type.TEXT, value)


@rewrite(exp.DPipe)
def join_as_text(node: exp.DPipe) -> exp.Expr:
    for key in ("this", "expression"):
        node.set(key, _as_text(node.args[key]))
    return node


@rewrite(exp.Concat)
def concat_as_text(node: exp.Concat) -> exp.Expr:
    parts = [_as_text(part) for part in node.expressions]
    node.set("expressions", parts if len(parts) > 1 else [*parts, exp.Literal.string("")])
    return node


@rewrite(exp.Concat, optional=True)
def concat_past_nulls(node: exp.Concat) -> exp.Expr:
    """Where CONCAT is NULL if any part is."""
    return spelled("concat_ws", Type.TEXT, exp.Literal.string(""), *node.expressions)


@rewrite(exp.Concat, optional=True)
def concat_blanks_for_nulls(node: exp.Concat) -> exp.Expr:
    """The same, where no function passes over a NULL."""
    for part in list(node.expressions):
        if not part.is_string:
            part.replace(build("COALESCE(:a, '')", Type.TEXT, a=part))
    return node


@rewrite(exp.Trim)
def trim_one_side(node: exp.Trim) -> exp.Expr:
    name = {"LEADING": "ltrim", "TRAILING": "rtrim"}.get(str(node.args.get("position")), "trim")
    return spelled(name, Type.TEXT, node.this)


@rewrite(exp.Substring, exp.Left, exp.Right)
def positive_positions(node: exp.Expr) -> exp.Expr:
    """Engines disagree on positions counted from the end."""
    if isinstance(node, exp.Substring) and not node.args.get("length"):
        node.set("length", exp.Literal.number(1_000_000))
    counts = [child for child in node.iter_expressions() if child is not node.this]
    if in_snippet(node) and any((number_in(count) or 0) < 1 for count in counts):
        raise UnsupportedError(f"{node.key.upper()} at a position that is not a positive constant")
    return node


@rewrite(exp.Unicode)
def code_points(node: exp.Unicode) -> exp.Expr:
    """Engines disagree on empty text, which only a template can be trusted to avoid."""
    if in_snippet(node):
        raise UnsupportedError("UNICODE")
    return node


@rewrite(exp.Like, optional=True)
def escape_brackets_in_like(node: exp.Like) -> exp.Expr:
    return _escape_pattern(node, "[", "[[]")


@rewrite(exp.Like, optional=True)
def escape_backslashes_in_like(node: exp.Like) -> exp.Expr:
    return _escape_pattern(node, "\\", "\\\\")


@rewrite(exp.Literal, phase=Phase.SPELLING)
def one_line_literals(node: exp.Literal) -> exp.Expr:
    if not node.is_string or not _HAZARDS.search(node.name):
        return node
    parts: list[exp.Expr] = []
    for position, piece in enumerate(_HAZARDS.split(node.name)):
        if piece and position % 2:
            parts.append(spelled("character", Type.TEXT, exp.Literal.number(ord(piece))))
        elif piece:
            parts.append(exp.Literal.string(piece))
    joined = reduce(lambda left, right: exp.DPipe(this=left, expression=right), parts)
    return typed(exp.Paren(this=joined), Type.TEXT)


def _as_text(value: exp.Expr) -> exp.Expr:
    if type_of(value) in (Type.FLOAT, Type.BOOLEAN):
        raise UnsupportedError(
            f"a {type_of(value).value} as text, which engines spell differently,"
        )
    is_atom = not isinstance(value, exp.Binary) or isinstance(value, exp.DPipe)
    if type_of(value) in (Type.SOURCE, Type.DATE):
        return spelled("any_as_text", Type.TEXT, value)
    return value if type_of(value) is Type.TEXT and is_atom else cast(value, Type.TEXT)


def _escape_pattern(node: exp.Like, special: str, escaped: str) -> exp.Expr:
    pattern = node.expression
    if not pattern.is_string:
        raise UnsupportedError("LIKE with a pattern that is not a constant")
    pattern.set("this", pattern.name.replace(special, escaped))
    return node

"""Reading a user's column, whose type only the database knows, as a number or a date."""

from sqlglot import exp

from sqlgen.compiler.lowering.nodes import Type, Verbatim, build, cast, spelled, type_of
from sqlgen.compiler.lowering.rewrites.registry import Phase, rewrite


@rewrite(exp.Cast, phase=Phase.SPELLING, optional=True)
def numbers_from_bits_and_blanks(node: exp.Cast) -> exp.Expr:
    """Where a bit casts to a float only through a sum, and a blank casts to 0.

    Only a zero pays for the test of its length.
    """
    value = node.this
    if type_of(node) is not Type.FLOAT or not (_is_users(value) or _is_snippet(value)):
        return node
    term = exp.Paren(this=value.copy()) if _is_snippet(value) else value
    number = cast(build(":a + :zero", Type.SOURCE, a=term, zero=exp.var("0e0")), Type.FLOAT)
    if _is_snippet(value):
        return number
    return build(
        "CASE WHEN :a <> :zero OR :length > 0 THEN :number END",
        Type.FLOAT,
        a=value,
        zero=cast(exp.Literal.number(0), Type.FLOAT),
        length=spelled("len", Type.INTEGER, value.copy()),
        number=number,
    )


@rewrite(exp.Cast, phase=Phase.SPELLING, optional=True)
def numbers_through_a_function(node: exp.Cast) -> exp.Expr:
    """Where a boolean or an amount of money has no cast to a float."""
    if type_of(node) is Type.FLOAT and (_is_users(node.this) or _is_snippet(node.this)):
        return spelled("any_as_number", Type.FLOAT, node.this)
    return node


@rewrite(exp.Cast, phase=Phase.SPELLING, optional=True)
def dates_need_their_century(node: exp.Cast) -> exp.Expr:
    """Where the text 03/04/24 would be guessed at. A column of dates skips the test."""
    return _guarded_date(node, "")


@rewrite(exp.Cast, phase=Phase.SPELLING, optional=True)
def dates_need_their_century_unless_blank(node: exp.Cast) -> exp.Expr:
    """The same, where a blank would be cast to 1900-01-01."""
    if type_of(node) is Type.TIMESTAMP and _is_users(node.this):
        return build(
            "CASE WHEN :holds_dates OR :length > 0 THEN :time END",
            Type.TIMESTAMP,
            holds_dates=spelled("holds_dates", Type.BOOLEAN, node.this.copy()),
            length=spelled("len", Type.INTEGER, node.this.copy()),
            time=node,
        )
    return _guarded_date(node, "WHEN :length = 0 THEN NULL")


@rewrite(exp.Cast, phase=Phase.SPELLING, optional=True)
def bad_casts_always_fail(node: exp.Cast) -> exp.Expr:
    """Where a session setting, which a script cannot change for itself, would make them NULL."""
    if type_of(node) not in (Type.FLOAT, Type.DATE) or not _is_users(node.this):
        return node
    pattern = "COALESCE(:cast, CASE WHEN NOT :a IS NULL THEN :refusal END)"
    refusal = spelled("refuse_cast", type_of(node))
    return build(pattern, type_of(node), cast=node, a=node.this, refusal=refusal)


def _guarded_date(node: exp.Cast, blank: str) -> exp.Expr:
    value = node.this
    if type_of(node) is not Type.DATE or not _is_users(value):
        return node
    return build(
        f"CASE WHEN :holds_dates THEN :date {blank} WHEN :year = 0 THEN :refusal ELSE :date END",
        Type.DATE,
        holds_dates=spelled("holds_dates", Type.BOOLEAN, value.copy()),
        length=spelled("len", Type.INTEGER, value.copy()),
        year=spelled("place_of_year", Type.INTEGER, value.copy()),
        refusal=spelled("refuse_date", Type.DATE, value.copy()),
        date=node,
    )


def _is_users(value: exp.Expr) -> bool:
    return isinstance(value, exp.Column) and value.this.quoted and type_of(value) is Type.SOURCE


def _is_snippet(value: exp.Expr) -> bool:
    return isinstance(value, Verbatim) and type_of(value) is Type.SOURCE

"""What a Snowflake statement computes. Arithmetic that would be fixed-point is an error."""

from decimal import Decimal

from sqlglot import exp

from sqlgen.verification.replay.calls import (
    call,
    is_source_column,
    null_if_any_is,
    stepped_date,
    variable,
)

_DIGITS = 38
# These divide too, in the type of their argument.
_MEANS = (exp.Avg, exp.Variance, exp.VariancePop, exp.Stddev, exp.StddevSamp, exp.StddevPop)
_LAST_RESULT = "replay_last_result"
_WORK_PREFIX = "SQLGEN_TEMP_"


def snowflake_literals(node: exp.Expr) -> exp.Expr:
    """A number is fixed-point however it is written, and loses the places beyond the 37th."""
    if not isinstance(node, exp.Literal) or node.is_string or node.name.isdigit():
        return node
    whole, _, fraction = f"{Decimal(node.name):f}".partition(".")
    if len(whole) > _DIGITS:
        return node
    digits = f"{whole}.{fraction[: _DIGITS - len(whole)]}".rstrip("0").rstrip(".")
    is_cast = isinstance(node.parent, exp.Cast) and node.parent.to.is_type("DOUBLE", "FLOAT")
    # DuckDB's own way from a decimal to a float is not always to the nearest.
    return exp.Literal.string(digits) if is_cast else exp.Literal.number(digits)


def snowflake_meaning(node: exp.Expr) -> exp.Expr:
    if isinstance(node, exp.Identifier) and not node.quoted:
        return exp.to_identifier(node.name.upper(), quoted=True)
    if isinstance(node, exp.Placeholder):
        return variable(node.name)
    if isinstance(node, exp.Parameter):
        return exp.var(f"#{node.name}")
    if isinstance(node, exp.Div):
        return call("float_quotient", node.this, node.expression)
    if isinstance(node, _MEANS):
        [value] = node.this.expressions if isinstance(node.this, exp.Distinct) else [node.this]
        value.replace(call("float_to_average", value.copy()))
    elif isinstance(node, exp.Table) and node.name.startswith(_WORK_PREFIX):
        # DuckDB keeps its temporary tables in a schema of their own.
        node.set("db", None)
        node.set("catalog", None)
    elif isinstance(node, exp.Cast):
        return _cast(node)
    elif isinstance(node, exp.NEQ) and node.this.meta.get("is_text"):
        # Text is converted to the type of the other side.
        node.set("this", call("cast_to_type", node.this, node.expression.copy()))
    elif isinstance(node, exp.Collate):
        # DuckDB compares text by code point, as the collations in our scripts do.
        node.this.meta["is_text"] = True
        return node.this  # type: ignore[no-any-return]
    elif isinstance(node, exp.CollateColumnConstraint):
        return exp.NotNullColumnConstraint(allow_null=True)
    elif isinstance(node, exp.Properties):
        node.set("expressions", list(node.find_all(exp.TemporaryProperty)))
    elif isinstance(node, exp.TableFromRows) and "RESULT_SCAN" in node.sql().upper():
        return exp.to_table(_LAST_RESULT)
    elif isinstance(node, exp.Describe):
        described = f"SELECT column_name, column_type FROM (DESCRIBE {node.this.sql('duckdb')})"
        return exp.var(f"CREATE OR REPLACE TEMP TABLE {_LAST_RESULT} AS {described}")
    elif isinstance(node, exp.Func):
        return _function(node)
    return node


def _cast(node: exp.Cast) -> exp.Expr:
    value = node.this
    if node.to.is_type("DOUBLE", "FLOAT"):
        is_users = is_source_column(value)
        return exp.cast(call("no_boolean", value) if is_users else value, "DOUBLE")
    if node.to.is_type("DATE") and is_source_column(value):
        return call("lenient_date", value)
    if node.to.is_type(*exp.DataType.INTEGER_TYPES) and not isinstance(value, exp.Null):
        return call("halves_away", value)
    return node


def _function(node: exp.Func) -> exp.Expr:
    if isinstance(node, exp.ToDouble):
        value = node.this
        return exp.cast(value.this if isinstance(value, exp.ToVariant) else value, "DOUBLE")
    if isinstance(node, exp.Greatest | exp.Least):
        if node.args.get("ignore_nulls"):
            return call(node.key, node.this, *node.expressions)
        return null_if_any_is(node)
    if isinstance(node, exp.DateAdd):
        return stepped_date(node)
    if isinstance(node, exp.RegexpInstr):
        return exp.cast(call("regexp_matches", node.this, node.expression), "INT")
    if isinstance(node, exp.Anonymous) and node.name.upper() == "SYSTEM$TYPEOF":
        return call("typeof", *node.expressions)
    return node
